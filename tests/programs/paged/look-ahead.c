/* Each array that a look-ahead loads from ends at an unmapped page, the backward one starts at one, and one has a hole. */
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>
#define KERNEL __attribute__((noipa)) unsigned long
#define CELLS (1 << 20)
#define SPAN (1 << 26)
#define EDGE (1 << 14)

struct column { long length; const int *values; };
struct node { unsigned long value; struct node *next; };
static unsigned long table[CELLS];

KERNEL gather(const int *key, long n) {
  unsigned long s = 0;
  for (long i = 0; i < n; i++) s = s * 3 + table[key[i]];
  return s;
}
KERNEL backwards(const int *key, int n) {
  unsigned long s = 0;
  while (n--) s = s * 3 + table[key[n]];
  return s;
}
KERNEL through_record(const struct column *c, long *out) {
  for (long i = 0; i < c->length; i++) out[i] = table[c->values[i]] * 3;
  return out[0];
}
KERNEL rows(const int *start, const int *index, int count) {
  unsigned long s = 0;
  for (int r = 0; r < count; r++, s ^= r)
    for (int k = start[r]; k < start[r + 1]; k++) s = s * 3 + table[index[k]];
  return s;
}
KERNEL work_list(int *queue, long tail, long room) {
  unsigned long s = 0;
  for (long head = 0; head < tail; head++) {
    s = s * 3 + table[queue[head]];
    if (tail < room) queue[tail++] = s % CELLS;
  }
  return s;
}
KERNEL overwritten_keys(int *key, const int *link, long n, int *next_key) {
  unsigned long s = 0;
  for (long i = 0; i < n; i++) { next_key[i] = i * 31 % n; s = s * 3 + table[link[key[i]]]; }
  return s;
}
KERNEL two_sides(int *key, const int *link, long n, int *next_key) {
  unsigned long s = 1;
  for (long i = 0; i < n; i++) { next_key[i] = i % 2 * SPAN; s = s * 3 + table[link[key[i]]]; }
  return s;
}
KERNEL lists(struct node *const *heads, const int *key, long n) {
  unsigned long s = 0;
  for (long i = 0; i < n; i++)
    for (const struct node *p = heads[key[i] % 4]; p; p = p->next) s = s * 3 + p->value;
  return s;
}

static int *fenced(long count, int atStart) {
  long page = sysconf(_SC_PAGESIZE), size = (count * 4 + page - 1) / page * page;
  char *pages = mmap(0, size + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(pages + page, size, PROT_READ | PROT_WRITE);
  int *array = atStart ? (int *)(pages + page) : (int *)(pages + page + size) - count;
  for (long i = 0; i < count; i++) array[i] = i * 400009 % CELLS;
  return array;
}

/* The keys point into the hole until they are overwritten with its two sides. */
static unsigned long round_hole(int *key, long n) {
  int *link = mmap(0, (SPAN + EDGE) * 4L, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(link, EDGE * 4, PROT_READ);
  mprotect(link + SPAN, EDGE * 4, PROT_READ);
  for (long i = 0; i < n; i++) key[i] = i * 4000037 % SPAN;
  return two_sides(key, link, n, key);
}

int main(void) {
  static long out[3000];
  static struct node nodes[3] = { { 1, nodes + 1 }, { 2, nodes + 2 }, { 3, 0 } }, *heads[4] = { nodes, 0, nodes + 1, nodes + 2 };
  for (long i = 0; i < CELLS; i++) table[i] = i;
  for (int n = 1; n < 3000; n += n / 3 + 1) {
    int *key = fenced(n, 0), *start = fenced(n / 3 + 1, 0), *wild = fenced(n, 0);
    for (int r = 0; r <= n / 3; r++) start[r] = r == n / 3 ? n : r * 3 - r % 2;
    printf("%lx %lx %lx ", gather(key, n), backwards(fenced(n, 1), n), through_record(&(struct column){ n, key }, out));
    printf("%lx %lx ", rows(start, key, n / 3), work_list(fenced(n, 0), (n + 1) / 2, n));
    printf("%lx %lx\n", overwritten_keys(wild, key, n, wild), lists(heads, key, n));
  }
  printf("%lx\n", round_hole(fenced(3000, 0), 3000));
}
