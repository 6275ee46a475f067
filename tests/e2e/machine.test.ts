import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { optc, temporaryFolder } from '../support/cli.ts';

const cwd = temporaryFolder();
const write = (name, contents) => writeFileSync(join(cwd, name), contents);

test('a target and its description read alike from UTF-16 with CRLF, through an include in another folder', () => {
  const asWindows = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  mkdirSync(join(cwd, 'cores'));
  write('cores/tiny.json', asWindows(readFileSync('examples/targets/tiny.json', 'utf8')));
  write('cores/tiny.md', '(include "../common.md")');
  write('common.md', asWindows(readFileSync('examples/targets/tiny.md', 'utf8').replace(' + ', '\\\n + ')));
  expect(optc(['targets', 'cores/tiny.json'], { cwd })).toEqual(optc(['targets', 'examples/targets/tiny.json']));
});

test('an unused unit is a warning, and names stay inside their quotes in a drawing', () => {
  write('odd.md', '(define_cpu_unit "a, b")\n(define_insn_reservation "x\\"]" 1 (const_int 1) "a")');
  const { status, stdout, stderr } = optc(['machine', 'odd.md', '--dot'], { cwd });
  expect([status, stderr]).toEqual([0, "odd.md:1:22: warning: unit 'b' is not used\n"]);
  expect(stdout).toContain(String.raw`0 -> 1 [label="x\\\"]"];`);
});

test('the state limit stops the command with a message', () => {
  const { status, stdout, stderr } = optc(['machine', 'dual-issue', '--json', '--max-states=50']);
  expect([status, stdout]).toEqual([1, '']);
  expect(stderr).toContain("automaton 'dividers' outgrows the limit of 50 states");
});

test('the profile shows what pipelining saves', () => {
  const cycles = (...flags) => {
    const call = ['run', 'examples/scale.ir', '--call', 'scale(2.0, 1000)', '--target=aarch64', '--profile=json'];
    return JSON.parse(optc([...call, ...flags]).stderr).inOrderCycles.total;
  };
  expect([cycles(), cycles('--passes=modulo-schedule')]).toEqual([9001, 3009]);
});
