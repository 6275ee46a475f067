import { describe, expect, test } from 'vitest';
import { exitStatusOf, formatOutcome, run } from '../../../src/exec/run.ts';
import { ABIS, findAbi } from '../../../src/ir/abi.ts';
import { UsageError } from '../../../src/ir/errors.ts';
import { parse } from '../../../src/ir/text/parse.ts';

const call = (text, args = [], { abi = 'x86-64', ...options } = {}) =>
  run(parse(text, { abi: findAbi(abi), file: 'a.ir' }), { entry: 'f', args, ...options });
const resultOf = (...given) => {
  const { outcome } = call(...given);
  return outcome.kind === 'returned' ? outcome.value : formatOutcome(outcome);
};
const EVERY_ABI = ABIS.map(({ name }) => name);

describe('memory', () => {
  test.each([
    ['x86-64', [0x04, 0x03, 0x02, 0x01, 0xf9, 0x03]],
    ['powerpc64', [0x01, 0x02, 0x03, 0x04, 0x3f, 0xc0]],
  ])('is byte-exact on %s', (abi, expected) => {
    const bytes = new Uint8Array(6);
    const text = `struct s { unsigned int word; unsigned a : 3; int b : 7; };
      int f (struct s *p) { p->word = 16909060; p->a = 1; p->b = -1; b = p->b; r = (int) b; return r; }`;
    expect(resultOf(text, [bytes], { abi })).toBe(-1n);
    expect([...bytes]).toEqual(expected);
  });

  test.each(EVERY_ABI)('follows the addresses in initializers on %s', (abi) => {
    const text = `int a[3] = { 1, 2, 3 }; int *p = &a[2]; const char *s = "xyz";
      int f (void) { q = p; x = MEM <int> [q + -4B]; t = s; c = MEM <unsigned char> [t + 1B]; w = (int) c; r = x + w; return r; }`;
    expect(resultOf(text, [], { abi })).toBe(123n);
  });

  test.each(EVERY_ABI)('lets an address leave its object and come back on %s', (abi) => {
    const text = `int a[2] = { 5, 6 };
      int f (unsigned long far) { p = &a + far; __builtin_prefetch (p); back = -far; q = p + back; r = MEM <int> [q + 4B]; return r; }`;
    for (const far of [4096n, 2n ** 31n, 2n ** 63n + 1n]) expect(resultOf(text, [far], { abi })).toBe(6n);
  });

  test('reads uninitialized and clobbered bytes as zero', () => {
    const text = 'int f (void) { int a[2]; x = a[0]; a[1] = 4; a ={v} {CLOBBER}; y = a[1]; r = x + y; return r; }';
    expect(resultOf(text)).toBe(0n);
  });

  test('passes and returns structs by value', () => {
    const text = `struct s { int a; int b; };
      struct s change (struct s v) { v.a = 10; return v; }
      int f (void) { struct s x; struct s y; x.a = 1; x.b = 2; y = change (x); a = x.a; b = y.a; c = y.b; d = a + b; r = d + c; return r; }`;
    expect(resultOf(text)).toBe(13n);
  });
});

describe('undefined behaviour', () => {
  test.each([
    ['signed overflow', 'r = a + 2147483647;', 'r = a + 2147483647;'],
    ['division by zero', 'z = a - 1; r = 7 / z;', 'r = 7 / z;'],
    ['shift count out of range', 'n = a + 31; r = a << n;', 'r = a << n;'],
    ['conversion out of range', 'd = (double) a; e = d * 1.0e+10; r = (int) e;', 'r = (int) e;'],
    ["offset 4 of 'one', which has 4", 'r = one[a];', 'r = one[a];'],
    ["write to constant 'fixed'", 'p = &fixed; *p = 2; r = a;', '*p = 2;'],
    ['through a null pointer', 'p = none; r = *p;', 'r = *p;'],
    ['after its lifetime', 'p = dangle (); r = *p;', 'r = *p;'],
    ['after free', 'p = malloc (4); free (p); r = MEM <int> [p];', 'r = MEM'],
    ['already free', 'p = malloc (4); free (p); free (p); r = a;', 'free (p);'],
    ['overlap', 'p = malloc (4); q = p + 1; memcpy (p, q, 2); r = a;', 'memcpy'],
    [
      'after its lifetime',
      's = __builtin_stack_save (); p = __builtin_alloca (8); __builtin_stack_restore (s); r = MEM <int> [p];',
      'r = MEM',
    ],
    [
      'reached __builtin_unreachable',
      'r = a; if (a > 0) goto bad; else goto good; bad: __builtin_unreachable (); good:',
      '__builtin_unreachable',
    ],
  ])('%s', (reason, body, statement) => {
    const { outcome } = call(
      `int one[1]; const int fixed = 1; int *none; int *dangle (void) { int x; return &x; }
       int f (int a) { ${body} return r; }`,
      [1],
    );
    expect(outcome).toMatchObject({ kind: 'stopped', cause: 'undefined', function: 'f', location: { line: 2 } });
    expect(outcome.reason).toContain(reason);
    expect(outcome.statement).toContain(statement);
    expect(exitStatusOf(outcome)).toBe(125);
  });

  test('signed arithmetic wraps under wrapv', () => {
    expect(resultOf('#pragma optc wrapv\nint f (int a) { r = a + 2147483647; return r; }', [1])).toBe(-(2n ** 31n));
  });
});

describe('control', () => {
  const DEPTH = `long f (long n) { if (n == 0) goto done; else goto more;
    more: m = n - 1; r = f (m); s = r + 1; return s;
    done: return 0; }`;

  test('recurses far deeper than the native stack', () => {
    expect(resultOf(DEPTH, [30_000])).toBe(30_000n);
  });

  test('names the limit on call depth', () => {
    expect(resultOf(DEPTH, [-1])).toContain('the call depth limit of 1000000');
  });

  test('names the limit on memory', () => {
    expect(resultOf('void f (void) { p = malloc (4000000000); return; }')).toContain('memory limit of 2 GiB');
  });

  test('runs a function with too many names for a native frame', () => {
    const blocks = Array.from({ length: 2500 }, (_, at) => `<bb ${at + 2}> : x${at + 1} = x${at} + 1;`);
    expect(resultOf(`int f (int x0) { ${blocks.join('\n')} return x2500; }`, [5])).toBe(2505n);
  });

  test('runs out of fuel, even in a loop of no statements', () => {
    const { outcome, statements } = call('void f (void) { <bb 2> : spin: goto spin; }', [], { fuel: 1000 });
    expect([outcome.cause, statements]).toEqual(['fuel', 1000]);
  });

  test('moves the arguments of PHIs at once', () => {
    const text = `int f (int n) { int a; int b; int i;
      <bb 2> : <bb 3> :
      # a = PHI <1(2), b(3)>
      # b = PHI <2(2), a(3)>
      # i = PHI <0(2), next(3)>
      next = i + 1;
      if (next < n) goto <bb 3>; else goto <bb 4>;
      <bb 4> : t = a * 10; r = t + b; return r; }`;
    expect([3, 4].map((n) => resultOf(text, [n]))).toEqual([12n, 21n]);
  });

  test.each([3, 12_000])('longjmp unwinds %i frames', (depth) => {
    const text = `long env[32];
      void dive (int n) { int local[2]; local[0] = n; if (n == 0) goto jump; else goto more;
        more: m = n - 1; dive (m); return;
        jump: longjmp (&env, 7); __builtin_unreachable (); }
      int f (int n) { r = _setjmp (&env); if (r == 0) goto first; else goto second;
        first: dive (n); return -1;
        second: return r; }`;
    expect(resultOf(text, [depth])).toBe(7n);
  });

  test.each(EVERY_ABI)('variadic definitions work on %s', (abi) => {
    const text = `double sum (int n, ...) { va_list ap; va_list again; int a; double b; int c;
        __builtin_va_start (&ap, 0); a = .VA_ARG (&ap); b = .VA_ARG (&ap);
        __builtin_va_start (&again, 0); c = .VA_ARG (&again); __builtin_va_end (&ap);
        d = a + c; e = (double) d; r = e + b; return r; }
      double f (void) { r = sum (2, 20, 2.5e+0); return r; }`;
    expect(resultOf(text, [], { abi })).toBe(42.5);
  });

  test.each([
    ['i686', 'p = __builtin_next_arg (0);', 'MEM[(int *)p + 4B]'],
    ['riscv64', 'p = __builtin_next_arg (0);', 'MEM[(int *)p + 8B]'],
    ['powerpc64', 'p = __builtin_next_arg (0);', 'MEM[(int *)p + 12B]'],
    ['aarch64', '__builtin_va_start (&ap, 0); p = ap.__stack;', 'MEM[(int *)p + 8B]'],
    ['x86-64', '__builtin_va_start (&ap, 0); p = ap[0].overflow_arg_area;', 'MEM[(int *)p + 8B]'],
  ])('a lowered va_arg finds its argument on %s', (abi, start, slot) => {
    const text = `int second (int n, ...) { va_list ap; void *p; ${start} r = ${slot}; return r; }
      int f (void) { r = second (0, 7, 42); return r; }`;
    expect(resultOf(text, [], { abi })).toBe(42n);
  });
});

describe('the outside world', () => {
  test('the trace has external calls and volatile accesses in order, and no string functions', () => {
    const text =
      'volatile int port; void f (void) { port ={v} 3; n = strlen ("ab"); puts ("hi"); x ={v} port; return; }';
    const { trace, stdout } = call(text, [], { trace: true });
    expect(stdout).toBe('hi\n');
    expect(trace).toEqual([
      { kind: 'volatile-write', address: '&port', size: 4, value: '3' },
      { kind: 'call', name: 'puts', args: ['"hi"'] },
      { kind: 'volatile-read', address: '&port', size: 4, value: '3' },
    ]);
  });

  test.each(['fopen', 'system', 'constructor', '__proto__'])('a call of %s is refused by name', (name) => {
    expect(resultOf(`void f (void) { ${name} (0); return; }`)).toContain(`'${name}' is not defined`);
  });

  test('names and strings are only data', () => {
    const text = String.raw`int mem; int f (int m, int k) { puts ("'\"\\*/"); mem = m; t = mem; at = t + k; return at; }`;
    expect(call(text, [1, 2])).toMatchObject({ outcome: { value: 3n }, stdout: `'"\\*/\n` });
  });

  test.each([
    ['return 259;', 3],
    ['exit (4); __builtin_unreachable ();', 4],
    ['abort (); __builtin_unreachable ();', 134],
  ])('%s gives status %i', (body, status) => {
    expect(exitStatusOf(run(parse(`int main (void) { ${body} }`)).outcome)).toBe(status);
  });

  test('a wrong entry or argument is a usage error', () => {
    const module = parse('int first (int a) { return a; }');
    expect(() => run(module, { entry: 'frist', args: [1] })).toThrow(/did you mean 'first'/);
    for (const args of [[], [1.5], ['text']]) expect(() => run(module, { entry: 'first', args })).toThrow(UsageError);
  });
});
