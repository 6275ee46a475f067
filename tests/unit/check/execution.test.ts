import { describe, expect, test } from 'vitest';
import { compareModules } from '../../../src/check/equivalence.ts';
import { findAbi } from '../../../src/ir/abi.ts';
import { parse } from '../../../src/ir/text/parse.ts';
import { verify } from '../../../src/ir/verify.ts';
import { versionsOf, WRONG_TRANSFORMATIONS } from './wrong-transformations.ts';

describe('execution refutes a transformation that', () => {
  test.each(Object.entries(WRONG_TRANSFORMATIONS))('%s', (_, listing) => {
    const [before, after] = versionsOf(listing);
    expect([...verify(parse(before)), ...verify(parse(after))]).toEqual([]);
    expect(compareModules(parse(before), parse(after), { inputs: 1000 }).refuted).toBeDefined();
    const unchanged = compareModules(parse(before), parse(before), { inputs: 30 });
    expect(unchanged.refuted).toBeUndefined();
    expect(unchanged.compared).toBeGreaterThan(0);
  });
});

describe('execution accepts a transformation that', () => {
  test.each(
    Object.entries({
      'rewrites all of a run of bit-fields': `
        struct s { unsigned a : 3; unsigned b : 13; unsigned char c; };
        void f (struct s *p) {
          [[p->a = 1;|old = MEM <unsigned short> [p]; kept = old & 65528; word = kept + 1; MEM <unsigned short> [p] = word;]]
          return;
        }`,
      'rewrites a run of bit-fields, though a caller could point at an object too small for it': `
        struct s { unsigned long long a : 3; unsigned long long b : 30; }; char small[6];
        void f (char *p) {
          small[0] = 1;
          [[MEM[(struct s *)p].a = 0;|old = MEM <unsigned long long> [p]; word = old & 18446744073709551608; MEM <unsigned long long> [p] = word;]]
          return;
        }`,
      'drops a store of an unchanged value': 'void f (int *p) { [[x = *p; *p = x;|]] return; }',
      'relies on the range of a static': `
        static int g [[|__attribute__((holds(0, 32, 0x0, 0x0, -2, 3)))]];
        void other (void);
        int f (void) { g = 3; other (); x = g; c = x < 4; r = (int) c; return [[r|1]]; }`,
      'removes a static that is never read, though it points at fresh memory': `
        [[static char *last;|]] void other (void);
        char f (void) { p = malloc (8); [[last = p;|]] other (); c = MEM <char> [p]; return c; }`,
      'removes an overflow': 'int f (int a) { [[b = a + 1; r = b - 1;|r = a;]] return r; }',
      'moves the locals whose addresses escape': `
        int *kept; void look (int *);
        void f (int a) { [[int unused[4];|]] int x; x = a; kept = &x; look (&x); return; }`,
      'removes an allocation before one that is returned': `
        void *f (int n) { [[a = malloc (8);|]] b = malloc (4); MEM <int> [b] = 1; return b; }`,
      'copies a float as an integer, whatever NaN it is': `
        void f (unsigned int *p, float *q) { [[x = MEM <float> [p]; *q = x;|x = *p; MEM <unsigned int> [q] = x;]] return; }`,
      'reorders accesses through restrict parameters': `
        void f (int * restrict p, int * restrict q) { [[*p = 1; *q = 2;|*q = 2; *p = 1;]] return; }`,
      'raises the alignment of a global and relies on it': `
        char g[3] [[|__attribute__((aligned(4096)))]];
        unsigned long f (unsigned long a) { p = &g; n = (unsigned long) p; low = n & 4095; r = [[a + low|a]]; return r; }`,
      'loads again what is loaded after a call': `
        void look (void);
        int f (int *p) { look (); r = *p; [[|again = *p;]] return r; }`,
      'reuses the result of a const function': `
        int g; int square (int) __attribute__((const));
        int f (int a) { x = square (a); g = 1; [[y = square (a);|y = x;]] r = x ^ y; return r; }`,
      'keeps a load across a pure function, and drops the call': `
        int g; int peek (int *) __attribute__((pure));
        int f (int *p) { x = g; [[peek (p); y = g;|y = x;]] r = x ^ y; return r; }`,
      'takes the result of a malloc function for fresh': `
        int *get (void) __attribute__((malloc));
        int f (int *p) { q = get (); *p = 1; *q = 2; r = [[*p|1]]; return r; }`,
      'gives a computed NaN another sign and payload': `
        double f (double a, double b, double *p) { [[n = -b; r = a + n;|r = a - b;]] *p = r; return r; }`,
      'takes an indexed global for no other': `
        int a[4]; int b[4];
        int f (long i) { b[0] = 1; p = &a[i]; *p = 2; r = [[b[0]|1]]; return r; }`,
    }),
  )('%s', (_, listing) => {
    for (const abi of ['x86-64', 'i686']) {
      const [before, after] = versionsOf(listing).map((text) => parse(text, { abi: findAbi(abi) }));
      const { refuted, compared } = compareModules(before, after, { inputs: 100 });
      expect(refuted).toBeUndefined();
      expect(compared).toBeGreaterThan(10);
    }
  });
});

test('a result that depends on the address of a local is not compared', () => {
  const [before, after] = versionsOf('long f (int a) { [[|int other;]] int x; r = (long) &x; s = r / 7; return s; }');
  expect(compareModules(parse(before), parse(after), { inputs: 5 })).toEqual({ tried: 5, compared: 0 });
});

test('one bit of the address of a local refutes nothing', () => {
  const [before, after] = versionsOf('long f (int a) { [[|int other;]] int x; r = (long) &x; s = r & 64; return s; }');
  expect(compareModules(parse(before), parse(after), { inputs: 300 }).refuted).toBeUndefined();
});

describe('a transformation may choose what uninitialized data holds', () => {
  const merged = (rest) => `int f (int c, int a) { int x;
    <bb 2> : if (c != 0) goto <bb 3>; else goto <bb 4>;
    <bb 3> : <bb 4> :
    # x_2 = PHI <[[x_1(D)|a]](2), a(3)>
    ${rest} }`;
  test.each(
    Object.entries({
      'in a result': merged('return x_2;'),
      'in a comparison': merged('same = x_2 == a; r = (int) same; return r;'),
      'in a branch': merged('if (x_2 == a) goto yes; else goto no; yes: return 1; no: return 0;'),
      'in an argument': `void look (int); ${merged('look (x_2); return 0;')}`,
      'in a sum that may overflow': merged('unused = x_2 + 2000000000; return 0;'),
      'in the result of a callee': `static int h (int a) { return; }
        int f (int a) { [[r = h (a);|r = a;]] return r; }`,
      'in padding': `struct s { char a; int b; }; struct s g;
        void f (int a) { struct s x; [[|memset (&x, 7, 8);]] x.a = 1; x.b = a; g = x; return; }`,
      'in a buffer that a call fills': `void get (int *);
        int f (int a) { int x; [[|x = a;]] get (&x); r = x; return r; }`,
      'after a clobber': 'void f (int *p, int a) { *p = [[a|5]]; [[*p ={v} {CLOBBER};|]] return; }',
      'in a block that is copied': `
        void f (int *p, int a) { q = malloc (8); [[|MEM <int> [q] = a;]] memmove (p, q, 8); free (q); return; }`,
      'in a string': `
        unsigned long f (int a) { char b[2]; [[|b[0] = 1;]] b[1] = 0;
          if (a == 3) goto count; else goto none; count: n = strlen (&b); return n; none: return 0; }`,
    }),
  )('%s', (_, listing) => {
    const [before, after] = versionsOf(listing).map((text) => parse(text));
    const { refuted, compared } = compareModules(before, after, { inputs: 100 });
    expect(refuted).toBeUndefined();
    expect(compared).toBeGreaterThan(10);
  });
});

test('data that looks like the address of an uninitialized local refutes nothing', () => {
  const listing = `long long g; void use (void);
    void f (unsigned char *p) { auto long long unset; MEM <char> [p] = 0; use (); [[|idle = p + 1;]] x = unset; g = x; return; }`;
  const [before, after] = versionsOf(listing).map((text) => parse(text, { abi: findAbi('i686') }));
  for (const seed of [1, 2, 3]) expect(compareModules(before, after, { inputs: 1000, seed }).refuted).toBeUndefined();
});
