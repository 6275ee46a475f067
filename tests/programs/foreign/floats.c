/* long double, _Float128 and complex arithmetic. */
#include <complex.h>
#include <stdio.h>
#define OPAQUE __attribute__((noipa))

static long double table[] = { 1.5L, -0.1L, 1e4000L, -__builtin_infl(), __builtin_nanl("0x2a") };
static double complex roots[] = { 1 + 2 * I, -0.5 * I };
struct mixed { char tag; long double value; float complex turn; };

OPAQUE long double horner(long double x, int n) {
  long double sum = 0.1L;
  for (int i = 0; i < n; i++) sum = sum * x + (i & 1 ? -i : 1.0L / 3);
  return sum;
}
OPAQUE int order(long double a, long double b) { return (a < b) + 2 * (a == b) + 4 * __builtin_isunordered(a, b); }
OPAQUE long narrow(long double x) { return (long)x + (unsigned char)(int)x + (_Bool)x + (float)x; }
OPAQUE long double magnitude(long double x) { return x > 1e9 ? -x : __builtin_fabsl(x); }
OPAQUE double complex spin(double complex z, float complex w) { return z * w / (z + 1) - ~w; }
OPAQUE int same(double complex a, double complex b) { return a == b; }
OPAQUE _Complex int gauss(_Complex int a, _Complex int b) { return a * b + 3i; }
OPAQUE struct mixed bump(struct mixed m) { m.value *= 2; __imag__ m.turn += 1; return m; }
OPAQUE double third(double x) { _Float128 wide = x; return (wide / 3 - x / 3) * 1e17f128; }

int main(void) {
  printf("%La %La\n", horner(table[0], 9), horner(table[1], 4));
  for (int i = 0; i < 5; i++) printf("%d %Lg\n", order(table[i], 1.5L), magnitude(table[i]));
  printf("%ld %d\n", narrow(1234.75L), *(unsigned char *)&table[4]);
  double complex z = spin(roots[0], roots[1]);
  printf("%.12f %.12f %d %d\n", creal(z), cimag(z), same(z, z), same(z, conj(z)));
  _Complex int g = gauss(1 + 2i, 3 - 1i);
  struct mixed m = bump((struct mixed){ 1, 2.25L, 3 * I });
  printf("%d %d %Lg %g %g\n", __real__ g, __imag__ g, m.value, cimagf(m.turn), third(1));
}
