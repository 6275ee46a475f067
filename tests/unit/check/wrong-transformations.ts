/** Each listing holds both versions: `[[old|new]]` marks what the wrong transformation changes. */
export const WRONG_TRANSFORMATIONS = {
  // Stores
  'only adds a store of an unchanged byte': `
    void f (unsigned char *p) {
      MEM <unsigned char> [p] = 1;
      MEM <unsigned char> [p + 2B] = 3;
      [[|kept = MEM <unsigned char> [p + 1B]; MEM <unsigned char> [p + 1B] = kept;]]
      return;
    }`,
  'rewrites the byte after a run of bit-fields': `
    struct s { unsigned a : 3; unsigned b : 5; unsigned char c; };
    void f (struct s *p) {
      [[p->a = 1; p->b = 2;|old = MEM <unsigned short> [p]; kept = old & 65280; word = kept + 17; MEM <unsigned short> [p] = word;]]
      return;
    }`,
  'makes a conditional store unconditional': `
    int g;
    void f (int c) {
      [[if (c != 0) goto set; else goto done; set: g = 1; done:|old = g; x = c ? 1 : old; g = x;]]
      return;
    }`,
  'merges stores in the wrong byte order': `
    void f (unsigned char *p) {
      [[MEM <unsigned char> [p] = 1; MEM <unsigned char> [p + 1B] = 2;|MEM <unsigned short> [p] = 258;]]
      return;
    }`,
  'gathers loads across an aliasing write': `
    unsigned short f (unsigned char *src, unsigned char *seen) {
      [[low = *src; *seen = 64; high = MEM <unsigned char> [src + 1B];
        a = (unsigned short) low; b = (unsigned short) high; c = b << 8; word = a + c;
      |word = MEM <unsigned short> [src]; *seen = 64;]]
      return word;
    }`,
  'repeats a clearing over a block copy': `
    struct pair { int a; int b; };
    struct record { int first; struct pair middle; int last; };
    void f (struct record *r, struct pair *from) {
      [[*r = {}; r->middle = *from;|r->middle = *from; *r = {};]]
      r->last = 7;
      return;
    }`,
  "lets a negative bit-field's sign run into its neighbour": `
    struct s { int low : 4; int high : 4; };
    void f (struct s *p) {
      [[p->high = 2; p->low = -1;|MEM <unsigned char> [p] = 255;]]
      return;
    }`,
  'stores a value whole whose upper piece comes from a narrowed copy': `
    void f (unsigned short *p, unsigned int x) {
      [[narrow = x & 16777215; upper = narrow >> 16; a = (unsigned short) x; b = (unsigned short) upper;
        *p = a; MEM <unsigned short> [p + 2B] = b;|MEM <unsigned int> [p] = x;]]
      return;
    }`,
  'complements all of the bytes of which only one was': `
    void f (unsigned char * restrict to, unsigned char * restrict from) {
      [[a = *from; b = MEM <unsigned char> [from + 1B]; c = ~b; *to = c; MEM <unsigned char> [to + 1B] = a;
      |a = MEM <unsigned short> [from]; b = a r<< 8; c = ~b; MEM <unsigned short> [to] = c;]]
      return;
    }`,
  'widens an operator whose second operands differ in kind': `
    struct s { unsigned char a; unsigned char b; };
    void f (struct s * restrict p, struct s * restrict q) {
      [[a = p->a; x = q->a; ax = a ^ x; p->a = ax; b = p->b; by = b ^ 5; p->b = by;
      |a = MEM <unsigned short> [p]; x = MEM <unsigned short> [q]; ax = a ^ x; MEM <unsigned short> [p] = ax;]]
      return;
    }`,
  'delays a clearing past a variable field': `
    struct s { unsigned char a; unsigned char b; };
    void f (struct s *p, unsigned char x) {
      [[MEM <unsigned short> [p] = 0; p->b = x; p->a = 3;|p->b = x; MEM <unsigned short> [p] = 3;]]
      return;
    }`,
  'widens a load past the end of its object': `
    unsigned int f (unsigned char *p) {
      [[low = MEM <unsigned short> [p]; high = MEM <unsigned char> [p + 2B];
        a = (unsigned int) low; b = (unsigned int) high; c = b << 16; x = a + c;
      |word = MEM <unsigned int> [p]; x = word & 16777215;]]
      return x;
    }`,

  // Arithmetic
  'only adds a signed overflow': `
    int f (int a, int b) {
      [[x = (unsigned int) a; y = (unsigned int) b; z = x + y; sum = (int) z;|sum = a + b;]]
      return sum;
    }`,
  'factors products into a sum that overflows': `
    int f (int a, int b, int c) {
      [[x = a * c; y = b * c; r = x + y;|s = a + b; r = s * c;]]
      return r;
    }`,
  'distributes a constant over an offset': `
    int f (int a) {
      [[d = a - 500000000; r = d * 4;|s = a * 4; r = s - 2000000000;]]
      return r;
    }`,
  "combines multipliers in the operand's narrow type": `
    int f (unsigned char a) {
      x = (int) a;
      [[y = x * 254; r = y + x;|r = -x;]]
      return r;
    }`,
  'cancels an addend under a conversion': `
    long f (unsigned int a, unsigned int b) {
      [[s = a + b; x = (long) s; y = (long) b; r = x - y;|r = (long) a;]]
      return r;
    }`,
  'takes a wrapping product for zero only when a factor is': `
    _Bool f (unsigned int a) {
      [[p = a * 65536; r = p == 0;|r = a == 0;]]
      return r;
    }`,
  'drops the addition of a float zero': `
    double f (double x) {
      r = [[x + 0.0|x]];
      return r;
    }`,
  'inverts a float comparison as an integer one': `
    int f (double x, double y) {
      if ([[x < y|x >= y]]) goto [[yes|no]]; else goto [[no|yes]];
      yes: return 1;
      no: return 0;
    }`,
  'drops the payload of a NaN': 'double f (void) { return _Literal (double) [[Nan(0x8000000000001)|Nan]]; }',
  'negates a float by a subtraction': 'void f (double x, double *p) { r = [[-x|-0.0 - x]]; *p = r; return; }',
  'takes a computed NaN for a number': `
    int f (double x) { d = x - x; if ([[d == 0.0|d u== 0.0]]) goto yes; else goto no; yes: return 1; no: return 0; }`,
  'shifts where it may only rotate': `
    unsigned f (unsigned x, int c) { int n; n = c ? 32 : 0; r = x [[r<<|<<]] n; return r; }`,
  'hoists a division above its guard': `
    unsigned int f (unsigned int a, unsigned int b) {
      [[|q = a / b;]]
      if (b != 0) goto divide; else goto skip;
      divide: [[q = a / b;|]] return q;
      skip: return 0;
    }`,

  // Switches
  "tests only a selector's low bits": `
    int f (long x) {
      [[|low = (int) x;]]
      switch ([[x|low]]) <default: other, case 1 ... 3: hit>
      hit: return 1;
      other: return 0;
    }`,
  "computes a linear result in the selector's type": `
    int f (unsigned char x) {
      if (x < 4) goto line; else goto other;
      line: [[w = (int) x; r = w * 100;|n = x * 100; r = (int) n;]] return r;
      other: return -1;
    }`,
  'measures a wide span of narrow labels as signed': `
    int f (signed char x) {
      [[switch (x) <default: other, case -100 ... 100: hit>
      |u = (unsigned char) x; d = u + 100; s = (signed char) d; if (s >= 0) goto hit; else goto other;]]
      hit: return 1;
      other: return 0;
    }`,
  'drops the negative label of a widened short': `
    int f (short x) {
      wide = (int) x;
      switch (wide) <default: other, [[case -3000: hit, |]]case 5: hit>
      hit: return 1;
      other: return 0;
    }`,
  'compares a run across the top bit as signed': `
    int f (unsigned int x) {
      [[switch (x) <default: other, case 2147483646 ... 2147483649: hit>
      |s = (int) x; if (s >= 2147483646) goto hit; else goto other;]]
      hit: return 1;
      other: return 0;
    }`,

  // Loops
  'is wrong only after 1,000 iterations': `
    unsigned int f (unsigned int n) {
      unsigned int i; unsigned int s;
      loop:
      # i = PHI <0(2), next(4)>
      # s = PHI <0(2), t(4)>
      if (i < n) goto <bb 4>; else goto done;
      <bb 4> :
      term = [[i|i % 1001]];
      t = s + term;
      next = i + 1;
      goto loop;
      done: return s;
    }`,
  'reads an index beyond the last iteration': `
    unsigned int table[256];
    unsigned int f (unsigned char *keys, unsigned long n) {
      unsigned long i; unsigned int s;
      loop:
      # i = PHI <0(2), next(4)>
      # s = PHI <0(2), t(4)>
      if (i < n) goto <bb 4>; else goto done;
      <bb 4> :
      p = keys + i;
      [[|ahead = MEM <unsigned char> [p + 4B]; wanted = &table[ahead]; __builtin_prefetch (wanted);]]
      key = *p;
      x = table[key];
      t = s ^ x;
      next = i + 1;
      goto loop;
      done: return s;
    }`,
  'takes a count of zero for no trips instead of a full period': `
    unsigned int f (unsigned char n) {
      unsigned char i; unsigned int s;
      [[<bb 2> : <bb 3> :
      # i = PHI <n(2), next(3)>
      # s = PHI <0(2), t(3)>
      t = s + 1;
      next = i - 1;
      if (next != 0) goto <bb 3>; else goto done;
      done:|t = (unsigned int) n;]]
      return t;
    }`,
  'forgets that an inclusive bound lets the counter wrap': `
    unsigned int f (unsigned char last) {
      unsigned char i; unsigned int s;
      [[<bb 2> : <bb 3> :
      # i = PHI <0(2), next(4)>
      # s = PHI <0(2), t(4)>
      if (i <= last) goto <bb 4>; else goto done;
      <bb 4> :
      t = s + 1;
      next = i + 1;
      if (t < 600) goto <bb 3>; else goto done;
      done:
      # r = PHI <s(3), t(4)>
      |w = (unsigned int) last; r = w + 1;]]
      return r;
    }`,
  'runs a stage of an iteration beyond the count': `
    void f (int *p, int n) {
      int i;
      [[|*p = 9;]]
      loop:
      # i = PHI <0(2), next(4)>
      if (i < n) goto <bb 4>; else goto done;
      <bb 4> :
      *p = 9;
      next = i + 1;
      goto loop;
      done: return;
    }`,
  'changes a constant that the trip count shares': `
    int g;
    int f (void) {
      int i;
      count = [[8|7]];
      loop:
      # i = PHI <[[0|-1]](2), next(4)>
      if (i < count) goto <bb 4>; else goto done;
      <bb 4> :
      g = 1;
      next = i + 1;
      goto loop;
      done: return count;
    }`,
  'makes a loop endless': `
    void f (unsigned char n) {
      unsigned char i;
      <bb 2> : <bb 3> :
      # i = PHI <0(2), next(3)>
      next = i + 2;
      if (next [[< 200|!= 201]]) goto <bb 3>; else goto done;
      done: return;
    }`,

  // Order
  'moves a narrow load across the wide store that holds it': `
    unsigned char f (unsigned int *p, unsigned int x) {
      [[*p = x; b = MEM <unsigned char> [p + 2B];|b = MEM <unsigned char> [p + 2B]; *p = x;]]
      return b;
    }`,
  'swaps stores that may collide': `
    int a[16];
    void f (int i, int j) {
      [[a[i] = 1; a[j] = 2;|a[j] = 2; a[i] = 1;]]
      return;
    }`,
  'swaps external calls': `
    void first (void); void second (void);
    void f (void) { [[first (); second ();|second (); first ();]] return; }`,
  "drops the free of a caller's block": 'void f (char *p) { [[free (p);|]] return; }',
  'drops a store that a call could see': `
    int g; void look (void);
    void f (void) { [[g = 1;|]] look (); g = 2; return; }`,
  'drops a store to a local that has escaped': `
    void look (int *);
    void f (void) { int x; [[x = 1;|]] look (&x); return; }`,
  'remembers a global across a call': `
    int g; void change (void);
    int f (void) { a = g; change (); b = [[g|a]]; r = a ^ b; return r; }`,
  'remembers an escaped local across a later call': `
    void keep (int *); void change (void);
    int f (void) { int x; keep (&x); x = 4; change (); r = [[x|4]]; return r; }`,
  'drops a store to a local that an earlier call has kept': `
    void keep (int *); void look (void);
    void f (void) { int x; x = 1; keep (&x); [[x = 2;|]] look (); return; }`,
  'passes the bits of a float as an integer': `
    void show (int, ...);
    void f (double x) { bits = VIEW_CONVERT_EXPR<long>(x); show (1, [[x|bits]]); return; }`,
  'reuses the result of a pure function across a store': `
    int peek (int *) __attribute__((pure));
    int f (int *p) { *p = 1; x = peek (p); *p = 2; [[y = peek (p);|y = x;]] r = x ^ y; return r; }`,
  'gives a const function another argument': `
    int square (int) __attribute__((const));
    int f (int a, int b) { r = square ([[a|b]]); return r; }`,
  'merges two volatile loads': `
    volatile int port;
    int f (void) { a ={v} port; [[b ={v} port;|b = a;]] r = a ^ b; return r; }`,

  // Uninitialized data
  'drops the clearing of a local that escapes':
    'void look (char *); void f (void) { char b[16]; [[b = {};|]] look (&b); return; }',
  'drops the clearing of one bit': `
    struct s { unsigned a : 1; unsigned b : 7; }; void look (struct s *);
    void f (void) { struct s x; [[x.a = 0;|]] look (&x); return; }`,
  'drops the setting of one bit': `
    struct s { unsigned a : 1; unsigned b : 7; }; void look (struct s *);
    void f (void) { struct s x; [[x.a = 1;|]] look (&x); return; }`,
  'drops a zero in a record that is passed by value': `
    struct s { char a; int b; }; void look (struct s);
    void f (void) { struct s x; x.a = 1; [[x.b = 0;|]] look (x); return; }`,
  'drops a zero that is only compared': `
    _Bool f (int c) { int x;
      <bb 2> : if (c != 0) goto <bb 3>; else goto <bb 4>;
      <bb 3> : <bb 4> :
      # x_2 = PHI <[[0|x_1(D)]](2), 7(3)>
      r = x_2 == 7; return r; }`,
  'drops a zero result': 'int f (void) { return [[0|]]; }',
  'drops the clearing of a block': 'void *f (void) { p = [[calloc (1, 8)|malloc (8)]]; return p; }',
  'takes the new part of a block for zero': `
    int f (void) { p = calloc (1, 4); q = realloc (p, 8); [[MEM <int> [q + 4B] = 0;|]] r = MEM <int> [q + 4B]; return r; }`,
  'clobbers what it should clear': 'int f (int *p) { [[*p = 0;|*p ={v} {CLOBBER};]] return 0; }',
  'errs beside uninitialized data': `
    struct s { int a; int b; };
    struct s f (int a) { struct s x; struct s y; x.a = [[a|0]]; y = x; return y; }`,
  'errs in the defined bits of a word': `
    int f (unsigned a) { unsigned w[1]; old = w[0]; kept = old & 4294967040; low = a & 255; new = kept + 0; all = new & 4294967040;
      w[0] = all; MEM <unsigned char> [&w] = 3; word = w[0]; byte = word & 255;
      if (byte == low) goto yes; else goto no; yes: return [[1|2]]; no: return 0; }`,
  'errs after a call has filled in a local': `
    struct s { int *p; }; void get (struct s *);
    int f (void) { int n; struct s x; x.p = &n; get (&x); m = n; if (m < 9) goto yes; else goto no; yes: return [[1|2]]; no: return 0; }`,

  // Objects
  'claims that a part never changes, which a store does': `
    static int g[2] [[|__attribute__((unchanging(32, 32)))]];
    int f (int a) { x = g[1]; g[1] = a; return x; }`,
  'claims a range that a store leaves': `
    static int g [[|__attribute__((holds(0, 32, 0x0, 0x0, 0, 3)))]];
    int f (void) { x = g; y = x + 1; g = y; return x; }`,
  'reads more into the range of a static than it says': `
    static int g __attribute__((holds(0, 32, 0x0, 0x0, -2, 3)));
    int f (void) { x = g; c = x < 3; r = (int) c; return [[r|1]]; }`,
  'remembers a bounded static across a call': `
    static int g __attribute__((holds(0, 32, 0x0, 0x0, 0, 3)));
    void other (void);
    int f (void) { x = g; other (); y = g; return [[y|x]]; }`,
  'lets a long memcpy overlap': `
    void f (char *p, unsigned long n) {
      if (n > 50000) goto shift; else goto done;
      shift: q = p + 1; [[memmove|memcpy]] (q, p, n);
      done: return;
    }`,
  'copies records that may overlap with memcpy': `
    struct s { int a[4]; };
    void f (struct s *p, struct s *q) { [[*p = *q;|memcpy (p, q, 16);]] return; }`,
  'loads after a free': 'int f (int *p) { x = *p; free (p); [[|y = *p;]] return x; }',
  'loads after a call that may free': 'void drop (int *); int f (int *p) { x = *p; drop (p); [[|y = *p;]] return x; }',
  'loads from a block that it has handed over': `
    void take (int *);
    void f (void) { int *p; p = malloc (4); *p = 1; take (p); [[|y = *p;]] return; }`,
  'drops the alignment of a local that escapes': `
    void look (char *);
    void f (void) { char b[64] [[__attribute__((aligned(64)))|]]; b = {}; look (&b); return; }`,
  'drops the alignment of a local whose address is tested': `
    unsigned long f (int a) { char b[8] [[__attribute__((aligned(32)))|]]; p = &b; n = (unsigned long) p; r = n & 31; return r; }`,
  'shrinks a local that escapes': 'void fill (char *); void f (void) { char b[ [[64|32]] ]; fill (&b); return; }',
  'shrinks a block that it returns': 'void *f (void) { p = malloc ([[64|32]]); return p; }',
};

export function versionsOf(listing) {
  const version = (side) => listing.replace(/\[\[([^|]*)\|(.*?)\]\](?!\])/gs, side);
  return [version('$1'), version('$2')];
}
