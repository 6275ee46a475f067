import { afterAll, describe, expect, test } from 'vitest';
import { proveFunction } from '../../../src/check/smt/index.ts';
import { openSolver } from '../../../src/check/smt/solver.ts';
import { findAbi } from '../../../src/ir/abi.ts';
import { parse } from '../../../src/ir/text/parse.ts';
import { versionsOf, WRONG_TRANSFORMATIONS } from './wrong-transformations.ts';

const solver = openSolver();
afterAll(() => solver?.close());

function prove(listing, { abi = 'x86-64', ...options } = {}) {
  const [before, after] = versionsOf(listing).map((text) => {
    const module = parse(text, { abi: findAbi(abi) });
    return { module, fn: module.functions.find(({ name }) => name === 'f') };
  });
  return proveFunction(before, after, { solver, timeLimit: 60_000, ...options });
}

const NO_SOLVER = { timeSpent: 0, run: () => Promise.reject(new Error('the solver was asked')) };

test.each([
  [
    'a factored sum',
    'unsigned long f (unsigned long a, unsigned long b, unsigned long c) { [[x = a * c; y = b * c; r = x + y;|s = a + b; r = s * c;]] return r; }',
  ],
  [
    'a signed sum that is factored in unsigned',
    `int f (int a, int b, int c) { [[x = a * c; y = b * c; r = x + y;
    |x = (unsigned) a; y = (unsigned) b; z = (unsigned) c; s = x + y; p = s * z; r = (int) p;]] return r; }`,
  ],
  [
    'a widening through signed products',
    `long f (int a, int b) { [[n = b + 1; x = a * n; y = a * b; u = (long) x; v = (long) y; r = u - v;|r = (long) a;]] return r; }`,
  ],
  ['a load of what was stored', 'int f (int *p, int a) { *p = a; [[r = *p;|r = a;]] return r; }'],
  [
    'a local kept in a register across a call',
    'int f (int a) { auto int x; [[x = a; g (); r = x;|g (); r = a;]] return r; }',
  ],
])('normalizing alone proves %s', async (_, listing) => {
  expect(await prove(listing, { solver: NO_SOLVER })).toEqual({ kind: 'proved' });
});

const MERGE = (word) => `void f (unsigned char *p) {
  [[MEM <unsigned char> [p] = 1; MEM <unsigned char> [p + 1B] = 2;|MEM <unsigned short> [p] = ${word};]] return; }`;
const BIT_FIELDS = (byte) => `struct s { unsigned a : 3; unsigned b : 5; };
  void f (struct s *p) { [[p->a = 1; p->b = 2;|MEM <unsigned char> [p] = ${byte};]] return; }`;
const SWAP_PAST_STORE = (qualifier) =>
  `int f (int * ${qualifier} p, int *q) { [[*p = 1; r = *q;|r = *q; *p = 1;]] return r; }`;
const INLINED = (factor) => `static unsigned twice (unsigned x) { y = x * 2; return y; }
  unsigned f (unsigned a) { [[r = twice (a);|r = a * ${factor};]] return r; }`;
const UNSET = (initial) => `int f (int c) { int x;
  <bb 2> : if (c != 0) goto <bb 3>; else goto <bb 4>;
  <bb 3> : <bb 4> :
  # x_2 = PHI <${initial}(2), 7(3)>
  return x_2; }`;
const CONST = (body) => `int c (int) __attribute__((const)); int f (int a) { ${body} }`;
const COUNT = (step, start = 0) => `unsigned f (unsigned n) { unsigned i; unsigned s;
  loop:
  # i = PHI <0(2), next(4)>
  # s = PHI <${start}(2), t(4)>
  if (i < n) goto <bb 4>; else goto done;
  <bb 4> : ${step} t = s + d; next = i + 1; goto loop;
  done: return s; }`;

describe.skipIf(!solver)('with Z3', () => {
  test.each([
    ['proved', 'little-endian bytes', MERGE(513), 'x86-64'],
    ['proved', 'big-endian bytes', MERGE(258), 'powerpc64'],
    ['counterexample', 'little-endian bytes on a big-endian target', MERGE(513), 'powerpc64'],
    ['proved', 'little-endian bit-fields', BIT_FIELDS(17), 'i686'],
    ['proved', 'big-endian bit-fields', BIT_FIELDS(34), 'powerpc64'],
    ['counterexample', 'bit-fields in the other order', BIT_FIELDS(17), 'powerpc64'],
    ['proved', 'a load moved past a restricted store', SWAP_PAST_STORE('restrict')],
    ['counterexample', 'a load moved past any store', SWAP_PAST_STORE('')],
    [
      'counterexample',
      'a load of a byte that may not exist',
      'int f (int *p) { r = *p; [[|x = MEM <int> [p + 4B];]] return r; }',
    ],
    ['counterexample', 'a store moved past a call', 'int x; void f (void) { [[x = 1; g ();|g (); x = 1;]] return; }'],
    [
      'counterexample',
      'a reload dropped after an escape',
      'int f (void) { int x; x = 1; g (&x); [[r = x;|r = 1;]] return r; }',
    ],
    [
      'counterexample',
      'a division hoisted over a call',
      'int f (int a, int b) { [[g (); r = a / b;|r = a / b; g ();]] return r; }',
    ],
    [
      'counterexample',
      'a changed exit status',
      'void f (int a) { if (a > 0) goto stop; else goto done; stop: exit ([[1|2]]); __builtin_unreachable (); done: return; }',
    ],
    ['counterexample', 'a dropped volatile load', 'volatile int v; void f (void) { [[a ={v} v;|]] b ={v} v; return; }'],
    ['proved', 'a memcpy as a memmove', 'void f (char *p, char *q) { [[memcpy|memmove]] (p, q, 8); return; }'],
    [
      'proved',
      'a memmove of a local',
      'void f (char *p) { char b[8]; b = {}; [[memmove|memcpy]] (p, &b, 8); return; }',
    ],
    ['proved', 'a second load between two calls', 'int f (int *p) { g (); r = *p; [[|x = *p;]] g (); return r; }'],
    [
      'counterexample',
      'a restricted object read through another pointer',
      'int f (int * restrict p, int *q) { *p = 1; if (p == q) goto same; else goto apart; same: r = *[[p|q]]; return r; apart: return 0; }',
    ],
    [
      'counterexample',
      'a volatile record taken to hold what was stored',
      'struct s { int a; }; volatile struct s v; int f (void) { struct s t; v.a ={v} 1; t ={v} v; r = [[t.a|1]]; return r; }',
    ],
    ['proved', 'more alignment', 'void f (void) { char b[8] [[|__attribute__((aligned(8)))]]; g (&b); return; }'],
    ['proved', 'a local that stays uninitialized', 'void f (int a) { char b[8]; g (&b, [[a|a]]); return; }'],
    ['proved', 'an uninitialized name taken for its neighbour', UNSET('[[x_1(D)|7]]')],
    ['counterexample', 'a zero taken for uninitialized', UNSET('[[0|x_1(D)]]')],
    ['counterexample', 'a dropped clearing', 'void f (void) { char b[8]; [[b = {};|]] g (&b); return; }'],
    ['counterexample', 'a dropped zero result', 'int f (void) { return [[0|]]; }'],
    [
      'counterexample',
      'a clobber in place of a clearing',
      'int f (void) { int a[1]; [[a = {};|a ={v} {CLOBBER};]] r = a[0]; return r; }',
    ],
    ['proved', 'a dropped clobber', 'int f (void) { int a[1]; a[0] = 4; [[a ={v} {CLOBBER};|]] r = a[0]; return r; }'],
    ['unknown', 'a change round setjmp', 'long b[40]; int f (void) { r = setjmp (&b); [[|s = r;]] return r; }'],
    ['proved', 'a const call made once', CONST('x = c (a); g (); [[y = c (a);|y = x;]] r = x ^ y; return r;')],
    ['counterexample', 'a new const call, which may trap', CONST('[[|x = c (a);]] return a;')],
    ['proved', 'an inlined call', INLINED(2)],
    ['counterexample', 'a call that is inlined wrongly', INLINED(3)],
    ['proved', 'a memset as a store', 'void f (int *p) { [[__builtin_memset (p, 1, 4);|*p = 16843009;]] return; }'],
    [
      'proved',
      'a lookup as a formula',
      'static const int t[3] = { 5, 7, 9 }; int f (int i) { [[r = t[i];|d = i * 2; r = d + 5;]] return r; }',
    ],
    [
      'counterexample',
      'a formula as too short a lookup',
      'static const int t[3] = { 5, 7, 9 }; int f (int i) { j = i & 3; [[d = j * 2; r = d + 5;|r = t[j];]] return r; }',
    ],
    [
      'proved',
      'an inverted float test',
      'int f (double a, double b) { [[if (a < b) goto yes; else goto no;|if (a u>= b) goto no; else goto yes;]] yes: return 1; no: return 0; }',
    ],
    [
      'counterexample',
      'one that forgets NaN',
      'int f (double a, double b) { [[if (a < b) goto yes; else goto no;|if (a >= b) goto no; else goto yes;]] yes: return 1; no: return 0; }',
    ],
    ['bounded', 'a fault past the bound', COUNT('d = [[i|i & 7]];')],
    ['counterexample', 'a fault within the bound', COUNT('d = [[i|i & 1]];')],
    ['vacuous', 'a function that is never defined', 'int f (int a) { z = a - a; r = [[1|2]] / z; return r; }'],
    ['vacuous', 'a loop that never fits the bound', COUNT('d = [[i|0]];').replace('i < n', 'i < 1000')],
    ['proved', 'a loop with a known count', COUNT('d = [[i|i & 63]];').replace('i < n', 'i < 50')],
  ])('%s: %s', async (kind, _, listing, abi) => {
    expect((await prove(listing, { abi })).kind).toBe(kind);
  });

  test('a greater bound finds a later fault', async () => {
    const { inputs } = await prove(COUNT('d = [[i|i & 7]];'), { loopBound: 9 });
    expect(inputs.args).toEqual([9n]);
  });

  test('a counterexample puts pointers that alias in one buffer', async () => {
    const { inputs } = await prove(SWAP_PAST_STORE(''));
    expect(inputs.args.map(({ object }) => object)).toEqual([0, 0]);
    expect(Math.abs(inputs.args[0].offset - inputs.args[1].offset)).toBeLessThan(4);
  });

  test.each(Object.entries(WRONG_TRANSFORMATIONS))('a change that %s is not proved', async (_, listing) => {
    expect((await prove(listing, { timeLimit: 200 })).kind).not.toBe('proved');
  });
});
