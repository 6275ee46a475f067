import { describe, expect, test } from 'vitest';
import { sizeOf } from '../../../src/check/reduce/index.ts';
import { bisect, functionOracle } from '../../../src/driver/checking/bisect.ts';
import { examine, reduceFault } from '../../../src/driver/checking/faults.ts';
import { FunctionEditor } from '../../../src/ir/editor.ts';
import { parse } from '../../../src/ir/text/parse.ts';
import { definePass } from '../../../src/passes/pass.ts';
import { checkPass, generateProgram } from '../../../src/testing.ts';

const storesOf = (fn) => fn.blocks.flatMap(({ statements }) => statements).filter(({ kind }) => kind === 'store');

/** It does not ask `permit`. */
const dropLastStore = definePass({
  name: 'drop-last-store',
  summary: 'wrong',
  run(fn) {
    const editor = new FunctionEditor(fn);
    for (const store of storesOf(fn).slice(-1)) editor.remove(store);
    return editor.commit();
  },
});

const crashOnBitFields = definePass({
  name: 'crash',
  summary: 'wrong',
  run(fn) {
    if (storesOf(fn).some(({ target }) => target.field?.bitField)) throw new Error('a bit-field');
    return fn;
  },
});

test('checkPass shows a reduced program that a wrong pass breaks', () => {
  expect(() => checkPass({ passes: [dropLastStore] })).toThrow(/'drop-last-store' is refuted(.*\n){5,45}becomes\n/);
});

test('checkPass fails when a pass changes too little, or too few runs are defined', () => {
  const idle = definePass({ name: 'idle', summary: '', run: (fn) => fn });
  expect(() => checkPass({ passes: [idle], runs: 5 })).toThrow('only 0% of the cases changed');
  const programs = () => 'int f (int a) { zero = a - a; unused = a ^ 1; r = 1 / zero; return r; }';
  expect(() => checkPass({ passes: 'dce', programs, runs: 2 })).toThrow('only 0% of the runs were defined');
});

test('a crash is blamed on its pass and reduced to what causes it', () => {
  const pipeline = { passes: ['ccp', crashOnBitFields] };
  const { fault } = examine(generateProgram(3, { maxSteps: 20, features: { bitFields: 100 } }), pipeline, {});
  expect(fault).toMatchObject({ kind: 'crash', step: 'crash' });
  expect(sizeOf(reduceFault(fault, pipeline, {}).input)).toBe(2);
});

test('bisect names the function when a pass does not ask to change it', () => {
  const module = parse(
    'int g; void local (void) { int a[2]; a[0] = 1; return; } void global (void) { g = 1; return; }',
  );
  const culprit = bisect(module, { passes: [dropLastStore] }, functionOracle(module, {}));
  expect(culprit).toMatchObject({ function: 'global', transformation: undefined });
  expect(bisect(module, { level: 2 }, functionOracle(module, {}))).toBeUndefined();
});

describe('a pass that changes the symbols of a module', () => {
  const listing = (parameter, argument) => `static unsigned h (unsigned x${parameter}) { r = x * 3; return r; }
    unsigned f (unsigned a, unsigned b) { r = h (${argument}); return r; }`;
  const original = parse(listing(', unsigned unused', 'a, b'));
  const finishing = (finish) => ({ passes: [definePass({ name: 'module', summary: '', run: (fn) => fn, finish })] });

  test('may remove a parameter of a static function', () => {
    const pipeline = finishing(() => parse(listing('', 'a')));
    expect(examine(original, pipeline, {})).toMatchObject({
      changed: true,
      tried: expect.any(Number),
      compared: expect.any(Number),
    });
    expect(bisect(original, pipeline, functionOracle(original, {}))).toBeUndefined();
    expect(checkPass({ ...pipeline, programs: () => original, targets: ['x86-64'], runs: 2 }).defined).toBe(1);
  });

  test.each([
    ['pass the wrong argument', () => parse(listing('', 'b')), /'module' is refuted on 'f'/],
    ['drop an export', (module) => ({ ...module, functions: module.functions.slice(0, 1) }), /no longer link/],
  ])('may not %s', (_, finish, message) => {
    expect(examine(original, finishing(finish), {}).fault.message).toMatch(message);
    expect(bisect(original, finishing(finish), functionOracle(original, {}))).toMatchObject({ function: undefined });
  });
});
