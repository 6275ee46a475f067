/* Ways to pass values and to use the stack. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

struct pair { double x; int y; };
struct big { long items[5]; };

static struct pair swap(struct pair p) { return (struct pair){ p.y, (int)p.x }; }
__attribute__((noipa)) static struct big bump(struct big b, signed char by) { b.items[4] += by; return b; }
static int old_style(a, b) short a; float b; { return a + b * 2; }

__attribute__((noipa)) static void move(_Bool *done, _Complex float *to, _Complex float *from) { *to = *from; *done = 1; }

static long total(int count, va_list list) {
  long sum = 0;
  while (count--) sum += va_arg(list, struct pair).y + va_arg(list, long);
  return sum;
}

static long twice_over(int count, ...) {
  va_list list, again;
  va_start(list, count);
  va_copy(again, list);
  long sum = total(count, list) + total(count, again);
  va_end(again);
  va_end(list);
  return sum;
}

/* Needs 160 MB of stack unless each array is freed. */
static int arrays(int n) {
  int sum = 0, *extra = __builtin_alloca(n * sizeof(int));
  extra[n - 1] = 1;
  for (int round = 0; round < 4000; round++) {
    int square[n][n];
    square[round % n][n - 1] = round;
    __asm__("" : : "r"(square) : "memory");
    sum += square[round % n][n - 1] & 3;
  }
  return sum + extra[n - 1];
}

static jmp_buf escape;
__attribute__((noinline)) static void leave(int code) { longjmp(escape, code); }

static int returns_twice(void) {
  volatile int visits = 0;
  if (setjmp(escape) < 3) leave(++visits);
  return visits;
}

int main(void) {
  struct pair (*through)(struct pair) = swap;
  struct pair p = through((struct pair){ 2.5, 7 });
  struct big b = { { 1, 2, 3, 4, 5 } };
  b = bump(bump(b, -100), 3);
  static _Complex float z[2] = { 1.5f + 2.0if };
  _Bool moved = 0;
  move(&moved, &z[1], &z[0]);
  __builtin_fputs(moved && ((float *)z)[3] == 2 ? "moved " : "stuck ", stdout);
  printf("%g %d %ld %d\n", p.x, p.y, b.items[4], old_style(70000, 1.5f));
  printf("%ld %d %d\n", twice_over(2, p, 1L << 33, p, -5L), arrays(100), returns_twice());
  return 0;
}
