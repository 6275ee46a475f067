import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compareModules } from '../../src/check/equivalence.ts';
import { FEATURE_NAMES, generateProgram, programs } from '../../src/check/generator/index.ts';
import { examine } from '../../src/driver/checking/faults.ts';
import { fuzzCase } from '../../src/driver/checking/fuzz.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { print } from '../../src/ir/text/print.ts';
import { verify } from '../../src/ir/verify.ts';
import { TARGETS } from '../../src/target/target.ts';
import { checkPass, runFactor, seedOffset } from './harness.ts';

const settings = (runs) => ({ seed: 1 + seedOffset, numRuns: Math.ceil(runs * runFactor) });

describe('generated programs', () => {
  test.each(TARGETS)('are valid, and keep their text and meaning through a listing, on $name', ({ abi }) => {
    const property = fc.property(programs({ abi }), (module) => {
      expect(verify(module)).toEqual([]);
      const text = print(module);
      const read = parse(text);
      expect(print(read)).toBe(text);
      expect(compareModules(module, read, { inputs: 3 }).refuted).toBeUndefined();
    });
    fc.assert(property, settings(20));
  });

  test.each(FEATURE_NAMES)('of the feature %s are mostly defined', (feature) => {
    const features = Object.fromEntries(FEATURE_NAMES.map((name) => [name, name === feature ? 1000 : 1]));
    let [tried, compared] = [0, 0];
    for (let seed = 0; seed < 6; seed++) {
      const [module, twin] = [0, 1].map(() => generateProgram(seed, { features, maxSteps: 2 }));
      const comparison = compareModules(module, twin, { inputs: 10, seed });
      expect(comparison.refuted).toBeUndefined();
      tried += comparison.tried;
      compared += comparison.compared;
    }
    expect(compared / tried).toBeGreaterThan(0.8);
  });
});

describe('the verifier holds after each pass, and meaning is kept', () => {
  test.each(TARGETS)('by random pipelines on $name', (target) => {
    let changed = 0;
    const property = fc.property(fc.noBias(fc.noShrink(fc.nat())), (seed) => {
      const { module, pipeline } = fuzzCase(seed, { target });
      const examination = examine(module, pipeline, { inputs: 8, seed });
      expect(examination.fault?.message, `optc fuzz --target=${target.name} --seed=${seed} --runs=1`).toBeUndefined();
      changed += Number(examination.changed);
    });
    const { seed, numRuns } = settings(24);
    fc.assert(property, { seed: seed + TARGETS.indexOf(target), numRuns });
    expect(changed / numRuns).toBeGreaterThan(0.5);
  });

  test('by -O3', () => {
    checkPass({ level: 3, runs: 30, minChanged: 0.9 });
  });
});
