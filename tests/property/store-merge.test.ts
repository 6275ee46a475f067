import { describe, test } from 'vitest';
import { TARGETS } from '../../src/target/target.ts';
import { checkPass } from './harness.ts';
import * as shapes from './store-shapes.ts';

/** The harness compares final memory and the set of written bytes, on targets of both byte orders. */
describe('store-merge keeps meaning', () => {
  test('among all other features', () => {
    checkPass({ passes: 'store-merge', features: { storeRuns: 20, bitFields: 8, fields: 8 }, runs: 80 });
  });

  test.each(Object.entries(shapes))('on the shape %s', (_, write) => {
    checkPass({ passes: 'store-merge', shapes: [{ weight: 150, write }], maxSteps: 3, runs: 80 });
  });

  const all = Object.values(shapes).map((write) => ({ weight: 20, write }));

  test('with 16-byte stores, packing whatever it can', () => {
    const targets = TARGETS.map((target) => ({ ...target, maxStoreSize: 16 }));
    checkPass({ passes: 'store-merge{store-cost=100}', shapes: all, targets, maxSteps: 3, runs: 120 });
  });

  test('with short, few and aligned chains, run twice', () => {
    const passes = 'store-merge{max-stores=3,max-chains=1,allow-unaligned=false},store-merge';
    checkPass({ passes, shapes: all, maxSteps: 3, runs: 60 });
  });
});
