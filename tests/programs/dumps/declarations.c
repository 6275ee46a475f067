/* What only the source of a dump says: layouts, and the values of static data. */
#include <stddef.h>
#include <stdio.h>

typedef int wide_int __attribute__((aligned(16)));
typedef long loose_long __attribute__((aligned(2)));
typedef int vector32 __attribute__((vector_size(32)));
typedef char vector64 __attribute__((vector_size(64)));

int on_a_line __attribute__((aligned(64)));
wide_int model;
struct by_alignas { char c; _Alignas(wide_int) char last; };
struct by_alignof { char c; char last __attribute__((aligned(__alignof__(wide_int)))); };
struct by_typeof { char c; __typeof__(wide_int) last; };
struct by_model { char c; __typeof__(model) last; };
struct with_atomic { char c; _Atomic(loose_long) last; };
struct with_vectors { char c; vector32 v; short k; vector64 w; char last; };
struct with_bits { char c; wide_int f : 5; char last; };
struct with_gap { char c; int : 0 __attribute__((aligned(8))); char last; };
enum __attribute__((packed)) small { SMALL = 200 };
enum mixed { NEGATIVE = -1, HIGH = 0x80000000 };

#define LAYOUT(tag) offsetof(struct tag, last), sizeof(struct tag)
long layouts[] = {
  LAYOUT(by_alignas), LAYOUT(by_alignof), LAYOUT(by_typeof), LAYOUT(by_model), LAYOUT(with_atomic),
  LAYOUT(with_vectors), LAYOUT(with_bits), LAYOUT(with_gap),
  _Alignof(loose_long), __alignof__(on_a_line), sizeof(enum small), sizeof(enum mixed),
};
long integers[] = { -0x80000000, -2147483648, sizeof(-2147483648), -1 < 1u, -1L < 1u, '\377', '\x041', 7 / -2, HIGH };
char text[] = "\x0041z\U0001F600\u00e9\\U0041\0001";
float floats[] = { 1.00000005960464477539062500001f, 1.000000059604644775390625f, 7.038531e-26f, 0x1p-149f, 1.0f / 3 };
double doubles[] = { 1.1f, -0.0, __builtin_nan("5"), -__builtin_nan("") };
struct pair { int first, second; } pairs[] = { { 1, 2 }, [2].second = 6 };
int *inner = &(pairs + 2)->second;

static void show(const volatile void *object, size_t size)
{
  for (size_t i = 0; i < size; i++)
    printf("%02x", ((const volatile unsigned char *)object)[i]);
  puts("");
}

#define SHOW(object) show(&object, sizeof object)

int main(void)
{
  SHOW(layouts), SHOW(integers), SHOW(text), SHOW(floats), SHOW(doubles), SHOW(pairs), SHOW(*inner);
  return 0;
}
