/** Numbers, each with the C type of its IR type, or with `int` where C would promote it anyway. */
import type { Abi } from '../../ir/abi.ts';
import { plainNan, quietMask, signMask } from '../../ir/nan.ts';
import type { FloatConstant } from '../../ir/operands.ts';
import { type FloatType, INT64, type IntType, UINT64 } from '../../ir/types.ts';
import { atom, binary, cast, type Expression, prefix } from './syntax.ts';

export function integerLiteral(value: bigint, type: IntType, abi: Abi): Expression {
  if (type.size > 8) return wideLiteral(value, type, abi);
  const length = type.size < 8 ? '' : abi.pointerBits === 64 ? 'L' : 'LL';
  const suffix = (type.signed || type.size < 4 ? '' : 'U') + length;
  if (value >= 0n) return atom((!type.signed && value > 0xffffn ? `0x${value.toString(16)}` : value) + suffix);
  // The magnitude of the least value has a wider type, or none.
  if (type.size >= 4 && value === -(1n << BigInt(type.size * 8 - 1)))
    return binary(integerLiteral(value + 1n, type, abi), '-', atom('1'));
  return prefix('-', atom(-value + suffix));
}

function wideLiteral(value: bigint, { signed }: IntType, abi: Abi): Expression {
  const name = signed ? '__int128' : 'unsigned __int128';
  if (value >= INT64.min && value <= UINT64.max)
    return cast(name, integerLiteral(value, value < 0n ? INT64 : UINT64, abi));
  const half = (bits: bigint): Expression => integerLiteral(BigInt.asUintN(64, bits), UINT64, abi);
  return cast(name, binary(binary(cast('unsigned __int128', half(value >> 64n)), '<<', atom('64')), '|', half(value)));
}

function nanLiteral(bits: bigint, type: FloatType, suffix: string): Expression {
  const payload = bits & (quietMask(type) - 1n);
  const name = bits & quietMask(type) ? '__builtin_nan' : '__builtin_nans';
  const positive = atom(`${name}${suffix}("${payload ? `0x${payload.toString(16)}` : ''}")`);
  return bits & signMask(type) ? prefix('-', positive) : positive;
}

export function floatLiteral({ type, value, nan }: FloatConstant): Expression {
  const suffix = type.bits === 32 ? 'f' : '';
  if (Number.isNaN(value)) return nanLiteral(nan ?? plainNan(type), type, suffix);
  if (value < 0 || Object.is(value, -0)) return prefix('-', floatLiteral({ kind: 'float', type, value: -value }));
  if (value === Infinity) return atom(`__builtin_inf${suffix}()`);
  // Nine digits always tell one float from the next.
  const digits = String(type.bits === 32 ? Number(value.toPrecision(9)) : value);
  return atom((/[.e]/.test(digits) ? digits : `${digits}.0`) + suffix);
}
