import { bitLength, lowMask } from '../../ir/integers.ts';
import type { Interval } from './intervals.ts';

/** Bits of a two's complement number that are known. Neither mask is negative, and they share no bit. */
export interface KnownBits {
  readonly zeros: bigint;
  readonly ones: bigint;
}

export const NO_BITS: KnownBits = { zeros: 0n, ones: 0n };

/** The highest set bit of a number that is not negative, and all the bits below it. */
function smear(value: bigint): bigint {
  return lowMask(bitLength(value));
}

/** The bits of `value` that `mask` selects. */
export function bitsOfValue(value: bigint, mask: bigint): KnownBits {
  return { zeros: ~value & mask, ones: value & mask };
}

/** The leading bits that all the numbers in an interval share. */
export function bitsOfInterval({ low, high }: Interval, width: number): KnownBits {
  const differing = low ^ high;
  return differing < 0n ? NO_BITS : bitsOfValue(low, lowMask(width) & ~smear(differing));
}

export function eitherBits(a: KnownBits, b: KnownBits): KnownBits {
  return a === NO_BITS || b === NO_BITS ? NO_BITS : { zeros: a.zeros & b.zeros, ones: a.ones & b.ones };
}

/** The masks of the result share a bit when `a` and `b` contradict each other. */
export function bothBits(a: KnownBits, b: KnownBits): KnownBits {
  if (a === NO_BITS) return b;
  return b === NO_BITS ? a : { zeros: a.zeros | b.zeros, ones: a.ones | b.ones };
}

export function coversBits(outer: KnownBits, inner: KnownBits): boolean {
  return (outer.zeros & ~inner.zeros) === 0n && (outer.ones & ~inner.ones) === 0n;
}

/** A bit of a sum is known where both addends' bits are, and the least and the greatest sum carry alike into it. */
export function addBits(a: KnownBits, b: KnownBits, width: number): KnownBits {
  const unknownInA = ~(a.zeros | a.ones);
  const unknownInB = ~(b.zeros | b.ones);
  const leastSum = a.ones + b.ones;
  const greatestSum = leastSum + unknownInA + unknownInB;
  return bitsOfValue(leastSum, lowMask(width) & ~(unknownInA | unknownInB | (leastSum ^ greatestSum)));
}

/** The least number from `value` up that has the known bits. */
export function roundUpToBits(value: bigint, zeros: bigint, ones: bigint): bigint {
  const wrong = (value & zeros) | (~value & ones);
  if (wrong === 0n) return value;
  const tail = smear(wrong);
  const highestWrong = tail ^ (tail >> 1n);
  if ((ones & highestWrong) !== 0n) return (value & ~tail) | ones;
  // Clearing that bit would lower the number, so carry into the first unknown zero above it.
  const known = zeros | ones;
  return (((value | known | tail) + 1n) & ~known) | ones;
}
