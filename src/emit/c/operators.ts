/**
 * Each operator as a C expression that is defined wherever the operator is. An integer of an odd width is held
 * extended by its signedness, and every result is brought back to that form.
 */
import { intConstant, type Operand } from '../../ir/operands.ts';
import { type Comparison, isComparison, type Operator } from '../../ir/operators.ts';
import {
  BOOL,
  type IntType,
  intType,
  type ScalarType,
  type Type,
  UINT32,
  UINT64,
  unsignedType,
} from '../../ir/types.ts';
import { integerLiteral } from './numbers.ts';
import { atom, binary, cast, conditional, type Expression, invoke, prefix } from './syntax.ts';
import type { Unit } from './unit.ts';

/** An operand, and the C that computes it. */
export interface Input {
  readonly operand: Operand;
  readonly expression: Expression;
}

export const SYMBOLS: Partial<Record<Operator, string>> = {
  ...{ add: '+', sub: '-', mul: '*', div: '/', exactDiv: '/', rem: '%', and: '&', or: '|', xor: '^' },
  ...{ addWrapped: '+', subWrapped: '-', mulWrapped: '*', addOverflows: '+', subOverflows: '-', mulOverflows: '*' },
  ...{ eq: '==', ne: '!=', lt: '<', le: '<=', gt: '>', ge: '>=' },
};

/** Each is the builtin, or its negation where the name starts with `!`. */
const FLOAT_TESTS: Partial<Record<Operator, string>> = {
  ...{ unordered: 'isunordered', ordered: '!isunordered', ltgt: 'islessgreater', uneq: '!islessgreater' },
  ...{ unlt: '!isgreaterequal', unle: '!isgreater', ungt: '!islessequal', unge: '!isless' },
};

/** The operators whose C mentions each operand once, so that an operand may be more than a name. */
const MENTIONS_ONCE =
  /^(copy|convert|select|neg|add|sub|mul|not|and|or|xor|shl|shr|bswap|pointerAdd|pointerDiff|(add|sub|mul)Wrapped)$/;

export function mentionsOperandsOnce(operator: Operator, wrapv: boolean): boolean {
  if (operator === 'div' || operator === 'exactDiv' || operator === 'rem') return !wrapv;
  return isComparison(operator) || MENTIONS_ONCE.test(operator);
}

/** Whether it is an integer that C holds in a wider one. */
export function hasSpareBits(type: Type): type is IntType {
  return type.kind === 'int' && type !== BOOL && type.bits < type.size * 8;
}

const number = (value: number): Expression => atom(String(value));
const holderOf = ({ size }: ScalarType, signed: boolean): IntType => intType(size * 8, signed);

/** The type in which arithmetic on `type` wraps: C would promote anything narrower to a signed `int`. */
const wrappingType = ({ size }: ScalarType): IntType => intType(Math.max(size, 4) * 8, false);

export class Operators {
  constructor(
    private readonly unit: Unit,
    private readonly wrapv: boolean,
  ) {}

  /** Gives a pointer result the type `void *`, unless it is one of the operands. */
  apply(operator: Operator, type: ScalarType, inputs: readonly Input[]): Expression {
    const [a, b, c] = inputs;
    if (isComparison(operator)) return this.truth(this.compare(operator, a, b), type as IntType);
    if (operator === 'copy') return a.expression;
    if (operator === 'convert') return this.convert(a, type);
    if (operator === 'reinterpret') return this.reinterpret(a, type);
    if (operator === 'select') return conditional(a.expression, this.uniform(b), this.uniform(c));
    if (type.kind === 'int') return this.onIntegers(operator, type, a, b);
    if (type.kind === 'pointer') {
      if (operator === 'pointerAdd') return invoke(this.unit.helpers.use('OFFSET'), a.expression, b.expression);
      return cast('void *', this.onIntegers(operator, unsignedType(type), this.asInteger(a), this.asInteger(b)));
    }
    if (operator === 'neg') return prefix('-', a.expression);
    if (operator === 'abs') return invoke(type.bits === 32 ? '__builtin_fabsf' : '__builtin_fabs', a.expression);
    return binary(a.expression, SYMBOLS[operator] as string, b.expression);
  }

  /** Gives 0 or 1. */
  compare(comparison: Comparison, a: Input, b: Input): Expression {
    const test = FLOAT_TESTS[comparison];
    if (test) {
      const outcome = invoke(`__builtin_${test.replace('!', '')}`, a.expression, b.expression);
      return test.startsWith('!') ? prefix('!', outcome) : outcome;
    }
    const symbol = SYMBOLS[comparison] as string;
    const alike = a.expression.pointerType === b.expression.pointerType && a.expression.pointerType !== undefined;
    const isEquality = comparison === 'eq' || comparison === 'ne';
    if (isEquality && (alike || b.expression.text === '0')) return binary(a.expression, symbol, b.expression);
    return binary(this.asInteger(a).expression, symbol, this.asInteger(b).expression);
  }

  /** Reduces an integer of any C type, modulo 2^bits, to the form in which `type` is held. */
  reduce(value: Expression, type: IntType): Expression {
    const spare = type.size * 8 - type.bits;
    if (spare === 0) return this.cast(type, value);
    const holder = holderOf(type, type.signed);
    if (!type.signed) return binary(this.cast(holder, value), '&', this.literal(type.max, holder));
    const raised = binary(this.cast(wrappingType(type), value), '<<', number(spare));
    return binary(this.cast(holder, raised), '>>', number(spare));
  }

  private cast(type: ScalarType, value: Expression): Expression {
    return cast(this.unit.types.declare(type), value);
  }

  private literal(value: bigint, type: IntType): Expression {
    return integerLiteral(value, type, this.unit.abi);
  }

  /** C insists that the two arms of `?:` point at one type. */
  private uniform({ operand, expression }: Input): Expression {
    return operand.type.kind === 'pointer' ? cast('void *', expression) : expression;
  }

  private asInteger(input: Input): Input {
    const { operand, expression } = input;
    if (operand.type.kind !== 'pointer') return input;
    const type = unsignedType(operand.type);
    if (operand.kind === 'int')
      return { operand: intConstant(type, operand.value), expression: this.literal(operand.value, type) };
    return {
      operand: { ...operand, type } as Operand,
      expression: cast(this.unit.helpers.use('address_t'), expression),
    };
  }

  /** The operand converted to `type`, which is a whole C type. */
  private as(type: IntType, { operand, expression }: Input): Expression {
    if (operand.kind === 'int') return this.literal(intConstant(type, operand.value).value, type);
    return operand.type === type ? expression : this.cast(type, expression);
  }

  /** The operand's own bits, with zeros above them. */
  private bitsOf(input: Input): Expression {
    const type = input.operand.type as ScalarType;
    const wide = wrappingType(type);
    const value = this.as(wide, input);
    const hasSignAbove = type.kind === 'int' && type.signed && type.bits < wide.bits;
    return hasSignAbove ? binary(value, '&', this.literal(unsignedType(type).max, wide)) : value;
  }

  /** Takes a value of the wrapping type to `type`. */
  private wrapped(value: Expression, type: IntType): Expression {
    return type === wrappingType(type) ? value : this.reduce(value, type);
  }

  private truth(condition: Expression, type: IntType): Expression {
    if (type.bits === 1 && type.signed) return prefix('-', condition);
    return type.size < 4 || (type.size === 4 && type.signed) ? condition : this.cast(type, condition);
  }

  private convert(input: Input, to: ScalarType): Expression {
    const from = input.operand.type as ScalarType;
    if (to.kind === 'pointer') {
      return from.kind === 'pointer' ? input.expression : cast('void *', this.as(unsignedType(to), input));
    }
    if (to.kind === 'float') return this.cast(to, input.expression);
    if (from.kind === 'float') return this.cast(holderOf(to, to.signed), input.expression);
    if (from.kind === 'pointer') return this.convert(this.asInteger(input), to);
    if (from === to) return input.expression;
    return from.min >= to.min && from.max <= to.max
      ? this.cast(to, input.expression)
      : this.reduce(input.expression, to);
  }

  private reinterpret(input: Input, to: ScalarType): Expression {
    const from = input.operand.type;
    if ((from.kind === 'float') === (to.kind === 'float')) return this.convert(input, to);
    const { types, helpers } = this.unit;
    const [source, target] = [from, to].map((type) => (type.kind === 'pointer' ? unsignedType(type) : type));
    const value = this.asInteger(input).expression;
    const result = invoke(helpers.use('BITS_AS'), atom(types.declare(target)), atom(types.declare(source)), value);
    return to.kind === 'pointer' ? cast('void *', result) : result;
  }

  private onIntegers(operator: Operator, type: IntType, a: Input, b: Input): Expression {
    const wide = wrappingType(type);
    const symbol = SYMBOLS[operator] as string;
    const exact = type.signed && !this.wrapv;
    const isNegative = (): Expression => binary(a.expression, '<', number(0));
    const negated = (): Expression => prefix('-', this.as(wide, a));
    switch (operator) {
      case 'neg':
        return exact ? prefix('-', a.expression) : this.wrapped(negated(), type);
      case 'abs':
      case 'absUnsigned':
        if (!(a.operand.type as IntType).signed) return a.expression;
        if (exact) return conditional(isNegative(), prefix('-', a.expression), a.expression);
        return this.wrapped(conditional(isNegative(), negated(), this.as(wide, a)), type);
      case 'add':
      case 'sub':
      case 'mul':
        return exact ? binary(a.expression, symbol, b.expression) : this.modular(symbol, type, a, b);
      case 'addWrapped':
      case 'subWrapped':
      case 'mulWrapped':
        return this.modular(symbol, type, a, b);
      case 'pointerDiff':
        return this.modular('-', type, this.asInteger(a), this.asInteger(b));
      case 'div':
      case 'exactDiv':
      case 'rem': {
        const plain = binary(a.expression, symbol, b.expression);
        if (exact || !type.signed || (b.operand.kind === 'int' && b.operand.value !== -1n)) return plain;
        const byMinusOne = operator === 'rem' ? number(0) : this.wrapped(negated(), type);
        return conditional(binary(b.expression, '==', number(-1)), byMinusOne, plain);
      }
      case 'min':
      case 'max':
        return conditional(
          binary(a.expression, operator === 'min' ? '<' : '>', b.expression),
          a.expression,
          b.expression,
        );
      case 'mulHigh':
        return this.highProduct(type, a, b);
      case 'addOverflows':
      case 'subOverflows':
      case 'mulOverflows':
        return this.truth(this.overflows(operator.slice(0, 3), symbol, type, a, b), type);
      default:
        return this.onBits(operator, type, a, b);
    }
  }

  private onBits(operator: Operator, type: IntType, a: Input, b: Input): Expression {
    switch (operator) {
      case 'not':
        if (type === BOOL) return binary(a.expression, '^', number(1));
        return type.signed
          ? prefix('~', a.expression)
          : this.wrapped(prefix('~', this.as(wrappingType(type), a)), type);
      case 'shl':
        return this.wrapped(binary(this.as(wrappingType(type), a), '<<', b.expression), type);
      case 'shr':
        return binary(a.expression, '>>', b.expression);
      case 'rotl':
      case 'rotr':
        return this.rotate(operator === 'rotl' ? ['<<', '>>'] : ['>>', '<<'], type, a, b);
      case 'bswap':
        return this.swapBytes(a.expression, type);
      case 'popcount':
      case 'clz':
      case 'ctz':
        return this.reduce(this.countBits(operator, this.bitsOf(a), a.operand.type as ScalarType), type);
      default:
        return binary(a.expression, SYMBOLS[operator] as string, b.expression);
    }
  }

  private modular(symbol: string, type: IntType, a: Input, b: Input): Expression {
    const wide = wrappingType(type);
    const { operand } = b;
    // GIMPLE subtracts a constant by adding its complement.
    if (
      symbol === '+' &&
      operand.kind === 'int' &&
      operand.type === type &&
      !type.signed &&
      operand.value > type.max / 2n
    )
      return this.wrapped(binary(this.as(wide, a), '-', this.literal(type.max + 1n - operand.value, wide)), type);
    return this.wrapped(binary(this.as(wide, a), symbol, this.as(wide, b)), type);
  }

  private rotate([towards, back]: readonly string[], type: IntType, a: Input, b: Input): Expression {
    const value = this.bitsOf(a);
    const count = this.as(UINT32, b);
    const fillsType = type.bits === wrappingType(type).bits;
    // C cannot shift by the full width.
    const isSmall = b.operand.kind === 'int' && b.operand.value < type.bits;
    const within = fillsType && !isSmall ? binary(count, '&', number(type.bits - 1)) : count;
    const rest = fillsType
      ? binary(prefix('-', count), '&', number(type.bits - 1))
      : binary(number(type.bits), '-', count);
    return this.wrapped(binary(binary(value, towards, within), '|', binary(value, back, rest)), type);
  }

  private halves(value: Expression): [low: Expression, high: Expression] {
    return [this.cast(UINT64, value), this.cast(UINT64, binary(value, '>>', number(64)))];
  }

  private swapBytes(value: Expression, type: IntType): Expression {
    if (type.bits <= 64) return invoke(`__builtin_bswap${type.bits}`, value);
    const [low, high] = this.halves(value).map((half) => this.swapBytes(half, UINT64));
    return binary(binary(this.cast(type, low), '<<', number(64)), '|', high);
  }

  /** C's builtins are undefined for zero, and stop at 64 bits. */
  private countBits(operator: 'popcount' | 'clz' | 'ctz', value: Expression, type: ScalarType): Expression {
    const count = (part: Expression): Expression => invoke(`__builtin_${operator}${type.size > 4 ? 'll' : ''}`, part);
    let result = count(value);
    if (type.size > 8) {
      const [low, high] = this.halves(value);
      const [first, second] = operator === 'clz' ? [high, low] : [low, high];
      if (operator === 'popcount') return binary(count(low), '+', count(high));
      result = conditional(first, count(first), binary(number(64), '+', count(second)));
    }
    if (operator === 'popcount') return result;
    const spare = operator === 'clz' ? wrappingType(type).bits - type.bits : 0;
    return conditional(value, spare > 0 ? binary(result, '-', number(spare)) : result, number(type.bits));
  }

  private highProduct(type: IntType, a: Input, b: Input): Expression {
    const widest = intType(this.unit.abi.pointerBits * 2, false);
    if (type.size < widest.size) {
      const double = intType(Math.max(type.size * 16, 32), type.signed);
      return this.cast(type, binary(binary(this.as(double, a), '*', this.as(double, b)), '>>', number(type.bits)));
    }
    const [left, right] = [this.as(widest, a), this.as(widest, b)];
    const high = invoke(this.unit.helpers.use('high_product'), left, right, number(Number(type.signed)));
    if (type.bits === widest.bits) return this.reduce(high, type);
    const low = binary(binary(left, '*', right), '>>', number(type.bits));
    return this.reduce(binary(binary(high, '<<', number(widest.bits - type.bits)), '|', low), type);
  }

  private overflows(name: string, symbol: string, type: IntType, a: Input, b: Input): Expression {
    const holder = holderOf(type, type.signed);
    const ignored = prefix('&', atom(`(${this.unit.types.declare(holder)}){ 0 }`));
    const [left, right] = [a, b].map((input) =>
      input.operand.type === BOOL ? this.as(UINT32, input) : input.expression,
    );
    const overflows = invoke(`__builtin_${name}_overflow`, left, right, ignored);
    if (holder === type) return overflows;
    return binary(overflows, '||', binary(this.modular(symbol, holder, a, b), '!=', this.modular(symbol, type, a, b)));
  }
}
