/* More ways for a range to reach a switch or a condition. No call of `dead` can run, and none may be left. */
int printf(const char *, ...);
#define CASE __attribute__((noipa))
int trace;
CASE void dead(void) { trace = -1; }
CASE void live(int n) { trace = (trace * 31 + n) & 0xffffff; }

/* dead-calls listed_values <= 0 */
CASE void listed_values(int x) {
  if (x == 2 || x == 11 || x == 40 || x == 77 || x == -5)
    switch (x) { case 2: live(1); break; case 11: live(2); break; case 40: case 77: case -5: live(3); break; default: dead(); }
}

/* dead-calls outside_band <= 0 */
CASE void outside_band(long x, int flag) {
  if (flag) { if (x < 0) return; live(4); } else { if (x < 5) return; live(5); }
  switch (x) { case -1: dead(); break; case 0: live(6); break; case 9: live(7); }
}

/* dead-calls fall_through <= 0 */
CASE void fall_through(int x) {
  switch (x) {
  case 1: live(8);
  case 4: live(9);
  case 9: switch (x) { case 1: live(10); break; case 4: live(11); break; case 9: live(12); break; default: dead(); }
  }
}

/* dead-calls clamped <= 0 */
CASE void clamped(int x) {
  if (x < -2) x = -2;
  if (x > 3) x = 3;
  switch (x) { case -3: case 4: dead(); break; case -2: live(13); break; case 3: live(14); }
}

/* dead-calls remainders <= 0 */
CASE void remainders(int x) {
  switch (x % 3) { case -2 ... 0: live(15); break; case 1: live(16); break; case 2: live(17); break; default: dead(); }
  if (x % 4 == 1) switch (x) { case 5: live(18); break; case 6: case -3: dead(); break; case 9: live(19); }
}

/* dead-calls tested_bits <= 0 */
CASE void tested_bits(unsigned x) {
  if (x & 8) switch (x) { case 7: case 16: dead(); break; case 8: live(20); break; case 24: live(21); }
  switch (x | 0x21) { case 0x21: live(22); break; case 0x41: case 0x22: dead(); break; case 0x63: live(23); }
  switch (x & 0x12) { case 0: live(24); break; case 2: live(25); break; case 16: live(26); break; case 18: break; default: dead(); }
}

/* dead-calls shifted <= 0 */
CASE void shifted(unsigned char c, int x) {
  switch (c >> 6) { case 0: live(27); break; case 1: live(28); break; case 2: break; case 3: live(29); break; default: dead(); }
  switch (1 << (x & 7)) { case 3: case 96: dead(); break; case 4: live(30); break; case 128: live(31); }
  if (x / 10 == 2) switch (x) { case 19: case 30: dead(); break; case 20: live(32); break; case 29: live(33); }
}

/* dead-calls computed_before_test <= 0 */
CASE void computed_before_test(short s) {
  long scaled = s * 2L + 1;
  if (s < 0 || s > 9) return;
  switch (scaled) { case -1: case 4: case 21: dead(); break; case 1: live(34); break; case 19: live(35); }
}

/* dead-calls expected <= 0 */
CASE void expected(unsigned x) {
  if (__builtin_expect(x > 5, 0)) return;
  switch (x) { case 6: dead(); break; case 5: live(36); break; case 1: live(37); }
}

/* dead-calls counts_down <= 0 */
CASE void counts_down(void) {
  for (int i = 40; i != 0; i -= 4)
    switch (i) { case 0: case 44: case 6: case -4: dead(); break; case 4: live(38); break; case 40: live(39); }
}

/* dead-calls second_counter <= 0 */
CASE void second_counter(void) {
  for (unsigned i = 0, j = 1; i < 10; i++, j += 3)
    switch (j) { case 0: case 3: case 34: dead(); break; case 1: live(40); break; case 28: live(41); }
}

/* dead-calls nested_counters <= 0 */
CASE void nested_counters(void) {
  for (int i = 0; i < 8; i++)
    for (int j = i; j < 8; j++)
      switch (i + j) { case -1: case 15: dead(); break; case 0: live(42); break; case 14: live(43); }
}

/* dead-calls ring_counter <= 0 */
CASE void ring_counter(int n) {
  int phase = 0, slot = 1;
  while (n-- > 0) {
    switch (phase) { case 0: live(44); break; case 1: live(45); break; case 2: live(46); break; default: dead(); }
    switch (slot) { case 2: case 9: dead(); break; case 7: live(47); break; case 3: live(48); }
    if (++phase == 3) phase = 0;
    slot = (slot + 2) & 7;
  }
}

/* dead-calls long_machine <= 0 */
CASE void long_machine(int n) {
  unsigned char state = 10;
  while (n-- > 0)
    switch (state) {
    case 10: state = 20; break;
    case 20: state++; break;
    case 21: live(49); state = n & 1 ? 40 : 33; continue;
    case 33: state = 200; break;
    case 40: state *= 2; break;
    case 80: live(50); state = 7; break;
    case 7: state = 33; break;
    case 200: live(51); state = 10; break;
    case 50: dead(); state = 51; break;
    case 51: dead(); state = 50; break;
    default: dead();
    }
}

/* dead-calls machine_of_tests <= 0 */
CASE void machine_of_tests(int n) {
  int state = 1;
  for (int i = 0; i < n; i++) {
    if (state == 1) state = 6;
    else if (state == 6) { live(52); state = 3; }
    else if (state == 3) state = 1;
    else { dead(); state = 4; }
  }
}

/* dead-calls picked <= 0 */
CASE void picked(int x, int y) {
  int kind = x > y ? 5 : x < y ? -7 : 100;
  switch (kind) { case 5: live(53); break; case -7: live(54); break; case 100: live(55); break; default: dead(); }
  switch ((x > 0) + (y > 0)) { case 0: live(56); break; case 1: break; case 2: live(57); break; default: dead(); }
}

/* dead-calls bounded_by_another <= 0 */
CASE void bounded_by_another(unsigned char limit, unsigned x) {
  if (x >= limit) return;
  switch (x) { case 255: dead(); break; case 254: live(58); break; case 0: live(59); }
  if (limit == 0) dead();
}

/* dead-calls narrowed <= 0 */
CASE void narrowed(int x) {
  if (x < 250 || x > 260) return;
  switch ((signed char)x) { case -7: case 5: dead(); break; case -6: live(60); break; case 4: live(61); }
  if ((unsigned char)x == 3 && x != 259) dead();
}

struct flags { unsigned mode : 2; int bias : 3; };

/* dead-calls bit_fields <= 0 */
CASE void bit_fields(struct flags *f) {
  switch (f->mode * 8 + f->bias) { case -5: case 28: dead(); break; case -4: live(62); break; case 27: live(63); }
}

static int is_digit(int c) { if (c < '0') return 0; live(64); return c <= '9'; }

/* dead-calls through_a_flag <= 0 */
CASE void through_a_flag(int c) {
  if (is_digit(c)) switch (c) { case '/': case ':': dead(); break; case '0': live(65); break; case '9': live(66); }
}

int main(void) {
  for (int x = -130; x < 320; x++) {
    struct flags f = { x, x >> 2 };
    listed_values(x); outside_band(x, x & 1); fall_through(x); clamped(x); remainders(x); tested_bits(x);
    shifted(x, x); computed_before_test(x); expected(x); picked(x, 7); bounded_by_another(x + 1, x);
    narrowed(x); bit_fields(&f); through_a_flag(x);
  }
  counts_down(); second_counter(); nested_counters(); ring_counter(20); long_machine(40); machine_of_tests(9);
  printf("%d\n", trace);
  return 0;
}
