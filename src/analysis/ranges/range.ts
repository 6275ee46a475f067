import { gcd, greatest, least, lowMask } from '../../ir/integers.ts';
import { type IntegralType, type IntType, intType, wrap } from '../../ir/types.ts';
import {
  ANY_RESIDUE,
  bothResidues,
  type Congruence,
  congruence,
  coversResidues,
  eitherResidue,
  floorModulo,
  residueModulo,
} from './congruence.ts';
import { coarsen, firstReaching, gaps, type Interval, overlap, shifted, unite } from './intervals.ts';
import {
  bitsOfInterval,
  bitsOfValue,
  bothBits,
  coversBits,
  eitherBits,
  type KnownBits,
  NO_BITS,
  roundUpToBits,
} from './known-bits.ts';

/** A range of more intervals has its narrowest gaps filled. */
export const MAX_INTERVALS = 64;
/** A range with a stride or known bits and up to this many values may be spelled out value by value. */
const MAX_LISTED = 32;
/** How often an end is moved to suit the residue and then the bits, before it is left as a loose bound. */
const MAX_ROUNDINGS = 4;
const NO_INTERVALS: readonly Interval[] = [];
const fullRanges: Range[] = [];

/**
 * A set of values of one type: those in some intervals that also have a residue and some known bits.
 * Every operation gives a superset of the true answer. A pointer counts as the unsigned integer of its width.
 */
export class Range {
  private constructor(
    readonly type: IntType,
    readonly intervals: readonly Interval[],
    /** Its modulus is never 0. */
    private readonly stride: Congruence,
    /** Only bits that neither the bounds nor the stride imply, so that most ranges have none. */
    private readonly mask: KnownBits,
    readonly isFull = false,
  ) {}

  static full({ bits, signed }: IntegralType): Range {
    const slot = bits * 2 + Number(signed);
    if (!fullRanges[slot]) {
      const type = intType(bits, signed);
      fullRanges[slot] = new Range(type, [{ low: type.min, high: type.max }], ANY_RESIDUE, NO_BITS, true);
    }
    return fullRanges[slot];
  }

  static empty(type: IntegralType): Range {
    return new Range(asInteger(type), NO_INTERVALS, ANY_RESIDUE, NO_BITS);
  }

  /** `value` must fit the type. */
  static single(type: IntegralType, value: bigint): Range {
    return new Range(asInteger(type), [{ low: value, high: value }], ANY_RESIDUE, NO_BITS);
  }

  /** The values of the type from `low` to `high`. */
  static between(type: IntegralType, low: bigint, high: bigint): Range {
    if (low <= type.min && high >= type.max) return Range.full(type);
    const interval = { low: greatest(low, type.min), high: least(high, type.max) };
    return new Range(asInteger(type), interval.low <= interval.high ? [interval] : NO_INTERVALS, ANY_RESIDUE, NO_BITS);
  }

  /** The values of the type that lie in the intervals, which may come in any order, and have the residue and bits. */
  static of(type: IntegralType, intervals: readonly Interval[], residue = ANY_RESIDUE, bits = NO_BITS): Range {
    if (intervals.length === 1 && residue === ANY_RESIDUE && bits === NO_BITS) {
      return Range.between(type, intervals[0].low, intervals[0].high);
    }
    const full = Range.full(type);
    const bounds = residue.modulus === 0n ? Range.between(type, residue.residue, residue.residue) : full;
    const stride = residue.modulus === 0n ? ANY_RESIDUE : residue;
    return Range.reduced(full.type, overlap(unite(intervals), bounds.intervals), stride, bits);
  }

  /** As `of`, but numbers outside the type are reduced modulo 2^bits. The known bits are those of the result. */
  static wrapping(type: IntegralType, intervals: readonly Interval[], residue = ANY_RESIDUE, bits = NO_BITS): Range {
    const exact = unite(intervals);
    if (exact.length === 0) return Range.empty(type);
    const offset = wrap(exact[0].low, type) - exact[0].low;
    if (exact[exact.length - 1].high + offset <= type.max) {
      if (offset === 0n) return Range.of(type, exact, residue, bits);
      return Range.of(type, shifted(exact, offset), congruence(residue.modulus, residue.residue + offset), bits);
    }
    const period = type.max - type.min + 1n;
    const pieces: Interval[] = [];
    for (const { low, high } of exact) {
      const start = wrap(low, type);
      const end = start + high - low;
      pieces.push({ low: start, high: end });
      if (end > type.max) pieces.push({ low: type.min, high: end - period });
    }
    return Range.of(type, pieces, residueModulo(residue, period), bits);
  }

  static union(type: IntegralType, ranges: readonly Range[]): Range {
    const members: Range[] = [];
    for (const range of ranges) {
      if (range.isFull) return range;
      if (members.length === 1 && range.includes(members[0])) members[0] = range;
      else if (!range.isEmpty && !members[0]?.includes(range)) members.push(range);
    }
    if (members.length < 2) return members[0] ?? Range.empty(type);

    const strided = members.some(({ stride }) => stride !== ANY_RESIDUE);
    const masked = members.some(({ mask }) => mask !== NO_BITS);
    const stride = strided ? members.map((range) => range.residue()).reduce(eitherResidue) : ANY_RESIDUE;
    const bits = strided || masked ? members.map((range) => range.bits()).reduce(eitherBits) : NO_BITS;
    const intervals: Interval[] = [];
    for (const range of members) {
      // Listing the values of a small range keeps what the common stride and bits would lose.
      const weakened =
        range.mask !== NO_BITS || (range.stride !== ANY_RESIDUE && range.stride.modulus !== stride.modulus);
      const values = weakened ? range.values(MAX_LISTED) : undefined;
      intervals.push(...(values ? values.map(point) : range.intervals));
    }
    return Range.of(type, intervals, stride, bits);
  }

  /** Lets the three parts sharpen each other. The intervals are in order and within the type. */
  private static reduced(type: IntType, intervals: readonly Interval[], residue: Congruence, bits: KnownBits): Range {
    let stride: Congruence | undefined = residue;
    let mask = bits;
    let tight = intervals;
    if (bits !== NO_BITS) {
      const known = bits.zeros | bits.ones;
      const lowestUnknown = ~known & (known + 1n);
      stride = bothResidues(residue, congruence(lowestUnknown, bits.ones));
      if (!stride || (bits.zeros & bits.ones) !== 0n) return Range.empty(type);
      mask = bitsOfValue(bits.ones, known & -lowestUnknown);
    }
    if (stride !== ANY_RESIDUE || mask !== NO_BITS) tight = tightenAll(intervals, stride, mask);
    if (tight.length === 0) return Range.empty(type);

    const hull = { low: tight[0].low, high: tight[tight.length - 1].high };
    if (hull.low === hull.high) return new Range(type, tight, ANY_RESIDUE, NO_BITS);
    if (mask !== NO_BITS) mask = withoutBits(mask, bitsOfInterval(hull, type.bits));
    if (tight.length > MAX_INTERVALS && stride === ANY_RESIDUE) stride = residueOfPoints(tight);
    const range = new Range(type, coarsen(tight, MAX_INTERVALS), stride, mask);
    const plain = tight.length === 1 && stride === ANY_RESIDUE && mask === NO_BITS;
    return plain && hull.low === type.min && hull.high === type.max ? Range.full(type) : range;
  }

  get isEmpty(): boolean {
    return this.intervals.length === 0;
  }

  /** The bounds of a range that is not empty. */
  get min(): bigint {
    return this.intervals[0].low;
  }

  get max(): bigint {
    return this.intervals[this.intervals.length - 1].high;
  }

  /** The value of a range that holds just one. */
  get constant(): bigint | undefined {
    return this.intervals.length === 1 && this.min === this.max ? this.min : undefined;
  }

  /** Whether `bits()` says more than the bounds and the residue do. */
  get hasMask(): boolean {
    return this.mask !== NO_BITS;
  }

  residue(): Congruence {
    return this.stride === ANY_RESIDUE && !this.isEmpty ? residueOfPoints(this.intervals) : this.stride;
  }

  bits(): KnownBits {
    if (this.isEmpty || this.isFull) return NO_BITS;
    const width = this.type.bits;
    const leading = this.intervals.map((interval) => bitsOfInterval(interval, width)).reduce(eitherBits);
    if (this.stride === ANY_RESIDUE) return bothBits(leading, this.mask);
    const { modulus, residue } = this.stride;
    const trailing = bitsOfValue(residue, ((modulus & -modulus) - 1n) & lowMask(width));
    return bothBits(bothBits(leading, trailing), this.mask);
  }

  contains(value: bigint): boolean {
    const { intervals, stride, mask } = this;
    const at = firstReaching(intervals, value);
    if (at === intervals.length || intervals[at].low > value) return false;
    if (stride !== ANY_RESIDUE && (value - stride.residue) % stride.modulus !== 0n) return false;
    return mask === NO_BITS || (value & (mask.zeros | mask.ones)) === mask.ones;
  }

  /** Whether every value is also one of `type`. */
  fits({ min, max }: IntegralType): boolean {
    return this.isEmpty || (this.min >= min && this.max <= max);
  }

  /** The span of its values from `low` to `high`; undefined when it has none there. */
  clip(low: bigint, high: bigint): Interval | undefined {
    const { intervals } = this;
    let first: Interval | undefined;
    let last: Interval | undefined;
    for (let at = firstReaching(intervals, low); at < intervals.length && intervals[at].low <= high; at++) {
      const part = { low: greatest(low, intervals[at].low), high: least(high, intervals[at].high) };
      last = tighten(part, this.stride, this.mask) ?? last;
      first ??= last;
    }
    return first && last && { low: first.low, high: last.high };
  }

  /** Its values in ascending order, unless there are more than `limit`. */
  values(limit: number): bigint[] | undefined {
    const { intervals, stride, mask } = this;
    if (mask === NO_BITS) {
      let count = 0;
      for (const { low, high } of intervals) count += Number((high - low) / stride.modulus) + 1;
      if (count > limit) return undefined;
    }
    const values: bigint[] = [];
    for (const { low, high } of intervals) {
      for (let value = low; value <= high; value = roundUp(value + 1n, stride, mask)) {
        if (values.push(value) > limit) return undefined;
      }
    }
    return values;
  }

  /** True only if every value of `other` is one of this range. */
  includes(other: Range): boolean {
    if (this === other || this.isFull || other.isEmpty) return true;
    if (other.isFull) return false;
    for (const { low, high } of other.intervals) {
      const holder = this.intervals[firstReaching(this.intervals, high)];
      if (holder && holder.low <= low) continue;
      const sparse = other.stride !== ANY_RESIDUE || other.mask !== NO_BITS;
      return (sparse && other.values(MAX_LISTED)?.every((value) => this.contains(value))) ?? false;
    }
    if (this.stride !== ANY_RESIDUE && !coversResidues(this.stride, other.residue())) return false;
    return this.mask === NO_BITS || coversBits(this.mask, other.bits());
  }

  intersect(other: Range): Range {
    if (other.includes(this)) return this;
    if (this.includes(other)) return other;
    const stride = bothResidues(this.stride, other.stride);
    if (!stride) return Range.empty(this.type);
    return Range.reduced(this.type, overlap(this.intervals, other.intervals), stride, bothBits(this.mask, other.mask));
  }

  without(value: bigint): Range {
    if (!this.contains(value)) return this;
    const others = gaps([point(value)], this.type.min, this.type.max);
    return Range.reduced(this.type, overlap(this.intervals, others), this.stride, this.mask);
  }

  /** A superset of `grown`, itself a superset of this range, that can grow again only a few times. */
  widen(grown: Range): Range {
    if (this.isEmpty) return grown;
    const { type } = this;
    const low = grown.min === this.min ? this.min : grown.min >= 0n ? 0n : type.min;
    const high = grown.max === this.max ? this.max : grown.max <= 0n ? 0n : type.max;
    const steadyBits = coversBits(this.mask, grown.bits()) ? this.mask : NO_BITS;
    return Range.of(type, [{ low, high }], grown.residue(), steadyBits);
  }

  /** As in `[0, 12] [20, 28] mod 4 = 0`. */
  toString(): string {
    const { intervals, stride, mask } = this;
    const parts = intervals.map(({ low, high }) => (low === high ? `[${low}]` : `[${low}, ${high}]`));
    if (stride !== ANY_RESIDUE) parts.push(`mod ${stride.modulus} = ${stride.residue}`);
    if (mask !== NO_BITS) parts.push(`& 0x${(mask.zeros | mask.ones).toString(16)} = 0x${mask.ones.toString(16)}`);
    return parts.join(' ') || 'empty';
  }
}

export function point(value: bigint): Interval {
  return { low: value, high: value };
}

function asInteger(type: IntegralType): IntType {
  return type.kind === 'int' ? type : intType(type.bits, false);
}

function withoutBits(bits: KnownBits, implied: KnownBits): KnownBits {
  const zeros = bits.zeros & ~implied.zeros;
  const ones = bits.ones & ~implied.ones;
  return zeros === 0n && ones === 0n ? NO_BITS : { zeros, ones };
}

function residueOfPoints(intervals: readonly Interval[]): Congruence {
  let modulus = 0n;
  for (const { low, high } of intervals) {
    if (low !== high) return ANY_RESIDUE;
    modulus = gcd(modulus, low - intervals[0].low);
  }
  return congruence(modulus, intervals[0].low);
}

/** No value from `start` up to the result, which is excluded, has both the residue and the bits. */
function roundUp(start: bigint, { modulus, residue }: Congruence, { zeros, ones }: KnownBits): bigint {
  let value = start + floorModulo(residue - start, modulus);
  for (let round = 0; round < MAX_ROUNDINGS; round++) {
    const next = roundUpToBits(value, zeros, ones);
    if (next === value) break;
    value = next + floorModulo(residue - next, modulus);
  }
  return value;
}

/** Rounding down is rounding the complement up. */
function roundDown(start: bigint, { modulus, residue }: Congruence, { zeros, ones }: KnownBits): bigint {
  return ~roundUp(~start, { modulus, residue: ~residue }, { zeros: ones, ones: zeros });
}

function tighten(interval: Interval, stride: Congruence, mask: KnownBits): Interval | undefined {
  if (stride === ANY_RESIDUE && mask === NO_BITS) return interval;
  const low = roundUp(interval.low, stride, mask);
  const high = roundDown(interval.high, stride, mask);
  return low <= high ? { low, high } : undefined;
}

function tightenAll(intervals: readonly Interval[], stride: Congruence, mask: KnownBits): Interval[] {
  const tight: Interval[] = [];
  for (const interval of intervals) {
    const rest = tighten(interval, stride, mask);
    if (!rest) continue;
    // A gap that only the stride makes need not be kept. Single values stay apart, to outlast a union with others.
    const last = tight.at(-1);
    const continues = last && last.high + stride.modulus === rest.low && (last.low < last.high || rest.low < rest.high);
    if (continues) tight[tight.length - 1] = { low: last.low, high: rest.high };
    else tight.push(rest);
  }
  return tight;
}
