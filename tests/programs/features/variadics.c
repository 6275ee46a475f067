/* Further arguments of each size and alignment, more of them than fit in registers. */
#include <stdarg.h>

int printf(const char *, ...);
int vprintf(const char *, va_list);

struct mixed { long count; double weight; };
struct large { long a, b, c; };
struct tiny { char bytes[3]; };
struct empty {};

__attribute__((noipa)) long total(const char *kinds, ...) {
  va_list list, again;
  va_start(list, kinds);
  va_copy(again, list);
  long sum = 0;
  for (; *kinds; kinds++) {
    sum *= 2;
    switch (*kinds) {
    case 'i': sum += va_arg(list, int); break;
    case 'd': sum += (long)va_arg(list, double); break;
    case 'm': sum += (long)va_arg(list, struct mixed).weight; break;
    case 'l': sum += va_arg(list, struct large).c; break;
    case 't': sum += va_arg(list, struct tiny).bytes[2]; break;
    case 'e': va_arg(list, struct empty); break;
    case 'w': sum += (long)(va_arg(list, __int128) >> 64); break;
    }
  }
  sum += va_arg(again, int);
  va_end(again);
  va_end(list);
  return sum;
}

__attribute__((noipa)) void say(int unused, ...) {
  va_list list;
  va_start(list, unused);
  const char *format = va_arg(list, const char *);
  vprintf(format, list);
  va_end(list);
}

int main(void) {
  struct mixed m = {2, 3.5};
  struct large l = {1, 2, 3};
  struct tiny t = {{1, 2, 3}};
  struct empty e;
  __int128 w = (__int128)5 << 64;
  long sum = total("idmlteewiiiiwddddddddmi", 1, 2.0, m, l, t, e, e, w, 1, 2, 3, 4, w, 1., 2., 3., 4., 5., 6., 7., 8., m, 9);
  say(0, "%ld %f %s\n", sum, 2.5, "x");
  return 0;
}
