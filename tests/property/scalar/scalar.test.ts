import { describe, test } from 'vitest';
import type { Writer } from '../../../src/check/generator/writer.ts';
import { intConstant } from '../../../src/ir/operands.ts';
import { INT32 } from '../../../src/ir/types.ts';
import { checkPass } from '../harness.ts';
import { flags, tangle } from './tangles.ts';
import { carriedStores, mixedOverflow, wrappingIndices } from './traps.ts';

const IN_REGISTERS = 'sra,fre,dce,cfg-cleanup';

/** A counted nest that may store, and whose counters may be read afterwards. */
function idleLoops(w: Writer): void {
  const counting = () => ({ start: intConstant(INT32, 0), bound: w.below(4), step: 1, comparison: 'lt' as const });
  const last = w.loop(counting(), () => {
    if (w.random.chance(0.5)) w.loop(counting(), () => w.random.chance(0.3) && w.store(w.scalar()));
  });
  if (w.random.chance(0.3)) w.observe(last);
}

function unusedLoads(w: Writer): void {
  w.load(w.scalar(), w.random.chance(0.3));
}

describe('on generated programs', () => {
  test.for([
    { passes: 'ccp', features: { constants: 8, branches: 4 } },
    { passes: 'dce', prepare: 'ccp,fre,dse', features: { constants: 4 }, shapes: [unusedLoads] },
    { passes: 'cfg-cleanup', features: { branches: 6, switches: 4, irreducible: 2 } },
    { passes: 'fre', features: { memory: 10, pointers: 3, bitFields: 3, blockOperations: 3 } },
    { passes: 'dse', features: { memory: 10, storeRuns: 4, aggregates: 3, blockOperations: 3 } },
    { passes: 'sra', features: { aggregates: 10, fields: 5, bitFields: 3, memory: 6 } },
    { passes: 'inline', features: { helpers: 14, loops: 3 } },
    { passes: 'loop-rotate', features: { loops: 8, irreducible: 2 } },
    { passes: 'loop-delete', prepare: 'cfg-cleanup,dce', shapes: [idleLoops] },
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
    { passes: 'thread-jumps', prepare: IN_REGISTERS, programs: flags },
    { passes: 'O2' },
  ])('$passes keeps meaning', (options) => {
    checkPass({ programs: tangle, ...options, runs: 100, inputs: 8 });
  });
});

describe('on either side of one check', () => {
  test.for([
    { passes: 'dse', programs: carriedStores },
    { passes: 'address-modes', programs: wrappingIndices },
    { passes: 'inline', programs: mixedOverflow },
  ])('$passes keeps meaning', (options) => {
    checkPass({ ...options, runs: 40, inputs: 8 });
  });
});
