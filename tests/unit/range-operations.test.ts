/** Range operations against the interpreter, exhaustively at small widths, and against the operator table on samples. */

import { describe, expect, test } from 'vitest';
import { invertOperator } from '../../src/analysis/ranges/backward.ts';
import { ANY_RESIDUE, congruence } from '../../src/analysis/ranges/congruence.ts';
import { applyOperator } from '../../src/analysis/ranges/forward.ts';
import { bitsOfValue } from '../../src/analysis/ranges/known-bits.ts';
import { MAX_INTERVALS, point, Range } from '../../src/analysis/ranges/range.ts';
import { Random } from '../../src/check/random.ts';
import { toValue } from '../../src/exec/registers.ts';
import { lowMask } from '../../src/ir/integers.ts';
import { OPERATORS } from '../../src/ir/operators.ts';
import { INT8, INT32, intType, pointerType, UINT8, UINT32, VOID, wrap } from '../../src/ir/types.ts';
import { runFactor, seedOffset } from '../property/harness.ts';
import { executeOperation, loadOperation } from '../support/operations.ts';

const valuesOf = (type) => Array.from({ length: 2 ** type.bits }, (_, at) => type.min + BigInt(at));

/** Every way to apply every operator to the given types. */
function applications(types) {
  const lists = [[[]]];
  for (const arity of [1, 2, 3])
    lists[arity] = lists[arity - 1].flatMap((list) => types.map((type) => [...list, type]));
  return Object.entries(OPERATORS).flatMap(([operator, { arity, typeError }]) =>
    types.flatMap((result) =>
      lists[arity]
        .filter((operands) => !typeError(result, operands))
        .flatMap((operands) =>
          (result.signed ? [false, true] : [false]).map((wrapv) => ({ operator, result, operands, wrapv })),
        ),
    ),
  );
}

const evaluate = (application, values) => OPERATORS[application.operator].evaluate(values, application);

/** Checks both directions for operands in `ranges`. Each of `runs` holds some operands' values, then their result. */
function check({ operator, result, wrapv }, ranges, runs, wanted) {
  const fail = (what, range, run) => {
    const operands = ranges.map((operand) => `${operand.type.signed ? 'i' : 'u'}${operand.type.bits} ${operand}`);
    throw new Error(`${what} ${operator}(${operands.join('; ')}), wrapv ${wrapv}: ${range} misses the run ${run}`);
  };
  for (const combinations of [0, undefined]) {
    const forward = applyOperator(operator, result, ranges, wrapv, combinations);
    if (!forward.fits(result) || forward.type.bits !== result.bits) fail('type of', forward, []);
    for (const run of runs) if (!forward.contains(run.at(-1))) fail('forward', forward, run);
  }
  if (operator === 'select') return;
  ranges.forEach((_, position) => {
    const backward = invertOperator(operator, wanted, ranges, position, wrapv);
    for (const run of runs) {
      if (wanted.contains(run.at(-1)) && !backward.contains(run[position]))
        fail(`backward from ${wanted} of`, backward, run);
    }
  });
}

/** Applies each operator to every combination of the ranges that `shapesOf` gives. Returns how many there were. */
function checkAll(chosen, shapesOf) {
  let count = 0;
  for (const application of chosen) {
    const results = shapesOf(application.result);
    const visit = (ranges, runs) => {
      const type = application.operands[ranges.length];
      if (!type) return check(application, ranges, runs, results[(count++ * 7) % results.length].range);
      for (const { range, members } of shapesOf(type)) {
        visit(
          [...ranges, range],
          runs.filter((run) => members.has(run[ranges.length])),
        );
      }
    };
    visit([], definedRuns(application));
  }
  return count;
}

const combinationsOf = (choices) =>
  choices.reduce((lists, values) => lists.flatMap((list) => values.map((value) => [...list, value])), [[]]);

/** Every input on which the interpreter gives a result, followed by that result. */
function definedRuns(application) {
  const fn = loadOperation(application.operator, application);
  return combinationsOf(application.operands.map(valuesOf)).flatMap((values) => {
    const outcome = executeOperation(fn, values);
    return typeof outcome === 'string' ? [] : [[...values, toValue(outcome, application.result)]];
  });
}

function cached(make) {
  const known = new Map();
  return (type) => known.get(type) ?? known.set(type, make(type)).get(type);
}

const everySet = cached((type) =>
  Array.from({ length: 2 ** (2 ** type.bits) }, (_, choice) => {
    const values = valuesOf(type).filter((_, at) => (choice >> at) & 1);
    return { range: Range.of(type, values.map(point)), members: new Set(values) };
  }),
);

/** Every interval, every residue and every pattern of known bits, each with the values it is meant to hold. */
const everyShape = cached((type) => {
  const values = valuesOf(type);
  const all = [{ low: type.min, high: type.max }];
  const shape = (range, holds) => ({ range, members: new Set(values.filter(holds)) });
  const naturals = values.map((value) => value - type.min);
  const shapes = [
    ...values.flatMap((low) =>
      values
        .filter((high) => high >= low)
        .map((high) => shape(Range.between(type, low, high), (value) => low <= value && value <= high)),
    ),
    ...[2n, 3n, 4n].flatMap((modulus) =>
      naturals
        .filter((residue) => residue < modulus)
        .map((residue) =>
          shape(Range.of(type, all, congruence(modulus, residue)), (value) => (value - residue) % modulus === 0n),
        ),
    ),
    ...naturals.flatMap((mask) =>
      naturals
        .filter((ones) => (ones & ~mask) === 0n)
        .map((ones) =>
          shape(Range.of(type, all, ANY_RESIDUE, bitsOfValue(ones, mask)), (value) => (value & mask) === ones),
        ),
    ),
  ];
  return [...new Map(shapes.map((entry) => [String(entry.range), entry])).values()];
});

describe('at small widths', () => {
  test('every operator on every set of 1- and 2-bit values', () => {
    const types = [intType(1, false), intType(1, true), intType(2, false), intType(2, true)];
    const chosen = applications(types).filter(
      ({ operands, wrapv }) => operands.length < 3 || (operands[0].bits === 1 && !wrapv),
    );
    expect(checkAll(chosen, everySet)).toBeGreaterThan(50_000);
  });

  test.each([false, true])('every operator on every 3-bit interval, residue and mask, signed: %s', (signed) => {
    const chosen = applications([intType(3, signed)]).filter(
      ({ operator, wrapv }) => operator !== 'select' && (!wrapv || /^(neg|abs|add|sub|mul|div|rem)$/.test(operator)),
    );
    expect(checkAll(chosen, everyShape)).toBeGreaterThan(50_000);
  });

  test.each([false, true])('4-bit ranges hold, meet and join exactly their values, signed: %s', (signed) => {
    const type = intType(4, signed);
    const values = valuesOf(type);
    const wrong = [];
    for (const a of everyShape(type)) {
      expect(a.range.values(16)).toEqual([...a.members]);
      for (const b of everyShape(type)) {
        const [meet, join] = [a.range.intersect(b.range), Range.union(type, [a.range, b.range])];
        const right = (value) =>
          meet.contains(value) === (a.members.has(value) && b.members.has(value)) &&
          join.contains(value) === (a.members.has(value) || b.members.has(value)) &&
          (!a.range.includes(b.range) || a.members.has(value) || !b.members.has(value));
        if (!values.every(right) || !join.includes(a.range) || !a.range.widen(join).includes(b.range))
          wrong.push(`${a.range}; ${b.range}`);
      }
    }
    expect(wrong).toEqual([]);
  });
});

/** Some values of a type, and a range built to hold them from all three kinds of fact. */
function sample(type, next) {
  const bits = () =>
    BigInt.asUintN(
      next() % (type.bits + 1),
      [0, 0, 0, 0].reduce((word) => (word << 32n) | BigInt(next()), 0n),
    );
  const start = wrap([0n, type.min, type.max, bits(), -bits(), BigInt(next() % type.bits)][next() % 6], type);
  const modulus = [1n, 1n, BigInt(2 + (next() % 12)), 1n << BigInt(next() % type.bits)][next() % 4];
  const values = [start];
  for (let count = next() % 4; count > 0; count--) {
    const value = start + modulus * (next() % 2 ? BigInt((next() % 40) - 20) : bits());
    if (value >= type.min && value <= type.max) values.push(value);
  }
  const agreeing = values.reduce(
    (mask, value) => mask & ~(value ^ start),
    next() % 2 ? lowMask(type.bits) & ~bits() : 0n,
  );
  const slack = () => (values.length === 1 || next() % 3 === 0 ? 0n : bits());
  const intervals = values.map((value) => ({ low: value - slack(), high: value + slack() }));
  return { values, range: Range.of(type, intervals, congruence(modulus, start), bitsOfValue(start, agreeing)) };
}

test('every operator on sampled ranges of 5 to 128 bits', () => {
  const random = new Random(4 + seedOffset);
  const next = () => random.word();
  let runCount = 0;
  for (const [wide, narrow] of [
    [5, 4],
    [8, 6],
    [32, 8],
    [64, 32],
    [128, 64],
  ]) {
    const integers = [wide, narrow].flatMap((bits) => [intType(bits, false), intType(bits, true)]);
    const all = applications([...integers, pointerType(VOID, wide)]);
    for (const name of new Set(all.map(({ operator }) => operator))) {
      const choices = all.filter(({ operator }) => operator === name);
      for (let round = 0; round < 60 * runFactor; round++) {
        const application = choices[next() % choices.length];
        const samples = application.operands.map((type) => sample(type, next));
        const inputs = combinationsOf(samples.map(({ values }) => values));
        const runs = inputs
          .map((values) => [...values, evaluate(application, values)])
          .filter((run) => typeof run.at(-1) === 'bigint');
        const slack = BigInt(next() % 3) ** 3n;
        const wanted = Range.of(
          application.result,
          runs.slice(0, 1 + (next() % 3)).map((run) => ({ low: run.at(-1) - slack, high: run.at(-1) + slack })),
        );
        check(
          application,
          samples.map(({ range }) => range),
          runs,
          wanted,
        );
        runCount += runs.length;
      }
    }
  }
  expect(runCount).toBeGreaterThan(20_000);
});

describe('precision', () => {
  const constant = (type, value) => Range.single(type, BigInt(value));
  const between = (type, low, high) => Range.between(type, BigInt(low), BigInt(high));
  const [anyInt, anyUnsigned] = [Range.full(INT32), Range.full(UINT32)];

  test.each([
    ['and', UINT32, [anyUnsigned, constant(UINT32, 0x505)], '[0, 1285] & 0x2fa = 0x0'],
    ['or', UINT8, [Range.full(UINT8), constant(UINT8, 0x81)], '[129, 255] mod 2 = 1'],
    ['shl', UINT32, [anyUnsigned, constant(INT32, 2)], '[0, 4294967292] mod 4 = 0'],
    ['shl', INT32, [constant(INT32, 1), between(INT32, 0, 3)], '[1, 2] [4] [8]'],
    ['shr', INT32, [anyInt, constant(INT32, 29)], '[-4, 3]'],
    ['mul', INT32, [between(INT32, -128, 127), constant(INT32, 10)], '[-1280, 1270] mod 10 = 0'],
    ['mul', UINT32, [anyUnsigned, constant(UINT32, 10)], '[0, 4294967294] mod 2 = 0'],
    ['rem', INT32, [anyInt, constant(INT32, 5)], '[-4, 4]'],
    ['add', UINT8, [between(UINT8, 250, 253), constant(UINT8, 4)], '[0, 1] [254, 255]'],
    ['add', INT8, [between(INT8, 120, 127), constant(INT8, 4)], '[124, 127]'],
    ['convert', UINT32, [between(INT8, -2, 1)], '[0, 1] [4294967294, 4294967295]'],
    ['abs', INT32, [between(INT32, -300, 7)], '[0, 300]'],
    ['clz', INT32, [between(UINT32, 1, 1000)], '[22, 31]'],
  ])('%s', (operator, type, operands, expected) => {
    expect(String(applyOperator(operator, type, operands, false))).toBe(expected);
  });

  test.each([
    ['add', between(UINT32, 0, 10), [anyUnsigned, constant(UINT32, 2 ** 32 - 10)], '[10, 20]'],
    ['and', constant(UINT32, 0), [anyUnsigned, constant(UINT32, 2 ** 32 - 8)], '[0, 7]'],
    ['rem', constant(INT32, 1), [anyInt, constant(INT32, 3)], '[1, 2147483647] mod 3 = 1'],
    ['div', constant(INT32, 0), [anyInt, constant(INT32, 10)], '[-9, 9]'],
    ['shr', constant(UINT32, 2), [anyUnsigned, constant(INT32, 4)], '[32, 47]'],
    ['convert', constant(UINT8, 7), [between(INT32, 0, 600)], '[7] [263] [519] mod 256 = 7'],
  ])('backwards through %s', (operator, result, operands, expected) => {
    expect(String(invertOperator(operator, result, operands, 0, false))).toBe(expected);
  });

  test('too many intervals lose their narrowest gaps and keep their stride', () => {
    const values = [...Array.from({ length: 100 }, (_, at) => BigInt(at * 6)), 6000n];
    const range = Range.of(INT32, values.map(point));
    expect(range.intervals).toHaveLength(MAX_INTERVALS);
    expect(range.values(200)).toEqual(values);
  });
});
