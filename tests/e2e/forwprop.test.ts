/** Holds C functions to the `multiplies NAME <= N` lines beside them, and runs the programs that trap factoring. */
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { assertEquivalent } from '../../src/check/equivalence.ts';
import { importC } from '../../src/driver/c-import/index.ts';
import { optimize, parse, run } from '../../src/index.ts';
import { ROOT } from '../support/cli.ts';
import { describeWith } from '../support/tools.ts';

const TESTS = `${ROOT}/tests`;
const imported = (program) => parse(importC(`${TESTS}/${program}.c`).text);
const outputOf = (program) => readFileSync(`${TESTS}/${program}.out`, 'utf8');

function multiplications({ blocks }) {
  return blocks.flatMap(({ statements }) => statements).filter(({ operator }) => operator?.startsWith('mul')).length;
}

describeWith(['GCC plugin headers'], 'forwprop on C', () => {
  test.each([
    ['programs/cases/forwprop', 13, { level: 2 }],
    ['programs/cases/forwprop', 13, { passes: 'forwprop' }],
    ['e2e/forwprop-shapes', 34, { level: 2 }],
  ])('%s.c meets all %i limits under %o', (name, count, pipeline) => {
    const source = readFileSync(`${TESTS}/${name}.c`, 'utf8');
    const limits = [...source.matchAll(/multiplies (\w+) <= (\d+) \*\//g)];
    const before = imported(name);
    const { module } = optimize(before, { ...pipeline, verifyEach: true });
    const over = limits.filter(
      ([, fn, limit]) => multiplications(module.functions.find((one) => one.name === fn)) > Number(limit),
    );
    expect(limits).toHaveLength(count);
    expect(over.map(([, fn]) => fn)).toEqual([]);
    assertEquivalent(before, module, { inputs: 20 });
  });

  test.each(readdirSync(`${TESTS}/programs/hazards`).filter((file) => /^muladd-.*\.c$/.test(file)))(
    '%s stays right',
    (file) => {
      const program = `programs/hazards/${file.slice(0, -2)}`;
      const before = imported(program);
      for (const passes of ['forwprop', 'plusminus-mult'])
        expect(run(optimize(before, { passes, verifyEach: true }).module).stdout).toBe(outputOf(program));
    },
  );
});
