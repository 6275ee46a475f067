/** Statements that optc carries without computing them. */
import { expect, test } from 'vitest';
import { optimize, parse, print } from '../../../src/index.ts';

const DECLARATIONS = 'struct s { int bits : 3; long word; }; long double g; complex double gz; int n;';
const PARAMETERS =
  'long double x, vector(4) int v, vector(4) float w, complex double z, unsigned _BitInt(256) big, int i, struct s * p';

function statementsOf(module) {
  const listing = print(module);
  expect(print(parse(listing))).toBe(listing);
  return listing
    .slice(listing.indexOf(' :\n') + 3, listing.lastIndexOf('}'))
    .trim()
    .split(/\n+ */)
    .slice(0, -1)
    .join(' ');
}

const read = (declared, line) => parse(`${DECLARATIONS} void f (${PARAMETERS}) { ${declared} ${line} return; }`);

test.each([
  ['long double r;', 'r = x * x;'],
  ['long double r;', 'r = -1.25e+4000;'],
  ['long double r;', 'r = (long double) 5L;'],
  ['long double r;', 'r = (long double) _Literal (long int) -9223372036854775808;'],
  ['long double r;', 'r = ABS_EXPR <x>;'],
  ['long double r;', 'r = g; g = r;'],
  ['int r;', 'r = (int) x;'],
  ['_Bool r;', 'r = x u< x;'],
  ['unsigned _BitInt(256) r;', 'r = big << 200;'],
  ['complex double r;', 'r = COMPLEX_EXPR <1.0e+0, 2.0e+0>;'],
  ['complex double r;', 'r = CONJ_EXPR <z>;'],
  ['double r;', 'r = IMAGPART_EXPR <z>;'],
  ['vector(4) int r;', 'r = {i, 1, 2, i};'],
  ['vector(4) int r;', 'r = v < v;'],
  ['vector(4) int r;', 'r = VIEW_CONVERT_EXPR<vector(4) int>(w);'],
  ['vector(4) float r;', 'r = VEC_PERM_EXPR <w, w, v>;'],
  ['vector(4) float r;', 'r = BIT_INSERT_EXPR <w, 1.0e+0f, 32>;'],
  ['int r;', 'r = BIT_FIELD_REF <v, 32, 64>;'],
  ['int r;', 'r = .CLZ (i, 32);'],
  ['int r;', 'r = .FROM_GCC_99 (i, 7L, v);'],
  ['', '__asm__("nop\\n\\t%");'],
  ['', '__asm__ __volatile__("cpuid" :  : "a" 1, "m" n, "{r10}" i : "ebx", "memory");'],
  ['int r;', '__asm__ __inline__("inc %0" : "=r" r, "=m" n : "0" i : );'],
  ['int r;', 'r = __asm__ goto("jmp %l0" :  :  :  : "out");'],
])('%s %s reads and prints as it is', (declared, line) => expect(statementsOf(read(declared, line))).toBe(line));

test.each([
  ['long double r;', 'r = x + 1.5e+0;', '_1 = 1.5e+0; r = x + _1;'],
  ['', 'g = -Inf;', '_1 = -Inf; g = _1;'],
  ['vector(4) int r;', 'r = v >> { 1, 2, 3, 4 };', '_1 = {1, 2, 3, 4}; r = v >> _1;'],
  [
    'vector(4) float r;',
    'r = VEC_PERM_EXPR <w, w, { 0, 4, 1, 5 }>;',
    '_1 = {0, 4, 1, 5}; r = VEC_PERM_EXPR <w, w, _1>;',
  ],
  ['complex double r;', 'r = z * __complex__ (0.0, 1.0e+0);', '_1 = COMPLEX_EXPR <0.0, 1.0e+0>; r = z * _1;'],
  ['double r;', 'r = IMAGPART_EXPR <gz>;', 'r = VIEW_CONVERT_EXPR<double>(BIT_FIELD_REF <gz, 64, 64>);'],
  ['int a, b;', '__asm__("rdtsc" : "=a" a, "=d" b);', '__asm__("rdtsc" : "=a" a, "=d" output :  : ); b = output;'],
  ['', '__asm__("x" : "=m" p->word);', '_1 = &p->word; __asm__("x" : "=m" *_1 :  : );'],
  ['', '__asm__("x" : "=r" p->bits);', '__asm__("x" : "=r" output :  : ); _1 = output; p->bits = _1;'],
])('%s %s is spelled out', (declared, line, expected) => expect(statementsOf(read(declared, line))).toBe(expected));

test('a comparison, a constant in a PHI and an asm goto each become a statement', () => {
  const module = parse(`long double f (long double x) {
    long double r;
    <bb 2> : if (x > 0.0) goto <bb 3>; else goto <bb 5>;
    <bb 3> : __asm__ goto("jc %l0" :  :  :  : "out" out);
    <bb 4> : goto <bb 5>;
    <bb 5> : # r = PHI <1.0e+0(2), x(4), x(3)>
    out: return r; }`);
  const [entry, jump] = module.functions[0].blocks;
  expect(entry.statements.map(({ callee }) => callee.name)).toEqual(['.1.0e+0', '.0.0', '.gt']);
  expect(jump.terminator).toMatchObject({ kind: 'switch', otherwise: 2, cases: [{ low: 1n, to: 3 }] });
  statementsOf(module);
});

test('passes work round foreign statements, each by its effect', () => {
  const between = (line) => {
    const module = read('long double r; int k;', `n = 1; ${line} k = n; p->word = 0; n = k;`);
    return statementsOf(optimize(module, { level: 2 }).module);
  };
  expect(between('r = x * x; g = r;')).not.toContain('k = n');
  expect(between('r = x * x;')).not.toContain('x * x');
  expect(between('r = .FROM_GCC_99 (x);')).toContain('.FROM_GCC_99 (x); k = n');
  expect(between('__asm__("nop");')).toContain('__asm__("nop"); k = n');
});
