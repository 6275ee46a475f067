import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { split } from '../../src/passes/store-merge/split.ts';

const LENGTH = 14;

/** Clusters of 1 to 5 bytes, with gaps that may but need not be written, and a cost or a refusal for every word. */
const problems = fc
  .record({
    runs: fc.array(fc.record({ gap: fc.constantFrom(0, 0, 0, 1, 2), size: fc.integer({ min: 1, max: 5 }) }), {
      minLength: 1,
      maxLength: LENGTH,
    }),
    extraCosts: fc.array(fc.constantFrom(0, 0, 0, 1, 3, Infinity), { minLength: 97, maxLength: 97 }),
    uniform: fc.boolean(),
    maxSize: fc.constantFrom(1, 2, 4, 8, 16),
    alignment: fc.option(fc.record({ modulus: fc.constantFrom(1, 2, 4, 8), residue: fc.nat(7) }), {
      nil: undefined,
      freq: 2,
    }),
  })
  .map(({ runs, extraCosts, uniform, maxSize, alignment }) => {
    const clusters = [];
    let end = 0;
    for (const { gap, size } of runs) {
      if (end + gap + size > LENGTH) break;
      end += gap + size;
      clusters.push({ start: end - size, end, cost: uniform ? 2 : 2 + (size % 3) });
    }
    const wordAt = (start, size) => {
      const cost = uniform ? 2 : 2 + extraCosts[(start * 17 + size) % 97];
      return cost === Infinity ? undefined : { start, size, cost };
    };
    return { clusters, start: 0, end, maxSize, alignment, goodEnough: 2, wordAt };
  });

const maskOf = (start, end) => (1 << end) - (1 << start);

function legalWords({ end, maxSize, alignment, wordAt }) {
  const words = [];
  for (let size = 1; size <= maxSize; size *= 2) {
    for (let start = 0; start + size <= end; start++) {
      const aligned = !alignment || (size <= alignment.modulus && (alignment.residue + start) % size === 0);
      if (aligned && wordAt(start, size)) words.push(wordAt(start, size));
    }
  }
  return words;
}

/** Weighted set cover: tries every piece that holds the lowest missing byte, for every set of missing bytes. */
function bruteForceCost(problem) {
  const pieces = [
    ...problem.clusters.map(({ start, end, cost }) => ({ mask: maskOf(start, end), cost })),
    ...legalWords(problem).map(({ start, size, cost }) => ({ mask: maskOf(start, start + size), cost })),
  ];
  const known = new Map([[0, 0]]);
  const cover = (missing) => {
    if (!known.has(missing)) {
      const useful = pieces.filter(({ mask }) => mask & missing & -missing);
      known.set(missing, Math.min(...useful.map(({ mask, cost }) => cost + cover(missing & ~mask))));
    }
    return known.get(missing);
  };
  return cover(problem.clusters.reduce((mask, { start, end }) => mask | maskOf(start, end), 0));
}

describe('the split of a store group', () => {
  it('covers every needed byte with legal words, at the brute-force minimum', () => {
    let overlapping = 0;
    fc.assert(
      fc.property(problems, (problem) => {
        const { kept, words, cost } = split(problem);
        let written = 0;
        for (const { start, size } of words) {
          if (written & maskOf(start, start + size)) overlapping++;
          written |= maskOf(start, start + size);
        }
        for (const { start, end } of kept) written |= maskOf(start, end);
        expect(problem.clusters.filter(({ start, end }) => maskOf(start, end) & ~written)).toEqual([]);
        expect(legalWords(problem)).toEqual(expect.arrayContaining([...words]));
        expect([...kept, ...words].reduce((sum, piece) => sum + piece.cost, 0)).toBe(cost);
        expect(cost).toBe(bruteForceCost(problem));
      }),
      { numRuns: 1500, seed: 1 },
    );
    expect(overlapping).toBeGreaterThan(30);
  });
});
