import { describe, test } from 'vitest';
import { checkPass } from '../harness.ts';
import { tangle } from './tangles.ts';

const IN_REGISTERS = 'sra,fre,dce,cfg-cleanup';

describe('on generated programs', () => {
  test.for([
    { passes: 'ccp', features: { constants: 8, branches: 4 } },
    { passes: 'dce', prepare: 'ccp,fre,dse', features: { constants: 4 } },
    { passes: 'cfg-cleanup', features: { branches: 6, switches: 4, irreducible: 2 } },
    { passes: 'fre', features: { memory: 10, pointers: 3, bitFields: 3, blockOperations: 3 } },
    { passes: 'dse', features: { memory: 10, storeRuns: 4, aggregates: 3, blockOperations: 3 } },
    { passes: 'sra', features: { aggregates: 10, fields: 5, bitFields: 3, memory: 6 } },
    { passes: 'inline', features: { helpers: 14, loops: 3 } },
    { passes: 'loop-rotate', features: { loops: 8, irreducible: 2 } },
    { passes: 'licm', features: { invariants: 8, loops: 4 } },
    { passes: 'address-modes', features: { affineLoops: 10, pointers: 4, indirectLoops: 3 } },
  ])('$passes keeps meaning', (options) => {
    checkPass({ ...options, runs: 40, inputs: 8 });
  });
});

describe('on tangled control flow and crowded memory', () => {
  test.for([
    { passes: 'sra' },
    { passes: 'ccp', prepare: 'sra' },
    { passes: 'cfg-cleanup', prepare: 'sra,ccp,dce' },
    { passes: 'fre', prepare: 'sra' },
    { passes: 'dse', prepare: IN_REGISTERS },
    { passes: 'loop-rotate', prepare: IN_REGISTERS },
    { passes: 'licm', prepare: `${IN_REGISTERS},loop-rotate` },
    { passes: 'O2' },
  ])('$passes keeps meaning', (options) => {
    checkPass({ ...options, programs: tangle, runs: 150, inputs: 8 });
  });
});
