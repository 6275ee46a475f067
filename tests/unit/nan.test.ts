/** Constants and moves keep the sign and the payload of a NaN. */
import { describe, expect, test } from 'vitest';
import { emitC } from '../../src/emit/c/index.ts';
import { optimize, parse, print, run } from '../../src/index.ts';
import { findAbi } from '../../src/ir/abi.ts';
import { runC } from '../support/native.ts';
import { describeWith } from '../support/tools.ts';

const NANS = [
  ['double', 'Nan', '7ff8000000000000'],
  ['double', '-Nan', 'fff8000000000000'],
  ['double', 'Nan(0xc000000000007)', '7ffc000000000007'],
  ['double', '-Nan(0x1)', 'fff0000000000001'],
  ['float', 'Nan(0x400005)', '7fc00005'],
  ['float', '-Nan(0x200000)', 'ffa00000'],
];

/** Prints the bits of the NaN after it has been in an initializer, a call, memory, and two negations. */
function moving(type, spelling) {
  const word = type === 'float' ? 'unsigned int' : 'unsigned long';
  const show = (name) => `${name}w = VIEW_CONVERT_EXPR<${word}>(${name}); ${name}l = (unsigned long) ${name}w;`;
  return parse(`static const ${type} table[1] = { _Literal (${type}) ${spelling} }; ${type} g[2];
    __attribute__((noipa)) ${type} pass (${type} x) { g[0] = x; y = g[0]; return y; }
    int main (void) {
      t = table[0]; a = pass (t); m = _Literal (${type}) ${spelling}; n = -m; b = -n;
      ${show('a')} ${show('b')} printf ("%lx %lx", al, bl); return 0; }`);
}

describe.each(NANS)('the %s %s', (type, spelling, bits) => {
  const module = moving(type, spelling);
  const optimized = optimize(module, { level: 2, verifyEach: true }).module;

  test('is printed as it was read, and its value is NaN', () => {
    expect(print(module)).toContain(`m = _Literal (${type}) ${spelling};`);
    expect(module.globals[0].initializer.members[0].value.value).toBeNaN();
  });

  test('keeps its bits in the interpreter and through the passes', () => {
    for (const version of [module, optimized, parse(print(optimized))])
      expect(run(version).stdout).toBe(`${bits} ${bits}`);
  });
});

describeWith(['GCC'], 'emitted C', () => {
  test.each([NANS[3], NANS[4]])('keeps the bits of the %s %s', (type, spelling, bits) => {
    expect(String(runC(emitC(moving(type, spelling)), ['gcc', '-O1']))).toBe(`${bits} ${bits}`);
  });
});

test.each([
  ['double g = -__builtin_nan ("0x7");', '-Nan(0x8000000000007)'],
  ['double g = __builtin_nans ("");', 'Nan(0x4000000000000)'],
  ['float g = __builtin_nanf ("5");', 'Nan(0x400005)'],
  ['double g = 0.0 / 0.0;', 'Nan'],
])('%s is %s', (declaration, spelling) => {
  expect(print(parse(declaration))).toContain(`${spelling};`);
});

test.each(['Nan(0)', 'Nan(0x800000)', 'Nan(1.5)', 'Nan(x)'])('%s is no float', (spelling) => {
  expect(() => parse(`float g = _Literal (float) ${spelling};`)).toThrow('fraction of a NaN');
});

test.each([
  ['x86-64', '-nan nan'],
  ['aarch64', 'nan -nan'],
])('the NaN of an invalid operation is that of %s, before and after the passes', (abi, expected) => {
  const listing = 'int main (void) { z = 0.0; a = z / z; b = -a; printf ("%f %f", a, b); return 0; }';
  const module = parse(listing, { abi: findAbi(abi) });
  for (const version of [module, optimize(module, { level: 2 }).module]) expect(run(version).stdout).toBe(expected);
});

test('merged stores keep the bits of NaNs', () => {
  const module = parse(`float g[2]; int main (void) {
    g[0] = _Literal (float) -Nan(0x5); g[1] = _Literal (float) Nan(0x400001);
    w = MEM <unsigned long> [&g]; printf ("%lx", w); return 0; }`);
  const merged = optimize(module, { passes: 'store-merge' }).module;
  expect(merged).not.toBe(module);
  expect(run(merged).stdout).toBe('7fc00001ff800005');
});
