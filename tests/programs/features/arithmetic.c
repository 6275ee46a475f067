/* Wide integers, and the builtins for overflow and bits. */
#include <stdio.h>

static unsigned long hidden(unsigned long value) { __asm__("" : "+r"(value)); return value; }

int main(void) {
  unsigned long big = hidden(0xfedcba9876543210);
  unsigned __int128 square = (unsigned __int128)big * big + ((unsigned __int128)5 << 100);
  __int128 quotient = -(__int128)(square >> 1) / 1000003;
  printf("%lx %lx %ld\n", (unsigned long)(square >> 64), (unsigned long)square, (long)(quotient >> 60));

  signed char narrow;
  unsigned wide;
  int flags = __builtin_add_overflow((int)hidden(100), 100, &narrow);
  flags = flags * 2 + __builtin_sub_overflow((int)hidden(3), 2L, &wide);
  flags = flags * 2 + __builtin_mul_overflow(big, -1, &quotient);
  printf("%d %d %u\n", flags, narrow, wide);

  printf("%d %d %d %d\n", __builtin_popcountl(big), __builtin_clz(big), __builtin_ctzl(big), __builtin_parityl(big));
  printf("%lx %x %d\n", __builtin_bswap64(big), __builtin_bswap16(big), __builtin_ffsl(big));

  volatile float third = 1.0f / 3;
  double nan = (third - third) / (third - third);
  printf("%a %d %d\n", third * 3 - 1e-9, __builtin_isunordered(nan, third), !(nan < third));
  switch (big >> 1) {
  case 0 ... 5: return 1;
  case 0x7f6e5d4c3b2a1908: return 0;
  default: return 2;
  }
}
