struct header { unsigned char kind, flags; unsigned short port; unsigned int tag; };

void init (struct header *h)
{
  h->kind = 4;
  h->flags = 0x81;
  h->port = 443;
  h->tag = 0xc0ffee;
}

unsigned long total (const unsigned long *sizes, const unsigned int *ids, long n)
{
  unsigned long sum = 0;
  for (long i = 0; i < n; i++)
    sum += sizes[ids[i]];
  return sum;
}
