/** Float results that are worked out in whole numbers, and rounded once. */
import { toBits } from '../../ir/operators.ts';
import { DOUBLE, type FloatType } from '../../ir/types.ts';

/** A finite magnitude as `mantissa * 2^exponent`. */
export function splitDouble(value: number): { mantissa: bigint; exponent: number } {
  const bits = toBits(Math.abs(value), DOUBLE);
  const biased = Number(bits >> 52n);
  const fraction = BigInt.asUintN(52, bits);
  return { mantissa: biased === 0 ? fraction : fraction | (1n << 52n), exponent: Math.max(biased, 1) - 1075 };
}

export const bitLength = (value: bigint): number => value.toString(2).length;

export function divideToEven(numerator: bigint, denominator: bigint): bigint {
  const quotient = numerator / denominator;
  const excess = 2n * (numerator % denominator) - denominator;
  return excess > 0n || (excess === 0n && quotient % 2n === 1n) ? quotient + 1n : quotient;
}

export interface Rounded {
  readonly magnitude: number;
  /** It is inexact, and below the least normal number. */
  readonly underflows: boolean;
}

/** The float that is nearest to `numerator / denominator * 2^exponent`. */
export function nearestFloat(type: FloatType, numerator: bigint, exponent: number, denominator = 1n): Rounded {
  const [precision, least] = type.bits === 32 ? [24, -149] : [53, -1074];
  const estimate = bitLength(numerator) - bitLength(denominator);
  if (numerator === 0n || estimate + exponent < least - 2) return { magnitude: 0, underflows: numerator !== 0n };
  if (estimate + exponent > 1025) return { magnitude: Infinity, underflows: false };
  const scaled = (shift: number): [bigint, bigint] =>
    shift > 0 ? [numerator, denominator << BigInt(shift)] : [numerator << BigInt(-shift), denominator];
  const [top, bottom] = scaled(estimate);
  const unit = Math.max(estimate + Number(top >= bottom) + exponent - precision, least);
  const [dividend, divisor] = scaled(unit - exponent);
  const digits = Number(divideToEven(dividend, divisor));
  const value = digits * powerOfTwo(unit);
  return {
    magnitude: type.bits === 32 ? Math.fround(value) : value,
    underflows: digits < 2 ** (precision - 1) && dividend % divisor !== 0n,
  };
}

/** An engine's `**` need not be exact among the subnormals. */
const powerOfTwo = (exponent: number): number =>
  exponent < -1022 ? Number.MIN_VALUE * 2 ** (exponent + 1074) : 2 ** exponent;

const isOrdinary = (value: number): boolean => Number.isFinite(value) && value !== 0;

export function scale(value: number, by: number, type: FloatType): number {
  if (!isOrdinary(value)) return value;
  const { mantissa, exponent } = splitDouble(value);
  return Math.sign(value) * nearestFloat(type, mantissa, exponent + by).magnitude;
}

export function fusedMultiplyAdd(x: number, y: number, z: number, type: FloatType): number {
  if (!isOrdinary(x) || !isOrdinary(y)) return x * y + z;
  if (!Number.isFinite(z)) return z;
  const [a, b, c] = [x, y, z].map(splitDouble);
  const exponent = Math.min(a.exponent + b.exponent, c.exponent);
  const product = (a.mantissa * b.mantissa) << BigInt(a.exponent + b.exponent - exponent);
  const addend = c.mantissa << BigInt(c.exponent - exponent);
  const sum = (x < 0 === y < 0 ? product : -product) + (z < 0 ? -addend : addend);
  return sum < 0n ? -nearestFloat(type, -sum, exponent).magnitude : nearestFloat(type, sum, exponent).magnitude;
}

/** Whole powers of whole numbers are exact, since programs print them and compare them for equality. */
export function power(x: number, y: number, type: FloatType): number {
  if (x === 1 || (x === -1 && Math.abs(y) === Infinity)) return 1;
  if (x === 0 || !Number.isSafeInteger(x) || !Number.isInteger(y) || Math.abs(y) > 1100) return x ** y;
  const whole = BigInt(Math.abs(x)) ** BigInt(Math.abs(y));
  const { magnitude } = y < 0 ? nearestFloat(type, 1n, 0, whole) : nearestFloat(type, whole, 0);
  return x < 0 && y % 2 !== 0 ? -magnitude : magnitude;
}

/** `Math.hypot` may miss a result that is a whole number. */
export function hypotenuse(x: number, y: number): number {
  const squares = x * x + y * y;
  return Number.isInteger(x) && Number.isInteger(y) && squares < 2 ** 53 ? Math.sqrt(squares) : Math.hypot(x, y);
}
