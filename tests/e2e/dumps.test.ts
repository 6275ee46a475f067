import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { optimize } from '../../src/driver/optimize.ts';
import { run } from '../../src/exec/run.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { print } from '../../src/ir/text/print.ts';
import { ROOT, temporaryFolder } from '../support/cli.ts';
import { DUMP_KINDS, declarationsOf, dumpOf } from '../support/dumps.ts';
import { describeWith } from '../support/tools.ts';

const folder = join(ROOT, 'tests/programs');
const scratch = temporaryFolder();
const programs = readdirSync(folder, { recursive: true })
  .filter((file) => /^(cases|hazards)\b.*\.out$/.test(file))
  .map((file) => file.slice(0, -'.out'.length));

describeWith(['GCC'], "GCC's dumps of the sample programs", () => {
  describe.each(programs)('%s', (program) => {
    const source = join(folder, `${program}.c`);

    test.each(Object.keys(DUMP_KINDS))('the %s dump gives its output, plain and after the main job', (kind) => {
      const expected = readFileSync(join(folder, `${program}.out`), 'utf8');
      // Debug information adds notes and unused declarations, so half of the dumps are made with it.
      const flags = (programs.indexOf(program) + Number(kind === 'ssa')) % 2 ? ['-g'] : [];
      const module = parse(declarationsOf(source) + dumpOf(source, kind, ...flags));
      expect(run(module).stdout).toBe(expected);

      const listing = print(optimize(module, { passes: 'store-merge,prefetch', verifyEach: true }).module);
      expect(print(parse(listing))).toBe(listing);
      expect(run(parse(listing)).stdout).toBe(expected);
    });
  });
});

describeWith(['GCC'], 'the calls that GCC makes up', () => {
  test.each([
    ['.DIVMOD', 'int f(int a, int b) { return a / b * 100 + a % b; }', [-47, 10], -407n],
    ['.SQRT', 'float f(float x) { return __builtin_sqrtf(x); }', [6.25], 2.5],
    ['.XORSIGN', 'double f(double x, double y) { return x * __builtin_copysign(1, y); }', [-3, -0.5], 3],
    ['__builtin_cexpi', 'double f(double x) { return __builtin_sin(x) - 2 * __builtin_cos(x); }', [0], -2],
  ])('%s', (name, source, args, value) => {
    writeFileSync(join(scratch, 'f.c'), source);
    const dump = dumpOf(join(scratch, 'f.c'), 'optimized');
    expect(dump).toContain(name);
    expect(run(parse(print(parse(dump))), { entry: 'f', args }).outcome.value).toBe(value);
  });
});
