/** The statements of one function, and the names that they use. */
import { charType, pointerTo } from '../../ir/abi.ts';
import { bitSizeOf, decompose } from '../../ir/access.ts';
import { type IrFunction, parameterName } from '../../ir/module.ts';
import { type Operand, type Reference, rootOf, type SsaName, type Variable } from '../../ir/operands.ts';
import { recordType } from '../../ir/record-layout.ts';
import type { Assign, Call, Clear, Copy, Load, Statement, Store } from '../../ir/statements.ts';
import { arrayType, BOOL, UINT8, VOID, VOLATILE } from '../../ir/types.ts';
import { Calls } from './calls.ts';
import { sharedSlots } from './frame.ts';
import { Scope } from './names.ts';
import { type Nestable, Nesting } from './nesting.ts';
import { hasSpareBits, type Input, Operators } from './operators.ts';
import { atom, cast, type Expression, invoke, prefix, quote } from './syntax.ts';
import type { Unit } from './unit.ts';
import { type Locals, Values } from './values.ts';

export class Statements implements Locals {
  readonly scope: Scope;
  readonly values: Values;
  readonly operators: Operators;
  /** The names that the function reads although nothing defines them. */
  readonly uninitialized: SsaName[] = [];
  /** The unions in which locals share room, each with the names of its members. */
  readonly slots = new Map<string, ReadonlyMap<Variable, string>>();
  private readonly names = new Map<SsaName | Variable, string>();
  private readonly nesting: Nesting;
  private readonly calls: Calls;

  constructor(
    private readonly unit: Unit,
    fn: IrFunction,
  ) {
    this.scope = new Scope(unit.scope);
    this.values = new Values(unit, this);
    this.operators = new Operators(unit, fn.wrapv);
    this.nesting = new Nesting(fn);
    for (const parameter of fn.parameters) this.names.set(parameter.value, this.scope.claim(parameterName(parameter)));
    this.calls = new Calls(unit, this.values, this.operators, this.scope, [...this.names.values()].at(-1));
    for (const local of fn.locals) this.names.set(local, this.scope.claim(local.name));
    const slots = sharedSlots(fn, unit.abi.pointerBits, (name) => unit.functions.get(name));
    for (const members of slots) {
      const slot = this.scope.claim('slot');
      this.slots.set(slot, new Map(members.map((local) => [local, this.variable(local)])));
      for (const local of members) this.names.set(local, `${slot}.${this.variable(local)}`);
    }
  }

  nameOf(name: SsaName): string {
    let spelled = this.names.get(name);
    if (spelled === undefined) {
      spelled = this.scope.claim(name.version < 0 ? name.base : `${name.base}_${name.version}`);
      this.names.set(name, spelled);
      if (name.isDefault) this.uninitialized.push(name);
    }
    return spelled;
  }

  variable(variable: Variable): string {
    return this.names.get(variable) as string;
  }

  register(name: SsaName): Expression {
    const definition = this.nesting.nested[name.id];
    if (!definition)
      return { ...atom(this.nameOf(name)), pointerType: name.type.kind === 'pointer' ? name.type : undefined };
    const value = this.definition(definition);
    // Only a variable is sure to have the type through which any memory may be accessed.
    return value.pointerType?.pointee.kind === 'void' ? value : { ...value, pointerType: undefined };
  }

  input(operand: Operand): Input {
    return { operand, expression: this.values.operand(operand) };
  }

  /** Undefined for a statement that needs no code of its own. */
  text(statement: Statement): string | undefined {
    switch (statement.kind) {
      case 'assign':
      case 'address-of':
      case 'load':
        return this.nesting.nested[statement.result.id]
          ? undefined
          : this.define(statement.result, this.definition(statement));
      case 'store':
        return this.store(statement);
      case 'copy':
      case 'clear':
        return statement.volatile ? this.volatileCopy(statement) : this.copy(statement);
      case 'clobber':
        return undefined;
      case 'call':
        return this.call(statement);
    }
  }

  private define(name: SsaName, value: Expression): string {
    return `${this.unit.types.declareRegister(name.type, this.nameOf(name))} = ${this.values.coerce(value, name.type).text};`;
  }

  private definition(statement: Nestable): Expression {
    if (statement.kind === 'assign') return this.operation(statement);
    return statement.kind === 'load' ? this.load(statement) : this.values.address(statement.reference);
  }

  private operation({ operator, result, operands }: Assign): Expression {
    const inputs = operands.map((operand) => this.input(operand));
    if (result.type.kind === 'opaque') return inputs[0].expression;
    if (operator === 'pointerAdd' && this.nesting.isAccessed(result.id))
      return this.values.untyped(invoke(this.unit.helpers.use('AT'), inputs[0].expression, inputs[1].expression));
    const value = this.operators.apply(operator, result.type, inputs);
    return result.type.kind === 'pointer' && value !== inputs[0].expression ? this.values.untyped(value) : value;
  }

  private load(load: Load): Expression {
    const { source } = load;
    const { type } = load.result;
    const value = this.values.accessed(load);
    if (source.type.kind === 'pointer') return value;
    if (type.kind !== 'int' || type === BOOL) return value;
    // C would promote a bit-field by its width, and a plain `char` by the compiler's flags.
    const isPlainChar =
      type === charType(this.unit.abi) && (source.kind === 'element' || source.kind === 'dereference');
    if (isPlainChar || (source.kind === 'field' && source.field.bitField))
      return cast(this.unit.types.declare(type), value);
    return type.bits === type.size * 8 && bitSizeOf(source) === type.bits && source.kind !== 'part'
      ? value
      : this.operators.reduce(value, type);
  }

  private store(store: Store): string {
    const { target, value, volatile, nonTemporal } = store;
    const place = this.values.accessed(store);
    const stored = this.values.valueAs(value, place.pointerType ?? target.type);
    const isBitField = bitSizeOf(target) !== target.type.size * 8 || (target.kind === 'field' && target.field.bitField);
    if (!nonTemporal || volatile || isBitField) return `${place.text} = ${stored.text};`;
    return `${invoke(this.unit.helpers.use('STREAM'), prefix('&', place), stored).text};`;
  }

  private bytesOf(reference: Reference): Expression {
    return this.values.coerce(this.values.byteAddress(decompose(reference), 'AT'), pointerTo(VOID, this.unit.abi));
  }

  /** Assignment in C need not copy padding, and forbids overlap. */
  private copy(statement: Copy | Clear): string | undefined {
    const { size } = statement.target.type;
    if (size === 0) return undefined;
    const target = this.bytesOf(statement.target).text;
    const clear = `__builtin_memset(${target}, 0, ${size});`;
    if (statement.kind === 'clear') return clear;
    const { source } = statement;
    if (source.kind === 'string' && source.bytes.length + 1 < size)
      return `${clear} __builtin_memcpy(${target}, ${quote(source.bytes)}, ${source.bytes.length});`;
    const [to, from] = [rootOf(statement.target), rootOf(source)];
    const apart = from.kind === 'string' || (from.kind === 'variable' && to.kind === 'variable' && from !== to);
    return `__builtin_${apart ? 'memcpy' : 'memmove'}(${target}, ${this.bytesOf(source).text}, ${size});`;
  }

  /** Goes through a copy of the bytes, which allows for overlap. */
  private volatileCopy(statement: Copy | Clear): string | undefined {
    const { types, abi } = this.unit;
    const { type } = statement.target;
    if (type.size === 0) return undefined;
    const carrier =
      type.kind === 'array'
        ? recordType('struct', 'bytes', [{ name: 'bytes', type: arrayType(UINT8, type.size) }], abi)
        : type;
    const access = (reference: Reference): string =>
      prefix('*', cast(types.accessPointer(carrier, VOLATILE), this.values.byteAddress(decompose(reference), 'AT')))
        .text;
    const fill =
      statement.kind === 'copy' ? `bits_ = ${access(statement.source)}` : '__builtin_memset(&bits_, 0, sizeof bits_)';
    return `{ ${types.declare(carrier, 'bits_')}; ${fill}; ${access(statement.target)} = bits_; }`;
  }

  private call(statement: Call): string {
    const { result, target } = statement;
    const value = this.calls.expression(statement);
    if (target) return `${this.values.place(target, { writes: true }).text} = ${value.text};`;
    if (!result || !this.nesting.isUsed(result.id)) return `${value.text};`;
    return this.define(result, hasSpareBits(result.type) ? this.operators.reduce(value, result.type) : value);
  }
}
