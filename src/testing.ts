/** The `gimple-optc/testing` entry: what the tests of the built-in passes use, for the tests of yours. */
export { assertEquivalent, type Comparison, EquivalenceError } from './check/equivalence.ts';
export type { Refutation, TestOptions } from './check/execution/index.ts';
export { type Feature, type GeneratorOptions, generateProgram, programs } from './check/generator/index.ts';
export { Random } from './check/random.ts';
export { type CheckPassOptions, checkPass, type PassCheck } from './driver/checking/check-pass.ts';
export { type Golden, type GoldenOptions, runGolden } from './driver/golden/index.ts';
