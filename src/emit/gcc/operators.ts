/** Each operator in GCC's tree codes, defined wherever the operator is. */
import type { Operand } from '../../ir/operands.ts';
import { type Comparison, isComparison, type Operator } from '../../ir/operators.ts';
import { BOOL, INT32, type IntType, intType, type ScalarType, UINT64, unsignedType } from '../../ir/types.ts';
import { CannotRebuild } from './original.ts';
import type { Words } from './words.ts';

type Lowering = (words: Words, type: ScalarType, operands: readonly Operand[]) => string;

const typeOf = ({ type }: Operand): ScalarType => type as ScalarType;
const as = (words: Words, operand: Operand, type: ScalarType): string =>
  words.converted(words.value(operand), typeOf(operand), type);

function direct(code: string): Lowering {
  return (words, type, operands) => words.operation(code, type, ...operands.map((operand) => words.value(operand)));
}

/** Computes in the unsigned type of the result's width, into which any integer or pointer is converted first. */
function unsigned(code: string): Lowering {
  return (words, type, operands) => {
    const wrapping = unsignedType(type);
    const result = words.operation(code, wrapping, ...operands.map((operand) => as(words, operand, wrapping)));
    return words.converted(result, wrapping, type);
  };
}

function bitwise(code: string): Lowering {
  return (words, type, operands) => (type.kind === 'pointer' ? unsigned(code) : direct(code))(words, type, operands);
}

function rotation(code: string): Lowering {
  return (words, type, operands) => {
    if (type.bits !== type.size * 8) throw new CannotRebuild(`a rotate of ${type.bits} bits`);
    return direct(code)(words, type, operands);
  };
}

function overflows(code: string): Lowering {
  return (words, type, [a, b]) => `overflows ${code}_expr ${words.type(type)} ${words.value(a)} ${words.value(b)}`;
}

/** GCC's builtins count in 64 bits, and are undefined at zero. */
function bitCount(name: 'popcount' | 'clz' | 'ctz'): Lowering {
  return (words, type, [operand]) => {
    const own = unsignedType(typeOf(operand));
    if (own.bits > 64) throw new CannotRebuild(`counting the bits of a ${own.bits}-bit integer`);
    const bits = words.converted(as(words, operand, own), own, UINT64);
    const number = (value: number): string => words.number(BigInt(value), INT32);
    let count = `builtin __builtin_${name}ll 1 ${bits}`;
    if (name === 'clz') count = words.operation('minus', INT32, count, number(64 - own.bits));
    const isZero = words.operation('eq', BOOL, bits, words.number(0n, UINT64));
    if (name !== 'popcount') count = words.operation('cond', INT32, isZero, number(own.bits), count);
    return words.converted(count, INT32, type);
  };
}

const LOWERINGS: Readonly<Record<Exclude<Operator, Comparison>, Lowering>> = {
  copy: (words, _, [a]) => words.value(a),
  convert: (words, type, [a]) => as(words, a, type),
  reinterpret: (words, type, [a]) =>
    (type.kind === 'float') === (a.type.kind === 'float')
      ? as(words, a, type)
      : direct('view_convert')(words, type, [a]),
  select(words, type, [condition, a, b]) {
    const zero = words.number(0n, typeOf(condition));
    const test =
      condition.type === BOOL ? words.value(condition) : words.operation('ne', BOOL, words.value(condition), zero);
    return words.operation('cond', type, test, words.value(a), words.value(b));
  },
  neg: direct('negate'),
  abs: (words, type, [a]) => (type.kind === 'int' && !type.signed ? words.value(a) : direct('abs')(words, type, [a])),
  absUnsigned: (words, type, [a]) =>
    (a.type as IntType).signed ? direct('absu')(words, type, [a]) : as(words, a, type),
  add: direct('plus'),
  sub: direct('minus'),
  mul: direct('mult'),
  div: (words, type, operands) => direct(type.kind === 'float' ? 'rdiv' : 'trunc_div')(words, type, operands),
  exactDiv: direct('exact_div'),
  rem: direct('trunc_mod'),
  min: direct('min'),
  max: direct('max'),
  mulHigh(words, type, operands) {
    if (type.bits > words.abi.pointerBits) throw new CannotRebuild(`the high half of a ${type.bits}-bit product`);
    const wide = intType(type.size * 16, (type as IntType).signed);
    const product = words.operation('mult', wide, ...operands.map((operand) => as(words, operand, wide)));
    return words.converted(
      words.operation('rshift', wide, product, words.number(BigInt(type.bits), INT32)),
      wide,
      type,
    );
  },
  not: bitwise('bit_not'),
  and: bitwise('bit_and'),
  or: bitwise('bit_ior'),
  xor: bitwise('bit_xor'),
  shl: direct('lshift'),
  shr: direct('rshift'),
  rotl: rotation('lrotate'),
  rotr: rotation('rrotate'),
  bswap(words, type, [a]) {
    const own = unsignedType(type);
    return words.converted(`builtin __builtin_bswap${type.bits} 1 ${as(words, a, own)}`, own, type);
  },
  popcount: bitCount('popcount'),
  clz: bitCount('clz'),
  ctz: bitCount('ctz'),
  pointerAdd: direct('pointer_plus'),
  pointerDiff: unsigned('minus'),
  addWrapped: unsigned('plus'),
  subWrapped: unsigned('minus'),
  mulWrapped: unsigned('mult'),
  addOverflows: overflows('plus'),
  subOverflows: overflows('minus'),
  mulOverflows: overflows('mult'),
};

export function lowered(words: Words, operator: Operator, type: ScalarType, operands: readonly Operand[]): string {
  if (!isComparison(operator)) return LOWERINGS[operator](words, type, operands);
  return words.converted(direct(operator)(words, BOOL, operands), BOOL, type);
}
