/** The one table of what each operator accepts and computes. */
import { numberOf, plainNan, propagatedNan, signMask } from './nan.ts';
import {
  compatible,
  type FloatType,
  fits,
  type IntegralType,
  isIntegral,
  isScalar,
  type RegisterType,
  type ScalarType,
  wrap,
} from './types.ts';

/**
 * A whole number for integers and pointers, and a JavaScript number for floats. The number `NaN` is the positive quiet NaN
 * without a payload, and any other NaN is a bigint that holds its bits.
 */
export type Value = bigint | number;

/** The outcome of an operation that has no meaning. */
export interface UndefinedBehaviour {
  readonly reason: string;
}

/** The types at which an operator is applied. */
export interface Signature {
  readonly result: ScalarType;
  readonly operands: readonly ScalarType[];
  /** Signed arithmetic wraps. */
  readonly wrapv: boolean;
}

export interface OperatorInfo {
  readonly arity: number;
  readonly commutative: boolean;
  /** Why the types do not suit the operator, or undefined when they do. */
  readonly typeError: TypeRule;
  readonly evaluate: Evaluator;
  /** Whether `evaluate` can find no meaning, given the operands that are known. Absent when it never can. */
  readonly mayBeUndefined?: UndefinedRule;
  /** Whether it can raise a floating-point exception on numbers and quiet NaNs. Absent when it never can. */
  readonly mayTrap?: (signature: Signature) => boolean;
  /** What it does to whole numbers before the result is wrapped into its type, if a polynomial can say that. */
  readonly ring?: RingOperation;
}

/** `doubling` is repeated as often as the second operand says. */
export type RingOperation = 'identity' | 'sum' | 'difference' | 'product' | 'negation' | 'complement' | 'doubling';

type UndefinedRule = (signature: Signature, known: readonly (Value | undefined)[]) => boolean;
type TypeRule = (result: ScalarType, operands: readonly ScalarType[]) => string | undefined;
type Evaluator = (operands: readonly Value[], signature: Signature) => Value | UndefinedBehaviour;
type IntegerRule = (a: bigint, b: bigint, type: IntegralType) => bigint | UndefinedBehaviour;
type FloatRule = (a: Value, b: Value, type: FloatType) => Value;

const OVERFLOW: UndefinedBehaviour = { reason: 'signed overflow' };
const DIVISION_BY_ZERO: UndefinedBehaviour = { reason: 'division by zero' };
const BAD_SHIFT: UndefinedBehaviour = { reason: 'shift count out of range' };
const BAD_CONVERSION: UndefinedBehaviour = { reason: 'float-to-integer conversion out of range' };

// Type rules

function uniform(...kinds: ScalarType['kind'][]): TypeRule {
  return (result, operands) => {
    if (!kinds.includes(result.kind)) return `does not apply to ${result.kind} values`;
    return operands.every((type) => compatible(type, result)) ? undefined : "needs operands of the result's type";
  };
}

function rule(message: string, holds: (result: ScalarType, operands: readonly ScalarType[]) => boolean): TypeRule {
  return (result, operands) => (holds(result, operands) ? undefined : message);
}

const anyScalar = uniform('int', 'float', 'pointer');
const numeric = uniform('int', 'float');
const integral = uniform('int', 'pointer');
const integer = uniform('int');
const anyIntegers = rule(
  'needs integers',
  (result, operands) => result.kind === 'int' && operands.every((type) => type.kind === 'int'),
);
const shiftTypes = rule(
  "needs an integer of the result's type and an integer count",
  (result, [value, count]) => result.kind === 'int' && value === result && count.kind === 'int',
);
const comparisonTypes = rule(
  'needs operands of one type and an integer result',
  (result, [a, b]) => result.kind === 'int' && compatible(a, b),
);
const floatComparisonTypes = rule(
  'needs floats of one type and an integer result',
  (result, [a, b]) => result.kind === 'int' && a.kind === 'float' && a === b,
);

// Undefined cases and floating-point exceptions

const mayOverflow = ({ result, wrapv }: Signature): boolean => result.kind === 'int' && result.signed && !wrapv;

const mayDivideBadly: UndefinedRule = (signature, [, divisor]) =>
  signature.result.kind !== 'float' &&
  (divisor === undefined || divisor === 0n || (divisor === -1n && mayOverflow(signature)));

const takesFloats = ({ operands }: Signature): boolean => operands[0].kind === 'float';
const truncatesFloat = (signature: Signature): boolean => takesFloats(signature) && signature.result.kind !== 'float';

/** A conversion to a float raises nothing when every value of the operand's type fits exactly. */
function conversionMayTrap({ result, operands: [from] }: Signature): boolean {
  if (result.kind !== 'float') return from.kind === 'float';
  return from.bits > (from.kind === 'float' ? result.bits : result.bits === 32 ? 24 : 53);
}

// Families of operators

type Shift = 'shl' | 'shr' | 'rotl' | 'rotr';

/** GCC makes a rotate of `x << n | x >> (8 - n)` on a `char`, where C allows an `n` of 8. So a rotate may be by the full width. */
export function largestCount(operator: string, bits: number): number {
  return operator === 'rotl' || operator === 'rotr' ? bits : bits - 1;
}

/** Computes the exact result, which must fit unless the type wraps. */
function arithmetic(arity: number, typeError: TypeRule, onIntegers: IntegerRule, onFloats?: FloatRule): OperatorInfo {
  const evaluate: Evaluator = ([a, b], { result, wrapv }) => {
    if (result.kind === 'float') return (onFloats as FloatRule)(a, b, result);
    const exact = onIntegers(a as bigint, b as bigint, result);
    if (typeof exact !== 'bigint' || fits(exact, result)) return exact;
    return result.signed && !wrapv ? OVERFLOW : wrap(exact, result);
  };
  return { arity, commutative: false, typeError, evaluate, mayBeUndefined: mayOverflow };
}

function division(typeError: TypeRule, onIntegers: IntegerRule, onFloats?: FloatRule): OperatorInfo {
  return { ...arithmetic(2, typeError, onIntegers, onFloats), mayBeUndefined: mayDivideBadly };
}

function trapping(info: OperatorInfo): OperatorInfo {
  return { ...info, mayTrap: takesFloats };
}

/** Computes modulo 2^bits, whatever the type's signedness. */
function modular(arity: number, typeError: TypeRule, compute: IntegerRule): OperatorInfo {
  const evaluate: Evaluator = ([a, b], { result }) => {
    const exact = compute(a as bigint, b as bigint, result as IntegralType);
    return typeof exact === 'bigint' ? wrap(exact, result as IntegralType) : exact;
  };
  return { arity, commutative: false, typeError, evaluate };
}

function shift(operator: Shift, compute: (value: bigint, count: bigint, bits: number) => bigint): OperatorInfo {
  const isBad = (count: Value | undefined, bits: number): boolean =>
    count === undefined || count < 0n || count > largestCount(operator, bits);
  const info = modular(2, shiftTypes, (a, b, { bits }) => (isBad(b, bits) ? BAD_SHIFT : compute(a, b, bits)));
  return { ...info, mayBeUndefined: ({ result }, [, count]) => isBad(count, result.bits) };
}

function bitCount(count: (digits: string) => number): OperatorInfo {
  const evaluate: Evaluator = ([a], { result, operands: [{ bits }] }) =>
    wrap(BigInt(count(binaryDigits(a as bigint, bits))), result as IntegralType);
  return { arity: 1, commutative: false, typeError: anyIntegers, evaluate };
}

function comparison(holds: (a: Value, b: Value) => boolean, typeError = comparisonTypes): OperatorInfo {
  const evaluate: Evaluator = ([a, b], signature) => {
    const isTrue = takesFloats(signature) ? holds(numberOf(a), numberOf(b)) : holds(a, b);
    return isTrue ? wrap(1n, signature.result as IntegralType) : 0n;
  };
  return { arity: 2, commutative: false, typeError, evaluate };
}

function overflows(compute: (a: bigint, b: bigint) => bigint): OperatorInfo {
  return modular(2, anyIntegers, (a, b, type) => (fits(compute(a, b), type) ? 0n : 1n));
}

function commutative(info: OperatorInfo): OperatorInfo {
  return { ...info, commutative: true };
}

function ring(operation: RingOperation, info: OperatorInfo): OperatorInfo {
  return { ...info, ring: operation };
}

function special(arity: number, typeError: TypeRule, evaluate: Evaluator): OperatorInfo {
  return { arity, commutative: false, typeError, evaluate };
}

// Meanings

function round(value: number, type: ScalarType): number {
  return type.bits === 32 ? Math.fround(value) : value;
}

/** The IR leaves the sign and payload of a computed NaN open. This gives the first NaN operand's, as most hardware does. */
function rounded(compute: (a: number, b: number) => number): FloatRule {
  return (a, b, type) => {
    const nan = Number.isNaN(numberOf(a)) ? a : b;
    if (typeof nan === 'bigint') return fromBits(propagatedNan(nan, type, type), type);
    return round(compute(numberOf(a), numberOf(b)), type);
  };
}

/** An operation on the sign bit alone, which leaves the rest of a NaN as it is. */
function onSign(compute: (bits: bigint, sign: bigint) => bigint): FloatRule {
  return (a, _, type) => fromBits(compute(toBits(a, type), signMask(type)), type);
}

function binaryDigits(value: bigint, bits: number): string {
  return BigInt.asUintN(bits, value).toString(2).padStart(bits, '0');
}

function rotateLeft(value: bigint, count: bigint, bits: number): bigint {
  const unsigned = BigInt.asUintN(bits, value);
  return (unsigned << count) | (unsigned >> (BigInt(bits) - count));
}

function swapBytes(value: bigint, bits: number): bigint {
  let swapped = 0n;
  for (let at = 0n; at < bits; at += 8n) swapped = (swapped << 8n) | ((value >> at) & 0xffn);
  return swapped;
}

function integerToFloat(value: bigint, type: ScalarType): number {
  const magnitude = value < 0n ? -value : value;
  if (type.bits === 64 || magnitude < 1n << 53n) return round(Number(value), type);
  // Rounding to a double first would round twice, so keep a sticky bit for what a double cannot hold.
  const dropped = BigInt(magnitude.toString(2).length - 53);
  const sticky = magnitude & ((1n << dropped) - 1n) ? 1n : 0n;
  const rounded = Math.fround(Number(((magnitude >> dropped) | sticky) << dropped));
  return value < 0n ? -rounded : rounded;
}

function convert([value]: readonly Value[], { result, operands: [from] }: Signature): Value | UndefinedBehaviour {
  if (from === result) return value;
  if (from.kind !== 'float')
    return result.kind === 'float' ? integerToFloat(value as bigint, result) : wrap(value as bigint, result);
  if (result.kind === 'float')
    return typeof value === 'bigint' ? fromBits(propagatedNan(value, from, result), result) : round(value, result);
  if (typeof value === 'bigint' || !Number.isFinite(value)) return BAD_CONVERSION;
  const whole = BigInt(Math.trunc(value));
  return fits(whole, result) ? whole : BAD_CONVERSION;
}

const scratch = new DataView(new ArrayBuffer(8));

/** A scalar's representation, as an unsigned number of `type.bits` bits. */
export function toBits(value: Value, type: ScalarType): bigint {
  if (typeof value === 'bigint') return BigInt.asUintN(type.bits, value);
  if (Number.isNaN(value)) return plainNan(type as FloatType);
  if (type.bits === 32) scratch.setFloat32(0, value);
  else scratch.setFloat64(0, value);
  return type.bits === 32 ? BigInt(scratch.getUint32(0)) : scratch.getBigUint64(0);
}

export function fromBits(bits: bigint, type: ScalarType): Value {
  if (type.kind !== 'float') return wrap(bits, type);
  scratch.setBigUint64(0, bits);
  const value = type.bits === 32 ? scratch.getFloat32(4) : scratch.getFloat64(0);
  if (!Number.isNaN(value)) return value;
  const nan = BigInt.asUintN(type.bits, bits);
  return nan === plainNan(type) ? Number.NaN : nan;
}

const sum = <T extends Value>(a: T, b: T): T => ((a as number) + (b as number)) as T;
const difference = <T extends Value>(a: T, b: T): T => ((a as number) - (b as number)) as T;
const product = <T extends Value>(a: T, b: T): T => ((a as number) * (b as number)) as T;
const negation = (a: bigint): bigint => -a;
const magnitude = (a: bigint): bigint => (a < 0n ? -a : a);
const quotient: IntegerRule = (a, b) => (b === 0n ? DIVISION_BY_ZERO : a / b);
const unordered = (a: Value, b: Value): boolean => Number.isNaN(a) || Number.isNaN(b);

const COMPARISONS = {
  eq: commutative(comparison((a, b) => a === b)),
  ne: commutative(comparison((a, b) => a !== b)),
  lt: trapping(comparison((a, b) => a < b)),
  le: trapping(comparison((a, b) => a <= b)),
  gt: trapping(comparison((a, b) => a > b)),
  ge: trapping(comparison((a, b) => a >= b)),
  uneq: commutative(comparison((a, b) => unordered(a, b) || a === b, floatComparisonTypes)),
  ltgt: trapping(commutative(comparison((a, b) => a < b || a > b, floatComparisonTypes))),
  unlt: comparison((a, b) => !(a >= b), floatComparisonTypes),
  unle: comparison((a, b) => !(a > b), floatComparisonTypes),
  ungt: comparison((a, b) => !(a <= b), floatComparisonTypes),
  unge: comparison((a, b) => !(a < b), floatComparisonTypes),
  ordered: commutative(comparison((a, b) => !unordered(a, b), floatComparisonTypes)),
  unordered: commutative(comparison(unordered, floatComparisonTypes)),
};

export const OPERATORS = {
  copy: ring(
    'identity',
    special(1, anyScalar, ([value]) => value),
  ),
  /** Integers are truncated or extended by the operand's signedness; `_Bool` is a 1-bit integer like any other. */
  convert: {
    ...special(
      1,
      rule('cannot go between a pointer and a float', (result, [from]) =>
        isIntegral(result) ? isIntegral(from) || result.kind === 'int' : from.kind !== 'pointer',
      ),
      convert,
    ),
    mayBeUndefined: truncatesFloat,
    mayTrap: conversionMayTrap,
    ring: 'identity',
  },
  reinterpret: special(
    1,
    rule('needs types of one width', (result, [from]) => result.bits === from.bits),
    ([value], { result, operands: [from] }) => fromBits(toBits(value, from), result),
  ),
  select: special(
    3,
    rule(
      "needs an integer condition and arms of the result's type",
      (result, [condition, a, b]) => condition.kind === 'int' && compatible(a, result) && compatible(b, result),
    ),
    ([condition, ifTrue, ifFalse]) => (condition !== 0n ? ifTrue : ifFalse),
  ),

  neg: ring(
    'negation',
    arithmetic(
      1,
      numeric,
      negation,
      onSign((bits, sign) => bits ^ sign),
    ),
  ),
  abs: arithmetic(
    1,
    numeric,
    magnitude,
    onSign((bits, sign) => bits & ~sign),
  ),
  absUnsigned: modular(
    1,
    rule(
      'needs a signed operand and its unsigned type',
      (result, [from]) =>
        result.kind === 'int' && from.kind === 'int' && !result.signed && from.signed && from.bits === result.bits,
    ),
    magnitude,
  ),
  add: ring('sum', trapping(commutative(arithmetic(2, numeric, sum, rounded(sum))))),
  sub: ring('difference', trapping(arithmetic(2, numeric, difference, rounded(difference)))),
  mul: ring('product', trapping(commutative(arithmetic(2, numeric, product, rounded(product))))),
  div: trapping(
    division(
      numeric,
      quotient,
      rounded((a, b) => a / b),
    ),
  ),
  /** GCC expects no remainder here, but its meaning does not rest on that. */
  exactDiv: division(integer, quotient),
  rem: division(integer, (a, b, type) => {
    if (b === 0n) return DIVISION_BY_ZERO;
    // The remainder overflows when the quotient does, and then wraps to 0.
    return fits(a / b, type) ? a % b : type.max - type.min + 1n;
  }),
  min: commutative(modular(2, integral, (a, b) => (a < b ? a : b))),
  max: commutative(modular(2, integral, (a, b) => (a > b ? a : b))),
  mulHigh: commutative(modular(2, integer, (a, b, { bits }) => (a * b) >> BigInt(bits))),

  not: ring(
    'complement',
    modular(1, integer, (a) => ~a),
  ),
  and: commutative(modular(2, integral, (a, b) => a & b)),
  or: commutative(modular(2, integral, (a, b) => a | b)),
  xor: commutative(modular(2, integral, (a, b) => a ^ b)),
  /** As in GIMPLE, shifting a signed value left never counts as an overflow. */
  shl: ring(
    'doubling',
    shift('shl', (a, b) => a << b),
  ),
  shr: shift('shr', (a, b) => a >> b),
  rotl: shift('rotl', rotateLeft),
  rotr: shift('rotr', (a, b, bits) => rotateLeft(a, BigInt(bits) - b, bits)),
  bswap: modular(
    1,
    rule(
      "needs an unsigned operand of the result's type, of 16, 32, 64 or 128 bits",
      (result, [from]) =>
        from === result && result.kind === 'int' && !result.signed && [16, 32, 64, 128].includes(result.bits),
    ),
    (a, _, { bits }) => swapBytes(a, bits),
  ),
  popcount: bitCount((digits) => digits.replaceAll('0', '').length),
  /** Both counts of zeros give the width for 0. */
  clz: bitCount((digits) => `${digits}1`.indexOf('1')),
  ctz: bitCount((digits) => digits.length - 1 - digits.lastIndexOf('1')),

  pointerAdd: ring(
    'sum',
    modular(
      2,
      rule(
        'needs a pointer and a sizetype offset',
        (result, [pointer, offset]) =>
          result.kind === 'pointer' &&
          pointer.kind === 'pointer' &&
          offset.kind === 'int' &&
          !offset.signed &&
          offset.bits === result.bits,
      ),
      sum,
    ),
  ),
  pointerDiff: ring(
    'difference',
    modular(
      2,
      rule(
        'needs two pointers and a signed result as wide as they are',
        (result, [a, b]) =>
          a.kind === 'pointer' &&
          b.kind === 'pointer' &&
          result.kind === 'int' &&
          result.signed &&
          result.bits === a.bits,
      ),
      difference,
    ),
  ),

  /** The halves of GCC's `.ADD_OVERFLOW` family: any integers go in, and the result's type is the one tested. */
  addWrapped: ring('sum', commutative(modular(2, anyIntegers, sum))),
  subWrapped: ring('difference', modular(2, anyIntegers, difference)),
  /** Also the widening multiplication `w*`. */
  mulWrapped: ring('product', commutative(modular(2, anyIntegers, product))),
  addOverflows: commutative(overflows(sum)),
  subOverflows: overflows(difference),
  mulOverflows: commutative(overflows(product)),

  ...COMPARISONS,
} satisfies Record<string, OperatorInfo>;

export type Operator = keyof typeof OPERATORS;
export type Comparison = keyof typeof COMPARISONS;

export function isComparison(operator: Operator): operator is Comparison {
  return Object.hasOwn(COMPARISONS, operator);
}

/** Why an operator cannot be applied at these types. Of all operators, only `copy` takes an opaque value. */
export function typeErrorOf(
  operator: Operator,
  result: RegisterType,
  operands: readonly RegisterType[],
): string | undefined {
  const { arity, typeError } = OPERATORS[operator];
  if (operands.length !== arity) return `takes ${arity} operands`;
  if (isScalar(result) && operands.every(isScalar)) return typeError(result, operands);
  return operator === 'copy' && operands[0] === result ? undefined : 'does not apply to opaque values';
}

export function isUndefined(outcome: Value | UndefinedBehaviour): outcome is UndefinedBehaviour {
  return typeof outcome === 'object';
}

type ComparisonMap = Partial<Record<Comparison, Comparison>>;

function bothWays(pairs: readonly [Comparison, Comparison][]): ComparisonMap {
  return Object.fromEntries(
    pairs.flatMap(([a, b]) => [
      [a, b],
      [b, a],
    ]),
  );
}

const SWAPPED = bothWays([
  ['lt', 'gt'],
  ['le', 'ge'],
  ['unlt', 'ungt'],
  ['unle', 'unge'],
]);
const INTEGER_INVERSE = bothWays([
  ['eq', 'ne'],
  ['lt', 'ge'],
  ['gt', 'le'],
]);
const FLOAT_INVERSE = bothWays([
  ['eq', 'ne'],
  ['lt', 'unge'],
  ['le', 'ungt'],
  ['gt', 'unle'],
  ['ge', 'unlt'],
  ['uneq', 'ltgt'],
  ['ordered', 'unordered'],
]);

/** The comparison that gives the same answer with its operands exchanged. */
export function swapComparison(operator: Comparison): Comparison {
  return SWAPPED[operator] ?? operator;
}

/** The comparison that gives the opposite answer on operands of `type`. */
export function invertComparison(operator: Comparison, type: RegisterType): Comparison {
  return (type.kind === 'float' ? FLOAT_INVERSE : INTEGER_INVERSE)[operator] as Comparison;
}

/** The operator that gives the same result on exchanged operands, if there is one. */
export function mirrorOf(operator: Operator): Operator | undefined {
  if (isComparison(operator)) return swapComparison(operator);
  return OPERATORS[operator].commutative ? operator : undefined;
}
