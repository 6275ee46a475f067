/** Evaluates C's constant expressions: numbers, and addresses of static objects. */
import { alignmentOf, pointerTo, sizeType } from '../../abi.ts';
import { decompose } from '../../access.ts';
import { didYouMean } from '../../errors.ts';
import { constantOf, fold } from '../../fold.ts';
import { nanWithPayload } from '../../nan.ts';
import {
  type Constant,
  constantAddress,
  dereference,
  floatConstant,
  intConstant,
  isOperand,
  type Operand,
  type Reference,
  rootOf,
  type Variable,
  variable,
  zeroOf,
} from '../../operands.ts';
import { fromBits, isComparison, type Operator } from '../../operators.ts';
import {
  BOOL,
  DOUBLE,
  FLOAT,
  fits,
  INT32,
  intType,
  isIntegral,
  isScalar,
  promoted,
  type ScalarType,
  type Type,
  UINT8,
} from '../../types.ts';
import { BINARY_OPERATORS } from '../operator-spellings.ts';
import { Initializers } from './initializers.ts';
import { References } from './references.ts';
import type { Binding, FileScope } from './scope.ts';
import type { Binary, CallNode, Expression, Name, Unary } from './syntax.ts';
import { requireSized } from './tagged-types.ts';

const NON_FINITE = /^(?:(Inf|__builtin_(?:inf|huge_val)f?)|Nan|__builtin_nanf?)$/;

/** The number that `Inf`, `Nan` or one of their builtins stands for. */
export function nonFiniteNamed(name: string): number | undefined {
  const match = NON_FINITE.exec(name);
  return match ? (match[1] ? Infinity : Number.NaN) : undefined;
}

export class Constants extends References {
  /** Inside `sizeof`, or on the side of a condition that is not taken, any value of the right type will do. */
  private isUnevaluated = false;

  constructor(
    scope: FileScope,
    /** The static variables of a dumped function. There, as in GIMPLE, what is added to an address counts bytes. */
    private readonly statics?: ReadonlyMap<string, Variable>,
  ) {
    super(scope);
  }

  integer(expression: Expression): bigint {
    const constant = this.operand(expression);
    return constant.kind === 'int' ? constant.value : this.fail('expected a whole number', expression.at);
  }

  /** The type of an expression that is not evaluated, and the object if it is one. */
  describe(expression: Expression): { type: Type; object?: Reference } {
    if (expression.kind === 'cast' && expression.operand.kind !== 'braces') return { type: expression.type };
    return this.unevaluated(() => {
      const object = this.isObject(expression) ? this.reference(expression) : undefined;
      return { type: (object ?? this.operand(expression)).type, object };
    });
  }

  override reference(expression: Expression, expected?: Type): Reference {
    const { at } = expression;
    if (expression.kind === 'cast' && expression.operand.kind === 'braces')
      return this.compoundLiteral(expression.type, expression.operand);
    // What is added to a pointer counts elements here, and bytes in a `MEM`.
    if (expression.kind === 'unary' && expression.symbol === '*')
      return this.pointee(this.operand(expression.operand), 0n, at);
    if (expression.kind !== 'index') return super.reference(expression, expected);
    const array = this.isObject(expression.of) ? this.reference(expression.of) : undefined;
    if (array?.type.kind === 'array') return this.element(array, expression.index, at);
    return this.pointee(
      array ? this.decay(array, at) : this.operand(expression.of),
      this.integer(expression.index),
      at,
    );
  }

  private pointee(pointer: Constant, index: bigint, at: number): Reference {
    if (pointer.type.kind !== 'pointer') return this.fail('expected a pointer', at);
    const { pointee } = pointer.type;
    const offset = this.byteCount(index * BigInt(pointee.size), at);
    return dereference(pointee, pointer, offset, alignmentOf(pointee, this.abi), this.abi);
  }

  operand(expression: Expression): Constant {
    const { at } = expression;
    if (expression.kind === 'number') return this.literal(expression);
    if (this.isObject(expression)) return this.decay(this.reference(expression), at);
    switch (expression.kind) {
      case 'name':
        return this.named(expression) as Constant;
      case 'cast':
        return this.convert(this.operand(expression.operand), expression.type, at);
      case 'unary':
        return this.unary(expression);
      case 'binary':
        return this.binary(expression);
      case 'conditional': {
        const { condition, ifTrue, ifFalse } = expression;
        const [taken, other] = this.holds(condition) ? [ifTrue, ifFalse] : [ifFalse, ifTrue];
        const value = this.operand(taken);
        return this.convert(
          value,
          commonType(
            value,
            this.unevaluated(() => this.operand(other)),
          ),
          at,
        );
      }
      case 'call':
        return this.call(expression);
      default:
        return this.fail('expected a constant', at);
    }
  }

  convert(value: Constant, type: Type, at: number): Constant {
    if (!isScalar(type)) return this.fail(`optc cannot compute a constant of type '${this.spell(type)}'`, at);
    if (value.kind === 'int' && isIntegral(type) && fits(value.value, type))
      return { kind: 'int', type, value: value.value };
    if (value.kind === 'address' || value.kind === 'function') {
      if (type === BOOL) return intConstant(BOOL, 1n);
      if (type.kind === 'float' || type.bits !== this.abi.pointerBits) this.fail('an address does not fit here', at);
      const pointer = type.kind === 'pointer' ? type : pointerTo(UINT8, this.abi);
      return value.kind === 'address'
        ? { kind: 'address', type: pointer, reference: value.reference }
        : { ...value, type: pointer };
    }
    if (type === BOOL) return intConstant(BOOL, Number(Number(value.value) !== 0));
    return this.apply('convert', type, [value], at);
  }

  protected variable(name: Name): Variable {
    const named = this.named(name);
    return named.kind === 'variable' ? named : this.fail(`'${name.word.text}' is not a variable`, name.at);
  }

  protected advance(_: Operand, __: Operand, at: number): never {
    return this.fail('expected a constant address', at);
  }

  private unevaluated<Result>(evaluate: () => Result): Result {
    const { isUnevaluated } = this;
    this.isUnevaluated = true;
    try {
      return evaluate();
    } finally {
      this.isUnevaluated = isUnevaluated;
    }
  }

  /** Outside a function it is a static variable without a name. */
  private compoundLiteral(written: Type, value: Expression): Variable {
    const { scope } = this;
    const initializers = new Initializers(scope, this);
    const type = initializers.completeType(written, value);
    if (this.isUnevaluated) return variable('', type, 'local', this.abi);
    requireSized(type, scope, value.at);
    const global = scope.addStatic(scope.uniqueName('literal'), type, 0);
    global.initializer = initializers.evaluate(type, value);
    return global.variable;
  }

  private isObject(expression: Expression): boolean {
    const { kind } = expression;
    if (kind === 'cast') return expression.operand.kind === 'braces';
    if (kind === 'name') return !isOperand(this.named(expression));
    return kind === 'unary'
      ? expression.symbol === '*'
      : ['string', 'member', 'index', 'mem', 'tree-code'].includes(kind);
  }

  private named({ word: { text }, at }: Name): Binding | Constant {
    const { scope } = this;
    const found = this.statics?.get(text) ?? scope.lookUp(text) ?? scope.lookUpStandard(text);
    if (found) return found;
    if (text === 'NULL') return intConstant(pointerTo(UINT8, this.abi), 0n);
    if (text === 'true' || text === 'false') return intConstant(INT32, Number(text === 'true'));
    const nonFinite = nonFiniteNamed(text);
    if (nonFinite !== undefined) return floatConstant(DOUBLE, nonFinite);
    const hint = scope.readsC ? '' : didYouMean(text, [...scope.globals.keys(), ...scope.enumerators.keys()]);
    return scope.failAsMissing(text, `'${text}' is not declared`, `; declare it above${hint}`, at);
  }

  private decay(reference: Reference, at: number): Constant {
    const { type } = reference;
    if (type.kind === 'array') return { kind: 'address', type: pointerTo(type.element, this.abi), reference };
    const isConstant = reference.kind === 'variable' && reference.constant && !reference.volatile;
    const value = isConstant ? this.scope.globals.get(reference.name)?.initializer : undefined;
    if (value && value.kind !== 'aggregate' && value.kind !== 'string') return value;
    return this.anyValue(type) ?? this.fail('the value of a variable is not a constant', at);
  }

  private anyValue(type: Type): Constant | undefined {
    return this.isUnevaluated && isScalar(type) ? zeroOf(type) : undefined;
  }

  private holds(condition: Expression): boolean {
    const truth = this.convert(this.operand(condition), BOOL, condition.at);
    return truth.kind === 'int' && truth.value !== 0n;
  }

  private unary({ symbol, operand, at }: Unary): Constant {
    if (symbol === '!') return intConstant(INT32, Number(!this.holds(operand)));
    if (symbol === '&') return this.isObject(operand) ? this.addressOf(this.reference(operand)) : this.operand(operand);
    const value = this.operand(operand);
    const type = commonType(value, value);
    if (symbol === '~' && type.kind !== 'int') this.fail("'~' needs an integer", at);
    const operator = symbol === '+' ? 'copy' : symbol === '-' ? 'neg' : 'not';
    return this.apply(operator, type, [this.convert(value, type, at)], at);
  }

  /** An address based on a number, as in the usual `offsetof`, is a number. */
  private addressOf(reference: Reference): Constant {
    const address = constantAddress(reference, this.abi);
    if (rootOf(reference).kind !== 'dereference') return address;
    const { base, bitOffset } = decompose(reference);
    return base.kind === 'int' ? intConstant(address.type, base.value + BigInt(Math.floor(bitOffset / 8))) : address;
  }

  private binary({ symbol, left, right, at }: Binary): Constant {
    if (symbol === '&&') return intConstant(INT32, Number(this.holds(left) && this.holds(right)));
    if (symbol === '||') return intConstant(INT32, Number(this.holds(left) || this.holds(right)));
    const [a, b] = [this.operand(left), this.operand(right)];
    const operator = BINARY_OPERATORS.get(symbol) as Operator;
    if (operator === 'sub' && a.type.kind === 'pointer' && b.type.kind === 'pointer' && !this.statics)
      return this.distance(a, b, a.type.pointee.size || 1, at);
    if (a.type.kind === 'pointer' && b.kind === 'int' && (operator === 'add' || operator === 'sub')) {
      const stride = this.statics || b.type.kind === 'pointer' ? 1 : a.type.pointee.size || 1;
      const offset = this.byteCount(b.value * BigInt(operator === 'add' ? stride : -stride), at);
      return this.convert(this.addressOf(dereference(UINT8, a, offset, 1, this.abi)), a.type, at);
    }
    if (operator === 'add' && b.type.kind === 'pointer' && a.type.kind === 'int')
      return this.binary({ kind: 'binary', symbol, left: right, right: left, at });
    const isShift = operator === 'shl' || operator === 'shr';
    const type = commonType(a, isShift ? a : b);
    if (!/^(add|sub|mul|div)$/.test(operator) && !isComparison(operator) && (type.kind !== 'int' || b.kind !== 'int'))
      this.fail(`'${symbol}' needs integers`, at);
    const operands = [this.convert(a, type, at), isShift ? b : this.convert(b, type, at)];
    return this.apply(operator, isComparison(operator) ? INT32 : type, operands, at);
  }

  private distance(to: Constant, from: Constant, stride: number, at: number): Constant {
    const [a, b] = [to, from].map((pointer) => decompose(dereference(UINT8, pointer, 0, 1, this.abi)));
    const type = intType(this.abi.pointerBits, true);
    const bytes = BigInt((a.bitOffset - b.bitOffset) / 8);
    if (a.base.kind === 'int' && b.base.kind === 'int')
      return intConstant(type, (a.base.value - b.base.value + bytes) / BigInt(stride));
    if (a.base === b.base) return intConstant(type, bytes / BigInt(stride));
    return this.anyValue(type) ?? this.fail('these addresses lie in different objects', at);
  }

  private call({ callee, args, at }: CallNode): Constant {
    const name = callee.kind === 'name' ? callee.word.text : '';
    const nan = /^__builtin_nan(s?)(f?)$/.exec(name);
    if (nan && args[0]?.kind === 'string') {
      const [type, payload] = [nan[2] ? FLOAT : DOUBLE, args[0].bytes.replace(/^0(?=\d)/, '0o')];
      if (!/^(0x[\da-f]+|0o[0-7]+|\d*)$/i.test(payload)) this.fail('the payload of a NaN must be a whole number', at);
      return constantOf(type, fromBits(nanWithPayload(BigInt(payload), type, !nan[1]), type));
    }
    const nonFinite = nonFiniteNamed(name);
    if (nonFinite !== undefined) return floatConstant(DOUBLE, nonFinite);
    if (name === '__builtin_choose_expr' && args.length === 3) return this.operand(args[this.holds(args[0]) ? 1 : 2]);
    if (name === '__builtin_constant_p' && args.length === 1) {
      this.operand(args[0]);
      return intConstant(INT32, 1n);
    }
    if (/^(?:__builtin_)?strlen$/.test(name) && args[0]?.kind === 'string')
      return intConstant(sizeType(this.abi), `${args[0].bytes}\0`.indexOf('\0'));
    const pointer = this.isUnevaluated ? this.operand(callee).type : undefined;
    const signature = pointer?.kind === 'pointer' ? pointer.pointee : undefined;
    const result = signature?.kind === 'function' ? this.anyValue(signature.result) : undefined;
    return result ?? this.fail('a call is not a constant', at);
  }

  private apply(operator: Operator, type: ScalarType, operands: readonly Constant[], at: number): Constant {
    const invalid = type.kind === 'float' ? floatConstant(type, Number.NaN) : undefined;
    return (
      fold(operator, type, operands, true) ??
      invalid ??
      this.anyValue(type) ??
      this.fail('this has no constant value', at)
    );
  }
}

/** C's usual arithmetic conversions. */
function commonType({ type: a }: Constant, { type: b }: Constant): ScalarType {
  if (a.kind === 'float' || b.kind === 'float')
    return a.kind === 'float' && (b.kind !== 'float' || a.bits > b.bits) ? a : b;
  if (a.kind === 'pointer' || b.kind === 'pointer') return a.kind === 'pointer' ? a : b;
  const [x, y] = [promoted(a), promoted(b)];
  return x.bits > y.bits || (x.bits === y.bits && !x.signed) ? x : y;
}
