/* asm in its several forms, and the processor's own builtins. */
#include <emmintrin.h>
#include <stdio.h>
#define OPAQUE __attribute__((noipa))

__asm__(".text\nforty_two: movl $42, %eax\n ret");
int forty_two(void);
struct flags { int low : 4, high : 9; } flags;

static inline int exchange(volatile int *lock, int value) {
  __asm__ volatile("xchg %0, %1" : "+r"(value), "+m"(*lock) : : "memory");
  return value;
}
OPAQUE unsigned long high_half(unsigned long a, unsigned long b) {
  unsigned long low, high;
  __asm__("mulq %[by]" : "=a"(low), "=d"(high) : "0"(a), [by] "rm"(b) : "cc");
  return high + (low & 1);
}
OPAQUE int bit_set(int x) {
  for (int tries = 0; tries < 2; tries++, x >>= 1) {
    __asm__ goto("btl %1, %0; jc %l[set]; testl %0, %0; jz %l[zero]" : : "r"(x), "i"(3) : "cc" : set, zero);
  }
  return 0;
set:
  return x;
zero:
  return -1;
}
OPAQUE long in_registers(long a) {
  register long first __asm__("r10") = a, second __asm__("r8") = 5;
  __asm__("addq %%r8, %%r10" : "+r"(first) : "r"(second));
  return first;
}
OPAQUE int stores_around(int *p) {
  p[0] = 1;
  __asm__("incl %0" : "+m"(p[0]));
  p[1] = 2;
  __asm__("nop");
  __asm__("movl $200, %k0" : "=r"(flags.high));
  return p[0];
}
OPAQUE int find(const char *text, char wanted) {
  __m128i hits = _mm_cmpeq_epi8(_mm_loadu_si128((const __m128i *)text), _mm_set1_epi8(wanted));
  return _mm_movemask_epi8(_mm_slli_epi64(_mm_shuffle_epi32(hits, 0x1b), 8));
}

int main(void) {
  int lock = 3, pair[2];
  int old = exchange(&lock, 9);
  printf("%d %d %d %lu\n", forty_two(), old, lock, high_half(-3, 1000001));
  printf("%d %d %d %d\n", bit_set(8), bit_set(16), bit_set(4), bit_set(0));
  printf("%ld %d ", in_registers(37), stores_around(pair));
  printf("%d %x\n", flags.high, find("a rose is a rose is", 'r'));
}
