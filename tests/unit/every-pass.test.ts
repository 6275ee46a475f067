/** What every pass must respect, alone and in the levels. A new pass is held to it by being in the registry. */
import { describe, expect, test } from 'vitest';
import { PASSES } from '../../src/driver/registry.ts';
import { type Block, type Module, optimize, parse, print, run } from '../../src/index.ts';
import { mayTrap } from '../../src/ir/effects.ts';

/** With their cost models opened, these two change whatever they can. */
const EAGER: Record<string, string> = {
  prefetch: 'prefetch{skip-cached=false,min-insn-to-prefetch-ratio=0,min-insn-to-mem-ratio=0,trip-count-ratio=0}',
  'modulo-schedule': 'modulo-schedule{always=true}',
};
const STEPS = PASSES.map(({ name }) => EAGER[name] ?? name);
const PIPELINES = [...STEPS, ...STEPS.map((step) => `O2,${step}`), 'O3'];

function optimized(source: string, passes: string): Module {
  return optimize(parse(source), { passes, target: 'vliw4', verifyEach: true }).module;
}

describe('a float operation that may trap', () => {
  const SOURCE = `
    double x[400]; int flags[400]; int counts[400];
    double invariant (long n, int c, double a) {
      <bb 2> :
      <bb 3> : # i = PHI <0(2), next(6)> # s = PHI <a(2), t(6)> if (i < n) goto <bb 4>; else goto <bb 7>;
      <bb 4> : if (c != 0) goto <bb 5>; else goto <bb 6>;
      <bb 5> : q = a / a;
      <bb 6> : # t = PHI <s(4), q(5)> next = i + 1; goto <bb 3>;
      <bb 7> : return s;
    }
    void bound (long n, int c, double a) {
      <bb 2> :
      <bb 3> : # i = PHI <0(2), next(5)> if (i == n) goto <bb 6>; else goto <bb 4>;
      <bb 4> : if (c == 0) goto <bb 6>; else goto <bb 7>;
      <bb 7> : limit = (long) a; if (i < limit) goto <bb 5>; else goto <bb 6>;
      <bb 5> : k = flags[i]; counts[k] = 1; next = i + 1; goto <bb 3>;
      <bb 6> : return;
    }
    void index (long n, int c, double a) {
      <bb 2> :
      <bb 3> : # i = PHI <0(2), next(6)> if (i < n) goto <bb 4>; else goto <bb 7>;
      <bb 4> : v = x[i]; if (c != 0) goto <bb 5>; else goto <bb 6>;
      <bb 5> : scaled = v * a; bin = (long) scaled;
      <bb 6> : # k = PHI <0(4), bin(5)> old = counts[k]; more = old + 1; counts[k] = more; next = i + 1; goto <bb 3>;
      <bb 7> : return;
    }
    void overlapped (long n, int c, double a) {
      <bb 2> :
      <bb 3> : # i = PHI <0(2), next(4)> if (i < n) goto <bb 4>; else goto <bb 5>;
      <bb 4> : v = x[i]; p = v * a; q = p + a; x[i] = q; next = i + 1; goto <bb 3>;
      <bb 5> : return;
    }
    double arms (long n, int c, double a) {
      <bb 2> : switch (c) <default: <L0>, case 1: <L1>, case 2: <L2>>
      <bb 3> : <L1>: p = a * a; goto <bb 6>;
      <bb 4> : <L2>: q = a * a; goto <bb 6>;
      <bb 5> : <L0>:
      <bb 6> : # r = PHI <p(3), q(4), a(5)> return r;
    }`;
  const CALLS = parse(SOURCE).functions.flatMap(({ name }) =>
    [0n, 3n, 300n].flatMap((n) => [0n, 1n].map((c) => ({ entry: name, args: [n, c, 200] }))),
  );

  function trappingOperations(module: Module): number[] {
    return CALLS.map((call) => {
      let count = 0;
      const enter = (_: unknown, { statements }: Block): void => {
        count += statements.filter((statement) => statement.kind === 'assign' && mayTrap(statement)).length;
      };
      expect(run(module, { ...call, monitor: { enter } }).outcome.kind).toBe('returned');
      return count;
    });
  }

  test('never runs more often than it did', () => {
    const original = trappingOperations(parse(SOURCE));
    expect(original).toContain(0);
    expect(original).toContain(600);
    for (const passes of PIPELINES) {
      const counts = trappingOperations(optimized(SOURCE, passes));
      expect(
        CALLS.filter((_, at) => counts[at] > original[at]),
        passes,
      ).toEqual([]);
    }
  });
});

/** The number of pipelines after which `f` no longer matches. */
function pipelinesLosing(source: string, pattern: RegExp): number {
  const listingOfF = (module: Module): string => print(module).replace(/^[\s\S]*\n(?=.* f \(.*\)\n\{)/, '');
  expect(listingOfF(parse(source))).toMatch(pattern);
  return PIPELINES.filter((passes) => !pattern.test(listingOfF(optimized(source, passes)))).length;
}

const marked = (attribute: string): string => (attribute ? `__attribute__((${attribute}))` : '');

describe('an attribute', () => {
  test.each([
    [
      'keeps a call from being inlined',
      (mark: string) => `${mark} int g () { return 1; } int f () { x = g (); return x; }`,
      /g \(\)/,
    ],
    [
      'keeps an initializer from being read',
      (mark: string) => `${mark} const int k = 1; int f () { x = k; return x; }`,
      /= k;/,
    ],
    [
      'keeps a call from being repeated to prefetch a store',
      (mark: string) => `${mark} __attribute__((noinline)) unsigned long g (unsigned long v) { h = v * 97; return h; }
        void f (unsigned long * keys, int * table, long n) {
          <bb 2> :
          <bb 3> : # i = PHI <0(2), next(4)> if (i < n) goto <bb 4>; else goto <bb 5>;
          <bb 4> : k = MEM <unsigned long> [keys + i * 8]; h = g (k); MEM <int> [table + h * 4] = 1; next = i + 1; goto <bb 3>;
          <bb 5> : return;
        }`,
      /^(?![\s\S]*prefetch \(\w+, 1,)/,
    ],
  ])('that is unknown, or lets the symbol be replaced, %s', (_, source, pattern) => {
    expect(pipelinesLosing(source(''), pattern)).toBeGreaterThan(0);
    for (const attribute of ['interposable', 'weak', 'not_yet_invented'])
      expect(pipelinesLosing(source(marked(attribute)), pattern), attribute).toBe(0);
  });

  test('no_builtin makes a library function an unknown one', () => {
    const source = (mark: string): string => `${mark} void * memset (void *, int, unsigned long);
      int f (int * p) { memset (p, 0, 4); x = *p; return x; }`;
    const pattern = /memset \([\s\S]*= \*p/;
    expect(pipelinesLosing(source(''), pattern)).toBeGreaterThan(0);
    expect(pipelinesLosing(source(marked('no_builtin')), pattern)).toBe(0);
  });

  test('optimize ("O0") leaves the function as it is', () => {
    const source = (mark: string): string => `${mark} int f (int a) { x = a + 0; return x; }`;
    expect(pipelinesLosing(source(''), /\+ 0/)).toBeGreaterThan(0);
    expect(pipelinesLosing(source(marked('optimize ("O0")')), /\+ 0/)).toBe(0);
  });

  const AROUND_A_CALL = (mark: string): string => `${mark} char * g (int); char seen[2];
    char * f (int a) { seen[0] = 1; p = g (a); seen[0] = 2; q = g (a); *p = 3; *q = 4; return q; }`;

  test.each([
    ['a store before the call', /seen\[0\] = 1;[\s\S]*g \(/],
    ['a second call', /g \([\s\S]*g \(/],
  ])('must be const for %s to go', (_, pattern) => {
    expect(pipelinesLosing(AROUND_A_CALL(marked('const')), pattern)).toBeGreaterThan(0);
    for (const other of ['', 'pure', 'malloc'])
      expect(pipelinesLosing(AROUND_A_CALL(marked(other)), pattern), other).toBe(0);
  });

  test('malloc says that the result is new memory, but not that the allocator forgets it', () => {
    const source = (mark: string, between: string): string => `${mark} int * g (void); void h (void); int seen;
      int f () { p = g (); *p = 1; ${between} x = *p; return x; }`;
    expect(pipelinesLosing(source('', 'seen = 2;'), /= \*p/)).toBe(0);
    expect(pipelinesLosing(source(marked('malloc'), 'seen = 2;'), /= \*p/)).toBeGreaterThan(0);
    expect(pipelinesLosing(source(marked('malloc'), 'h ();'), /= \*p/)).toBe(0);
  });
});

test("inlining at most doubles a caller's frame, or adds a kilobyte to a small one", () => {
  const source = `void use (char *);
    static void leaf () { char line[200]; use (&line); return; }
    static void middle () { ${'leaf (); '.repeat(4)} return; }
    void f () { ${'middle (); leaf (); '.repeat(50)} return; }`;
  for (const passes of ['inline', 'O3']) {
    const frames = optimized(source, passes).functions.map(({ locals }) => locals.length * 200);
    expect(frames.at(-1)).toBe(1000);
    expect(Math.max(...frames)).toBeLessThanOrEqual(1024);
  }
});
