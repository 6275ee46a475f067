import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Analyses } from '../../src/analysis/analyses.ts';
import { optimize } from '../../src/driver/optimize.ts';
import { FunctionEditor } from '../../src/ir/editor.ts';
import type { SsaName } from '../../src/ir/operands.ts';
import { Sequence } from '../../src/ir/sequence.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { print } from '../../src/ir/text/print.ts';
import { resultOf } from '../../src/ir/walk.ts';
import { REFUSALS } from '../../src/passes/prefetch/refusals.ts';
import { Renaming } from '../../src/passes/transforms/clone.ts';
import { recompute } from '../../src/passes/transforms/expand.ts';

const GCC = {
  'prefetch-latency': 200,
  'simultaneous-prefetches': 6,
  'min-insn-to-prefetch-ratio': 9,
  'prefetch-min-insn-to-mem-ratio': 3,
  'prefetch-skip-cached': 0,
  'prefetch-max-lines-ahead': 4096,
};
const OPEN = {
  ...GCC,
  'simultaneous-prefetches': 1000,
  'min-insn-to-prefetch-ratio': 0,
  'prefetch-min-insn-to-mem-ratio': 0,
};

/** A loop over `i` round `body`, optionally inside one over `row`. */
function loop(body, { bound = 'n', rows = 0, attributes = '' } = {}) {
  return `extern char a[]; extern int b[]; extern int c[]; extern double m[1000][1000]; int small[20];
extern int tall[9000][100]; extern int wide[9000][900];
${attributes} void f (long n, long stride, int * p, int * q)
{
  long i; long row;
  <bb 2> :
  <bb 3> :
  ${rows ? '# row = PHI <0(2), down(8)>' : ''}
  <bb 4> :
  # i = PHI <0(3), next(7)>
  if (i < ${bound}) goto <bb 5>; else goto <bb 8>;
  <bb 5> :
  ${body}
  <bb 7> :
  next = i + 1;
  goto <bb 4>;
  <bb 8> :
  ${rows ? `down = row + 1; if (down < ${rows}) goto <bb 3>; else goto <bb 9>;` : ''}
  <bb 9> :
  return;
}`;
}

/** Loads of `a[step * i + delta]`. */
const reads = (...walks) =>
  walks.map(([step, delta = 0], n) => `x${n} = i * ${step}; y${n} = x${n} + ${delta}; v${n} = a[y${n}];`).join('\n');

function decide(source, params = OPEN, target = 'x86-64') {
  const { module, remarks } = optimize(parse(source), {
    passes: 'prefetch',
    params,
    target,
    remarks: true,
    verifyEach: true,
  });
  const { columns = [], rows = [] } = remarks[0].details?.[0] ?? {};
  const table = rows.map((row) => Object.fromEntries(columns.map((column, at) => [column, row[at]])));
  const listing = print(module);
  const prefetches = listing.split('__builtin_prefetch').length - 1;
  return { message: remarks[0].message, table, decisions: table.map(({ decision }) => decision), listing, prefetches };
}

describe('reuse', () => {
  test.each([
    [
      'a[255] beside a walk',
      [[0, 255], [1]],
      [
        [1, 1],
        [64, 'all'],
      ],
    ],
    [
      'a[i] and a[i + 64]',
      [[1], [1, 64]],
      [
        [64, 64],
        [64, 'all'],
      ],
    ],
    ['a[16 i]', [[16]], [[4, 'all']]],
    [
      'a[187 i] and a[187 i + 50]',
      [[187], [187, 50]],
      [
        [1, 'all'],
        [1, 'all'],
      ],
    ],
    [
      'a miss in 3 of 64 alignments',
      [[187], [187, 377]],
      [
        [1, 2],
        [1, 'all'],
      ],
    ],
    [
      'a miss in 4 of 64 alignments',
      [[187], [187, 378]],
      [
        [1, 'all'],
        [1, 'all'],
      ],
    ],
    [
      'a backward walk',
      [
        [-1, 1023],
        [-1, 959],
      ],
      [
        [64, 64],
        [64, 'all'],
      ],
    ],
    [
      'the same place twice',
      [[8], [8]],
      [
        [8, 'all'],
        [8, 0],
      ],
    ],
    [
      'a lead as long as L2',
      [[64], [64, 512 * 1024]],
      [
        [1, 8192],
        [1, 'all'],
      ],
    ],
    [
      'a lead longer than L2',
      [[64], [64, 512 * 1024 + 64]],
      [
        [1, 'all'],
        [1, 'all'],
      ],
    ],
  ])('mod and before of %s', (_, walks, expected) => {
    expect(decide(loop(reads(...walks))).table.map(({ mod, before }) => [mod, before])).toEqual(expected);
  });

  test('the line size sets the mod', () => {
    expect(decide(loop(reads([16])), { ...OPEN, 'l1-cache-line-size': 128 }).table[0].mod).toBe(8);
  });
});

describe('scheduling', () => {
  // Two operations, a load of 2 cycles, the increment, and a comparison and branch.
  test.each([
    [200, 29],
    [203, 29],
    [204, 30],
  ])('a latency of %d over 7 cycles is %d iterations', (latency, ahead) => {
    const { table, listing } = decide(loop(reads([256])), { ...OPEN, 'prefetch-latency': latency });
    expect(table[0].ahead).toBe(ahead);
    expect(listing).toContain(` + ${ahead * 256};`);
  });

  test('a block counts by its probability', () => {
    const aheadWith = (percent) => {
      const rare = `if (v0 > 0) goto <bb 6>; [${percent}.00%] else goto <bb 7>; [${100 - percent}.00%]\n<bb 6> :\nd = n / i;`;
      return decide(loop(reads([256]) + rare)).table[0].ahead;
    };
    expect([aheadWith(20), aheadWith(80)]).toEqual([Math.ceil(200 / (9 + 3)), Math.ceil(200 / (9 + 12))]);
  });

  test('slots go to the largest steps first', () => {
    const { decisions } = decide(loop(reads([128], [512], [256])), { ...OPEN, 'simultaneous-prefetches': 20 });
    expect(decisions).toEqual(['larger steps take all 20 prefetch slots', 'prefetch', 'prefetch']);
  });

  test('unrolling by the least common multiple fetches each line once', () => {
    const { message, prefetches } = decide(loop(reads([16], [20])));
    expect(message).toContain('unroll factor 12');
    expect(prefetches).toBe(12 / 4 + 12 / 3);
  });

  test('the size limit bounds the factor, and a mod over 4 times it is dropped', () => {
    const { message, decisions } = decide(loop(reads([16], [1])), { ...OPEN, 'max-unrolled-insns': 90 });
    expect(message).toContain('unroll factor 4');
    expect(decisions[1]).toBe('it reaches a new line once in 64 iterations, and the loop can be unrolled only 8 times');
  });

  test('a library call neither hides the memory it copies nor stops a look-ahead', () => {
    const copy = 'k = b[i]; from = &m[k]; to = &m[i]; __builtin_memcpy (to, from, 64); root = __builtin_sqrt (2.0e+0);';
    expect(decide(loop(copy)).table.map(({ step, decision }) => [step, decision])).toEqual([
      [4, 'prefetch'],
      [8000, 'prefetch'],
      ['indirect', 'prefetch'],
    ]);
  });

  test("the user's prefetch covers its own array only", () => {
    const { decisions } = decide(loop('j = i + 99; at = &b[j]; __builtin_prefetch (at); v = b[i]; w = c[i];'));
    expect(decisions).toEqual(['it is already prefetched', 'prefetch']);
  });
});

describe('refusals', () => {
  const many = (count) => Array.from({ length: count }, (_, n) => `v${n} = b[i];`).join('\n');
  test.each([
    [loop(reads([256]), { bound: 115 }), OPEN, 'the loop runs at most 115 times, too few to prefetch 29 ahead'],
    [loop('v = small[i];'), OPEN, 'the loop runs at most 20 times'],
    [
      loop('start = &small; o = i * 4; z = (sizetype) o; r = start + z; v = MEM <int> [r];'),
      OPEN,
      'the loop runs at most 20 times',
    ],
    [
      loop(reads([256]), { bound: 'few' }).replace('<bb 3> :', 'few = n & 15; <bb 3> :'),
      OPEN,
      'the loop runs at most 17 times',
    ],
    [loop(many(4)), GCC, '11 instructions for 4 memory references is under 3 a reference'],
    [loop(reads([256])), GCC, '7 instructions for 1 prefetch is under 9 a prefetch'],
    [loop(many(201)), OPEN, 'it has 201 memory references, over the limit of 200'],
    [loop(reads([256]), { attributes: '__attribute__((cold))' }), OPEN, 'its function is marked cold'],
    [
      loop(reads([256])),
      { ...OPEN, 'prefetch-minimum-stride': 257 },
      'its step of 256 bytes is under the minimum of 257',
    ],
    [
      loop('j = i * stride; v = a[j];'),
      { ...OPEN, 'prefetch-dynamic-strides': 0 },
      'its step is known only at run time',
    ],
    [loop('v = b[i]; c[i] = v;'), {}, 'the hardware prefetches a stream by itself'],
    [loop('k = b[i]; c[k] = 1;'), {}, 'cycles for scattered stores is under 30, so their misses already overlap'],
    [loop('v = m[i][row];', { rows: 9 }), {}, 'the outer loop comes back to its 1000 lines while they are in L2'],
    [loop('v = tall[i][row]; wide[i][row] = v;', { rows: 9 }), {}, 'writes a column whose lines the outer loop comes'],
    [loop('v = b[i]; show (v);'), {}, 'the hardware prefetches a stream by itself'],
    [loop('v = b[i];', { bound: 4096 }), {}, 'it walks only 16384 bytes'],
    [loop('k = b[i]; j = k & 1023; v = c[j];'), { 'prefetch-minimum-stride': 8 }, 'it stays within 4096 bytes'],
  ])('%#: $2', (source, params, reason) => {
    const { message, prefetches } = decide(source, params);
    expect(message).toContain(reason);
    expect(prefetches).toBe(0);
  });

  test('one more iteration, or a target that streams nothing, is enough', () => {
    expect(decide(loop(reads([256]), { bound: 116 })).decisions).toEqual(['prefetch']);
    expect(decide(loop('v = b[i];', { bound: 4096 }), {}, 'riscv64').decisions).toEqual(['prefetch']);
    const slow = loop('v = b[i]; q1 = n / i; q2 = n % i;', { bound: 100 });
    expect(decide(slow, {}, 'riscv64').decisions).toEqual(['it walks only 400 bytes']);
  });

  test.each([
    ['it is only read', 'v = tall[i][row];', 'x86-64'],
    ['the outer loop moves on to other lines', 'far = row * 16; tall[i][far] = 1;', 'x86-64'],
    ['the target streams nothing', 'tall[i][row] = 1;', 'riscv64'],
  ])('a long column is prefetched when %s', (_, body, target) => {
    expect(decide(loop(body, { rows: 6 }), {}, target).message).toContain('prefetch of tall[i]');
  });

  test.each([
    ['its place is also read', 'v = c[k]; w = v + 1; c[k] = w;', 'x86-64'],
    ['another scattered place is read', 'x = a[k]; c[k] = 1;', 'x86-64'],
    ['the iteration is long', 'q1 = n / i; q2 = n % i; c[k] = 1;', 'x86-64'],
    ['the target streams nothing', 'c[k] = 1;', 'riscv64'],
  ])('a scattered store is prefetched when %s', (_, body, target) => {
    expect(decide(loop(`k = b[i]; ${body}`), {}, target).message).toContain('prefetch of c[k] (indirect');
  });
});

test.each([
  ['a record, to its last byte', 'k = b[i]; MEM <int[40]> [p] = MEM <int[40]> [q + k * 160];', '4 lines'],
  ['a block copy', 'k = b[i]; from = &m[k]; __builtin_memcpy (p, from, 129);', '3 lines'],
  ['two members far apart', 'k = b[i]; v = m[k][0]; w = m[k][500];', '2 lines'],
  ['two members side by side', 'k = b[i]; v = m[k][0]; w = m[k][1];', 'ahead)'],
])('every line is fetched of %s', (_, body, lines) => {
  expect(/\(indirect.*?\)/.exec(decide(loop(body)).message)[0]).toContain(lines);
});

test('each load of a chain runs ahead of the one that needs it', () => {
  const { table } = decide(loop('k = b[i]; j = c[k]; l = small[j]; v = a[l];'));
  const [first, second, third, last] = table.map(({ ahead }) => ahead);
  expect([first, second, third]).toEqual([4 * last, 3 * last, 2 * last]);
});

describe('locality', () => {
  const [KEEP, ONCE, STREAM] = ['prefetch', 'non-temporal prefetch', 'non-temporal store'];
  const nest = (body, size = 900) => loop(body, { bound: size, rows: size });
  const million = (body) => loop(body, { bound: 1e6 });
  test.each([
    ['one sweep', nest('v = m[row][i];'), [ONCE]],
    ['rows that return within L2', nest('r = row + 10; v = m[row][i]; w = m[r][i];'), [KEEP, KEEP]],
    ['rows that return too late', nest('r = row + 100; v = m[row][i]; w = m[r][i];'), [ONCE, ONCE]],
    ['a nest smaller than L2', nest('v = m[row][i];', 200), [KEEP]],
    ['columns, which share lines', nest('v = m[i][row];'), [KEEP]],
    ['an unknown count', loop('b[i] = 1;'), [KEEP]],
    ['an independent store', million('v = c[i]; b[i] = v;'), [ONCE, STREAM]],
    ['a store that is read later', million('j = i + 200000; v = b[i]; b[j] = v;'), [ONCE, ONCE]],
    ['a store that fills half of each line', million('j = i * 2; b[j] = 1;'), [ONCE]],
    ['stores that may alias', million('o = i * 4; z = (sizetype) o; r = p + z; *r = 1; b[i] = 1;'), [KEEP, KEEP]],
  ])('%s', (_, source, expected) => {
    const { decisions, listing } = decide(source);
    expect(decisions).toEqual(expected);
    expect(listing.includes('={nt}')).toBe(expected.includes(STREAM));
    expect(listing.includes('__builtin_ia32_sfence')).toBe(expected.includes(STREAM));
  });

  test('a second run leaves a loop of non-temporal stores as it is', () => {
    const { listing } = decide(million('b[i] = 1;'));
    expect(decide(listing).listing).toBe(listing);
  });

  test('a target without non-temporal stores gets none', () => {
    expect(decide(million('b[i] = 1;'), OPEN, 'aarch64').decisions).toEqual([ONCE]);
  });
});

test('the manual lists the rules in their order', () => {
  const manual = readFileSync(new URL('../../docs/passes/prefetch.md', import.meta.url), 'utf8');
  const section = manual.split('## What it leaves alone')[1].split('\n## ')[0];
  expect([...section.matchAll(/^\| `([a-z-]+)`/gm)].map(([, name]) => name)).toEqual(REFUSALS.map(({ name }) => name));
});

test('a long chain of invariant statements is recomputed in order, without recursion', () => {
  const chain = Array.from({ length: 20_000 }, (_, at) => `x${at + 1}a = x${at}a ^ 1;`).join('\n');
  const module = parse(`void f (int x0a) { <bb 2> : <bb 3> : ${chain} goto <bb 3>; }`);
  const [fn] = module.functions;
  const analyses = new Analyses(fn, module.abi);
  const editor = new FunctionEditor(fn);
  const sequence = new Sequence(editor, undefined);
  const renaming = new Renaming(editor);
  const names = fn.blocks[1].statements.map((statement) => resultOf(statement) as SsaName);
  recompute(sequence, names[names.length - 1], analyses.loops.all[0], analyses, renaming);
  expect(sequence.statements.length).toBe(names.length);
  expect(sequence.statements.every((copy, at) => resultOf(copy) === renaming.name(names[at]))).toBe(true);
});
