/* GNU vectors. */
#include <stdio.h>
#define OPAQUE __attribute__((noipa))
#define VECTOR(name, lane, bytes) typedef lane name __attribute__((vector_size(bytes)))
VECTOR(ints, int, 16);
VECTOR(words, unsigned, 16);
VECTOR(floats, float, 16);
VECTOR(bytes, signed char, 16);
VECTOR(longs, long, 16);
VECTOR(shorts, short, 8);
VECTOR(wide, int, 32);

static ints steps = { 1, -2, 3, -4 };
struct holder { char tag; wide lanes; short after; } held[2];

static void show(const void *data, int size) {
  for (int i = 0; i < size; i++) printf("%02x", ((const unsigned char *)data)[i]);
  puts("");
}
#define SHOW(value) do { __typeof__(value) shown = (value); show(&shown, sizeof shown); } while (0)

OPAQUE ints mix(ints a, ints b, int n) { return ((a + b) * a - (b >> n)) ^ ~(a << 2) | -b / a; }
OPAQUE words shifts(words a, words counts) { return (a << counts) | (a >> (32 - counts)) | a % 7; }
OPAQUE ints below(floats a, floats b) { return (a < b) & (a != 2); }
OPAQUE ints choose(ints a, ints b) { ints mask = a > b; return (a & mask) | (b & ~mask); }
OPAQUE bytes reverse(bytes a) { return __builtin_shuffle(a, (bytes){ 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0 }); }
OPAQUE floats weave(floats a, floats b, ints mask) { return __builtin_shuffle(a, b, mask); }
OPAQUE shorts pack(ints a) { return __builtin_convertvector(a, shorts); }
OPAQUE longs recast(floats a) { return (longs)a + 1; }
OPAQUE ints insert(ints a, int at, int x) { a[1] = x; a[at] = a[0] + a[3]; return a; }
OPAQUE floats sum(const floats *p, int n) {
  floats total = { 0 };
  for (int i = 0; i < n; i++) total += p[i] * 0.5f;
  return total;
}
OPAQUE void fill(struct holder *p, int x) { p->tag = 1; p->lanes += x; p->after = 3; }

int main(void) {
  floats rows[] = { { 1, 2, 3, 4 }, { 4.5, 2.5, -1, 9 } };
  SHOW(mix(steps, steps + 9, 1));
  SHOW(shifts((words)steps, (words){ 1, 5, 9, 31 }));
  SHOW(below(rows[0], rows[1]));
  SHOW(choose(steps, -steps));
  SHOW(reverse((bytes)steps));
  SHOW(weave(rows[0], rows[1], (ints){ 7, 0, 12, 2 }));
  SHOW(pack(steps * 70000));
  SHOW(recast(rows[1]));
  SHOW(insert(steps, 2, 77));
  SHOW(sum(rows, 2));
  fill(&held[1], 5);
  show(held, sizeof held);
}
