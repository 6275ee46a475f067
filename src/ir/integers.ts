/** Arithmetic on whole numbers of any size. */

export function least(a: bigint, b: bigint): bigint {
  return a < b ? a : b;
}

export function greatest(a: bigint, b: bigint): bigint {
  return a > b ? a : b;
}

export function magnitude(value: bigint): bigint {
  return value < 0n ? -value : value;
}

/** The greatest common divisor, which is never negative. */
export function gcd(first: bigint, second: bigint): bigint {
  let [a, b] = [first, second];
  while (b !== 0n) [a, b] = [b, a % b];
  return magnitude(a);
}

export function isPowerOfTwo(value: bigint): boolean {
  return value > 0n && (value & (value - 1n)) === 0n;
}

/** How many bits a number that is not negative has. */
export function bitLength(value: bigint): number {
  let length = 0;
  let rest = value;
  for (; rest > 0xffffffffn; rest >>= 32n) length += 32;
  return length + 32 - Math.clz32(Number(rest));
}

/** The position of the lowest set bit. For a power of two, that is its logarithm. */
export function lowestBit(value: bigint): number {
  return bitLength(value & -value) - 1;
}

const LOW_MASKS: bigint[] = [];

/** The number whose `count` lowest bits are set. */
export function lowMask(count: number): bigint {
  LOW_MASKS[count] ??= (1n << BigInt(count)) - 1n;
  return LOW_MASKS[count];
}

/** The least index below `length` that passes a test, or else `length`. Every index after one that passes must pass. */
export function firstIndex(length: number, passes: (index: number) => boolean): number {
  let low = 0;
  let high = length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
