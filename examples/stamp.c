struct packet { unsigned char kind, flags; unsigned short port; char body[124]; };

void stamp (struct packet *p, unsigned long n)
{
  do
    {
      p->kind = 4;
      p->flags = 0x81;
      p->port = 443;
      p++;
    }
  while (--n != 0);
}
