/** Holds C functions to the `stores NAME <= N` and `loads NAME <= N` lines beside them. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { assertEquivalent } from '../../src/check/equivalence.ts';
import { importC } from '../../src/driver/c-import/index.ts';
import { optimize } from '../../src/driver/optimize.ts';
import { run } from '../../src/exec/run.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { ROOT } from '../support/cli.ts';
import { countLoads, countStores } from '../support/stores.ts';
import { describeWith } from '../support/tools.ts';

const CASES = `${ROOT}/tests/programs/cases/store-merge.c`;
const IDIOMS = `${ROOT}/tests/e2e/store-merge-idioms.c`;

function limitsOf(file) {
  const lines = readFileSync(file, 'utf8').matchAll(/\/\* (stores|loads) (\w+) <= (\d+) \*\//g);
  return [...lines].map(([, kind, name, limit]) => ({ kind, name, limit: Number(limit) }));
}

function exceeded(module, limits) {
  return limits
    .map((entry) => ({ ...entry, count: (entry.kind === 'stores' ? countStores : countLoads)(module, entry.name) }))
    .filter(({ count, limit }) => count > limit || count === 0);
}

describeWith(['GCC plugin headers'], 'store-merge on C', () => {
  test.each([
    ['at -O2', 'ssa', { level: 2 }],
    ['alone on raw input', 'ssa', { passes: 'store-merge' }],
    ["alone on the input of GCC's pass", 'store-merging', { passes: 'store-merge' }],
  ])('meets all 19 limits %s', (_, from, pipeline) => {
    const { module } = optimize(parse(importC(CASES, { from }).text), { ...pipeline, verifyEach: true });
    expect(limitsOf(CASES)).toHaveLength(19);
    expect(exceeded(module, limitsOf(CASES))).toEqual([]);
    expect(run(module).stdout).toBe(readFileSync(CASES.replace(/c$/, 'out'), 'utf8'));
  });

  test.each([
    ['at -O2', 'ssa', { level: 2 }],
    ["alone on the input of GCC's pass", 'store-merging', { passes: 'store-merge' }],
  ])('merges common idioms %s', (_, from, pipeline) => {
    const before = parse(importC(IDIOMS, { from }).text);
    const { module } = optimize(before, { ...pipeline, verifyEach: true });
    expect(exceeded(module, limitsOf(IDIOMS))).toEqual([]);
    expect(assertEquivalent(before, module, { inputs: 4 }).compared).toBeGreaterThan(200);
  });
});
