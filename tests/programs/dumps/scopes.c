/* What a dump names ambiguously or leaves unsaid, and its source settles. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#define APART __attribute__((noipa))

APART void set(int *p, int value) { *p = value; }
APART int counter(void) { static int count = 5; return count++; }
APART int other_counter(void) { static int count = 9; return count++; }
APART int wide_character(int i) { return L"ab\x1234"[i]; }

APART int packed_local(void)
{
  struct __attribute__((packed)) { char c; int i; } v = { 1, 2 };
  volatile char *bytes = &v.c;
  return bytes[1];
}

static inline int through_memory(int value) { int t; set(&t, value); return t; }
APART int inlined_twice(int x) { return through_memory(x) * 10 + through_memory(x + 1); }

__attribute__((noinline)) int fail(const char *why, int code) { printf("no return from %s\n", why); exit(code); }

APART int checked(int *p, int n)
{
  int loaded;
  assert(p);
  if (n > 3) loaded = p[0] * n;
  else if (n < 0) loaded = fail("negative", 0);
  else return n ? 0 : fail("zero", 0);
  return loaded / n + loaded;
}

int main(void)
{
  int seven = 7;
  counter();
  printf("%d %d %d %d\n", counter(), other_counter(), wide_character(2), packed_local());
  printf("%d %d\n", inlined_twice(3), checked(&seven, 4));
  return checked(&seven, -1);
}
