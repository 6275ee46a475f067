/* C23, and what GCC 15 added. */
#include <stdarg.h>
#include <stdio.h>
#define OPAQUE __attribute__((noipa))

static const unsigned char own_text[] = {
#embed __FILE__ limit(200)
};
static unsigned _BitInt(200) start = 0x1234567890abcdef1234567890abcdef12uwb;
struct odd { char c; _BitInt(7) a; _BitInt(37) b; unsigned _BitInt(128) w; } members = { 1, -3, 5, 2 };
struct counted { int count; int items[] __attribute__((counted_by(count))); };

OPAQUE unsigned _BitInt(200) grow(unsigned _BitInt(200) x, int n) { return (x << n) * 3 + x / 7; }
OPAQUE _BitInt(256) distance(_BitInt(256) a, _BitInt(256) b) { return a < b ? b - a : -(b - a); }
OPAQUE unsigned _BitInt(37) odd(unsigned _BitInt(37) a, _BitInt(5) b) { return a * a + b; }
OPAQUE _Float16 halve(_Float16 x) { return x / 3 + 0.1f16; }
OPAQUE int is_null(typeof(nullptr) nothing, int *p) { return p == nothing; }
OPAQUE int last(struct counted *p) { return p->items[p->count - 1]; }
OPAQUE int leading(unsigned x) { return __builtin_clzg(x, 99) + __builtin_ctzg((unsigned __int128)x, -1); }
OPAQUE int add(...) {
  va_list list;
  va_start(list);
  int a = va_arg(list, int), b = va_arg(list, int);
  va_end(list);
  [[gnu::assume(a > 0)]];
  return a + b;
}

int main(void) {
  int sum = 0, room[] = { 2, 8, 9 };
  for (unsigned i = 0; i < sizeof own_text; i++) sum = sum * 3 % 9973 + own_text[i];
  printf("%d %lx %ld\n", sum, (unsigned long)(grow(start, 40) >> 120), (long)distance(-5, 1wb << 0));
  printf("%lu %g %d\n", (unsigned long)odd(0x1ffffffff1uwb, -3), (double)halve(5), is_null(nullptr, room));
  printf("%d %d %d %d\n", last((struct counted *)room), leading(0), leading(8), add(3, 4));
  members.b *= members.a;
  printf("%ld %d %zu\n", (long)members.b, (int)members.w, sizeof members);
}
