import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { COMMANDS } from '../../src/driver/cli/commands.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { OPTC, optc, ROOT, temporaryFolder } from '../support/cli.ts';

const folder = temporaryFolder();
const EXAMPLE = 'examples/packets.ir';
const MAIN_JOB = '--passes=store-merge,prefetch';

function file(name, contents) {
  writeFileSync(join(folder, name), contents);
  return join(folder, name);
}

/** A new folder in which `name` is a link to `path`. */
function linkedFolder(name, path) {
  const made = mkdtempSync(join(folder, 'links-'));
  symlinkSync(path, join(made, name));
  return made;
}

describe('results', () => {
  test('go to stdout, and everything else to stderr', () => {
    const plain = optc([EXAMPLE, MAIN_JOB]);
    expect(plain).toMatchObject({ status: 0, stderr: '' });
    const watched = optc(['--remarks', '--stats', EXAMPLE, MAIN_JOB, '--time', '--diff', '--verify-each']);
    expect(watched.stdout).toBe(plain.stdout);
    expect(watched.stderr).toMatch(/^- {2}h_2\(D\)->port = 443;$/m);
    expect(watched.stderr).toMatch(/^examples\/packets.ir:\d+:3: applied: .* \[store-merge in init\]$/m);
    expect(watched.stderr).toMatch(/ ms {2}prefetch$/m);
  });

  test('are the same from standard input, and read back as themselves', () => {
    const { stdout } = optc(['-', MAIN_JOB], { input: readFileSync(join(ROOT, EXAMPLE)) });
    expect(optc(['-'], { input: stdout }).stdout).toBe(stdout);
  });

  test('wait for a slow writer of standard input', () => {
    const script = '"$0" -e "setTimeout(() => console.log(\'int g;\'), 700)" | "$0" "$1" - --emit=c';
    expect(spawnSync('sh', ['-c', script, process.execPath, OPTC], { encoding: 'utf8' }).stdout).toContain(' g;');
  });

  test('of several files keep their order on any number of threads', () => {
    const files = [EXAMPLE, file('broken.ir', 'int f ('), 'examples/custom-pass/divide.ir'];
    const [alone, spread] = ['-j1', '-j2'].map((jobs) => optc([...files, '-O2', '--remarks', jobs]));
    expect(spread).toEqual(alone);
    expect(alone.status).toBe(1);
    expect(alone.stdout).toMatch(/ total \([\s\S]* divide \(/);
  });

  test('come as JSON for remarks and counters', () => {
    const lines = optc([EXAMPLE, MAIN_JOB, '--remarks=json', '--stats=json', '--function=init'])
      .stderr.trim()
      .split('\n');
    const [remarks, stats] = lines.map((line) => JSON.parse(line));
    expect(remarks).toMatchObject([{ kind: 'applied', pass: 'store-merge', function: 'init' }]);
    expect(Object.keys(stats)).toEqual(['store-merge']);
  });

  test('of each pass can be dumped to files that read back', () => {
    const dumps = join(folder, 'dumps');
    optc([EXAMPLE, '--passes=dse,store-merge', `--dump-dir=${dumps}`]);
    expect(readdirSync(dumps)).toEqual(['packets.ir.002.store-merge.ir']);
    expect(parse(readFileSync(join(dumps, 'packets.ir.002.store-merge.ir'), 'utf8')).functions).toHaveLength(2);
  });
});

describe('failures', () => {
  test('show the place and the cause, and leave the output file alone', () => {
    const input = file('bad.ir', 'int f (int x)\n{\n\treturn y;\n}\n');
    const output = file('kept.ir', 'old');
    const { status, stdout, stderr } = optc([input, '-o', output]);
    expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
    expect(stderr).toMatch(/^\S+bad.ir:3:9: error: 'y' is not declared.*\n\treturn y;\n\t {7}\^\n$/);
    expect(readFileSync(output, 'utf8')).toBe('old');
  });

  test('name the file that lacks a chosen function', () => {
    const { stderr } = optc([EXAMPLE, 'examples/custom-pass/divide.ir', '-O2', '--function=init']);
    expect(stderr).toBe("examples/custom-pass/divide.ir: error: there is no function 'init'\n");
  });

  test.each([
    [['--passes=store-marge'], "did you mean 'store-merge'"],
    [['--target=x86_64'], "did you mean 'x86-64'"],
    [['--remark'], '--remarks'],
    [['--param', 'l1-cache-line-size=48'], 'a power of two'],
    [['-O2', '--function=innit'], "did you mean 'init'"],
  ])('of usage exit 2: %j', (flags, message) => {
    expect(optc([EXAMPLE, ...flags])).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });

  test('in a pass exit 70, and save an input that fails again', () => {
    const pass = file(
      'crash.mjs',
      "export default { name: 'crash', summary: '', run(fn) { if (fn.name === 'total') null.x; return fn; } };",
    );
    const flags = [`--load=${pass}`, '--passes=dce,crash'];
    const { status, stderr } = optc([EXAMPLE, ...flags], { env: { ...process.env, TMPDIR: folder } });
    expect(status).toBe(70);
    expect(stderr).toContain("pass 'crash' failed on function 'total'");
    expect(stderr).not.toMatch(/^ +at /m);
    const saved = /\S+reproducer\S*\.ir/.exec(stderr)[0];
    const savedFlags = /^\/\/ optc (.*)/.exec(readFileSync(saved, 'utf8'))[1].split(' ');
    expect(optc([saved, ...savedFlags], { env: { ...process.env, TMPDIR: folder } }).status).toBe(70);
  });

  test('include a loaded pass that leaves the IR malformed', () => {
    const pass = file(
      'drop.mjs',
      "export default { name: 'drop', run: (fn) => ({ ...fn, blocks: [{ ...fn.blocks[0], statements: [] }] }) };",
    );
    const input = 'int f (int x) { y = x + 1; return y; }';
    const result = optc(['-', `--load=${pass}`, '--passes=drop'], { input, env: { ...process.env, TMPDIR: folder } });
    expect(result).toMatchObject({ status: 70, stdout: '', stderr: expect.stringContaining("pass 'drop' failed") });
  });

  test.runIf(existsSync('/dev/zero')).each([
    [['/dev/zero'], 'past the limit'],
    [[EXAMPLE, '--load=/dev/zero'], 'not a regular file'],
  ])('include a device without end: %j', (args, message) => {
    expect(optc(args)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
  });

  test('do not include a closed pipe', () => {
    const large = file('large.ir', Array.from({ length: 9000 }, (_, at) => `int variable_${at};`).join('\n'));
    const script = 'set -o pipefail; "$0" "$1" "$2" | head -c 7';
    expect(spawnSync('bash', ['-c', script, process.execPath, OPTC, large], { encoding: 'utf8' })).toMatchObject({
      status: 0,
      stdout: '#pragma',
      stderr: '',
    });
  });

  test.runIf(existsSync('/dev/full'))('include a full disk', () => {
    expect(optc([EXAMPLE, '-o', '/dev/full'])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('no space left'),
    });
  });
});

test.each([[[]], ...[...COMMANDS.keys()].map((name) => [[name]])])('the help of optc %j has an example', (command) => {
  expect(optc([...command, '--help'])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/Examples?:\n +optc /),
  });
});

describe('a request that would mislead', () => {
  const listing = 'int f (int x) { return x; }';

  test.each([
    ['source.c', (path) => ['-o', path]],
    ['source.c', () => ['--emit=c', '-o', `${folder}/`]],
    ['listing.ir', (path) => ['--emit=dot', '-o', path]],
    ['listing.ir', (path) => ['--html', path]],
    ['listing.ir', (path) => [EXAMPLE, '--emit=c', '-o', linkedFolder('packets.c', path)]],
  ])('does not overwrite %s', (name, flagsFor) => {
    const path = file(name, listing);
    expect(optc([path, ...flagsFor(path)])).toMatchObject({ status: 2, stderr: expect.stringContaining('overwrite') });
    expect(readFileSync(path, 'utf8')).toBe(listing);
  });

  test('does not write two outputs to one file, unless it is a device', () => {
    const path = join(folder, 'both');
    expect(optc([EXAMPLE, '--html', path, '-o', `${folder}/./both`])).toMatchObject({ status: 2, stdout: '' });
    expect(existsSync(path)).toBe(false);
    expect(optc([EXAMPLE, '--html', devNull, '-o', devNull]).status).toBe(0);
  });

  test('does not overwrite the target file', () => {
    const path = file('core.json', '{}');
    expect(optc([EXAMPLE, '--target', path, '-o', path]).status).toBe(2);
  });

  test.each([
    [['-', '--passes=dce', '--dump=prefetch'], 0, "'prefetch' is not in the pipeline"],
    [['-', '--from=optimized'], 0, '--from has no effect'],
    [['run', '-', '--call', 'f(4294967296)'], 2, 'does not fit the 32 bits'],
  ])('%j is told so', (args, status, message) => {
    expect(optc(args, { input: listing })).toMatchObject({ status, stderr: expect.stringContaining(message) });
  });

  test('a leading zero means octal, as in C', () => {
    expect(optc(['run', '-', '--call', 'f(-010)'], { input: listing }).stdout).toBe('returned -8\n');
  });

  test("'help' is no file", () => {
    expect(optc(['help', 'run'])).toEqual(optc(['run', '--help']));
  });
});

describe('remarks', () => {
  const said = (...flags) => optc([EXAMPLE, '-O3', '-o', '/dev/null', ...flags]).stderr;

  test('--explain is short, in source order, and sums up the clean-ups', () => {
    const lines = said('--explain').trimEnd().split('\n');
    expect(lines.length).toBeLessThan(20);
    expect(lines.filter((line) => line.startsWith('In '))).toEqual(['In init:', 'In total:']);
    expect(lines.join('\n')).toMatch(/applied: .*sizes\[ids\[i\]\].*\[prefetch\]\n(.*\n)* {2}\d+ clean-ups: \d+ /);
    const numbers = lines.flatMap((line) => /\.ir:(\d+)/.exec(line)?.[1] ?? []).map(Number);
    expect(numbers).toEqual(numbers.toSorted((a, b) => a - b));
    expect(said('--explain', '--remarks-pass=dce')).toMatch(/removed unused .*\[dce\]/);
  });

  test('the filters leave some of the remarks, as they were', () => {
    const all = JSON.parse(said('--remarks=json'));
    const chosen = all.filter(({ pass, kind }) => kind === 'applied' && (pass === 'store-merge' || pass === 'dce'));
    expect(new Set(chosen.map(({ pass }) => pass)).size).toBe(2);
    expect(JSON.parse(said('--remarks=json', '--remarks-pass=store-merging,dce', '--remarks-kind=applied'))).toEqual(
      chosen,
    );
    expect(said('--remarks-pass=prefech')).toContain("did you mean 'prefetch'");
    expect(said('--remarks-kind=miss')).toContain('The kinds are');
  });

  test("--explain shows a user's pass, even under a built-in name, and a user's rule", () => {
    const pass = file(
      'own.mjs',
      "export default { name: 'dce', summary: '', run(fn, { remarks }) { remarks.note(undefined, 'mine'); return fn; } };",
    );
    const { stderr } = optc([EXAMPLE, '--load', pass, '--passes=O3,dce', '--explain', '-o', '/dev/null']);
    expect(stderr).toMatch(/note: mine \[dce\].*\d+ builtin-dce/s);
    const rules = ['examples/toolbox/cases/rules.ir', '--load=examples/toolbox/rules.ts', '-O1', '--explain'];
    expect(optc(rules).stderr).toContain('applied: carry-save: ');
  });
});
