/** The passes that work across branches and across functions, each on the shapes that it is for. */
import { test } from 'vitest';
import { FEATURE_NAMES } from '../../src/check/generator/index.ts';
import { checkPass } from './harness.ts';

const only = (weights) => ({ ...Object.fromEntries(FEATURE_NAMES.map((name) => [name, 0])), ...weights });
const TIDY = 'ccp,forwprop,dce,cfg-cleanup';

test.for([
  { passes: 'switch-range', features: { relations: 1 }, prepare: TIDY, runs: 80 },
  { passes: 'switch-range', features: { floatTests: 1 }, prepare: TIDY, runs: 80 },
  { passes: 'switch-range', features: { leafCalls: 1, constantData: 1 }, prepare: TIDY, minChanged: 0.1 },
  { passes: 'plusminus-mult', features: { quotients: 1 }, prepare: 'ccp,dce' },
  { passes: 'pre', features: { reloads: 4, memory: 1, loops: 1, irreducible: 0.3 }, prepare: TIDY },
  { passes: 'fre', features: { copiesBack: 1, leafCalls: 1 } },
  { passes: 'dse', features: { leafCalls: 1 }, minChanged: 0.2 },
  { passes: 'if-convert', features: { choices: 1 }, prepare: TIDY },
  { passes: 'if-to-switch', features: { equalityChains: 1 }, prepare: TIDY },
  { passes: 'load-merge', features: { neighbourTests: 3, byteSwaps: 1 }, prepare: 'dce,cfg-cleanup' },
  { passes: 'loop-unroll', features: { shortLoops: 3, branches: 1, memory: 1, arithmetic: 1 }, prepare: TIDY },
  { passes: 'loop-delete', features: { shortLoops: 1 }, prepare: TIDY },
  { passes: 'statics', features: { privateStatics: 4, leafCalls: 1, helpers: 1 } },
  { passes: 'statics{ranges},switch-range', features: { privateStatics: 1 } },
  { passes: 'arguments', features: { leafCalls: 2, helpers: 1 }, prepare: 'ccp,dce' },
])('$passes keeps the meaning of $features', ({ features, ...options }) => {
  checkPass({ runs: 30, inputs: 10, maxSteps: 3, minChanged: 0.3, ...options, features: only(features) });
});
