/** The foreign statements that the interpreter runs, and those at which it stops. */
import { describe, expect, test } from 'vitest';
import { formatOutcome } from '../../../src/exec/run.ts';
import { optimize, parse, run } from '../../../src/index.ts';
import { findAbi } from '../../../src/ir/abi.ts';

const GLOBALS =
  'int m = 6; int e = 5; signed char c = -1; __int128 big = 1; char s[3] = "ab"; char t[3] = "xy"; char u[3];';

/** Runs `body`, which sets `r`, as it is and after the passes. */
function outcomeOf(body, abi = 'x86-64') {
  const module = parse(`${GLOBALS} long f (void) { ${body} w = (long) r; return w; }`, { abi: findAbi(abi) });
  const [plain, optimized] = [module, optimize(module, { level: 2 }).module].map(
    (version) => run(version, { entry: 'f' }).outcome,
  );
  expect(optimized.value).toBe(plain.value);
  return formatOutcome(plain);
}

describe('statements that only move bits', () => {
  const LANES = 'vector(4) short v, x; v = {1, 2, -3, 4};';

  test.each([
    ['complex double z; double r; z = COMPLEX_EXPR <1.0e+0, 2.0e+0>; r = REALPART_EXPR <z>;', 1],
    ['complex double z; double r; z = COMPLEX_EXPR <1.0e+0, 2.0e+0>; r = IMAGPART_EXPR <z>;', 2],
    [`short r; ${LANES} r = BIT_FIELD_REF <v, 16, 32>;`, -3],
    [`short r, k; ${LANES} k = 9; x = BIT_INSERT_EXPR <v, k, 16>; r = BIT_FIELD_REF <x, 16, 16>;`, 9],
    [`short r, k; ${LANES} k = 9; x = BIT_INSERT_EXPR <v, k, 16>; r = BIT_FIELD_REF <x, 16, 48>;`, 4],
    [`short r; vector(8) short both; ${LANES} x = {5, 6}; both = {v, x}; r = BIT_FIELD_REF <both, 16, 80>;`, 6],
    [`short r; ${LANES} x = {5, 6}; r = BIT_FIELD_REF <x, 16, 32>;`, 0],
    [`short r; vector(4) short y; ${LANES} x = {5, 6}; k = m; y = k ? x : v; r = BIT_FIELD_REF <y, 16, 0>;`, 5],
    [`short r; vector(4) short y; ${LANES} x = {5, 6}; k = 0; y = k ? x : v; r = BIT_FIELD_REF <y, 16, 0>;`, 1],
  ])('%s gives %i in either byte order', (body, expected) => {
    for (const abi of ['x86-64', 'powerpc64']) expect(outcomeOf(body, abi)).toBe(`returned ${expected}`);
  });

  test.each([
    ['x86-64', 0x0004_fffd_0002_0001n],
    ['powerpc64', 0x0001_0002_fffd_0004n],
  ])('a vector seen as an integer has the byte order of %s', (abi, expected) => {
    expect(outcomeOf(`long r; ${LANES} r = VIEW_CONVERT_EXPR<long>(v);`, abi)).toBe(`returned ${expected}`);
  });

  test('bits outside the value are undefined', () => {
    expect(outcomeOf(`short r; ${LANES} r = BIT_FIELD_REF <v, 16, 64>;`)).toContain('these bits lie outside the value');
  });
});

describe('atomics', () => {
  const andM = 'k = m; j = k * 100; r = j + o;';

  test.each([
    ['o = __atomic_load_4 (&m, 5);', 6, 6],
    ['__atomic_store_4 (&m, 3, 5); o = 0;', 0, 3],
    ['o = __atomic_exchange_4 (&m, 3, 5);', 6, 3],
    ['o = __atomic_fetch_add_4 (&m, 3, 5);', 6, 9],
    ['o = __atomic_sub_fetch_4 (&m, 7, 5);', -1, -1],
    ['o = __atomic_nand_fetch_4 (&m, 3, 5);', -3, -3],
    ['o = __sync_fetch_and_or_4 (&m, 3);', 6, 7],
    ['o = __sync_xor_and_fetch_4 (&m, 3);', 5, 5],
    ['o = __sync_and_and_fetch_4 (&m, 3);', 2, 2],
    ['o = __sync_val_compare_and_swap_4 (&m, 6, 1);', 6, 1],
    ['o = __sync_bool_compare_and_swap_4 (&m, 5, 1);', 0, 6],
    ['o = __sync_bool_compare_and_swap_1 (&c, -1, 1);', 1, 6],
    ['o = __sync_lock_test_and_set_4 (&m, 1); __sync_synchronize (); __sync_lock_release_4 (&m);', 6, 0],
    ['__atomic_compare_exchange_4 (&m, &e, 1, 0, 5, 5); o = e;', 6, 6],
    ['e = 6; o = __atomic_compare_exchange_4 (&m, &e, 1, 1, 5, 5);', 1, 1],
    ['o = __atomic_test_and_set (&c, 5); __atomic_thread_fence (5);', 1, 6],
    ['__atomic_clear (&c, 5); o = __atomic_test_and_set (&c, 5);', 0, 6],
    ['__int128 h, g; h = __atomic_sub_fetch_16 (&big, 2, 5); g = h >> 100; o = (int) g;', -1, 6],
    ['__atomic_exchange (3UL, &s, &t, &u, 5); a = s[1]; b = u[1]; d = a - b; o = (int) d;', 23, 6],
    ['o = __atomic_compare_exchange (3UL, &s, &t, &u, 5, 5); a = t[0]; b = (int) a; m = b;', 0, 97],
    ['o = __atomic_is_lock_free (3UL, 0B);', 0, 6],
  ])('%s gives %i and leaves %i', (body, result, left) => {
    expect(outcomeOf(`int o; ${body} ${andM}`)).toBe(`returned ${left * 100 + result}`);
  });

  test('one that leaves its object is undefined', () => {
    expect(outcomeOf('long r; r = __atomic_load_8 (&m, 5);')).toContain("read of 8 bytes at offset 0 of 'm'");
  });
});

describe('a computed goto', () => {
  const module = parse(`static const char first; static const char second; static const char third;
    int f (int i) { int k; const char *p, *q;
      p = i ? &second : &first; far = i > 1; q = far ? &third : p;
      k = .GOTO (q, &first, &second); switch (k) <default: one, case 1: two>
      one: return 10; two: return 20; }`);
  const outcome = (argument) => formatOutcome(run(module, { entry: 'f', args: [argument] }).outcome);

  test('picks its label', () => expect([0, 1].map(outcome)).toEqual(['returned 10', 'returned 20']));
  test('is undefined for any other address', () => expect(outcome(2)).toContain('a computed goto to no label'));
});

test.each([
  ['int a, b; __asm__("" : "=r" a, "=r" b : "1" 3, "0" 10); r = a - b;', 7],
  ['__asm__ __volatile__("" : "=m" m : "m" m : "rax"); r = m;', 6],
  ['long r; __asm__(" " : "=r" r, "=r" e : "0" m, "1" 2); ', 6],
  ['int r; r = __asm__ goto("" :  :  :  : "out");', 0],
])('an asm with no text runs: %s', (body, expected) => expect(outcomeOf(body)).toBe(`returned ${expected}`));

test.each([
  ['int r; __asm__("rdtsc" : "=a" r);', 'asm'],
  ['int r; r = .FROM_GCC_99 (1);', '.FROM_GCC_99'],
  ['long double x; int r; x = (long double) 1; r = (int) x;', "arithmetic on 'long double'"],
  ['vector(2) int v, x; int r; v = {1, 2}; x = v + v; r = BIT_FIELD_REF <x, 32, 0>;', "arithmetic on 'vector(2) int'"],
  [
    'vector(2) int v, x; int r; v = {1, 0}; x = VEC_PERM_EXPR <v, v, v>; r = BIT_FIELD_REF <x, 32, 0>;',
    "VEC_PERM_EXPR on 'vector(2) int'",
  ],
])('%s stops the run at %s', (body, name) => {
  expect(outcomeOf(body)).toContain(`stopped in 'f': the interpreter does not run ${name}, at:`);
});
