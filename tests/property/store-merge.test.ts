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

/** The load is of a record that lies any number of bytes from the one stored to, which the compiler cannot know. */
function overlappingRecords(random) {
  const total = random.pick([8, 16, 32]);
  const first = random.integer(1, total - 1);
  const widths = { a: first, b: total - first, c: random.integer(1, 24) };
  const signs = { a: random.chance(0.5), b: random.chance(0.5), c: random.chance(0.5) };
  const members = Object.keys(widths).map((name) => `${signs[name] ? 'int' : 'unsigned'} ${name} : ${widths[name]};`);
  const typeOf = (name) => `<unnamed-${signs[name] ? 'signed' : 'unsigned'}:${widths[name]}>`;
  const [early, late] = random.shuffled(['a', 'b']);
  return `
    struct r { ${members[0]} ${members[1]} char : 0; ${members[2]} };
    int test (char *p, unsigned char distance, int v)
    {
      struct r *s; struct r *m;
      near = distance & 15;
      offset = (sizetype) near;
      s = p + 8;
      m = p + offset;
      value = (${typeOf(early)}) ${random.pick(['v', 'v', '0', '-1'])};
      s->${early} = ${random.pick(['value', '0', signs[early] ? '-1' : '1'])};
      x = m->${random.pick([late, 'c'])};
      y = (${typeOf(late)}) x;
      s->${late} = y;
      result = (int) x;
      return result;
    }`;
}

test('a load between two bit-field stores sees the first, however the records overlap', () => {
  checkPass({ passes: 'store-merge', programs: overlappingRecords, runs: 60, inputs: 30 });
});
