/**
 * Gather loops of many shapes, run before and after the pass. Each key array ends exactly where its loop stops reading
 * it, so the interpreter stops at any look-ahead that goes too far.
 */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { optimize } from '../../src/driver/optimize.ts';
import { formatOutcome, run } from '../../src/exec/run.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { findTarget } from '../../src/target/target.ts';
import { checkPass, runFactor, seedOffset } from './harness.ts';

const CELLS = 16;
/** A key that is no index and no divisor. Wherever it stands, the loop has a reason not to use it. */
const POISON = 0;

const LIMITS = {
  'signed char': [-128n, 127n],
  'unsigned char': [0n, 255n],
  int: [-(2n ** 31n), 2n ** 31n - 1n],
  'unsigned int': [0n, 2n ** 32n - 1n],
  'long long': [-(2n ** 63n), 2n ** 63n - 1n],
};

/** Each computes `index` from `k`, which lies from 1 to CELLS. */
const INDEXINGS = {
  direct: 'index = k + -1;',
  divided: `index = ${CELLS - 1} / k;`,
  shifted: 'less = k + -1; bits = 32767 >> less; index = bits & 15;',
  overflowing: 'low = -2147483647 + k; lower = low + -2; index = lower & 15;',
  linked: 'less = k + -1; at = (sizetype) less; by = at * 4; q = link + by; index = *q;',
  rounded: 'real = (double) k; part = 1.5e+1 / real; index = (int) part;',
  chosen: `if (k > 8) goto <bb 15>; else goto <bb 16>;
 <bb 15> :
 big = 64 / k;
 <bb 16> :
 # index = PHI <k(8), big(15)>
`,
  hashed: 'h = hash (k); index = h & 15;',
};

const shapes = fc.record({
  target: fc.constantFrom('x86-64', 'powerpc64', 'i686'),
  counter: fc.constantFrom(...Object.keys(LIMITS)),
  step: fc.constantFrom(1, 1, -1, 2, -3),
  test: fc.constantFrom('strict', 'inclusive', 'unequal'),
  rotated: fc.boolean(),
  keys: fc.constantFrom('forwards', 'backwards', 'global'),
  restrict: fc.boolean(),
  indexing: fc.constantFrom(...Object.keys(INDEXINGS)),
  hazard: fc.constantFrom('none', 'none', 'none', 'break', 'exit', 'skip', 'condition', 'overwrite', 'inner loop'),
  latency: fc.constantFrom(1, 60, 200),
  size: fc.constantFrom(0, 40, 200),
  probes: fc.boolean(),
});

function kernel({ counter, step, test, rotated, keys, restrict, indexing, hazard }) {
  const comparison = { strict: step > 0 ? '<' : '>', inclusive: step > 0 ? '<=' : '>=', unequal: '!=' }[test];
  const qualifier = restrict ? 'restrict' : '';
  const leaveUnless = (name, to) => `if (${name} ${comparison} end) goto <bb ${to}>; else goto <bb 20>;`;
  const when = (wanted, code) => (hazard === wanted ? code : '');
  const bound = keys === 'global' ? 'if (j < 40) goto <bb 4>; else goto <bb 20>;' : '';
  return `int table[40];
void exit (int);
int hash (int x) { square = x << 3; mixed = square ^ x; return mixed; }
int f (int * ${qualifier} key, int * ${qualifier} link, int * ${qualifier} a, ${counter} start, ${counter} end, int stop)
{
  ${counter} i; int * p; int j; int s; int t; int m; int bits; int index;
  <bb 2> :
  bytes = stop * 4; offset = (sizetype) bytes; past = key + offset; last = past + _Literal (sizetype) -4;
  <bb 3> :
  # i = PHI <start(2), next(12)>
  # j = PHI <0(2), j1(12)>
  # p = PHI <${keys === 'backwards' ? 'last' : 'key'}(2), p1(12)>
  # s = PHI <0(2), t(12)>
  ${keys === 'global' && hazard === 'break' ? bound : ''}
  <bb 4> :
  ${rotated ? '' : leaveUnless('i', 5)}
  <bb 5> :
  ${when('break', 'if (j == stop) goto <bb 20>; else goto <bb 7>;')}
  ${when('skip', 'if (j >= stop) goto <bb 11>; else goto <bb 7>;')}
  ${when('exit', 'check (j, stop);')}
  <bb 7> :
  ${when('overwrite', keys === 'global' ? 'table[j] = 3;' : '*p = 3;')}
  first = ${keys === 'global' ? 'table[j]' : '*p'};
  ${when('condition', `if (first == ${POISON}) goto <bb 11>; else goto <bb 8>;`)}
  <bb 8> :
  k = ${keys === 'global' ? 'table[j]' : '*p'};
  ${INDEXINGS[indexing]}
  place = (sizetype) index; distance = place * 4; cell = a + distance;
  v = *cell; u = v + j; *cell = u; s1 = s ^ u;
  <bb 14> :
  <bb 9> :
  ${when('inner loop', '# m = PHI <0(14), m1(9)>\n m1 = m + 1; if (m1 < 2) goto <bb 9>; else goto <bb 10>;')}
  <bb 10> :
  <bb 11> :
  # t = PHI <s1(10)${when('skip', ', s(5)')}${when('condition', ', s(7)')}>
  p1 = p + _Literal (sizetype) ${keys === 'backwards' ? -4 : 4};
  j1 = j + 1;
  wide = (unsigned long long) i; sum = wide + _Literal (unsigned long long) ${step};
  next = ${counter === 'int' ? `i + ${step}` : `(${counter}) sum`};
  ${rotated ? leaveUnless('next', 12) : ''}
  <bb 12> :
  goto <bb 3>;
  <bb 20> :
  return s;
}
void check (int j, int stop) { if (j == stop) goto <bb 3>; else goto <bb 4>; <bb 3> : exit (7); <bb 4> : return; }`;
}

function call(module, shape, trips, atLimit) {
  const { counter, step, test, hazard, target } = shape;
  const [min, max] = LIMITS[counter];
  // Near the limit, the value that fails the test is the last one that the type has.
  const final = atLimit ? (step > 0 ? max : min) : (min + max) / 2n;
  const start = final - BigInt(trips * step);
  const end = test === 'inclusive' ? final - BigInt(Math.sign(step)) : final;
  const stop = ['break', 'exit', 'skip'].includes(hazard) ? trips >> 1 : trips;
  const words = (length, valueAt) => {
    const view = new DataView(new ArrayBuffer(length * 4));
    for (let at = 0; at < length; at++) view.setInt32(at * 4, valueAt(at), target !== 'powerpc64');
    return new Uint8Array(view.buffer);
  };
  const buffers = [
    words(stop, (at) => keyAt(at, shape)),
    words(CELLS, (at) => (at * 5) % CELLS),
    words(CELLS, (at) => at),
  ];
  const { outcome } = run(module, { entry: 'f', args: [...buffers, start, end, stop], fuel: 100_000 });
  return { outcome: formatOutcome(outcome), defined: outcome.kind !== 'stopped', buffers };
}

function keyAt(at, { hazard }) {
  const poisoned = hazard === 'overwrite' || (hazard === 'condition' && at % 3 === 1);
  return poisoned ? POISON : 1 + ((at * 7) % CELLS);
}

test('prefetching keeps the meaning of gather loops, and a second run changes nothing', () => {
  const RUNS = 200 * runFactor;
  const tally = { changed: 0, lookedAhead: 0, calls: 0, defined: 0 };
  const property = fc.property(shapes, (shape) => {
    const target = findTarget(shape.target);
    const keys = Array.from({ length: 40 }, (_, at) => keyAt(at, shape));
    const before = parse(kernel(shape).replace('table[40]', `table[40] = {${keys}}`), { abi: target.abi });
    const options = {
      passes: `prefetch{trip-count-ratio=0,skip-cached=${shape.probes}}`,
      target,
      params: {
        'prefetch-latency': shape.latency,
        'max-unrolled-insns': shape.size,
        'min-insn-to-prefetch-ratio': 0,
        'prefetch-min-insn-to-mem-ratio': 0,
        'l1-cache-line-size': 16,
      },
      verifyEach: true,
      remarks: true,
    };
    const { module: after, remarks } = optimize(before, options);
    if (after === before) return;
    tally.changed++;
    if (remarks.some(({ kind, message }) => kind === 'applied' && message.includes('indirect'))) tally.lookedAhead++;
    expect(optimize(after, options).module).toBe(after);
    for (const trips of [0, 1, 2, 7, 12, 13, 38]) {
      const expected = call(before, shape, trips, trips % 2 === 0);
      tally.calls++;
      if (!expected.defined) continue;
      tally.defined++;
      expect(call(after, shape, trips, trips % 2 === 0)).toEqual(expected);
    }
  });
  fc.assert(property, { seed: 1 + seedOffset, numRuns: RUNS });
  expect(tally.changed / RUNS).toBeGreaterThan(0.5);
  expect(tally.lookedAhead / RUNS).toBeGreaterThan(0.3);
  expect(tally.defined / tally.calls).toBeGreaterThan(0.8);
}, 60_000);

test.each(['', 'sra,ccp,forwprop,loop-rotate,fre,licm,dce'])(
  'prefetching keeps the meaning of generated loops after [%s]',
  (prepare) => {
    checkPass({
      passes: 'prefetch{trip-count-ratio=0,skip-cached=false,min-insn-to-prefetch-ratio=0,min-insn-to-mem-ratio=0}',
      prepare: prepare || undefined,
      params: { 'prefetch-latency': 20, 'l1-cache-line-size': 16, 'l2-cache-size': 1 },
      features: { affineLoops: 15, indirectLoops: 15 },
      runs: 50,
    });
  },
  60_000,
);
