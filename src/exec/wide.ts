/**
 * Arithmetic on 64-bit registers, which stays off BigInt while the values are exact as numbers.
 * A function that returns undefined leaves the case to the operator table.
 */
import { type Register, wholeRegister } from './registers.ts';

const EXACT = 2 ** 53;
const WORD = 2 ** 32;
const POWERS = Array.from({ length: 64 }, (_, exponent) => 2 ** exponent);

const wrapped = (value: bigint): Register => wholeRegister(BigInt.asIntN(64, value));
const checked = (value: bigint): Register | undefined =>
  BigInt.asIntN(64, value) === value ? wholeRegister(value) : undefined;
const high = (value: number): number => Math.floor(value / WORD);
const isCount = (count: Register): count is number => typeof count === 'number' && count >= 0 && count < 64;

export const WIDE = {
  add(a: Register, b: Register): Register {
    if (typeof a === 'number' && typeof b === 'number' && Math.abs(a + b) < EXACT) return a + b;
    return wrapped(BigInt(a) + BigInt(b));
  },
  sub(a: Register, b: Register): Register {
    if (typeof a === 'number' && typeof b === 'number' && Math.abs(a - b) < EXACT) return a - b;
    return wrapped(BigInt(a) - BigInt(b));
  },
  mul(a: Register, b: Register): Register {
    if (typeof a === 'number' && typeof b === 'number' && Math.abs(a * b) < EXACT) return a * b + 0;
    return wrapped(BigInt(a) * BigInt(b));
  },

  addChecked(a: Register, b: Register): Register | undefined {
    if (typeof a === 'number' && typeof b === 'number' && Math.abs(a + b) < EXACT) return a + b;
    return checked(BigInt(a) + BigInt(b));
  },
  subChecked(a: Register, b: Register): Register | undefined {
    if (typeof a === 'number' && typeof b === 'number' && Math.abs(a - b) < EXACT) return a - b;
    return checked(BigInt(a) - BigInt(b));
  },
  mulChecked(a: Register, b: Register): Register | undefined {
    if (typeof a === 'number' && typeof b === 'number' && Math.abs(a * b) < EXACT) return a * b + 0;
    return checked(BigInt(a) * BigInt(b));
  },

  /** Both take only operands that mean the same signed and unsigned. */
  div(a: Register, b: Register): Register | undefined {
    return typeof a === 'number' && typeof b === 'number' && a >= 0 && b > 0 ? (a - (a % b)) / b : undefined;
  },
  rem(a: Register, b: Register): Register | undefined {
    return typeof a === 'number' && typeof b === 'number' && a >= 0 && b > 0 ? a % b : undefined;
  },

  and(a: Register, b: Register): Register {
    if (typeof a === 'number' && typeof b === 'number') return (high(a) & high(b)) * WORD + ((a & b) >>> 0);
    return wholeRegister(BigInt(a) & BigInt(b));
  },
  or(a: Register, b: Register): Register {
    if (typeof a === 'number' && typeof b === 'number') return (high(a) | high(b)) * WORD + ((a | b) >>> 0);
    return wholeRegister(BigInt(a) | BigInt(b));
  },
  xor(a: Register, b: Register): Register {
    if (typeof a === 'number' && typeof b === 'number') return (high(a) ^ high(b)) * WORD + ((a ^ b) >>> 0);
    return wholeRegister(BigInt(a) ^ BigInt(b));
  },

  shl(a: Register, count: Register): Register | undefined {
    if (!isCount(count)) return undefined;
    if (typeof a === 'number' && Math.abs(a * POWERS[count]) < EXACT) return a * POWERS[count];
    return wrapped(BigInt(a) << BigInt(count));
  },
  shrSigned(a: Register, count: Register): Register | undefined {
    if (!isCount(count)) return undefined;
    return typeof a === 'number' ? Math.floor(a / POWERS[count]) : wholeRegister(a >> BigInt(count));
  },
  shrUnsigned(a: Register, count: Register): Register | undefined {
    if (!isCount(count)) return undefined;
    if (typeof a === 'number' && a >= 0) return Math.floor(a / POWERS[count]);
    return wrapped(BigInt.asUintN(64, BigInt(a)) >> BigInt(count));
  },

  /** `a < b`, unsigned. */
  below(a: Register, b: Register): boolean {
    return a < 0 === b < 0 ? a < b : b < 0;
  },
  unsigned(a: Register): Register {
    return a < 0 ? BigInt.asUintN(64, BigInt(a)) : a;
  },
  /** The low 32 bits, signed, of a register of any width. */
  low(a: Register): number {
    return typeof a === 'number' ? a | 0 : Number(BigInt.asIntN(32, a));
  },
};
