/** The values at which transformations go wrong. */
import { nanWithPayload, signMask } from '../ir/nan.ts';
import { fromBits, type Value } from '../ir/operators.ts';
import { type FloatType, type IntegralType, wrap } from '../ir/types.ts';
import type { Random } from './random.ts';

/** Next to a limit of the type, or of a narrower one. */
export function boundaryInteger(random: Random, type: IntegralType): bigint {
  const near = BigInt(random.pick([0, 0, 0, 1, -1, 2, -2]));
  if (random.chance(0.5)) return wrap(random.pick([type.min, type.max, type.max, 0n, type.max / 2n]) + near, type);
  const exponent = random.chance(0.6) ? random.pick([7, 8, 15, 16, 31, 32, 63]) : random.integer(1, type.bits);
  const power = 1n << BigInt(exponent % type.bits);
  return wrap((random.chance(0.25) ? -power : power) + near, type);
}

/** Of any length, so that short numbers are as common as long ones. */
export function anyInteger(random: Random, type: IntegralType): bigint {
  const value = random.bits(random.chance(0.5) ? type.bits : random.integer(1, type.bits));
  return wrap(random.chance(0.25) ? -value : value, type);
}

const FLOATS = [1, -1, 0.5, 0.1, 2, 3, 1e-40, 5e-324, 2 ** 24 + 1, 2 ** 31, -(2 ** 31), 2 ** 53, 3e38, 1e308];

/** Not yet rounded to a type. */
export function anyFloat(random: Random, finite: boolean): number {
  if (!finite && random.chance(0.15)) return random.pick([Number.NaN, Infinity, -Infinity]);
  if (random.chance(0.2)) return random.pick([0, -0]);
  return random.chance(0.4) ? random.pick(FLOATS) : (random.word() / 2 ** 31 - 1) * 10 ** random.integer(-3, 6);
}

/** With any sign and payload, and at times signalling. */
export function anyNan(random: Random, type: FloatType): Value {
  const nan = nanWithPayload(random.bits(random.pick([3, type.bits])), type, random.chance(0.8));
  return fromBits(random.chance(0.5) ? nan | signMask(type) : nan, type);
}
