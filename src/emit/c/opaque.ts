/** The names and constants of opaque types: `long double`, complex numbers, vectors and the like. */
import type { Abi } from '../../ir/abi.ts';
import { InputError } from '../../ir/errors.ts';
import { constantOf } from '../../ir/fold.ts';
import { readBits } from '../../ir/image.ts';
import type { FloatConstant } from '../../ir/operands.ts';
import { fromBits } from '../../ir/operators.ts';
import { DOUBLE, type FloatType, intType, type OpaqueType, type RegisterType, wrap } from '../../ir/types.ts';
import { floatLiteral, integerLiteral } from './numbers.ts';
import { atom, cast, type Expression, prefix } from './syntax.ts';

const SUFFIXES: Readonly<Record<string, string>> = {
  ...{ 'long double': 'L', _Float16: 'f16', _Float128: 'f128', __bf16: 'bf16', __fp16: 'f' },
  ...{ _Decimal32: 'df', _Decimal64: 'dd', _Decimal128: 'dl' },
};

/** `nameOf` spells the lanes of a vector, or the parts of a complex number. */
export function opaqueName({ spelling, parts, size }: OpaqueType, nameOf: (part: RegisterType) => string): string {
  if (parts?.of === 'vector') return `__typeof__(${nameOf(parts.type)} __attribute__((vector_size(${size}))))`;
  if (parts) return `_Complex ${nameOf(parts.type)}`;
  if (spelling in SUFFIXES || isBitInt(spelling)) return spelling;
  throw new InputError(`C has no name for the type '${spelling}'`);
}

const isBitInt = (spelling: string): boolean => /^(unsigned )?_BitInt\(\d+\)$/.test(spelling);

/** `text` is a number as a listing spells it. */
export function opaqueLiteral(text: string, { spelling }: OpaqueType): Expression {
  if (text.startsWith('-')) return prefix('-', opaqueLiteral(text.slice(1), { spelling } as OpaqueType));
  if (isBitInt(spelling)) return cast(spelling, atom(`${BigInt(text.replace(/[ulw]+b?$/i, ''))}uwb`));
  if (/^(inf|nan)$/i.test(text))
    return cast(spelling, atom(/inf/i.test(text) ? '__builtin_inf()' : '__builtin_nan("")'));
  const [digits] = /^0x[\da-f.]+p[-+]?\d+|^[\d.]+(?:e[-+]?\d+)?/i.exec(text) as RegExpExecArray;
  return atom((/[.ep]/i.test(digits) ? digits : `${digits}.0`) + SUFFIXES[spelling]);
}

export function opaqueValue(bytes: string, type: OpaqueType, abi: Abi, nameOf: (part: RegisterType) => string): string {
  if (/^\0*$/.test(bytes)) return '{ 0 }';
  const { of, type: part = type, count = 1 } = type.parts ?? {};
  const bitSize = part.size * 8;
  const image = Uint8Array.from(bytes.padEnd(type.size, '\0'), (byte) => byte.charCodeAt(0));
  const values = Array.from({ length: count }, (_, at) =>
    partValue(readBits(image, at * bitSize, bitSize, abi.byteOrder), part, abi),
  );
  if (of === 'vector') return `{ ${values.join(', ')} }`;
  if (of === undefined) return values[0];
  if (part.kind === 'int') return `(${values[0]}) + (${values[1]}) * 1i`;
  return `__builtin_complex(${values.map((value) => `(${nameOf(part)})(${value})`).join(', ')})`;
}

function partValue(bits: bigint, type: RegisterType, abi: Abi): string {
  if (type.kind === 'float') return ordinaryFloat(bits, type);
  if (type.kind !== 'opaque') {
    const integer = intType(type.bits, type.signed);
    return integerLiteral(wrap(bits, integer), integer, abi).text;
  }
  const { spelling } = type;
  if (isBitInt(spelling)) return `(${spelling})0x${bits.toString(16)}uwb`;
  if (spelling === '_Float16' || spelling === '__fp16') return binaryFloat(bits, 5, 10, SUFFIXES[spelling]);
  if (spelling === '__bf16') return binaryFloat(bits, 8, 7, 'bf16');
  if (spelling === '_Float128') return binaryFloat(bits, 15, 112, 'f128');
  if (spelling !== 'long double') throw new InputError(`cannot write a value of type '${spelling}' as C`);
  if (abi.name === 'powerpc64') {
    const halves = [bits >> 64n, BigInt.asUintN(64, bits)];
    return halves.map((half) => `(long double)${ordinaryFloat(half, DOUBLE)}`).join(' + ');
  }
  if (abi.name !== 'x86-64' && abi.name !== 'i686') return binaryFloat(bits, 15, 112, 'L');
  // The x87 format stores the leading bit that the others imply.
  return binaryFloat((BigInt.asUintN(16, bits >> 64n) << 63n) | BigInt.asUintN(63, bits), 15, 63, 'L');
}

function ordinaryFloat(bits: bigint, type: FloatType): string {
  return floatLiteral(constantOf(type, fromBits(bits, type)) as FloatConstant).text;
}

/** An IEEE 754 number of any width, as an exact hexadecimal literal. */
function binaryFloat(bits: bigint, exponentBits: number, fractionBits: number, suffix: string): string {
  const fraction = BigInt.asUintN(fractionBits, bits);
  const exponent = Number(BigInt.asUintN(exponentBits, bits >> BigInt(fractionBits)));
  const sign = bits >> BigInt(exponentBits + fractionBits) ? '-' : '';
  if (exponent === 2 ** exponentBits - 1) {
    if (!fraction) return `${sign}__builtin_inf()`;
    const payload = BigInt.asUintN(fractionBits - 1, fraction);
    return `${sign}__builtin_nan${payload === fraction ? 's' : ''}${suffix.toLowerCase()}("0x${payload.toString(16)}")`;
  }
  const significand = exponent === 0 ? fraction : fraction | (1n << BigInt(fractionBits));
  const scale = Math.max(exponent, 1) - (2 ** (exponentBits - 1) - 1) - fractionBits;
  return `${sign}0x${significand.toString(16)}p${scale}${suffix}`;
}
