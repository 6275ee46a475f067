/** The bits of NaNs. A JavaScript number cannot be trusted to keep them, so a NaN whose bits matter is held as a bigint. */
import type { FloatType } from './types.ts';

export const signMask = ({ bits }: FloatType): bigint => 1n << BigInt(bits - 1);

/** The bit that is set in a quiet NaN. The payload lies below it. */
export const quietMask = ({ bits }: FloatType): bigint => (bits === 32 ? 1n << 22n : 1n << 51n);

/** Positive and quiet, with no payload. It is what the number `NaN` stands for. */
export const plainNan = (type: FloatType): bigint => signMask(type) - quietMask(type);

/** A float as a number, in which all NaNs are alike. */
export const numberOf = (value: number | bigint): number => (typeof value === 'bigint' ? Number.NaN : value);

/** The positive NaN of `__builtin_nan` or `__builtin_nans`. A signalling one needs some bit, or it would be infinity. */
export function nanWithPayload(payload: bigint, type: FloatType, isQuiet = true): bigint {
  const quiet = quietMask(type);
  const kept = payload & (quiet - 1n);
  return isQuiet ? plainNan(type) | kept : (plainNan(type) ^ quiet) | (kept || quiet >> 1n);
}

/** What arithmetic or a conversion makes of a NaN: a quiet one with the same sign and the top of the payload. */
export function propagatedNan(bits: bigint, from: FloatType, to: FloatType): bigint {
  const payload = ((bits & (quietMask(from) - 1n)) * quietMask(to)) / quietMask(from);
  return nanWithPayload(payload, to) | (bits & signMask(from) ? signMask(to) : 0n);
}
