/* Names that mean something in a listing or in the emitted C, and names that scopes keep apart. */
int printf(const char *, ...);

struct complex { int vector, MEM, any_int, bool; };
int vector = 1, OFFSET = 2, i_2 = 3, _1 = 4, any_int = 5, größe = 6, a$b = 7, __proto__ = 8, constructor = 9;
int renamed __asm__("odd.name") = 10;
static int Inf = 11, size_t = 12;

int complex(int PHI, int AT) { return PHI * AT; }
int ord(int unord, int r, int w, int u) { return unord + (r << w) + (w * u) + (u <= r); }

static int shadows(int *address_t) {
  int i = address_t[_1], total = i + i_2;
  { struct complex { double vector; } i = { 2.5 }; total += i.vector * 2; }
  { int vector = 20; total += vector; }
  goto bb3;
bb3:
  return total + vector;
}

int main(void) {
  struct complex bool = { vector, OFFSET, any_int, größe };
  int values[5] = { [4] = a$b }, D = __proto__ + constructor, bits_ = renamed;
  __asm__("" : "+r"(bits_));
  printf("%d %d %d %d\n", bool.vector + bool.MEM + bool.any_int + bool.bool, shadows(values), D, bits_);
  printf("%d %d\n", complex(Inf++, size_t++), ord(1, 2, 3, 4));
  return 0;
}
