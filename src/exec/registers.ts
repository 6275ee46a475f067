/**
 * How the interpreter holds values. A whole number is a JavaScript number whenever one holds it exactly, and a BigInt
 * only beyond that, so `===` compares registers. Unsigned types of 32 and 64 bits are held as their signed twins: the
 * engine keeps small integers unboxed, and a negative pointer offset stays small. A float is a number, except that every NaN
 * is a BigInt of its bits.
 */
import type { Abi } from '../ir/abi.ts';
import { plainNan, propagatedNan, signMask } from '../ir/nan.ts';
import { fromBits, toBits, type Value } from '../ir/operators.ts';
import {
  compatible,
  type FloatType,
  type IntegralType,
  intType,
  isIntegral,
  isScalar,
  type ScalarType,
  type Type,
  wrap,
} from '../ir/types.ts';
import { Stop } from './stop.ts';

export type Register = number | bigint;

/** What a call passes or returns: a register, or the bytes of an aggregate. */
export type Datum = Register | Uint8Array;

export interface Argument {
  readonly type: Type;
  readonly value: Datum;
}

const EXACT_LIMIT = 2n ** 53n;

export function wholeRegister(value: bigint): Register {
  return value >= -EXACT_LIMIT && value < EXACT_LIMIT ? Number(value) : value;
}

/** The type whose range the registers of `type` lie in. */
export function heldAs(type: IntegralType): IntegralType {
  return type.bits === 32 || type.bits === 64 ? intType(type.bits, true) : type;
}

/** Wraps or rounds `value` to the type. */
export function toRegister(value: Value, type: ScalarType): Register {
  if (type.kind !== 'float') return wholeRegister(wrap(BigInt(value), heldAs(type)));
  if (typeof value === 'bigint' || Number.isNaN(value)) return toBits(value, type);
  return type.bits === 32 ? Math.fround(value) : value;
}

export function toValue(register: Register, type: ScalarType): Value {
  if (type.kind !== 'float') return wrap(BigInt(register), type);
  return typeof register === 'bigint' ? fromBits(register, type) : register;
}

/** The NaN that an operation gives: its first NaN operand made quiet, or else the target's own, which x86 makes negative. */
export function computedNan(operands: readonly Register[], type: FloatType, abi: Abi): Register {
  const given = operands.find((operand) => typeof operand === 'bigint');
  if (given !== undefined) return propagatedNan(given, type, type);
  return plainNan(type) | (abi.name === 'x86-64' || abi.name === 'i686' ? signMask(type) : 0n);
}

/** A `size_t` as a number, which is only sure to be huge when it is. */
export function toSize(register: Register): number {
  return register < 0 ? Infinity : Number(register);
}

export function zeroDatum(type: Type): Datum {
  return isScalar(type) || type.kind === 'void' ? 0 : new Uint8Array(type.size);
}

/** Whether a datum of one type is a datum of the other as it stands. */
export function passesAs(from: Type, to: Type): boolean {
  if (isIntegral(from) && isIntegral(to)) return heldAs(from) === heldAs(to);
  return compatible(from, to) || (!isScalar(from) && !isScalar(to) && from.size === to.size);
}

/** What a callee sees of an argument, or a caller of a result, when the two disagree about its type. */
export function coerce(value: Datum, from: Type, to: Type): Datum {
  if (passesAs(from, to)) return value;
  if (from.kind === 'void') return zeroDatum(to);
  if (typeof value === 'bigint' && from.kind === 'float' && to.kind === 'float') return propagatedNan(value, from, to);
  if (typeof value !== 'object' && isScalar(from) && isScalar(to) && isIntegral(from) === isIntegral(to))
    return toRegister(toValue(value, from), to);
  throw new Stop('undefined', 'a value is passed at one type and received at another');
}
