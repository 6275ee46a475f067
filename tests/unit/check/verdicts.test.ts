import { afterAll, describe, expect, test } from 'vitest';
import { assertEquivalent } from '../../../src/check/equivalence.ts';
import { openSolver } from '../../../src/check/smt/solver.ts';
import { formatVerdict } from '../../../src/check/verdicts.ts';
import { optimize } from '../../../src/driver/optimize.ts';
import { checkModules, validatePasses } from '../../../src/driver/validate.ts';
import { parse } from '../../../src/ir/text/parse.ts';
import { versionsOf } from './wrong-transformations.ts';

const solver = openSolver();
afterAll(() => solver?.close());

async function verdictsOn(listing, options) {
  const [before, after] = versionsOf(listing).map((text) => parse(text));
  const lines = [];
  for await (const { name, verdict } of checkModules(before, after, { inputs: 50, ...options }))
    lines.push(`${name}: ${formatVerdict(verdict)}`);
  return lines.join('\n');
}

const SUM = `unsigned f (unsigned n) { unsigned i; unsigned s;
  loop:
  # i = PHI <0(2), next(4)>
  # s = PHI <0(2), t(4)>
  if (i < n) goto <bb 4>; else goto done;
  <bb 4> : d = [[i * 2|i + i]]; t = s + d; next = i + 1; goto loop;
  done: return s; }`;

const LOSES_PARAMETER = (kept) => `static unsigned h (unsigned x[[, unsigned unused|]]) { r = x * 3; return r; }
  unsigned f (unsigned a, unsigned b) { r = h ([[a, b|${kept}]]); return r; }`;
const SWAPS_PARAMETERS = (args, body = '') => `
  static unsigned h ([[unsigned x, unsigned y|unsigned y, unsigned x]]) { ${body} r = x - y; return r; }
  unsigned f (unsigned a, unsigned b) { r = h ([[a, b|${args}]]); return r; }`;

describe('without the solver', () => {
  test.each([
    ['a right change is only tested', SUM, /^f: tested on \d+ inputs; not proved: SMT is turned off$/],
    [
      'no defined input is no pass',
      'int f (int a) { z = a - a; r = [[1|2]] / z; return r; }',
      /^f: unchecked: none of \d+ .*division by zero/,
    ],
    ['an unchanged function gets no verdict', 'int f (int a) { return a; }', /^$/],
    [
      'a changed table is seen',
      'static const int t[2] = { 1, [[2|3]] }; int f (int i) { r = t[i]; return r; }',
      /^f: refuted/,
    ],
    [
      'a changed layout is seen',
      'struct s { [[int a; int b;|int b; int a;]] }; int f (struct s *p) { r = p->a; return r; }',
      /^f: refuted/,
    ],
    ['a changed initial value is seen', 'int g = [[1|2]];', /^g: refuted\n {2}its initial value differs$/],
    ['a lost export is seen', '[[int f (int a) { return a; }|]] int g;', /^f: refuted\n {2}other files/],
    [
      'a lost alias is seen',
      'void f (void) { return; } [[void g (void) __attribute__((alias("f")));|]]',
      /^g: refuted/,
    ],
    ['a shrunken global is seen', 'int g[ [[4|2]] ];', /^g: refuted\n {2}it had 16 bytes, and now has 8$/],
    ['a lost alignment is seen', 'char g[8] [[__attribute__((aligned(64)))|]];', /^g: refuted\n.*aligned to 64/],
    ['so is a promised one', 'extern char g[8] [[|__attribute__((aligned(64)))]];', /^g: refuted\n.*aligned to 64/],
    ['a changed exported constant is seen', 'const int g = [[1|2]];', /^g: refuted\n.*initial value/],
    ['so is a table that one points at', 'static const int t = [[1|2]]; const int *g = &t;', /^t: refuted/],
    ['a global that becomes constant is seen', '[[|const]] int g = 1;', /^g: refuted\n.*now constant/],
    ['a lost section is seen', 'int g [[__attribute__((section("x")))|]];', /^g: refuted/],
    ['a new visibility is seen', 'int g [[|__attribute__((visibility("hidden")))]];', /^g: refuted/],
    ['a new definition is seen', '[[extern|]] int g;', /^g: refuted\n.*now defined here/],
    ['a new promise is seen', 'int e (int) [[|__attribute__((const))]];', /^e: refuted\n.*declared const/],
    ['a dropped promise is right', 'int e (int) [[__attribute__((const))|]];', /^$/],
    ['an unused static may go', '[[static int g = 1; static void h (void) { return; }|]] int k;', /^$/],
    [
      'one that is still called may not',
      'static int h (void) [[{ return 1; }|;]] int f (void) { r = h (); return r; }',
      /^h: refuted\n {2}it is no longer defined, but is still used$/,
    ],
    ['a static function may lose a parameter', LOSES_PARAMETER('a'), /^f: tested on \d+ inputs[^\n]*$/],
    [
      'even one whose address was taken, when it no longer is',
      `static int h (int x[[, int unused|]]) { return x; }
       int f (int a) { [[int (*) (int, int) p; p = h; r = p (a, 1);|r = h (a);]] return r; }`,
      /^f: tested on \d+ inputs[^\n]*$/,
    ],
    ['but not the wrong one', LOSES_PARAMETER('b'), /^f: refuted/],
    ['nor swap two behind the back of its caller', SWAPS_PARAMETERS('a, b'), /^f: refuted/],
    ['a change of storage is seen', '[[__thread|]] int g;', /^g: refuted\n {2}it was __thread, and is now ordinary$/],
    [
      'a lost constructor is seen',
      '[[__attribute__((constructor)) static void f (void) { return; }|]] int g;',
      /gone$/,
    ],
    [
      'so is a new one',
      '[[|__attribute__((constructor)) static void f (void) { return; }]] int g;',
      /a new constructor$/,
    ],
    [
      'a module too large to load is no pass',
      'char huge[8000000000]; int f (int a) { return [[0|1]]; }',
      /^f: unchecked.*memory limit/,
    ],
    ['a changed signature is not compared', 'int f ([[int|long]] a) { return [[0|1]]; }', /^f: unchecked/],
  ])('%s', async (_, listing, expected) => {
    expect(await verdictsOn(listing, { smt: false })).toMatch(expected);
  });
});

describe.skipIf(!solver)('with the solver', () => {
  test.each([
    [
      'a right change is proved',
      'unsigned f (unsigned a, unsigned b) { [[x = a & b; y = a ^ b; r = x + y;|x = ~a; y = x & b; r = a + y;]] return r; }',
      /^f: proved$/,
    ],
    [
      'a new restrict is not proved',
      'int f (int * [[|restrict]] p, int *q) { *p = 1; *q = 2; return 0; }',
      /^f: tested.*restrict/,
    ],
    [
      'nor is a change that takes a weak function to be there',
      'void w (void) __attribute__((weak)); _Bool f (void) { p = w; r = [[p != 0B|(_Bool) 1]]; return r; }',
      /^f: tested.*'w' is weak/,
    ],
    [
      'or a weak constant to stay',
      'const int w __attribute__((weak)) = 1; int f (void) { r = [[w|1]]; return r; }',
      /^f: tested.*'w' is weak/,
    ],
    ['a lost parameter is proved in the caller', LOSES_PARAMETER('a'), /^f: proved$/],
    ['so are swapped ones', SWAPS_PARAMETERS('b, a'), /^f: proved$/],
    [
      'but not when the callee cannot be followed',
      SWAPS_PARAMETERS('b, a', 'if (x == 1) goto again; else goto done; again: h (y, y); done:'),
      /^f: tested.*'h' has no verdict of its own/,
    ],
    [
      'a new promise is not proved',
      'int g; [[|__attribute__((const))]] int f (void) { r = g; return r; }',
      /^f: tested.*declared const/,
    ],
    [
      'a long overlap under a rare condition is found and replayed',
      `void f (char *p, unsigned long n) { m = n * 77777; if (m == 5444467777) goto shift; else goto done;
       shift: q = p + 1; [[memmove|memcpy]] (q, p, n); done: return; }`,
      /^f: refuted\n.*overlap/,
    ],
    [
      'so is a load after free',
      `void f (int *p, unsigned n) { x = *p; free (p); m = n * 77777; if (m == 12345) goto late; else goto done;
       late: [[|y = *p;]] done: return; }`,
      /^f: refuted\n.*may free/,
    ],
    ['a loop is proved up to a bound', SUM, /^f: proved up to 4 iterations, and tested on \d+ inputs$/],
    [
      'one wrong argument in four billion is found and replayed',
      '_Bool f (unsigned a) { [[x = a * 2654435761; r = x == 12345;|r = (_Bool) 0;]] return r; }',
      /^f: refuted\n.*\n {2}input: {2}f \(\d+\)\n {2}before: returned 1\n {2}after: {2}returned 0$/,
    ],
    [
      'so are the contents of memory and the result of a call',
      `unsigned g; unsigned next (void);
       _Bool f (unsigned *p) { a = *p; b = g; c = next (); x = a * 77777; y = x ^ b; z = y + c; same = z == 99; big = c > 4000; both = same & big; r = [[both|(_Bool) 0]]; return r; }`,
      /^f: refuted\n(.*\n)*.*holds(.*\n)*.*a call of next, returns/,
    ],
  ])('%s', async (_, listing, expected) => {
    expect(await verdictsOn(listing, { solver, timeLimit: 60_000 })).toMatch(expected);
  });
});

test('without a proof, a pass gets enough inputs to show a fault on one pair of values', async () => {
  const listing =
    'unsigned f (unsigned a, unsigned b) { x = a == 1234; y = b == 77; z = x & y; r = [[(unsigned) z|a - a]]; return r; }';
  const [before, after] = versionsOf(listing).map((text) => parse(text));
  const events = [];
  optimize(before, { passes: 'dce', afterPass: (event) => events.push({ ...event, after }) });
  const kinds = [];
  for (const inputs of [50, undefined])
    for await (const { verdict } of validatePasses(events, { smt: false, inputs })) kinds.push(verdict.kind);
  expect(kinds).toEqual(['tested', 'refuted']);
});

test.each([
  ['int [[f|g]] (int a) { return a; }', /can no longer link/],
  ['int g = [[1|2]]; int f (void) { r = g; return r; }', /initial value differs/],
  ['int f (int a) { z = a - a; r = [[1|2]] / z; return r; }', /undefined or does not end/],
])('assertEquivalent does not pass %s', (listing, message) => {
  const [before, after] = versionsOf(listing).map((text) => parse(text));
  expect(() => assertEquivalent(before, after)).toThrow(message);
});

test('one input that runs off its buffer does not use up the work', async () => {
  const scan = `unsigned f (const char *s) { const char *p; unsigned h;
    loop:
    # p = PHI <s(2), next(4)>
    # h = PHI <0(2), t(4)>
    c = *p; if (c != 0) goto <bb 4>; else goto done;
    <bb 4> : d = [[h * 2|h + h]]; t = d + 1; next = p + 1; goto loop;
    done: return h; }`;
  for (let seed = 0; seed < 8; seed++) expect(await verdictsOn(scan, { smt: false, seed })).toMatch(/^f: tested/);
});

test('the work on a function is bounded however deep its calls go', async () => {
  const inputsAt = async (depth) => {
    const links = Array.from(
      { length: depth },
      (_, at) => `unsigned c${at + 1} (unsigned x) { r = c${at} (x); return r; }`,
    );
    const chain = `unsigned c0 (unsigned x) { return x; } ${links.join(' ')}
      unsigned f (unsigned x) { d = [[x * 2|x + x]]; r = c${depth} (d); return r; }`;
    return Number(/^f: tested on (\d+)/.exec(await verdictsOn(chain, { smt: false }))[1]);
  };
  expect(await inputsAt(1000)).toBeLessThan((await inputsAt(10)) / 3);
});

describe.skipIf(!solver)('foreign statements', () => {
  const within = (body) => `int n; long double g; vector(4) int h;
    int f (long double x, long double y, vector(4) int v, int i, int *p) { long double r; vector(4) int w; int k; ${body} }`;
  const verdictOn = (body) => verdictsOn(within(body), { solver, timeLimit: 60_000 });

  test.each([
    'r = x [[*|+]] y; g = r; return 0;',
    'r = x * [[y|x]]; g = r; return 0;',
    'r = [[1.5e+0|2.5e+0]]; g = r; return 0;',
    'g = [[x|y]]; return 0;',
    'w = {i, 1, 2, [[3|4]]}; h = w; return 0;',
    'k = BIT_FIELD_REF <v, 32, [[64|32]]>; return k;',
    'k = [[.FIRST|.SECOND]] (i); return k;',
    'k = [[.SAT_ADD|.SAT_SUB]] (i, 3); return k;',
    'k = __atomic_load_4 (p, [[5|0]]); return k;',
    'k = [[__atomic_load_4 (p, 5)|*p]]; return k;',
    '*p = 1; [[__sync_synchronize ();|]] n = 1; return 0;',
    '[[__asm__ __volatile__("" : "=m" n : "m" n);|]] return 0;',
    '__asm__("[[nop|pause]]"); return 0;',
    '[[__asm__("nop");|]] return 0;',
    '__asm__ __volatile__("x" :  : "[[a|b]]" i); return 0;',
    '__asm__("x" : "=r" k : "r" [[i|1]]); return k;',
    '[[n = 1; __asm__("x");|__asm__("x"); n = 1;]] return 0;',
    'k = __asm__ goto("jmp %l0" :  :  :  : "[[out|other]]"); return k;',
    'vector(4) int w2; *p = 1; w = .MASK_LOAD (p, v); *p = 2; [[w2 = .MASK_LOAD (p, v);|w2 = w;]] h = w2; return 0;',
  ])('a changed one is refuted: %s', async (body) => {
    expect(await verdictOn(body)).toMatch(/^f: refuted/);
  });

  test.each([
    'm = i ^ 77777; if (m == 12345) goto rare; else goto done; rare: r = x [[*|+]] y; g = r; done: return 0;',
    'm = i ^ 77777; if (m == 1234567) goto rare; else goto done; rare: __asm__("[[nop|pause]]"); done: return 0;',
    '[[|w = v / v;]] return 0;',
    'k = [[.SAT_ADD (i, 0)|i]]; return k;',
    'k = .CLZ (i, [[32|33]]); m = i ^ 77777; if (m == 1234567) goto rare; else goto done; rare: return k; done: return 0;',
  ])('nor is one proved that execution does not show: %s', async (body) => {
    expect(await verdictOn(body)).toMatch(/^f: (refuted|tested)/);
  });

  test.each([
    'r = x * y; g = r; k = [[i * 2|i + i]]; return k;',
    '[[r = x * y;|]] return i;',
    'n = 1; r = x * y; g = r; k = [[n|1]]; return k;',
    'r = x * y; [[s = x * y; g = s;|g = r;]] h = v; return 0;',
    'h = v; [[w = h;|w = v;]] k = BIT_FIELD_REF <w, 32, 64>; return k;',
    '__asm__("x" : "=r" k : "r" i); j = [[k - k|0]]; return j;',
    'k = __asm__ goto("jmp %l0" :  :  :  : "out"); switch (k) <default: on, case 1: off> on: return 0; off: j = [[k|1]]; return j;',
  ])('a change round an unchanged one is proved: %s', async (body) => {
    expect(await verdictOn(body)).toBe('f: proved');
  });
});
