/** What an operator can yield, given what its operands can be. Operands that make it undefined yield nothing. */

import { bitLength, gcd, greatest, isPowerOfTwo, least, lowestBit, lowMask } from '../../ir/integers.ts';
import { type Comparison, isComparison, OPERATORS, type Operator } from '../../ir/operators.ts';
import { type IntegralType, intType, wrap } from '../../ir/types.ts';
import {
  ANY_RESIDUE,
  addResidues,
  type Congruence,
  congruence,
  multiplyResidues,
  residueModulo,
} from './congruence.ts';
import { coarsen, type Interval, overlap } from './intervals.ts';
import { addBits, type KnownBits, NO_BITS } from './known-bits.ts';
import { MAX_INTERVALS, point, Range } from './range.ts';

/** A set of whole numbers that has not yet been brought into a type. */
interface Exact {
  readonly intervals: readonly Interval[];
  readonly residue: Congruence;
}

/** Up to this many combinations of operands, an operator with no exact rule is simply applied to each. */
const MAX_COMBINATIONS = 64;

export function applyOperator(
  operator: Operator,
  type: IntegralType,
  operands: readonly Range[],
  wrapv: boolean,
  combinations = MAX_COMBINATIONS,
): Range {
  for (const operand of operands) if (operand.isEmpty) return Range.empty(type);
  const a = operands[0];
  const b = operator === 'shl' || operator === 'shr' ? shiftCounts(operands[1], type.bits) : operands[1];
  if (isComparison(operator)) return truthRange(type, decide(operator, a, b));
  const wraps = wrapv || !type.signed;
  switch (operator) {
    case 'copy':
      return a;
    case 'convert':
    case 'reinterpret':
      return convert(a, type);
    case 'select':
      return a.constant === 0n ? operands[2] : a.contains(0n) ? Range.union(type, operands.slice(1)) : b;
    case 'add':
    case 'pointerAdd':
      return add(a, b, type, wraps);
    case 'sub':
      return subtract(a, b, type, wraps);
    case 'pointerDiff':
      return subtract(a, b, type, true);
    case 'neg':
      return subtract(Range.single(type, 0n), a, type, wraps);
    case 'not':
      return complement(a);
    default:
      return (
        enumerate(operator, type, b ? [a, b] : operands, wrapv, combinations) ?? estimate(operator, type, a, b, wraps)
      );
  }
}

function estimate(operator: Operator, type: IntegralType, a: Range, b: Range, wraps: boolean): Range {
  switch (operator) {
    case 'mul': {
      const range = toType(product(a, b), type, wraps);
      return range.contains(0n) && mostLowZeros(a) + mostLowZeros(b) < type.bits ? range.without(0n) : range;
    }
    case 'div':
    case 'exactDiv':
      return toType(quotient(a, b), type, wraps);
    case 'rem':
      return toType(remainder(a, b), type, false);
    case 'abs':
    case 'absUnsigned':
      return toType(magnitude(a), type, wraps);
    case 'min':
      return Range.union(type, [a, b]).intersect(Range.between(type, type.min, least(a.max, b.max)));
    case 'max':
      return Range.union(type, [a, b]).intersect(Range.between(type, greatest(a.min, b.min), type.max));
    case 'and':
      return and(a, b);
    case 'or':
      return complement(and(complement(a), complement(b)));
    case 'xor':
      return xor(a, b);
    case 'shl':
    case 'shr':
      return shift(operator, a, b);
    case 'popcount':
    case 'clz':
    case 'ctz':
      return bitCount(operator, type, a);
    case 'bswap': {
      const { zeros, ones } = a.bits();
      const swap = (bits: bigint): bigint =>
        OPERATORS.bswap.evaluate([bits], { result: type, operands: [type], wrapv: false }) as bigint;
      return Range.of(type, Range.full(type).intervals, ANY_RESIDUE, { zeros: swap(zeros), ones: swap(ones) });
    }
    case 'mulHigh':
      return Range.wrapping(type, corners(product(a, b).intervals, [point(BigInt(type.bits))], shiftRight));
    case 'addWrapped':
      return toType(sum(a, b), type, true);
    case 'subWrapped':
      return toType(difference(a, b), type, true);
    case 'mulWrapped':
      return toType(product(a, b), type, true);
    case 'addOverflows':
      return overflowFlag(sum(a, b), type);
    case 'subOverflows':
      return overflowFlag(difference(a, b), type);
    case 'mulOverflows':
      return overflowFlag(product(a, b), type);
    default:
      return Range.full(type);
  }
}

function enumerate(
  operator: Operator,
  type: IntegralType,
  operands: readonly Range[],
  wrapv: boolean,
  combinations: number,
): Range | undefined {
  for (const operand of operands) if (operand.isFull && operand.type.bits > 4) return undefined;
  const lefts = operands[0].values(combinations);
  const rights = lefts && (operands.length > 1 ? operands[1].values(combinations / lefts.length) : [0n]);
  if (!lefts || !rights) return undefined;
  const signature = { result: type, operands: operands.map((operand) => operand.type), wrapv };
  const results: Interval[] = [];
  for (const left of lefts) {
    for (const right of rights) {
      const outcome = OPERATORS[operator].evaluate([left, right], signature);
      if (typeof outcome === 'bigint') results.push(point(outcome));
    }
  }
  return Range.of(type, results);
}

// Comparisons

/** The answer that a comparison gives on all values of two ranges that are not empty, if it is always the same. */
export function decide(comparison: Comparison, a: Range, b: Range): boolean | undefined {
  switch (comparison) {
    case 'eq':
    case 'ne': {
      const known = b.constant;
      if (known !== undefined && known === a.constant) return comparison === 'eq';
      const apart = known === undefined ? a.intersect(b).isEmpty : !a.contains(known);
      return apart ? comparison === 'ne' : undefined;
    }
    case 'lt':
      return a.max < b.min || (a.min >= b.max ? false : undefined);
    case 'le':
      return a.max <= b.min || (a.min > b.max ? false : undefined);
    case 'gt':
      return decide('lt', b, a);
    case 'ge':
      return decide('le', b, a);
    default:
      return undefined;
  }
}

export function truthRange(type: IntegralType, truth: boolean | undefined): Range {
  if (truth === undefined) return type.bits === 1 ? Range.full(type) : Range.between(type, 0n, 1n);
  return Range.single(type, truth ? wrap(1n, type) : 0n);
}

function overflowFlag({ intervals }: Exact, type: IntegralType): Range {
  if (intervals.every(({ low, high }) => low >= type.min && high <= type.max)) return truthRange(type, false);
  return truthRange(type, intervals.every(({ low, high }) => high < type.min || low > type.max) || undefined);
}

// Arithmetic

function toType({ intervals, residue }: Exact, type: IntegralType, wraps: boolean, bits = NO_BITS): Range {
  return wraps ? Range.wrapping(type, intervals, residue, bits) : Range.of(type, intervals, residue, bits);
}

export function convert(a: Range, type: IntegralType): Range {
  if (a.isFull) {
    if (type.bits <= a.type.bits) return Range.full(type);
    if (a.fits(type)) return Range.between(type, a.min, a.max);
  }
  return Range.wrapping(type, a.intervals, a.residue(), a.hasMask ? truncate(a.bits(), type.bits) : NO_BITS);
}

export function add(a: Range, b: Range, type: IntegralType, wraps: boolean): Range {
  if (wraps && (a.isFull || b.isFull)) return Range.full(type);
  return toType(sum(a, b), type, wraps, a.hasMask || b.hasMask ? addBits(a.bits(), b.bits(), type.bits) : NO_BITS);
}

export function subtract(a: Range, b: Range, type: IntegralType, wraps: boolean): Range {
  if (wraps && (a.isFull || b.isFull)) return Range.full(type);
  // a - b is ~(~a + b).
  const bits = a.hasMask || b.hasMask ? invert(addBits(invert(a.bits()), b.bits(), type.bits)) : NO_BITS;
  return toType(difference(a, b), type, wraps, bits);
}

/** Combines each interval of one list with each of another, after bounding the number of pairs. */
function pairwise(
  a: readonly Interval[],
  b: readonly Interval[],
  combine: (left: Interval, right: Interval) => Interval,
): Interval[] {
  if (a.length === 1 && b.length === 1) return [combine(a[0], b[0])];
  const limit = a.length * b.length > MAX_INTERVALS ? Math.sqrt(MAX_INTERVALS) : MAX_INTERVALS;
  const rights = coarsen(b, limit);
  const results: Interval[] = [];
  for (const left of coarsen(a, limit)) for (const right of rights) results.push(combine(left, right));
  return results;
}

/** Bounds an operation that is monotonic in each operand while the other is fixed. */
function corners(a: readonly Interval[], b: readonly Interval[], apply: (x: bigint, y: bigint) => bigint): Interval[] {
  return pairwise(a, b, (x, y) => {
    const values = [apply(x.low, y.low), apply(x.low, y.high), apply(x.high, y.low), apply(x.high, y.high)];
    return { low: values.reduce(least), high: values.reduce(greatest) };
  });
}

function sum(a: Range, b: Range): Exact {
  const intervals = pairwise(a.intervals, b.intervals, (x, y) => ({ low: x.low + y.low, high: x.high + y.high }));
  return { intervals, residue: addResidues(a.residue(), b.residue(), 1n) };
}

function difference(a: Range, b: Range): Exact {
  const intervals = pairwise(a.intervals, b.intervals, (x, y) => ({ low: x.low - y.high, high: x.high - y.low }));
  return { intervals, residue: addResidues(a.residue(), b.residue(), -1n) };
}

function product(a: Range, b: Range): Exact {
  const intervals = corners(a.intervals, b.intervals, (x, y) => x * y);
  return { intervals, residue: multiplyResidues(a.residue(), b.residue()) };
}

/** A product has as many low zero bits as its factors have together. */
function mostLowZeros(a: Range): number {
  const { ones } = a.bits();
  return ones === 0n ? a.type.bits : lowestBit(ones);
}

function quotient(a: Range, b: Range): Exact {
  const intervals = corners(a.intervals, withoutZero(b), (x, y) => x / y);
  const divisor = b.constant;
  const { modulus, residue } = a.residue();
  const exact = divisor && modulus % divisor === 0n && residue % divisor === 0n;
  return { intervals, residue: exact ? congruence(gcd(modulus / divisor, 0n), residue / divisor) : ANY_RESIDUE };
}

function withoutZero({ intervals, type }: Range): Interval[] {
  return overlap(intervals, [
    { low: type.min, high: -1n },
    { low: 1n, high: type.max },
  ]);
}

function remainder(a: Range, b: Range): Exact {
  const divisors = withoutZero(b).map(absolute);
  const intervals = pairwise(a.intervals, divisors.length === 0 ? [] : [divisors.reduce(hullOf)], (x, divisor) => {
    if (-divisor.low < x.low && x.high < divisor.low) return x;
    const oneQuotient = divisor.low === divisor.high && x.low / divisor.low === x.high / divisor.low;
    if (oneQuotient) return { low: x.low % divisor.low, high: x.high % divisor.low };
    return { low: greatest(least(x.low, 0n), 1n - divisor.high), high: least(greatest(x.high, 0n), divisor.high - 1n) };
  });
  const { modulus, residue } = b.residue();
  return { intervals, residue: residueModulo(a.residue(), gcd(modulus, residue)) };
}

function hullOf(a: Interval, b: Interval): Interval {
  return { low: least(a.low, b.low), high: greatest(a.high, b.high) };
}

function absolute({ low, high }: Interval): Interval {
  return { low: greatest(greatest(low, -high), 0n), high: greatest(high, -low) };
}

function magnitude(a: Range): Exact {
  const residue = a.residue();
  const unchanged = a.min >= 0n;
  return {
    intervals: a.intervals.map(absolute),
    residue: unchanged ? residue : residueModulo(residue, 2n * residue.residue),
  };
}

// Bits

function invert(bits: KnownBits): KnownBits {
  return { zeros: bits.ones, ones: bits.zeros };
}

export function truncate({ zeros, ones }: KnownBits, width: number): KnownBits {
  return { zeros: BigInt.asUintN(width, zeros), ones: BigInt.asUintN(width, ones) };
}

export function complement(a: Range): Range {
  if (a.isFull) return a;
  const intervals = a.intervals.map(({ low, high }) => ({ low: ~high, high: ~low }));
  const { modulus, residue } = a.residue();
  return Range.wrapping(a.type, intervals, congruence(modulus, ~residue), a.hasMask ? invert(a.bits()) : NO_BITS);
}

function and(a: Range, b: Range): Range {
  const { type } = a;
  const mask = b.constant;
  const width = mask && isPowerOfTwo(mask + 1n) ? bitLength(mask) : 0;
  if (width > 0) return convert(convert(a, intType(width, false)), type);

  // A mask that keeps all the high bits in which the values differ rounds them down, and so keeps their order.
  const differing = a.min ^ a.max;
  const varying = differing < 0n ? -1n : lowMask(bitLength(differing));
  if (!mask || (varying & ~(mask | (mask - 1n))) !== 0n) return bitwiseAnd(a, b);
  return bitwiseAnd(a, b).intersect(Range.between(type, a.min & mask, a.max & mask));
}

function bitwiseAnd(a: Range, b: Range): Range {
  const { type } = a;
  // Clearing bits lowers a number, unless it clears the sign.
  const low = a.min >= 0n || b.min >= 0n ? 0n : type.min;
  const high = least(a.min >= 0n ? a.max : type.max, b.min >= 0n ? b.max : type.max);
  const [left, right] = [a.bits(), b.bits()];
  const bits = { zeros: left.zeros | right.zeros, ones: left.ones & right.ones };
  return Range.of(type, [{ low, high: least(high, greatest(a.max, b.max)) }], ANY_RESIDUE, bits);
}

export function xor(a: Range, b: Range): Range {
  if (a.isFull || b.isFull) return Range.full(a.type);
  const [left, right] = [a.bits(), b.bits()];
  const zeros = (left.zeros & right.zeros) | (left.ones & right.ones);
  const ones = (left.zeros & right.ones) | (left.ones & right.zeros);
  // Flipping bits keeps a number within the narrowest type that holds both operands.
  const width = [a.min, a.max, b.min, b.max].map((end) => (end < 0n ? ~end : end)).reduce(greatest);
  const high = lowMask(width.toString(2).length);
  return Range.of(a.type, [{ low: ~high, high }], ANY_RESIDUE, { zeros, ones });
}

function shiftRight(value: bigint, count: bigint): bigint {
  return value >> count;
}

/**
 * A count that is too large is undefined. But GCC itself makes such shifts, and relies on the processor to take the count
 * modulo the width. So a count that is known to be too large on some path may stand for any.
 */
function shiftCounts(counts: Range, bits: number): Range {
  const valid = Range.between(counts.type, 0n, BigInt(bits - 1));
  return counts.intervals.some(({ low }) => low >= bits) ? valid : counts.intersect(valid);
}

function shift(operator: 'shl' | 'shr', a: Range, counts: Range): Range {
  const { type } = a;
  if (counts.isEmpty) return Range.empty(type);
  const count = counts.constant;
  const { zeros, ones } = count === undefined ? NO_BITS : a.bits();
  const by = counts.min;
  if (operator === 'shr') {
    const { modulus, residue } = a.residue();
    const exact = count !== undefined && (modulus >> by) << by === modulus;
    const result = exact ? congruence(modulus >> by, residue >> by) : ANY_RESIDUE;
    return Range.of(type, corners(a.intervals, counts.intervals, shiftRight), result, {
      zeros: zeros >> by,
      ones: ones >> by,
    });
  }
  const factor = count === undefined ? congruence(1n << by, 0n) : congruence(0n, 1n << by);
  const intervals = corners(a.intervals, counts.intervals, (value, amount) => value << amount);
  const bits = truncate({ zeros: zeros << by, ones: ones << by }, type.bits);
  return Range.wrapping(type, intervals, multiplyResidues(a.residue(), factor), bits);
}

function bitCount(operator: 'popcount' | 'clz' | 'ctz', type: IntegralType, a: Range): Range {
  const { zeros, ones } = a.bits();
  const width = a.type.bits;
  const signature = { result: intType(8, false), operands: [a.type], wrapv: false };
  const count = (value: bigint): bigint => OPERATORS[operator].evaluate([value], signature) as bigint;
  const [withFewest, withMost] = [count(ones), count(lowMask(width) & ~zeros)];
  const canBeZero = a.contains(0n);
  if (operator === 'popcount')
    return Range.wrapping(type, [{ low: greatest(withFewest, BigInt(!canBeZero)), high: withMost }]);
  // A number that is not zero has a set bit among those that may be set.
  const settable = lowMask(width) & ~zeros;
  const highestSet = Math.max(lowestBit(settable), a.min > 0n ? bitLength(a.min) - 1 : 0);
  const furthest = operator === 'ctz' ? bitLength(settable) - 1 : width - 1 - highestSet;
  return Range.wrapping(type, [{ low: withMost, high: least(withFewest, BigInt(canBeZero ? width : furthest)) }]);
}
