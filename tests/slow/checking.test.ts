import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { generateProgram } from '../../src/check/generator/index.ts';
import { sizeOf } from '../../src/check/reduce/index.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { print } from '../../src/ir/text/print.ts';
import { INT32 } from '../../src/ir/types.ts';
import { optc, temporaryFolder } from '../support/cli.ts';

const folder = temporaryFolder();
const WRONG = ['--load', 'examples/checking/wrong-pass.js'];

function saved(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

const DIVISIONS = `int harmless (int a) { b = a & 255; c = b / 4; return c; }
int harmed (int a) { b = a * a; c = b / 2; d = a / 8; e = c + d; return e; }
int main (void) { x = harmless (-9); y = harmed (-9); printf ("%d %d\\n", x, y); return 3; }`;

describe('optc run', () => {
  test('prints what the program prints and exits with its status', () => {
    expect(optc(['run', '-', '--trace'], { input: DIVISIONS })).toEqual({
      status: 3,
      stdout: '61 39\n',
      stderr: 'printf ("%d %d\\n", 61, 39)\n',
    });
  });

  test('exits with 125 when it stops the program', () => {
    const { status, stderr } = optc(['run', '-', '--fuel', '5', '--profile=json'], { input: DIVISIONS });
    expect([status, stderr.split('\n').at(-2)]).toEqual([
      125,
      "optc: stopped in 'harmless': out of fuel after 5 statements",
    ]);
  });

  test('passes buffers, and shows what the call left in them', () => {
    const input = 'int f (char *to, const char *from, double x) { strcpy (to, from); r = (int) x; return r; }';
    expect(optc(['run', '-', '--call', 'f([4], "a,", -2.5)'], { input }).stdout).toBe(
      'returned -2\nargument 1 holds {61 2c 00 00}\n',
    );
  });
});

describe('a wrong pass of a user', () => {
  test('is found by fuzz, which saves a reduced file', () => {
    const out = join(folder, 'failures');
    const { status, stdout } = optc([
      'fuzz',
      ...WRONG,
      '--passes=shift-divide',
      '--feature=arithmetic=300',
      '--runs=60',
      '-j1',
      '--out',
      out,
    ]);
    expect([status, stdout]).toEqual([1, expect.stringContaining('refutation in shift-divide')]);
    for (const name of readdirSync(out)) expect(sizeOf(parse(readFileSync(join(out, name), 'utf8')))).toBeLessThan(6);
  });

  test('is named by bisect, with the one transformation of three that matters', () => {
    const { status, stdout } = optc(['bisect', '-', ...WRONG, '--passes=dce,shift-divide,dce'], { input: DIVISIONS });
    expect(status).toBe(1);
    expect(stdout).toContain(
      "pass 2, 'shift-divide', changes the result in function 'harmed'\ntransformation 3: <stdin>:2:",
    );
    expect(stdout).toContain('before: printed "61 39"\n  after:  printed "61 38"');
    expect(stdout).toContain('-  d = a / 8;\n+  d = a >> 3;');
  });

  test('is reduced from over 1,000 statements to under 20', () => {
    const divide = (w) => w.observe(w.binary('div', w.name(INT32), 4));
    const module = generateProgram(15, { maxSteps: 170, shapes: [{ weight: 8, write: divide }] });
    expect(sizeOf(module)).toBeGreaterThan(1000);
    const { status, stdout } = optc(['reduce', saved('large.ir', print(module)), ...WRONG, '--passes=shift-divide']);
    expect(status).toBe(0);
    expect(sizeOf(parse(stdout))).toBeLessThan(20);
    expect(optc(['-', ...WRONG, '--passes=shift-divide', '--validate', '--no-smt'], { input: stdout })).toMatchObject({
      status: 1,
      stdout: '',
    });
  });
});

describe('fuzz does not flatter', () => {
  const fuzz = (...args) => optc(['fuzz', '-j1', '--out', join(folder, 'honest'), ...args]);
  // It fires on one constant, which the generator never writes.
  const picky = saved(
    'picky.mjs',
    `export default { name: 'picky', summary: '', run: (fn) =>
      fn.blocks.some(({ statements }) => statements.some(({ operands }) => operands?.[1]?.value === 987654n)) ? { ...fn } : fn };`,
  );

  test('a pass that never fires fails, whatever the others change', () => {
    const { status, stdout } = fuzz('--load', picky, '--passes=dce,picky', '--runs=20', '--steps=1');
    expect(stdout).toMatch(/^ +0 {2}picky\n +[1-9]\d* {2}dce\n.* 0 faults\npicky never fired/m);
    expect(status).toBe(1);
    expect(fuzz('--load', picky, '--passes=dce')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('runs nothing'),
    });
  });

  test("a user's seed makes it fire", () => {
    const seed = saved('seed.ir', 'unsigned f (unsigned x) { y = x + 987654; return y; }');
    const { status, stdout } = fuzz('--load', picky, '--passes=picky', '--runs=20', '--steps=1', seed);
    expect([status, stdout]).toEqual([0, expect.stringMatching(/^ +1\d {2}picky$/m)]);
  });

  test('speculated overflow is caught among the changes of O1, and a seed repeats its case', () => {
    const flags = ['--load=examples/checking/if-convert.js', '--passes=O1,if-convert'];
    const [first, seed] = /^seed (\d+): 'if-convert' is refuted.*\n.*signed overflow\n.*/m.exec(
      fuzz(...flags, '--runs=40').stdout,
    );
    expect(fuzz(...flags, '--runs=1', `--seed=${seed}`).stdout).toContain(first);
  });
});

test('fuzz ends a pass that hangs, and saves its input', () => {
  const pass = saved('hang.mjs', "export default { name: 'hang', summary: '', run() { for (;;); } };");
  const { status, stdout } = optc([
    'fuzz',
    '--load',
    pass,
    '--passes=hang',
    '--runs=1',
    '--timeout=1',
    '--out',
    join(folder, 'hangs'),
  ]);
  expect([status, stdout]).toEqual([1, expect.stringContaining("seed 1: 'hang' did not end")]);
});

test("reduce keeps what a user's command looks for", () => {
  const { stdout } = optc(['reduce', '-', '--test', 'grep -q "/ 8"'], { input: DIVISIONS });
  expect(stdout).toContain('/ 8');
  expect(sizeOf(parse(stdout))).toBe(2);
});
