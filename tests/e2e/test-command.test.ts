import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { optc, ROOT, temporaryFolder } from '../support/cli.ts';
import { describeWith } from '../support/tools.ts';

const folder = temporaryFolder();
mkdirSync(join(folder, 'node_modules'));
symlinkSync(ROOT, join(folder, 'node_modules/gimple-optc'));

function write(files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

const inFolder = (args, env = {}) =>
  optc(args, { cwd: folder, env: { ...process.env, FORCE_COLOR: '0', NO_COLOR: '', ...env } });
const BODY = 'int f (int x) { y = x + 0; return y; }\n';

test('a dump is stored, compared, and shown as a coloured difference', () => {
  write({
    'life/deep/a.ir': `// optc --passes='repeat(forwprop)' --emit=c --stats\n// call f(2)\n${BODY}`,
    'life/checked.ir': `// optc -O1\n// CHECK-NOT: + 0\n${BODY}`,
    'life/helper.c': 'int g;\n',
  });
  const updated = inFolder(['test', 'life', '--update']);
  expect(updated).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('2 cases: 1 passed, 1 updated, 0 failed'),
  });
  expect(updated.stdout).toContain('skipped life/helper.c');
  expect(existsSync(join(folder, 'life/checked.out'))).toBe(false);
  const dump = readFileSync(join(folder, 'life/deep/a.out'), 'utf8');
  expect(dump).toMatch(/Written by optc.*\/\/ 1 +forwprop.*\/\/ f\(2\) returned 2\n$/s);

  write({ 'life/deep/a.out': dump.replace('returned 2', 'returned 3') });
  const { status, stdout } = inFolder(['test', 'life'], { FORCE_COLOR: '1' });
  expect(stdout).toContain('\x1b[31m-// f(2) returned 3\x1b[39m\n\x1b[32m+// f(2) returned 2');
  expect(status).toBe(1);
});

test('each kind of failure is reported, and --update hides none', () => {
  write({
    'bad/check.ir': `// optc -O1\n// CHECK: applied\n${BODY}`,
    'bad/directive.ir': `// optc -O1\n// CHECK-SAME: x\n${BODY}`,
    'bad/flag.ir': `// optc --pases=dce\n${BODY}`,
    'bad/headless.ir': `// CHECK: x\n${BODY}`,
    'bad/syntax.ir': '// optc -O1\nint f (',
  });
  const { status, stdout } = inFolder(['test', 'bad', '--update']);
  for (const text of [
    "check.ir:2: 'CHECK: applied' is not found",
    'add --remarks',
    "unknown directive 'CHECK-SAME'",
    "unknown option '--pases",
    'headless.ir needs a comment',
    '5 failed',
  ])
    expect(stdout).toContain(text);
  expect(status).toBe(1);
});

test('finding no case is a failure', () => {
  write({ 'none/plain.ir': BODY });
  expect(inFolder(['test', 'none'])).toMatchObject({ status: 1, stderr: expect.stringContaining('found no case') });
});

test('rules in TypeScript, in a folder that is no ES package, are proved or refuted', () => {
  write({
    'rules/names.ts': "export enum Group { Own = 'own' }\n",
    'rules/own.ts': `import { defineRules } from 'gimple-optc';
      import { Group } from './names.js';
      export default defineRules({ name: Group.Own as string, summary: '', rules: [
        ['halve', 'x / 2 => x >> 1'],
        ['mask', '(x & 0x10000) >> 17 => 0'],
        ['wide', 'x + c => x', 'bits(T) == 64 && c == 1'],
        ['never', 'x + c => x', 'bits(T) == 1000'],
        ['crash', 'x + c => x', '0 / c == 1'],
      ] });`,
  });
  const { status, stdout } = inFolder(['rules', '--check', '--load=rules/own.ts', '--time-limit=60000']);
  expect(stdout).toMatch(/^halve +WRONG: -1 becomes -2 with .* x = -3/m);
  expect(stdout).toMatch(/^mask +SMT at 32,64$/m);
  expect(stdout).toMatch(/^wide +WRONG: it is wrong with .*long.* c = 1/m);
  expect(stdout).toMatch(/^never +WRONG: it applies to nothing/m);
  expect(stdout).toMatch(/^crash +WRONG: .*division by zero/m);
  expect(status).toBe(1);
});

describeWith(['GCC plugin headers'], 'a case in C', () => {
  test('has the same dump from any folder', () => {
    write({
      'c/include/step.h': '#define STEP 4\n',
      'c/a.c':
        '// optc -O1 -I include -DSCALE=2\n// call f(1)\n#include "step.h"\nint f (int x) { return x * SCALE + STEP; }\n',
    });
    expect(inFolder(['test', 'c', '--update']).status).toBe(0);
    expect(readFileSync(join(folder, 'c/a.out'), 'utf8')).toMatch(/# LINE 4 "a\.c".*returned 6/s);
    expect(optc(['test', join(folder, 'c')]).status).toBe(0);
  });
});
