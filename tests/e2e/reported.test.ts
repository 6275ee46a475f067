/** Holds the functions that are modelled on users' reports to the limits beside them. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { importC } from '../../src/driver/c-import/index.ts';
import { optimize, parse, run } from '../../src/index.ts';
import { ROOT } from '../support/cli.ts';
import { countStores } from '../support/stores.ts';
import { describeWith } from '../support/tools.ts';

const PROGRAM = `${ROOT}/tests/programs/cases/reported`;

const counting = (counts) => (module, name) =>
  module.functions
    .find((fn) => fn.name === name)
    .blocks.flatMap(({ statements }) => statements)
    .filter(counts).length;

const COUNTERS = {
  stores: countStores,
  multiplies: counting(({ operator }) => operator?.startsWith('mul')),
  'dead-calls': counting(({ callee }) => callee?.name === 'dead'),
};

describeWith(['GCC plugin headers'], 'reported.c', () => {
  test('meets all 30 limits at -O2 with strict aliasing', () => {
    const limits = [...readFileSync(`${PROGRAM}.c`, 'utf8').matchAll(/\/\* (\S+) (\w+) <= (\d+) \*\//g)];
    const imported = parse(importC(`${PROGRAM}.c`, { strictAliasing: true }).text);
    const { module } = optimize(imported, { level: 2, verifyEach: true });
    const over = limits.filter(([, kind, name, limit]) => COUNTERS[kind](module, name) > Number(limit));
    expect(limits).toHaveLength(30);
    expect(over.map(([, , name]) => name)).toEqual([]);
    expect(run(module).stdout).toBe(readFileSync(`${PROGRAM}.out`, 'utf8'));
  });
});
