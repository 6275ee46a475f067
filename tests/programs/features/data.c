/* Initializers and layouts that a text dump would lose. */
#include <stddef.h>
#include <stdio.h>

struct __attribute__((packed)) wire { char tag; int small : 5; long value; union { int word; float real; }; };
struct spaced { char first; int second __attribute__((aligned(16))); unsigned : 0; unsigned long wide : 40; _Bool on : 1; };
#pragma pack(2)
struct tight { char a; long b; signed char c : 3; };
#pragma pack()
struct node { struct node *next; const char *name; int (*visit)(int); };
struct tail { int count; short items[]; };

static int twice(int n) { return 2 * n; }
extern struct node second;
struct node first = { &second, "first" + 1, twice }, second = { &first, "tri?" "?/graph\377", 0 };
struct wire wire = { 'w', -7, 1L << 40, { .real = 1.5f } };
struct spaced spaced[3] = { [1] = { 1, 2, 0xfffffffffful, 1 } };
struct tight tight = { 1, -2, -3 };
struct tail tail = { 3, { 10, 20, 30 } };
int grid[3][4] = { [2] = { [1 ... 2] = 9 } }, *cell = &grid[2][1], *literal = (int[]){ 4, 5 };
long distant = (long)&grid + 36;
char exact[3] = "abc";
long double stored = 1.25L;
extern int also_grid[3][4] __attribute__((alias("grid")));

static int counter(void) { static int count = 40; return ++count; }
static int other_counter(void) { static int count; return count--; }

int main(void) {
  printf("%s %s %d\n", second.next->name, first.next->name, first.visit(21));
  printf("%c %d %ld %x %zu\n", wire.tag, wire.small, wire.value, wire.word, sizeof wire);
  spaced[1].wide += 2;
  printf("%d %lx %d %zu\n", spaced[1].second, (unsigned long)spaced[1].wide, spaced[1].on, offsetof(struct spaced, second));
  printf("%ld %d %d %.3s\n", tight.b, tight.c, tail.items[2], exact);
  also_grid[2][1]++;
  printf("%d %d %d\n", *cell, *(int *)distant, literal[1]);
  long double copy = stored;
  printf("%d %d\n", __builtin_memcmp(&copy, &stored, 8), (int)L"wide"[counter() - 40]);
  { int count = counter(); { char count = other_counter(); printf("%d ", count); } printf("%d\n", count); }
  return 0;
}
