/** Holds C functions to the `dead-calls NAME <= 0` lines beside them, and runs the programs that trap switch passes. */
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { importC } from '../../src/driver/c-import/index.ts';
import { optimize, parse, run } from '../../src/index.ts';
import { ROOT } from '../support/cli.ts';
import { describeWith } from '../support/tools.ts';

const PROGRAMS = `${ROOT}/tests/programs`;

function optimized(program, pipeline) {
  const result = optimize(parse(importC(`${PROGRAMS}/${program}.c`).text), { ...pipeline, verifyEach: true });
  expect(run(result.module).stdout).toBe(readFileSync(`${PROGRAMS}/${program}.out`, 'utf8'));
  return result;
}

const callsDead = ({ blocks }) =>
  blocks.some(({ statements }) => statements.some(({ callee }) => callee?.name === 'dead'));

describeWith(['GCC plugin headers'], 'the switch passes on C', () => {
  test.each([
    ['switch-range', 11, { level: 2 }],
    ['switch-range', 11, { passes: 'switch-range' }],
    ['switch-range-shapes', 20, { level: 2 }],
  ])('%s.c loses all %i dead calls under %o', (name, count, pipeline) => {
    const source = readFileSync(`${PROGRAMS}/cases/${name}.c`, 'utf8');
    const limited = Array.from(source.matchAll(/dead-calls (\w+) <= 0 \*\//g), ([, fn]) => fn);
    const functions = optimized(`cases/${name}`, pipeline).module.functions.filter((fn) => limited.includes(fn.name));
    expect(functions).toHaveLength(count);
    expect(functions.filter(callsDead).map((fn) => fn.name)).toEqual([]);
  });

  test.each(['switch-convert', 'switch-range,switch-convert'])('the hazards stay right under %s', (passes) => {
    const hazards = readdirSync(`${PROGRAMS}/hazards`).filter((file) => /^switch-.*\.c$/.test(file));
    const changed = hazards.filter((file) => optimized(`hazards/${file.slice(0, -2)}`, { passes }).transformations > 0);
    expect(changed.length).toBeGreaterThanOrEqual(2);
  });
});
