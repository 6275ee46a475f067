/** The bytes of a static vector, complex number or `long double` that a C source gives as numbers. */
import type { Abi } from '../../abi.ts';
import type { Constant } from '../../operands.ts';
import { toBits } from '../../operators.ts';
import { DOUBLE, type OpaqueType, type RegisterType } from '../../types.ts';
import type { ConstantReader } from './constant-reader.ts';
import type { Expression } from './syntax.ts';

export function opaqueBytes(type: OpaqueType, value: Expression, constants: ConstantReader, abi: Abi): string {
  const { parts } = type;
  const braces = value.kind === 'cast' && value.operand.kind === 'braces' ? value.operand : value;
  const elements = braces.kind === 'braces' ? braces.elements : [{ designators: [], value }];
  const isPlain = elements.length <= (parts?.count ?? 1) && elements.every((each) => each.designators.length === 0);
  const fail = (): never => constants.fail(`this cannot initialize '${type.spelling}'`, value.at);
  if (!isPlain || (parts?.of === 'vector' && braces.kind !== 'braces')) fail();
  const element: RegisterType = parts?.type ?? type;
  const bytes = elements.map(({ value }) => {
    const number = constants.operand(value);
    const bits =
      element.kind === 'opaque'
        ? wideFloatBits(number, element, abi)
        : bitsOf(constants.convert(number, element, value.at));
    return inMemoryOrder(bits ?? fail(), element.size, abi);
  });
  return bytes.join('');
}

function bitsOf(constant: Constant): bigint | undefined {
  if (constant.kind === 'float') return toBits(constant.value, constant.type);
  return constant.kind === 'int' ? constant.value : undefined;
}

/** Widens a `double`, or a whole number that one holds, to the x87's format or to IEEE's quadruple precision. */
function wideFloatBits(constant: Constant, { spelling }: OpaqueType, abi: Abi): bigint | undefined {
  if (constant.kind !== 'int' && constant.kind !== 'float') return undefined;
  const number = Number(constant.value);
  const isKnown = spelling === '_Float128' || (spelling === 'long double' && abi.name !== 'powerpc64');
  const isExact = constant.kind === 'float' ? Number.isFinite(number) : Number.isSafeInteger(number);
  if (!isKnown || !isExact) return undefined;
  const bits = toBits(number, DOUBLE);
  const [sign, exponent, fraction] = [bits >> 63n, (bits >> 52n) & 0x7ffn, bits & (2n ** 52n - 1n)];
  if (exponent === 0n && fraction !== 0n) return undefined;
  const head = (sign << 15n) | (number === 0 ? 0n : exponent - 1023n + 16383n);
  const isX87 = spelling === 'long double' && (abi.name === 'x86-64' || abi.name === 'i686');
  return isX87 ? (head << 64n) | (BigInt(number !== 0) << 63n) | (fraction << 11n) : (head << 112n) | (fraction << 60n);
}

function inMemoryOrder(bits: bigint, size: number, abi: Abi): string {
  const bytes = Array.from({ length: size }, (_, at) => Number((bits >> BigInt(at * 8)) & 0xffn));
  return String.fromCharCode(...(abi.byteOrder === 'big' ? bytes.reverse() : bytes));
}
