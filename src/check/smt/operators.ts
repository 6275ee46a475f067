/** Each IR operator as a formula. Floats are their bits, and float arithmetic but for the sign is left uninterpreted. */
import { signMask } from '../../ir/nan.ts';
import {
  type Comparison,
  fromBits,
  isComparison,
  isUndefined,
  largestCount,
  OPERATORS,
  type Operator,
  type Signature,
  toBits,
} from '../../ir/operators.ts';
import type { FloatType, IntegralType, ScalarType } from '../../ir/types.ts';
import type { BitVectors } from './bit-vectors.ts';
import { constantIn, type Term, TRUTH } from './terms.ts';

export interface Outcome {
  /** Has no meaning where `undefinedIf` holds. */
  readonly value: Term;
  readonly undefinedIf: Term;
}

export function encodeOperator(
  terms: BitVectors,
  operator: Operator,
  operands: readonly Term[],
  signature: Signature,
): Outcome {
  const types = signature.operands;
  const moves = operator === 'copy' || operator === 'reinterpret' || operator === 'select';
  if (!moves && (signature.result.kind === 'float' || types[0].kind === 'float') && !isComparison(operator))
    return encodeFloat(terms, operator, operands, signature);
  const encoder = new IntegerEncoder(terms, operands, signature);
  return { value: encoder.value(operator), undefinedIf: encoder.undefinedIf(operator) };
}

export function encodeComparison(terms: BitVectors, comparison: Comparison, a: Term, b: Term, type: ScalarType): Term {
  const floats = type.kind === 'float';
  const unordered = floats ? terms.or(isNotANumber(terms, a), isNotANumber(terms, b)) : terms.false;
  const [left, right] = floats ? [orderOf(terms, a), orderOf(terms, b)] : [a, b];
  const less = (x: Term, y: Term): Term => terms.less(x, y, floats || type.signed);
  const ordered = (holds: Term): Term => terms.and(terms.not(unordered), holds);
  switch (comparison) {
    case 'eq':
      return ordered(terms.equal(left, right));
    case 'ne':
      return terms.not(ordered(terms.equal(left, right)));
    case 'lt':
      return ordered(less(left, right));
    case 'gt':
      return ordered(less(right, left));
    case 'le':
      return ordered(terms.not(less(right, left)));
    case 'ge':
      return ordered(terms.not(less(left, right)));
    case 'ltgt':
      return ordered(terms.not(terms.equal(left, right)));
    case 'uneq':
      return terms.or(unordered, terms.equal(left, right));
    case 'unlt':
      return terms.or(unordered, less(left, right));
    case 'ungt':
      return terms.or(unordered, less(right, left));
    case 'unle':
      return terms.or(unordered, terms.not(less(right, left)));
    case 'unge':
      return terms.or(unordered, terms.not(less(left, right)));
    case 'ordered':
      return terms.not(unordered);
    case 'unordered':
      return unordered;
  }
}

function magnitudeOf(terms: BitVectors, float: Term): Term {
  return terms.resize(terms.extract(float, 0, float.bits - 1), float.bits, false);
}

function isNotANumber(terms: BitVectors, float: Term): Term {
  const infinity = float.bits === 32 ? 0x7f800000n : 0x7ff0000000000000n;
  return terms.less(terms.constant(infinity, float.bits), magnitudeOf(terms, float), false);
}

/** A signed integer that orders floats as their values do, with the two zeros equal. */
function orderOf(terms: BitVectors, float: Term): Term {
  const magnitude = magnitudeOf(terms, float);
  return terms.ite(isNegative(terms, float), terms.scale(magnitude, -1n), magnitude);
}

function isNegative(terms: BitVectors, term: Term): Term {
  return terms.less(term, terms.constant(0n, term.bits), true);
}

function encodeFloat(terms: BitVectors, operator: Operator, operands: readonly Term[], signature: Signature): Outcome {
  const { result, operands: types } = signature;
  if (operands.every(({ kind }) => kind === 'constant')) {
    const values = operands.map((operand, at) => fromBits(constantIn(operand) as bigint, types[at]));
    const outcome = OPERATORS[operator].evaluate(values, signature);
    const bits = isUndefined(outcome) ? 0n : toBits(outcome, result);
    return { value: terms.constant(bits, result.bits), undefinedIf: terms.truth(isUndefined(outcome)) };
  }
  if (operator === 'abs') return { value: magnitudeOf(terms, operands[0]), undefinedIf: terms.false };
  if (operator === 'neg')
    return { value: terms.add(operands[0], signMask(result as FloatType)), undefinedIf: terms.false };
  if (operator === 'convert' && types[0] === result) return { value: operands[0], undefinedIf: terms.false };
  const letterOf = (type: ScalarType): string => (type.kind === 'float' ? 'f' : type.signed ? 's' : 'u');
  const name = `${operator}_${letterOf(types[0])}${letterOf(result)}${result.bits}`;
  const ordered = OPERATORS[operator].commutative ? operands.toSorted((a, b) => a.id - b.id) : operands;
  return {
    value: terms.symbol(name, result.bits, ordered),
    undefinedIf: result.kind === 'float' ? terms.false : terms.symbol(`overflows_${name}`, TRUTH, operands),
  };
}

class IntegerEncoder {
  private readonly a: Term;
  private readonly b: Term;
  private readonly type: IntegralType;
  private readonly types: readonly IntegralType[];
  private readonly overflowIsUndefined: boolean;

  constructor(
    private readonly terms: BitVectors,
    private readonly operands: readonly Term[],
    signature: Signature,
  ) {
    [this.a, this.b] = operands;
    this.type = signature.result as IntegralType;
    this.types = signature.operands as readonly IntegralType[];
    this.overflowIsUndefined = signature.result.kind === 'int' && this.type.signed && !signature.wrapv;
  }

  value(operator: Operator): Term {
    const { terms, a, b } = this;
    const { bits, signed } = this.type;
    switch (operator) {
      case 'copy':
      case 'reinterpret':
        return a;
      case 'convert':
        return this.resized(0, bits);
      case 'select':
        return terms.ite(terms.isZero(a), this.operands[2], b);
      case 'neg':
        return terms.scale(a, -1n);
      case 'abs':
      case 'absUnsigned':
        return this.types[0].signed ? terms.ite(isNegative(terms, a), terms.scale(a, -1n), a) : a;
      case 'add':
      case 'pointerAdd':
      case 'addWrapped':
        return this.arithmetic('add', bits);
      case 'sub':
      case 'pointerDiff':
      case 'subWrapped':
        return this.arithmetic('subtract', bits);
      case 'mul':
      case 'mulWrapped':
        return this.arithmetic('multiply', bits);
      case 'addOverflows':
        return this.flag(this.overflows('add'));
      case 'subOverflows':
        return this.flag(this.overflows('subtract'));
      case 'mulOverflows':
        return this.flag(this.overflows('multiply'));
      case 'mulHigh':
        return terms.extract(this.arithmetic('multiply', 2 * bits), bits, bits);
      case 'div':
      case 'exactDiv':
        return terms.binary(signed ? 'bvsdiv' : 'bvudiv', a, b);
      case 'rem':
        return terms.binary(signed ? 'bvsrem' : 'bvurem', a, b);
      case 'min':
        return terms.ite(terms.less(a, b, signed), a, b);
      case 'max':
        return terms.ite(terms.less(a, b, signed), b, a);
      default:
        return isComparison(operator)
          ? this.flag(encodeComparison(terms, operator, a, b, this.types[0]))
          : this.bitOperation(operator);
    }
  }

  undefinedIf(operator: Operator): Term {
    const { terms, a, b, type } = this;
    const checked = (overflow: () => Term): Term => (this.overflowIsUndefined ? overflow() : terms.false);
    const isLowest = (): Term => terms.equal(a, terms.constant(type.min, type.bits));
    switch (operator) {
      case 'neg':
      case 'abs':
        return checked(isLowest);
      case 'add':
        return checked(() => this.overflows('add'));
      case 'sub':
        return checked(() => this.overflows('subtract'));
      case 'mul':
        return checked(() => this.overflows('multiply'));
      case 'div':
      case 'exactDiv':
      case 'rem':
        return terms.or(
          terms.isZero(b),
          checked(() => terms.and(isLowest(), terms.isZero(terms.add(b, 1n)))),
        );
      case 'shl':
      case 'shr':
      case 'rotl':
      case 'rotr': {
        const { max, signed } = this.types[1];
        const largest = BigInt(largestCount(operator, type.bits));
        return terms.not(terms.between(b, 0n, max < largest ? max : largest, signed));
      }
      default:
        return terms.false;
    }
  }

  private bitOperation(
    operator: 'not' | 'and' | 'or' | 'xor' | 'shl' | 'shr' | 'rotl' | 'rotr' | 'bswap' | 'popcount' | 'clz' | 'ctz',
  ): Term {
    const { terms, a, b } = this;
    const { bits, signed } = this.type;
    const places = Array.from({ length: a.bits }, (_, place) => place);
    const firstSet = (order: readonly number[]): Term =>
      order.reduceRight(
        (later, place, count) =>
          terms.ite(terms.isZero(terms.extract(a, place, 1)), later, terms.constant(count, bits)),
        terms.constant(a.bits, bits),
      );
    switch (operator) {
      case 'not':
        return terms.complement(a);
      case 'and':
      case 'or':
      case 'xor':
        return terms.bitwise(`bv${operator}`, a, b);
      case 'shl':
        return terms.binary('bvshl', a, terms.resize(b, bits, false));
      case 'shr':
        return terms.binary(signed ? 'bvashr' : 'bvlshr', a, terms.resize(b, bits, false));
      case 'rotl':
      case 'rotr':
        return this.rotate(operator === 'rotl');
      case 'bswap':
        return places
          .filter((place) => place % 8 === 0)
          .map((place) => terms.extract(a, place, 8))
          .reduce((high, low) => terms.concat(high, low));
      case 'popcount':
        return places
          .map((place) => terms.resize(terms.extract(a, place, 1), bits, false))
          .reduce((count, bit) => terms.add(count, bit));
      case 'clz':
        return firstSet(places.toReversed());
      case 'ctz':
        return firstSet(places);
    }
  }

  /** One half of the value written twice and shifted. */
  private rotate(left: boolean): Term {
    const { terms, a, b } = this;
    const { bits } = a;
    const count = constantIn(b);
    const doubled = terms.concat(a, a);
    if (count !== undefined && count <= bits)
      return terms.extract(doubled, left ? bits - Number(count) : Number(count), bits);
    const shifted = terms.binary(left ? 'bvshl' : 'bvlshr', doubled, terms.resize(b, 2 * bits, false));
    return terms.extract(shifted, left ? bits : 0, bits);
  }

  private arithmetic(operation: 'add' | 'subtract' | 'multiply', bits: number): Term {
    return this.terms[operation](this.resized(0, bits), this.resized(1, bits));
  }

  /** Whether the exact result lies outside the result's type. */
  private overflows(operation: 'add' | 'subtract' | 'multiply'): Term {
    const { terms, type, a, b } = this;
    const [left, right] = this.types;
    const commutes = operation !== 'subtract' && a.kind === 'constant';
    const number = constantIn(commutes ? a : b);
    if (number !== undefined && left === type && right === type) {
      const [low, high] = safeOperands(operation, fromBits(number, type) as bigint, type);
      return terms.not(terms.between(commutes ? b : a, low, high, type.signed));
    }
    const needed = operation === 'multiply' ? left.bits + right.bits : Math.max(left.bits, right.bits) + 1;
    const bits = Math.max(needed, type.bits) + (left.signed && right.signed && type.signed ? 0 : 1);
    return terms.not(terms.between(this.arithmetic(operation, bits), type.min, type.max, true));
  }

  private resized(position: number, bits: number): Term {
    return this.terms.resize(this.operands[position], bits, this.types[position].signed);
  }

  private flag(condition: Term): Term {
    const { terms, type } = this;
    return terms.ite(condition, terms.constant(1n, type.bits), terms.constant(0n, type.bits));
  }
}

/** The values that can be combined with a number without overflow, which spares the solver a wide multiplier. */
function safeOperands(operation: string, number: bigint, { min, max }: IntegralType): [bigint, bigint] {
  const clamp = (value: bigint): bigint => (value < min ? min : value > max ? max : value);
  if (operation !== 'multiply') {
    const added = operation === 'add' ? number : -number;
    return [clamp(min - added), clamp(max - added)];
  }
  if (number === 0n) return [min, max];
  return number > 0n ? [min / number, max / number] : [max / number, clamp(min / number)];
}
