/** The package as a user gets it: packed, and unpacked into an empty folder beside only its own dependencies. */
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { describeApi } from '../support/api.ts';
import { ROOT, temporaryFolder } from '../support/cli.ts';
import { describeWith } from '../support/tools.ts';

const staging = temporaryFolder();
const user = temporaryFolder();
const installed = join(user, 'node_modules/gimple-optc');
const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const tsc = join(ROOT, 'node_modules/.bin/tsc');
const inFolder = (cwd, command, ...args) => execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });
const optc = (...args) => inFolder(user, join(installed, manifest.bin.optc), ...args);

beforeAll(() => {
  // Packing in the checkout would rebuild dist/ under the other tests.
  for (const folder of manifest.files) cpSync(join(ROOT, folder), join(staging, folder), { recursive: true });
  writeFileSync(join(staging, 'package.json'), JSON.stringify(manifest));
  inFolder(ROOT, tsc, '--noCheck', '--outDir', join(staging, 'dist/types'));
  const archive = join(staging, inFolder(staging, 'npm', 'pack', '--silent').trim());
  mkdirSync(installed, { recursive: true });
  inFolder(installed, 'tar', '--extract', '--strip-components=1', '--file', archive);
  for (const name of Object.keys(manifest.dependencies)) {
    mkdirSync(dirname(join(user, 'node_modules', name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), join(user, 'node_modules', name));
  }
  writeFileSync(join(user, 'package.json'), '{ "type": "module" }');
  cpSync(join(installed, 'examples'), join(user, 'examples'), { recursive: true });
});

test('an installed copy has no sources to build, and still passes the step that npm link runs', () => {
  expect(() => inFolder(installed, 'npm', 'run', 'prepare')).not.toThrow();
});

test('the command runs the main job', () => {
  const listing = optc('examples/packets.ir', '--passes=store-merge,prefetch');
  expect(listing).toContain('= 54324593224810756;');
  expect(listing).toContain('__builtin_prefetch');
});

test("the command loads a user's pass, and validates it without the optional solver", () => {
  const flags = ['--load=examples/custom-pass/strength-reduce.js', '--passes=strength-reduce', '--validate'];
  expect(optc('examples/custom-pass/divide.ir', ...flags)).toContain('x >> 3');
});

describe('the examples in TypeScript', () => {
  const tiny = (...args) =>
    inFolder(user, process.execPath, 'out/tiny-language/main.js', 'examples/tiny-language/collatz.tiny', ...args);

  beforeAll(() => {
    mkdirSync(join(user, 'node_modules/@types'));
    symlinkSync(join(ROOT, 'node_modules/@types/node'), join(user, 'node_modules/@types/node'));
    const files = readdirSync(join(user, 'examples'), { recursive: true }).filter((file) => file.endsWith('.ts'));
    const flags = '--strict --declaration --module nodenext --target es2023 --types node --outDir out'.split(' ');
    inFolder(user, tsc, ...flags, ...files.map((file) => `examples/${file}`));
  });

  test('the tiny language compiles, optimizes and runs, with a host function', () => {
    expect(tiny()).toBe('start: 871\nsteps: 178\npeak: 190996\n');
  });

  test('the passes, the rules and the tiny language pass optc test', () => {
    writeFileSync(join(user, 'collatz.ir'), tiny('--case'));
    expect(optc('test', 'examples', 'collatz.ir', '--load=examples/custom-pass/strength-reduce.js')).toContain(
      '5 cases: 5 passed',
    );
  });
});

test("the library's types resolve", () => {
  const program = `
    import { type Analyses, definePass, integer, type Module, optimize, parse, print } from 'gimple-optc';
    import { importC } from 'gimple-optc/node';
    import { checkPass } from 'gimple-optc/testing';
    export const loopsOf = ({ loops, cfg, uses }: Analyses) => [loops, cfg, uses];
    export const pass = definePass({
      name: 'idle',
      summary: 'do nothing',
      options: { limit: integer(1, 'a limit') },
      run(fn, { options }) {
        // @ts-expect-error The option is a number.
        const text: string = options.limit;
        return fn;
      },
    });
    const module: Module = optimize(parse(importC('a.c').text), { passes: [pass] }).module;
    // @ts-expect-error It takes a module.
    print(checkPass({ passes: [pass] }));`;
  writeFileSync(join(user, 'program.ts'), program);
  expect(
    inFolder(user, tsc, '--strict', '--declaration', '--module', 'nodenext', '--target', 'es2023', 'program.ts'),
  ).toBe('');
});

test('a program written against version 0.1.0 compiles, and prints the same', () => {
  const released = join(ROOT, 'tests/released/0.1.0');
  cpSync(join(released, 'program.ts'), join(user, 'released.ts'));
  expect(inFolder(user, tsc, '--strict', '--module', 'nodenext', '--target', 'es2023', 'released.ts')).toBe('');
  expect(inFolder(user, process.execPath, 'released.js')).toBe(readFileSync(join(released, 'program.out'), 'utf8'));
});

test('the API is as recorded', async () => {
  await expect(describeApi(join(installed, 'dist/types'), ['index', 'node', 'testing'])).toMatchFileSnapshot('api.txt');
});

describeWith(['GCC plugin headers'], 'the installed plugin sources', () => {
  test('import C', () => {
    expect(optc('examples/packets.c', '--passes=store-merge')).toContain('= 54324593224810756;');
  });
});
