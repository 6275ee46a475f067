/** What an operand must have been, given what its operator yielded. */

import { greatest, least, lowMask } from '../../ir/integers.ts';
import { type Comparison, invertComparison, isComparison, type Operator, swapComparison } from '../../ir/operators.ts';
import { ANY_RESIDUE, congruence, floorModulo, residueModulo } from './congruence.ts';
import { add, complement, convert, subtract, truncate, xor } from './forward.ts';
import { gaps, type Interval, overlap, shifted, unite } from './intervals.ts';
import { type KnownBits, NO_BITS } from './known-bits.ts';
import { Range } from './range.ts';

/** A truncated value is traced back to its operand's intervals when these span at most this many periods. */
const MAX_PERIODS = 4n;

/** The values of `operands[position]` with which the operator can yield a value in `result`. */
export function invertOperator(
  operator: Operator,
  result: Range,
  operands: readonly Range[],
  position: number,
  wrapv: boolean,
): Range {
  const operand = operands[position];
  if (result.isEmpty || operands.some((range) => range.isEmpty)) return Range.empty(operand.type);
  const other = operands[1 - position];
  if (!isComparison(operator)) return operand.intersect(preimage(operator, result, operand, other, position, wrapv));
  const comparison = position === 0 ? operator : swapComparison(operator);
  if (!result.contains(0n)) return satisfying(comparison, operand, other);
  return result.constant === 0n ? satisfying(invertComparison(comparison, operand.type), operand, other) : operand;
}

/** The values of `left` that stand in a relation to some value of `right`. */
export function satisfying(comparison: Comparison, left: Range, right: Range): Range {
  const { type } = left;
  if (right.isEmpty) return right;
  switch (comparison) {
    case 'eq':
      return left.intersect(right);
    case 'ne':
      return right.constant === undefined ? left : left.without(right.constant);
    case 'lt':
      return left.intersect(Range.between(type, type.min, right.max - 1n));
    case 'le':
      return left.intersect(Range.between(type, type.min, right.max));
    case 'gt':
      return left.intersect(Range.between(type, right.min + 1n, type.max));
    case 'ge':
      return left.intersect(Range.between(type, right.min, type.max));
    default:
      return left;
  }
}

function preimage(
  operator: Operator,
  result: Range,
  operand: Range,
  other: Range,
  position: number,
  wrapv: boolean,
): Range {
  const { type } = operand;
  const wraps = wrapv || !type.signed;
  switch (operator) {
    case 'copy':
      return result;
    case 'convert':
    case 'reinterpret':
      return beforeConversion(result, operand);
    case 'add':
      return subtract(result, other, type, wraps);
    case 'sub':
      return position === 0 ? add(result, other, type, wraps) : subtract(other, result, type, wraps);
    case 'neg':
      return subtract(Range.single(type, 0n), result, type, wraps);
    case 'abs':
    case 'absUnsigned': {
      const positive = convert(result, type);
      return Range.union(type, [positive, subtract(Range.single(type, 0n), positive, type, true)]);
    }
    case 'not':
      return complement(result);
    case 'xor':
      return xor(result, other);
    case 'and':
      return beforeAnd(result, operand, other);
    case 'or':
      return complement(beforeAnd(complement(result), complement(operand), complement(other)));
    case 'min':
      return result.max < other.min ? result : Range.between(type, result.min, type.max);
    case 'max':
      return result.min > other.max ? result : Range.between(type, type.min, result.max);
    case 'rem':
      return position === 0 ? dividendOf(result, other) : divisorOf(result);
    default: {
      const constant = position === 0 || operator === 'mul' ? other?.constant : undefined;
      return constant && constant > 0n ? beforeScaling(operator, result, operand, constant, wraps) : operand;
    }
  }
}

function beforeConversion(result: Range, operand: Range): Range {
  const { type } = operand;
  if (type.bits <= result.type.bits) return convert(result.intersect(convert(Range.full(type), result.type)), type);

  const period = 1n << BigInt(result.type.bits);
  const firstOffset = operand.min - result.type.min - floorModulo(operand.min - result.type.min, period);
  const bits = result.hasMask ? result.bits() : NO_BITS;
  const residue = residueModulo(result.residue(), period);
  if (operand.max - operand.min >= period * MAX_PERIODS) {
    const matching = Range.of(type, operand.intervals, residue, result.bits());
    return result.contains(0n) ? matching : matching.without(0n);
  }
  const intervals: Interval[] = [];
  for (let offset = firstOffset; result.min + offset <= operand.max; offset += period) {
    intervals.push(...shifted(result.intervals, offset));
  }
  return Range.of(type, intervals, residue, bits);
}

function beforeAnd(result: Range, operand: Range, other: Range): Range {
  const { type } = operand;
  const { zeros, ones } = result.bits();
  const bits: KnownBits = { zeros: zeros & other.bits().ones, ones };
  const matching = Range.of(type, overlap(operand.intervals, maskable(result, other)), ANY_RESIDUE, bits);
  if (operand.min >= 0n) return matching.intersect(Range.between(type, result.min, type.max));
  return result.contains(0n) ? matching : matching.without(0n);
}

/** Under a constant mask a number is the result, plus some of the other bits. */
function maskable(result: Range, { constant: mask, type }: Range): readonly Interval[] {
  if (mask === undefined) return Range.full(type).intervals;
  const others = BigInt.asUintN(type.bits, ~mask);
  const parts = Range.of(type, result.intervals, ANY_RESIDUE, { zeros: others, ones: 0n }).intervals;
  const sums = parts.map(({ low, high }) => ({ low, high: high + (others & type.max) }));
  return unite(others > type.max ? [...sums, ...shifted(sums, type.min)] : sums);
}

/** A remainder has the sign of its dividend, and lies no further from zero. */
function dividendOf(remainder: Range, { constant, type }: Range): Range {
  const low = remainder.min > 0n ? remainder.min : type.min;
  const high = remainder.max < 0n ? remainder.max : type.max;
  const range = Range.of(type, [{ low, high }], constant ? residueModulo(remainder.residue(), constant) : ANY_RESIDUE);
  return remainder.contains(0n) ? range : range.without(0n);
}

/** A divisor lies further from zero than its remainder. */
function divisorOf({ intervals, type }: Range): Range {
  const nearest = intervals.map(({ low, high }) => greatest(greatest(low, -high), 0n)).reduce(least);
  return Range.of(type, gaps([{ low: -nearest, high: nearest }], type.min, type.max));
}

/** Undoes a multiplication, division or shift by a positive constant. */
function beforeScaling(operator: Operator, result: Range, operand: Range, constant: bigint, wraps: boolean): Range {
  const { type } = operand;
  if ((operator === 'shl' || operator === 'shr') && constant >= type.bits) return Range.empty(type);
  switch (operator) {
    case 'mul':
      return beforeProduct(result, operand, constant, wraps);
    case 'shl': {
      const { zeros, ones } = result.bits();
      const exact = beforeProduct(result, operand, 1n << constant, true);
      return Range.of(type, exact.intervals, ANY_RESIDUE, { zeros: zeros >> constant, ones: ones >> constant });
    }
    case 'shr': {
      const { zeros, ones } = result.bits();
      const dropped = lowMask(Number(constant));
      const intervals = result.intervals.map(({ low, high }) => ({
        low: low << constant,
        high: (high << constant) | dropped,
      }));
      const bits = truncate({ zeros: zeros << constant, ones: ones << constant }, type.bits);
      return Range.of(type, intervals, ANY_RESIDUE, bits);
    }
    case 'div':
    case 'exactDiv': {
      const intervals = result.intervals.map(({ low, high }) => ({
        low: low * constant - (low <= 0n ? constant - 1n : 0n),
        high: high * constant + (high >= 0n ? constant - 1n : 0n),
      }));
      return Range.of(type, intervals);
    }
    default:
      return operand;
  }
}

function beforeProduct(result: Range, operand: Range, factor: bigint, wraps: boolean): Range {
  const { type } = operand;
  if (wraps && (operand.min * factor < type.min || operand.max * factor > type.max)) return operand;
  const divideDown = (value: bigint): bigint => (value - floorModulo(value, factor)) / factor;
  const intervals = result.intervals.map(({ low, high }) => ({ low: -divideDown(-low), high: divideDown(high) }));
  const { modulus, residue } = result.residue();
  const divisible = modulus % factor === 0n && residue % factor === 0n;
  return Range.of(
    type,
    intervals.filter(({ low, high }) => low <= high),
    divisible ? congruence(modulus / factor, residue / factor) : ANY_RESIDUE,
  );
}
