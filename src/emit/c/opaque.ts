/** The types that the IR only stores: `long double`, complex numbers and vectors. Their initial values are bytes. */
import type { Abi } from '../../ir/abi.ts';
import { InputError } from '../../ir/errors.ts';
import { constantOf } from '../../ir/fold.ts';
import { readBits } from '../../ir/image.ts';
import type { FloatConstant } from '../../ir/operands.ts';
import { fromBits } from '../../ir/operators.ts';
import { DOUBLE, FLOAT, intType, type OpaqueType } from '../../ir/types.ts';
import { floatLiteral, integerLiteral } from './numbers.ts';

function partsOf({ spelling }: OpaqueType): { lanes?: number; isComplex: boolean; element: string } {
  const [, lanes, complex, element] = /^(?:vector\((\d+)\) )?(complex )?([\w ]+)$/.exec(spelling) ?? [];
  if (element === undefined) throw new InputError(`C has no name for the type '${spelling}'`);
  return { lanes: lanes ? Number(lanes) : undefined, isComplex: Boolean(complex), element };
}

export function opaqueName(type: OpaqueType): string {
  const { lanes, isComplex, element } = partsOf(type);
  if (lanes) return `__typeof__(${element} __attribute__((vector_size(${type.size}))))`;
  return isComplex ? `_Complex ${element}` : element;
}

export function opaqueValue(bytes: string, type: OpaqueType, abi: Abi): string {
  if (/^\0*$/.test(bytes)) return '{ 0 }';
  const { lanes, isComplex, element } = partsOf(type);
  const count = lanes ?? (isComplex ? 2 : 1);
  const bitSize = (type.size / count) * 8;
  const image = Uint8Array.from(bytes.padEnd(type.size, '\0'), (byte) => byte.charCodeAt(0));
  const values = Array.from({ length: count }, (_, at) =>
    elementValue(readBits(image, at * bitSize, bitSize, abi.byteOrder), bitSize, element, abi),
  );
  if (lanes) return `{ ${values.join(', ')} }`;
  if (!isComplex) return values[0];
  if (!/float|double/i.test(element)) return `${values[0]} + ${values[1]} * 1i`;
  return `__builtin_complex((${element})(${values[0]}), (${element})(${values[1]}))`;
}

function elementValue(bits: bigint, bitSize: number, element: string, abi: Abi): string {
  if (element === 'float' || element === 'double') return ordinaryFloat(bits, element === 'float' ? FLOAT : DOUBLE);
  if (/^_Decimal/.test(element)) throw new InputError(`cannot write a value of type '${element}' as C`);
  if (element === '_Float16') return binaryFloat(bits, 5, 10, 'f16');
  if (element === '_Float128') return binaryFloat(bits, 15, 112, 'f128');
  if (element !== 'long double') {
    const signed = !element.includes('unsigned');
    return integerLiteral(signed ? BigInt.asIntN(bitSize, bits) : bits, intType(bitSize, signed), abi).text;
  }
  if (abi.name === 'powerpc64') {
    const halves = [bits >> 64n, BigInt.asUintN(64, bits)];
    return halves.map((half) => `(long double)${ordinaryFloat(half, DOUBLE)}`).join(' + ');
  }
  if (abi.name !== 'x86-64' && abi.name !== 'i686') return binaryFloat(bits, 15, 112, 'L');
  // The x87 format stores the leading bit that the others imply.
  return binaryFloat((BigInt.asUintN(16, bits >> 64n) << 63n) | BigInt.asUintN(63, bits), 15, 63, 'L');
}

function ordinaryFloat(bits: bigint, type: typeof FLOAT): string {
  return floatLiteral(constantOf(type, fromBits(bits, type)) as FloatConstant).text;
}

/** An IEEE 754 number of any width, as an exact hexadecimal literal. */
function binaryFloat(bits: bigint, exponentBits: number, fractionBits: number, suffix: string): string {
  const fraction = BigInt.asUintN(fractionBits, bits);
  const exponent = Number(BigInt.asUintN(exponentBits, bits >> BigInt(fractionBits)));
  const sign = bits >> BigInt(exponentBits + fractionBits) ? '-' : '';
  if (exponent === 2 ** exponentBits - 1) return sign + (fraction ? '__builtin_nan("")' : '__builtin_inf()');
  const significand = exponent === 0 ? fraction : fraction | (1n << BigInt(fractionBits));
  const scale = Math.max(exponent, 1) - (2 ** (exponentBits - 1) - 1) - fractionBits;
  return `${sign}0x${significand.toString(16)}p${scale}${suffix}`;
}
