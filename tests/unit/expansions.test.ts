/** GCC's scalar internal functions, against values that are worked out here with whole numbers or by hand. */
import { describe, expect, test } from 'vitest';
import { emitC } from '../../src/emit/c/index.ts';
import { formatOutcome } from '../../src/exec/run.ts';
import { parse, run, verify } from '../../src/index.ts';
import { expandForeign } from '../../src/ir/expansions.ts';
import { intType, wrap } from '../../src/ir/types.ts';
import { runC, TRAP_UNDEFINED } from '../support/native.ts';
import { describeWith } from '../support/tools.ts';

const TYPES = {
  'signed char': intType(8, true),
  'unsigned char': intType(8, false),
  int: intType(32, true),
  'unsigned int': intType(32, false),
  long: intType(64, true),
  'unsigned long': intType(64, false),
};

const samples = ({ min, max }) => [
  ...new Set([min, min + 1n, 0n, 1n, 2n, 12n, max / 2n + 1n, max - 1n, max, min / 3n]),
];
const clamp = (value, { min, max }) => (value < min ? min : value > max ? max : value);
const digits = (value, { bits }) => BigInt.asUintN(bits, value).toString(2).padStart(bits, '0');
const outside = (value, type) => BigInt(value !== clamp(value, type));

function loaded(listing) {
  const module = parse(listing);
  verify({ ...module, functions: module.functions.map((fn) => expandForeign(fn, module.abi)) });
  return module;
}

/** Runs `f (a, b)` on each pair of samples. */
function compare(spelling, body, expected) {
  const type = TYPES[spelling];
  const module = loaded(`${spelling} f (${spelling} a, ${spelling} b) { ${spelling} r; ${body} return r; }`);
  for (const a of samples(type)) {
    for (const b of samples(type)) {
      const value = expected(a, b, type);
      if (value === undefined) continue;
      const { outcome } = run(module, { entry: 'f', args: [a, b] });
      expect([a, b, outcome]).toEqual([a, b, { kind: 'returned', value: wrap(BigInt(value), type) }]);
    }
  }
}

test.each([
  ['.CLZ (a, 77)', (a, _, type) => (a ? digits(a, type).indexOf('1') : 77)],
  ['.CTZ (a, -1)', (a, _, type) => [...digits(a, type)].reverse().indexOf('1')],
  ['.FFS (a)', (a, _, type) => [...digits(a, type)].reverse().indexOf('1') + 1],
  ['.PARITY (a)', (a, _, type) => digits(a, type).replaceAll('0', '').length % 2],
  ['.CLRSB (a)', (a, _, type) => /^(0+|1+)/.exec(digits(a, type))[0].length - 1],
  ['.BIT_ANDN (a, b)', (a, b) => a & ~b],
  ['.BIT_IORN (a, b)', (a, b) => a | ~b],
  ['.SAT_ADD (a, b)', (a, b, type) => clamp(a + b, type)],
  ['.SAT_ADD (a, 100)', (a, _, type) => clamp(a + 100n, type)],
  ['.SAT_SUB (a, b)', (a, b, type) => clamp(a - b, type)],
  ['.SAT_MUL (a, b)', (a, b, type) => clamp(a * b, type)],
  ['.SPACESHIP (a, b, 1)', (a, b) => Number(a > b) - Number(a < b)],
  ['.BUILTIN_EXPECT (a, b, 3)', (a) => a],
])('%s', (call, expected) => {
  for (const spelling of Object.keys(TYPES)) compare(spelling, `r = ${call};`, expected);
});

test.each([
  ['.ADD_OVERFLOW (a, b)', (a, b, type) => [a + b, outside(a + b, type)]],
  ['.SUB_OVERFLOW (a, b)', (a, b, type) => [a - b, outside(a - b, type)]],
  ['.MUL_OVERFLOW (a, b)', (a, b, type) => [a * b, outside(a * b, type)]],
  ['.DIVMOD (a, b)', (a, b) => (b === 0n ? [] : [a / b, a % b])],
  ['.UADDC (a, b, 1)', (a, b, type) => (type.signed ? [] : [a + b + 1n, outside(a + b + 1n, type)])],
  ['.USUBC (a, b, 1)', (a, b, type) => (type.signed ? [] : [a - b - 1n, outside(a - b - 1n, type)])],
])('both halves of %s', (call, expected) => {
  for (const spelling of ['int', 'unsigned long']) {
    ['REALPART_EXPR', 'IMAGPART_EXPR'].forEach((part, at) => {
      const body = `complex ${spelling} z, y; z = ${call}; y = z; r = ${part} <y>;`;
      compare(spelling, body, (a, b, type) => expected(a, b, type)[at]);
    });
  }
});

test.each([
  ['long', 'signed char'],
  ['unsigned long', 'unsigned char'],
  ['unsigned long', 'unsigned int'],
])('.SAT_TRUNC from %s to %s', (wide, narrow) => {
  compare(wide, `${narrow} n; n = .SAT_TRUNC (a); r = (${wide}) n;`, (a) => clamp(a, TYPES[narrow]));
});

const PAST_ONE = '1.0000000009313226e+0';

/** Each sets `r`. `m` is a global `int` that holds 6. */
const CASES = [
  // (1 + 2^-30)^2 is 1 + 2^-29 + 2^-60, whose last term is lost unless the sum is fused.
  ['double', `r = .FMA (${PAST_ONE}, ${PAST_ONE}, -1.0000000018626451e+0);`, '0x1p-60'],
  ['double', 'r = .FMS (2.0, 3.0, 1.0);', '0x1.4p+2'],
  ['float', 'r = .FNMA (2.0, 3.0, 1.0);', '-0x1.4p+2'],
  ['double', 'r = .FNMS (2.0, 3.0, 1.0);', '-0x1.cp+2'],
  ['double', 'r = .FNMA (1.0, 1.0, 1.0);', '0x0p+0'],
  ['float', 'r = .RINT (2.5);', '0x1p+1'],
  ['double', 'r = .NEARBYINT (-3.5);', '-0x1p+2'],
  ['double', 'r = .HYPOT (3.0, 4.0);', '0x1.4p+2'],
  ['double', 'r = .SQRT (9.0);', '0x1.8p+1'],
  ['double', 'r = .RSQRT (1.6e+1);', '0x1p-2'],
  ['float', 'r = .COPYSIGN (2.0, -0.0);', '-0x1p+1'],
  ['double', 'r = .LDEXP (3.0, -2);', '0x1.8p-1'],
  ['long', 'r = .LCEIL (-2.5);', '-2'],
  ['int', 'r = .IFLOOR (-2.5);', '-3'],
  ['long', 'r = .LRINT (2.5);', '2'],
  ['int', 'r = .IROUND (2.5);', '3'],
  ['int', 'r = .SIGNBIT (-0.0);', '1'],
  ['int', 'r = .SPACESHIP (1.0, 2.0);', '-1'],
  ['int', 'r = .SPACESHIP (0.0, -0.0, 0);', '0'],
  ['int', 'r = .SPACESHIP (3.0, 2.0, -127);', '1'],
  ['int', 'double n; n = Nan; r = .SPACESHIP (n, 2.0);', '2'],
  ['int', 'double n; n = Nan; r = .SPACESHIP (2.0, n, -127);', '-127'],
  ['long', 'int k; k = -2000000000; r = WIDEN_MULT_MINUS_EXPR <k, k, 1L>;', '-3999999999999999999'],
  // The byte '1' in CRC-8/SMBUS, CRC-16/XMODEM and CRC-16/ARC.
  ['unsigned char', 'r = .CRC (49, 0, 7);', '151'],
  ['unsigned short', 'unsigned char d; d = 49; r = .CRC (0, d, 4129);', '9842'],
  ['unsigned short', 'unsigned char d; d = 49; r = .CRC_REV (0, d, 32773);', '54465'],
  ['int', '.ASSUME (main, 1); r = 1;', '1'],
  ['int', 'r = .DEFERRED_INIT (4, 1, "r");', '-16843010'],
  ['double', 'r = .DEFERRED_INIT (8, 2, "r");', '0x0p+0'],
  ['unsigned char', 'unsigned char a[5]; a = .DEFERRED_INIT (5, 1, "a"); r = a[4];', '254'],
  ['int', 'r = .ATOMIC_BIT_TEST_AND_SET (&m, 0, 1, 5);', '0 7'],
  ['int', 'r = .ATOMIC_BIT_TEST_AND_RESET (&m, 2, 1, 2);', '1 2'],
  ['int', 'r = .ATOMIC_BIT_TEST_AND_COMPLEMENT (&m, 2, 0, __sync_fetch_and_xor_4);', '4 2'],
  ['_Bool', 'r = .ATOMIC_SUB_FETCH_CMP_0 (0, &m, 6, 5, __atomic_sub_fetch_4);', '1 0'],
  ['_Bool', 'r = .ATOMIC_ADD_FETCH_CMP_0 (2, &m, 4294967289, __sync_add_and_fetch_4);', '1 -1'],
  ['_Bool', 'r = .ATOMIC_XOR_FETCH_CMP_0 (3, &m, 3, 5, __atomic_xor_fetch_4);', '0 5'],
  ['unsigned', 'complex unsigned z; z = .ATOMIC_COMPARE_EXCHANGE (&m, 6, 9, 260, 5, 2); r = IMAGPART_EXPR <z>;', '1 9'],
  ['unsigned', 'complex unsigned z; z = .ATOMIC_COMPARE_EXCHANGE (&m, 5, 9, 4, 5, 2); r = IMAGPART_EXPR <z>;', '0 6'],
  ['unsigned', 'complex unsigned z; z = .ATOMIC_COMPARE_EXCHANGE (&m, 5, 9, 4, 5, 2); r = REALPART_EXPR <z>;', '6 6'],
];

function program(cases) {
  const functions = cases.map(([type, body], at) => {
    const [wide, format] = /float|double/.test(type) ? ['double', '%a'] : ['long', '%ld'];
    const shown = body.includes('&m')
      ? `after = m; printf ("${format} %d\\n", w, after)`
      : `printf ("${format}\\n", w)`;
    return `void case${at} (void) { ${type} r; ${body.replace(/^(?=r =)|(?<=z;) /, 'm = 6; ')} w = (${wide}) r; ${shown}; return; }`;
  });
  return loaded(`int m; int main (void); ${functions.join('\n')}
    int main (void) { ${cases.map((_, at) => `case${at} ();`).join(' ')} return 0; }`);
}

test.each(CASES)('%s %s gives %s', (...row) => {
  expect(run(program([row])).stdout).toBe(`${row[2]}\n`);
});

describeWith(['GCC'], 'emitted C', () => {
  test('gives the same values', () => {
    const output = String(runC(emitC(program(CASES)), ['gcc', '-O1', ...TRAP_UNDEFINED]));
    expect(output.trim().split('\n')).toEqual(CASES.map(([, , expected]) => expected));
  });
});

describe('a call that does not fit its entry stops the run by name', () => {
  test.each([
    ['.SAT_ADD', 'int r; r = .SAT_ADD (1);'],
    ['.SAT_ADD', 'int r; long w; w = 1; r = .SAT_ADD (w, w);'],
    ['.FMA', 'vector(4) float v, r; r = .FMA (v, v, v);'],
    ['.CRC', 'unsigned r; r = .CRC (1, 0, 7);'],
  ])('%s in %s', (name, body) => {
    const { outcome } = run(parse(`int main (void) { ${body} return 0; }`));
    expect(formatOutcome(outcome)).toContain(`the interpreter does not run ${name}, at: r = ${name} (`);
  });
});

test('a stop inside an expansion names the statement of the listing', () => {
  const module = parse('complex int g; int main (void) { complex int z; z = .DIVMOD (1, 0); g = z; return 0; }');
  expect(formatOutcome(run(module).outcome)).toContain('division by zero, at: z = .DIVMOD (1, 0);');
});
