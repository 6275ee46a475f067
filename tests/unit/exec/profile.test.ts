import { expect, test } from 'vitest';
import { Profiler } from '../../../src/exec/profile.ts';
import { run } from '../../../src/exec/run.ts';
import { parse } from '../../../src/ir/text/parse.ts';
import { DEFAULT_TARGET } from '../../../src/target/target.ts';

const MEMORY = {
  lineSize: 64,
  l1Size: 1,
  l2Size: 16,
  prefetchLatency: 100,
  prefetchSlots: 64,
  prefetchesStreams: false,
};

/** Reads `lines` lines, `stride` lines apart, `rounds` times over, with a prefetch `ahead` reads ahead. */
function profile({ lines, rounds = 1, stride = 1, ahead = undefined, memory = {} }) {
  const prefetch = `later = i + ${ahead}; p = &data[later][0]; __builtin_prefetch (p);`;
  const module = parse(`char data[${lines}][${64 * stride}];
    void f (void) { int n;
      <bb 2> : <bb 3> :
      # n = PHI <0(2), next(3)>
      i = n % ${lines}; ${ahead === undefined ? '' : prefetch} x = data[i][0]; next = n + 1;
      if (next < ${lines * rounds}) goto <bb 3>; else goto <bb 4>;
      <bb 4> : data[0][0] = 1; return; }`);
  const profiler = new Profiler(module.abi, { ...DEFAULT_TARGET, memory: { ...MEMORY, ...memory } });
  const { statements } = run(module, { entry: 'f', monitor: profiler });
  const { total, loops } = profiler.result();
  expect(total.statements).toBe(statements);
  return { total, loop: loops[0] };
}

test('counts are exact, and a loop gets only its own', () => {
  const { total, loop } = profile({ lines: 10 });
  expect(loop).toMatchObject({ function: 'f', header: 3, iterations: 10, statements: 40, loads: 10, stores: 0 });
  expect(total).toMatchObject({ statements: 42, loads: 10, stores: 1, prefetches: 0 });
});

test.each([
  ['fits in L1', { lines: 16 }, { l1Misses: 16, l2Misses: 16, stallCycles: 1600 }],
  ['fits only in L2', { lines: 32 }, { l1Misses: 96, l2Misses: 32, stallCycles: 3200 + 64 * 12 }],
  ['would fit in L1 but shares a set', { lines: 9, stride: 2 }, { l1Misses: 27, l2Misses: 9 }],
  ['fits in neither', { lines: 512 }, { l1Misses: 1536, l2Misses: 1536 }],
  ['the hardware streams', { lines: 16, memory: { prefetchesStreams: true } }, { stallCycles: 100 + 15 * 12 }],
])('data that %s', (_, shape, expected) => {
  expect(profile({ ...shape, rounds: 3 }).loop.modelled).toMatchObject(expected);
});

test.each([
  [
    'in time are useful',
    { ahead: 4, memory: { prefetchLatency: 20 } },
    { usefulPrefetches: 96, latePrefetches: 0, uselessPrefetches: 4 },
  ],
  ['just before the use are late', { ahead: 0 }, { usefulPrefetches: 0, latePrefetches: 100, uselessPrefetches: 0 }],
  ['so early that they are evicted are useless', { ahead: 40 }, { usefulPrefetches: 0, uselessPrefetches: 100 }],
])('prefetches %s', (_, shape, expected) => {
  expect(profile({ lines: 100, ...shape }).loop).toMatchObject({ prefetches: 100, modelled: expected });
});
