/** Foreign statements in GNU C. What C has no operator for on vectors is written out lane by lane. */
import type { Foreign } from '../../ir/builtin-types.ts';
import { InputError } from '../../ir/errors.ts';
import { describeForeign } from '../../ir/foreign.ts';
import type { IntConstant, Operand } from '../../ir/operands.ts';
import { isComparison, type Operator } from '../../ir/operators.ts';
import type { Call } from '../../ir/statements.ts';
import { vectorType } from '../../ir/text/opaque-types.ts';
import {
  INT32,
  type IntType,
  isScalar,
  isVector,
  type OpaqueType,
  type RegisterType,
  unsignedType,
} from '../../ir/types.ts';
import { laneOf, laneRule, type Vector } from './lanes.ts';
import { opaqueLiteral } from './opaque.ts';
import { type Input, type Operators, SYMBOLS } from './operators.ts';
import { atom, binary, cast, conditional, type Expression, invoke, prefix, tight } from './syntax.ts';
import type { Unit } from './unit.ts';
import type { Values } from './values.ts';

const C_OPERATORS: Partial<Record<Operator, string>> = { ...SYMBOLS, shl: '<<', shr: '>>', neg: '-', not: '~' };
const OVERFLOWING = /^(add|sub|mul|neg|shl)$/;
const UNLIKE_C = /Wrapped$|Overflows$/;

export class ForeignValues {
  constructor(
    private readonly unit: Unit,
    private readonly values: Values,
    private readonly operators: Operators,
  ) {}

  expression(call: Call, foreign: Exclude<Foreign, { kind: 'asm' }>): Expression {
    const type = call.signature.result as RegisterType;
    const inputs = call.args.map((arg) => ({
      operand: arg as Operand,
      expression: this.values.valueAs(arg, arg.type),
    }));
    let value: Expression | undefined;
    if (foreign.kind === 'literal') value = opaqueLiteral(foreign.text, type as OpaqueType);
    else if (foreign.kind === 'operator') value = this.apply(foreign.operator, type, inputs);
    else value = this.named(foreign.kind === 'internal' ? foreign.name : foreign.code, type, inputs);
    if (value) return value;
    throw new InputError(`C has no form of ${describeForeign(call)}`, call.location);
  }

  /** Any operator on any types. */
  apply(operator: Operator, type: RegisterType, inputs: readonly Input[]): Expression | undefined {
    const [a, b, c] = inputs;
    if (isScalar(type) && inputs.every(({ operand }) => isScalar(operand.type)))
      return this.operators.apply(operator, type, inputs);
    if (operator === 'reinterpret') return this.reinterpret(a, type);
    if (operator === 'select' && !isVector(a.operand.type))
      return conditional(a.expression, b.expression, c.expression);
    if (isVector(a.operand.type)) return this.onVectors(operator, type, inputs);
    if (isComparison(operator)) return this.operators.apply(operator, type as IntType, inputs);
    const isFloat = !/_BitInt/.test((a.operand.type as OpaqueType).spelling);
    switch (operator) {
      case 'convert':
        if (type.kind === 'int') return this.operators.reduce(a.expression, type);
        return this.cast(type, a.expression);
      case 'abs':
      case 'absUnsigned': {
        const isNegative = isFloat ? invoke('__builtin_signbit', a.expression) : binary(a.expression, '<', atom('0'));
        const negated = this.native('neg', type, inputs);
        return negated && conditional(isNegative, negated, a.expression);
      }
      case 'min':
      case 'max':
        return conditional(
          binary(a.expression, operator === 'min' ? '<' : '>', b.expression),
          a.expression,
          b.expression,
        );
      default:
        return this.native(operator, type, inputs);
    }
  }

  private cast(type: RegisterType, value: Expression): Expression {
    return cast(this.unit.types.declare(type), value);
  }

  /** With C's own operator. Integers compute as unsigned, which is right whether or not they must wrap. */
  private native(operator: Operator, type: RegisterType, inputs: readonly Input[]): Expression | undefined {
    const symbol = C_OPERATORS[operator];
    if (symbol === undefined || UNLIKE_C.test(operator)) return undefined;
    const mayOverflow = OVERFLOWING.test(operator);
    if (mayOverflow && type.kind !== 'opaque') return undefined;
    const unsigned = mayOverflow ? this.unsignedName(type as OpaqueType) : undefined;
    const [a, b] = inputs.map(({ operand, expression }) =>
      unsigned && operand.type === type ? cast(unsigned, expression) : expression,
    );
    return this.cast(type, b ? binary(a, symbol, b) : prefix(symbol, a));
  }

  private unsignedName(type: OpaqueType): string | undefined {
    const { parts, spelling } = type;
    if (spelling.startsWith('_BitInt')) return `unsigned ${spelling}`;
    if (parts?.of !== 'vector' || parts.type.kind !== 'int' || !parts.type.signed) return undefined;
    return this.unit.types.declare(vectorType(unsignedType(parts.type), parts.count, this.unit.abi));
  }

  private reinterpret({ operand, expression }: Input, to: RegisterType): Expression {
    const { types, helpers } = this.unit;
    const [source, target] = [operand.type, to].map((type) =>
      type.kind === 'pointer' ? 'void *' : types.declare(type),
    );
    const bits = operand.type.kind === 'pointer' ? cast(source, expression) : expression;
    return invoke(helpers.use('BITS_AS'), atom(target), atom(source), atom(tight(bits)));
  }

  private onVectors(operator: Operator, type: RegisterType, inputs: readonly Input[]): Expression | undefined {
    const from = inputs[0].operand.type as Vector;
    const lanes = (lane: RegisterType, at: number): Expression | undefined =>
      this.apply(
        operator,
        lane,
        inputs.map((input) => laneOf(input, at)),
      );
    if (!isVector(type)) {
      // Two vectors are equal when all their lanes are.
      if (operator !== 'eq' && operator !== 'ne') return undefined;
      const tests = Array.from({ length: from.parts.count }, (_, at) => lanes(INT32, at) as Expression);
      return tests.reduce((all, test) => binary(all, operator === 'eq' ? '&&' : '||', test));
    }
    if (operator === 'convert')
      return invoke('__builtin_convertvector', inputs[0].expression, atom(this.unit.types.declare(type)));
    const hasLikeShape = inputs.every(({ operand }) => !isVector(operand.type) || operand.type.size === type.size);
    // C would widen a lone shift count to a vector, and refuses where that could change its value.
    const hasLoneCount = inputs.some(({ operand }) => operand.kind === 'ssa' && !isVector(operand.type));
    const alike = inputs.map(({ operand, expression }, at) => {
      if (at === 0 || operand.type === from) return { operand, expression };
      if (isVector(operand.type)) return { operand: inputs[0].operand, expression: this.cast(from, expression) };
      return { operand, expression: hasLoneCount ? this.cast(from.parts.type, expression) : expression };
    });
    const native = hasLikeShape ? this.native(operator, isComparison(operator) ? type : from, alike) : undefined;
    if (native) return native;
    return this.vector(type, (at) => {
      if (!isComparison(operator)) return lanes(type.parts.type, at);
      return prefix('-', lanes(INT32, at) as Expression);
    });
  }

  private vector(type: Vector, lane: (at: number) => Expression | undefined): Expression | undefined {
    const lanes = Array.from({ length: type.parts.count }, (_, at) => lane(at)?.text);
    return lanes.includes(undefined) ? undefined : atom(`((${this.unit.types.declare(type)}){ ${lanes.join(', ')} })`);
  }

  /** One of GCC's tree codes or internal functions. */
  private named(name: string, type: RegisterType, inputs: readonly Input[]): Expression | undefined {
    const [a, b, c] = inputs.map(({ expression }) => expression);
    const declared = (of: RegisterType, variable: string): string => this.unit.types.declare(of, variable);
    const byteAt = (position: Input): string => `(char *)&bits_ + ${(position.operand as IntConstant).value / 8n}`;
    switch (name) {
      case 'COMPLEX_EXPR':
        return atom(`({ ${declared(type, 'bits_')}; __real__ bits_ = ${a.text}; __imag__ bits_ = ${b.text}; bits_; })`);
      case 'REALPART_EXPR':
        return prefix('__real__ ', a);
      case 'IMAGPART_EXPR':
        return prefix('__imag__ ', a);
      case 'CONJ_EXPR':
        return prefix('~', a);
      case 'CONSTRUCTOR':
        return this.constructed(type as Vector, inputs);
      case 'BIT_FIELD_REF': {
        const [size, position] = inputs.slice(1).map(({ operand }) => Number((operand as IntConstant).value));
        const whole = inputs[0].operand.type;
        if (size !== type.size * 8 || position % 8 !== 0) return undefined;
        if (isVector(whole) && whole.parts.type === type && position % size === 0)
          return laneOf(inputs[0], position / size).expression;
        const copy = `__builtin_memcpy(&word_, ${byteAt(inputs[2])}, sizeof word_)`;
        return atom(`({ ${declared(whole, 'bits_')} = ${a.text}; ${declared(type, 'word_')}; ${copy}; word_; })`);
      }
      case 'BIT_INSERT_EXPR': {
        const part = inputs[1].operand.type;
        if (part.bits !== part.size * 8 || (inputs[2].operand as IntConstant).value % 8n !== 0n) return undefined;
        const copy = `__builtin_memcpy(${byteAt(inputs[2])}, &word_, sizeof word_)`;
        return atom(
          `({ ${declared(type, 'bits_')} = ${a.text}; ${declared(part, 'word_')} = ${b.text}; ${copy}; bits_; })`,
        );
      }
      case '.GOTO': {
        if (inputs.length === 0) return undefined;
        const [address, ...labels] = inputs.map(({ expression }) => cast('const void *', expression));
        const choose = (rest: Expression, label: Expression, at: number): Expression =>
          conditional(binary(address, '==', label), atom(String(at)), rest);
        return labels.reduce(choose, atom('0'));
      }
      case '.VEC_CONVERT':
        return this.apply('convert', type, inputs);
      case 'VEC_COND_EXPR':
      case '.VCOND_MASK': {
        const mask = inputs[0].operand.type;
        if (mask.size !== type.size) return this.apply('select', type, inputs);
        const chosen = binary(binary(this.cast(mask, b), '&', a), '|', binary(this.cast(mask, c), '&', prefix('~', a)));
        return this.cast(type, chosen);
      }
      default: {
        const rule = laneRule(name, type, inputs, this.unit.abi, (...args) => this.apply(...args));
        return rule && (isVector(type) ? this.vector(type, rule) : rule(0));
      }
    }
  }

  /** A vector may also be made of shorter ones. What is left out is zero. */
  private constructed(type: Vector, inputs: readonly Input[]): Expression | undefined {
    const lanes = inputs.flatMap((input) => {
      const { type: part } = input.operand;
      return isVector(part) ? Array.from({ length: part.parts.count }, (_, at) => laneOf(input, at)) : [input];
    });
    return this.vector(type, (at) => lanes[at]?.expression ?? atom('0'));
  }
}
