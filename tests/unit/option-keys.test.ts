import { expect, test } from 'vitest';
import { INT32, ModuleBuilder, optimize, parse, run } from '../../src/index.ts';
import { checkModules, importC, validatePasses } from '../../src/node.ts';
import { assertEquivalent, checkPass, generateProgram, programs, runGolden } from '../../src/testing.ts';

const module = parse('int main () { return 0; }');

test.each([
  ['passes', () => optimize(module, { pases: 'dce' })],
  ['passes', () => optimize(module, { pass: 'dce' })],
  ['level', () => optimize(module, { levle: 2 })],
  ['verifyEach', () => optimize(module, { verify_each: true })],
  ['options', () => optimize(module, { passes: [{ name: 'mine', option: {}, run: (fn) => fn }] })],
  ['wrapv', () => new ModuleBuilder({ fwrapv: true })],
  ['wrapv', () => parse('', { wrapV: true })],
  ['initializer', () => new ModuleBuilder().global('g', INT32, { initialiser: undefined })],
  ['linkage', () => new ModuleBuilder().define('f', INT32, {}, { linkge: 'internal' })],
  ['defines', () => importC('a.c', { define: ['X'] })],
  ['fuel', () => run(module, { feul: 1 })],
  ['inputs', () => assertEquivalent(module, module, { input: 1 })],
  ['loopBound', () => checkModules(module, module, { loopbound: 1 })],
  ['timeLimit', () => validatePasses([], { time_limit: 1 })],
  ['passes', () => checkPass({ pases: 'dce' })],
  ['features', () => generateProgram(1, { feature: {} })],
  ['maxSteps', () => programs({ maxStep: 1 })],
  ['extraPasses', () => runGolden('', { extraPass: [] })],
])("a near miss of '%s' is an error", async (key, call) => {
  await expect(async () => call()).rejects.toThrow(`did you mean '${key}'?`);
});

test('a key that is like no option, or stands beside the option that it is like, is let through', () => {
  expect(optimize(module, { passes: 'dce', pass: 1, file: 'a.ir', label: 'x' }).pipeline).toBe('dce');
});
