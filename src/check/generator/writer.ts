/** What shapes are written with: random values and places that are valid here, and structured control flow. */

import { type Abi, sizeType } from '../../ir/abi.ts';
import { callBuiltin } from '../../ir/builtins.ts';
import { constantOf } from '../../ir/fold.ts';
import { isPowerOfTwo } from '../../ir/integers.ts';
import type { IrFunction, Parameter } from '../../ir/module.ts';
import {
  constantAddress,
  dereference,
  elementReference,
  fieldReference,
  intConstant,
  type Operand,
  type Reference,
  type SsaName,
  type Variable,
  variable,
  zeroOf,
} from '../../ir/operands.ts';
import type { Comparison, Operator } from '../../ir/operators.ts';
import { addressOf, assign, clear, load, returning, type Statement, store } from '../../ir/statements.ts';
import {
  arrayType,
  DOUBLE,
  functionType,
  INT32,
  type IntegralType,
  type IntType,
  isScalar,
  type RegisterType,
  type ScalarType,
  type Type,
  UINT8,
  UINT32,
  UINT64,
  unsignedType,
} from '../../ir/types.ts';
import { hasConstantAddress } from '../../ir/walk.ts';
import type { Random } from '../random.ts';
import { anyFloat, anyInteger, anyNan, boundaryInteger } from '../values.ts';
import { FlowWriter, type Label, type Mutable } from './flow.ts';
import { INTEGERS, RECORD_STYLES, type Unit } from './unit.ts';

/** Writes one piece of a function. It must leave a block open, and should `observe` what it computes. */
export type Shape = (writer: Writer) => void;

export interface WeightedShape {
  readonly weight: number;
  readonly write: Shape;
}

export type Condition = readonly [Comparison, Operand, Operand];

export interface Counting {
  readonly start: Operand;
  readonly bound: Operand;
  readonly step: number;
  /** The loop goes on while `counter comparison bound`. */
  readonly comparison: Comparison;
  /** Test after the body, as `do ... while` does. */
  readonly testLast?: boolean;
}

export const COMPARISONS = ['eq', 'ne', 'lt', 'le', 'gt', 'ge'] as const;
const MAX_DEPTH = 3;

/** A word for a type, from which to make names that no object of another type has. */
export function stemOf(type: ScalarType): string {
  return `${type.kind === 'float' ? 'f' : type.signed ? 'i' : 'u'}${type.bits}`;
}

export class Writer extends FlowWriter {
  /** Replaced at each step of a program, so that dropping one step leaves the choices of the others alone. */
  random: Random;
  readonly abi: Abi;
  /** Parameters that point at several thousand bytes, and may alias unless they are `restrict`. */
  readonly pointers: SsaName[] = [];
  /** A helper's callers promise only 64 bytes behind its pointers. */
  isHelper = false;
  hasReturned = false;
  /** Where `break` goes. */
  exit: Label | undefined;
  /** Ends an iteration of the innermost loop. */
  private latch: (() => void) | undefined;
  /** How many nested bodies enclose the current place. */
  depth = 0;
  private readonly parameters: Parameter[] = [];
  private readonly locals = new Map<string, Variable>();
  private readonly initializations: Statement[] = [];
  /** Folds in every observed value, and becomes the function's result. */
  private readonly digest: Mutable;

  constructor(
    readonly unit: Unit,
    random: Random,
    readonly shapes: readonly WeightedShape[],
    readonly wrapv: boolean,
    private readonly resultType: IntType = UINT64,
  ) {
    super();
    this.random = random;
    this.abi = unit.abi;
    this.digest = this.mutable('digest', intConstant(resultType, 0));
  }

  parameter(name: string, type: ScalarType, restrict = false): SsaName {
    const value = this.newName(type, name, true);
    this.parameters.push({ value, restrict });
    if (type.kind === 'pointer') this.pointers.push(value);
    else this.names.push(value);
    return value;
  }

  aggregateParameter(name: string, type: Type): Variable {
    const value = variable(name, type, 'local', this.abi);
    this.parameters.push({ value, restrict: false });
    return value;
  }

  /** Ends the current block with the function's ordinary return. */
  return(): void {
    this.hasReturned = true;
    this.end(returning(this.get(this.digest)));
  }

  /** The function, once every block is ended. */
  finish(
    name: string,
    details: Partial<Pick<IrFunction, 'linkage' | 'attributes'>> = {},
    result: Type = this.resultType,
  ): IrFunction {
    const { parameters, nameCount, wrapv } = this;
    const type = functionType(
      result,
      parameters.map(({ value }) => value.type),
    );
    this.emitAtEntry(this.initializations);
    const [locals, blocks] = [[...this.locals.values()], this.finishBlocks()];
    const { linkage = 'external', attributes = [] } = details;
    const nextVersion = nameCount + 1;
    return {
      name,
      type,
      linkage,
      attributes,
      location: undefined,
      wrapv,
      parameters,
      locals,
      blocks,
      nameCount,
      nextVersion,
    };
  }

  // Values

  integerType(): IntType {
    return this.random.pick(INTEGERS);
  }

  /** Emits exactly this operation, with no folding. */
  operation(operator: Operator, type: RegisterType, ...operands: Operand[]): SsaName {
    const result = this.newName(type);
    this.emit(assign(result, operator, operands));
    return result;
  }

  /** An operation of `left`'s type. A number on the right gets the type that the operator needs. */
  binary(operator: Operator, left: Operand, right: Operand | number | bigint): SsaName {
    if (typeof right === 'object') return this.operation(operator, left.type, left, right);
    const isShift = operator === 'shl' || operator === 'shr' || operator === 'rotl' || operator === 'rotr';
    const type = operator === 'pointerAdd' ? sizeType(this.abi) : (left.type as IntegralType);
    return this.operation(operator, left.type, left, intConstant(isShift ? INT32 : type, right));
  }

  /** Between integers, or to a float. */
  convert(value: Operand, type: ScalarType): Operand {
    if (value.kind === 'int' && type.kind === 'int') return intConstant(type, value.value);
    return value.type === type ? value : this.operation('convert', type, value);
  }

  constant(type: ScalarType): Operand {
    const { random } = this;
    if (type.kind === 'float')
      return constantOf(type, random.chance(0.05) ? anyNan(random, type) : anyFloat(random, true));
    if (random.chance(0.6)) return intConstant(type, random.integer(-2, 12));
    return intConstant(type, random.chance(0.5) ? boundaryInteger(random, type) : anyInteger(random, type));
  }

  /** An integer or float computed earlier, converted if need be. Recent ones are favoured. */
  name(type: ScalarType): Operand {
    const { random } = this;
    const alike = this.names.filter((name) => name.type === type);
    const usable =
      alike.length > 0 && random.chance(0.7) ? alike : this.names.filter(({ type }) => type.kind === 'int');
    if (usable.length === 0) return this.operation('copy', type, this.constant(type));
    const choices = [usable, usable.slice(-4), usable.filter(({ isDefault }) => isDefault)];
    const choice = random.pick(choices);
    return this.convert(random.pick(choice.length > 0 ? choice : usable), type);
  }

  value(type: ScalarType): Operand {
    return this.random.chance(0.25) ? this.constant(type) : this.name(type);
  }

  /** A value from 0 to below `limit`, which the type must hold. */
  below(limit: number, type: IntType = INT32): Operand {
    if (isPowerOfTwo(BigInt(limit))) return this.binary('and', this.name(type), limit - 1);
    return this.convert(this.binary('rem', this.name(UINT32), limit), type);
  }

  /** Usually so small that a few signed sums and products of such values do not overflow. */
  safeFromOverflow(type: IntType): Operand {
    if (!type.signed || this.wrapv || this.random.chance(0.04)) return this.name(type);
    return this.binary('shr', this.name(type), Math.ceil(type.bits * 0.7));
  }

  condition(): Condition {
    const type = this.integerType();
    if (this.random.chance(0.4))
      return [this.random.pick(['eq', 'ne']), this.below(this.random.pick([2, 4]), type), intConstant(type, 0)];
    return [this.random.pick(COMPARISONS), this.name(type), this.value(type)];
  }

  /** Makes the function's result depend on a value that is not a pointer. */
  observe(value: Operand): void {
    const { digest } = this;
    if (value.type.kind === 'float') {
      this.store(this.unit.global(`real${value.type.bits}`, value.type), value);
      return;
    }
    const folded = value.type.bits > 64 ? this.binary('xor', value, this.binary('shr', value, 64)) : value;
    const unsigned = unsignedType(digest.type);
    const shifted = this.binary('mul', this.convert(this.get(digest), unsigned), 33);
    this.set(digest, this.convert(this.binary('xor', shifted, this.convert(folded, unsigned)), digest.type));
  }

  // Memory

  /** The local of that name, which the first request declares. Most start as zero, since uninitialized data hides faults. */
  local(name: string, type: Type, isCleared = this.nameCount % 8 !== 0): Variable {
    const known = this.locals.get(name);
    if (known) return known;
    const local = variable(name, type, 'local', this.abi);
    this.locals.set(name, local);
    if (isCleared) this.initializations.push(isScalar(type) ? store(local, zeroOf(type)) : clear(local));
    return local;
  }

  /** An object of the type: a global, a local, or what a pointer parameter points at. */
  object(type: Type, stem: string): Reference {
    const { random, pointers } = this;
    if (pointers.length > 0 && (!this.isHelper || type.size <= 32) && random.chance(0.6))
      return dereference(type, random.pick(pointers), random.pick([0, 0, 0, type.size, 8]), 8, this.abi);
    const suffix = `${stem}${random.integer(1, 2)}`;
    return random.chance(0.6) ? this.unit.global(`g_${suffix}`, type) : this.local(`l_${suffix}`, type);
  }

  record(style = this.random.pick(RECORD_STYLES)): Reference {
    return this.object(this.unit.record(style), style);
  }

  /** A pointer to at least 64 bytes. */
  bytes(): Operand {
    const { random, pointers } = this;
    if (pointers.length > 0 && random.chance(0.7)) return random.pick(pointers);
    const type = arrayType(UINT8, 64);
    return this.address(random.chance(0.7) ? this.unit.global('g_bytes', type) : this.local('l_bytes', type));
  }

  /** `MEM <type> [pointer + offset]`, with no claim to alignment unless the offset has it. */
  at(pointer: Operand, offset: number, type: Type): Reference {
    return dereference(type, pointer, offset, offset % type.size === 0 && this.random.chance(0.7) ? 8 : 1, this.abi);
  }

  /** Some integer or float inside a reference, or anywhere. Places are drawn from few, so that they often overlap. */
  scalar(inside?: Reference): Reference {
    const { random } = this;
    if (inside) return this.descend(inside);
    if (random.chance(0.35)) return this.descend(this.record());
    const type = random.chance(0.08) ? DOUBLE : this.integerType();
    if (random.chance(0.4)) return this.at(this.bytes(), random.integer(0, 3) * random.pick([1, type.size]), type);
    const isArray = random.chance(0.5);
    return this.descend(this.object(isArray ? arrayType(type, 4) : type, `${stemOf(type)}${isArray ? 's' : ''}_`));
  }

  private descend(from: Reference): Reference {
    const { random } = this;
    let place = from;
    while (!isScalar(place.type)) {
      const { type } = place;
      if (type.kind === 'record') place = fieldReference(place, random.pick(type.fields));
      else if (type.kind === 'array') {
        const length = type.length ?? 1;
        const index = random.chance(0.25) ? this.below(length) : intConstant(INT32, random.integer(0, length - 1));
        place = elementReference(place, index);
      } else throw new RangeError(`no scalar lies inside a ${type.kind}`);
    }
    return place;
  }

  address(reference: Reference): Operand {
    if (hasConstantAddress(reference)) return constantAddress(reference, this.abi);
    const result = this.newName(this.unit.pointerTo(reference.type));
    this.emit(addressOf(result, reference));
    return result;
  }

  load(source: Reference, volatile = false): SsaName {
    const result = this.newName(source.type as ScalarType);
    this.emit(load(result, source, undefined, volatile));
    return result;
  }

  /** Stores `value`, converted if need be, or else any value. */
  store(target: Reference, value?: Operand, volatile = false): void {
    const type = target.type as ScalarType;
    const suits = value && (value.type.kind !== 'float' || type.kind === 'float');
    const stored = type.kind === 'pointer' && value ? value : suits ? this.convert(value, type) : this.value(type);
    this.emit(store(target, stored, undefined, volatile));
  }

  builtin(name: string, resultType: ScalarType | undefined, ...args: Operand[]): SsaName | undefined {
    const result = resultType && this.newName(resultType);
    this.emit(callBuiltin(name, result, args, this.abi));
    return result;
  }

  // Control flow

  /** One more random shape. Nesting ends in plain arithmetic. */
  step(): void {
    if (this.depth < MAX_DEPTH) this.random.weighted(this.shapes).write(this);
    else this.observe(this.binary('xor', this.name(UINT32), this.value(UINT32)));
  }

  /** A nested body of a few random shapes, or fewer the deeper it lies. */
  body(): void {
    this.depth++;
    for (let count = this.random.integer(this.depth > 1 ? 0 : 1, this.depth > 1 ? 1 : 2); count > 0; count--)
      this.step();
    this.depth--;
  }

  ifElse(condition: Condition, ifTrue: () => void, ifFalse?: () => void): void {
    const [then, join] = [this.label(), this.label()];
    const otherwise = ifFalse ? this.label() : join;
    this.branch(condition, then, otherwise);
    this.place(then);
    ifTrue();
    this.jump(join);
    if (ifFalse) {
      this.place(otherwise);
      ifFalse();
      this.jump(join);
    }
    this.place(join);
  }

  /** Leaves the current block for `label` when the condition holds. */
  jumpIf(condition: Condition, label: Label): void {
    const next = this.label();
    this.branch(condition, label, next);
    this.place(next);
  }

  /** Returns the counter's last value. The counter may be a pointer, whose step is in bytes. */
  loop({ start, bound, step, comparison, testLast }: Counting, body: (counter: Operand) => void): Operand {
    const counter = this.mutable(start.type.kind === 'pointer' ? 'walk' : 'i', start);
    const [header, exit] = [this.label(), this.label()];
    const latch = (): void => {
      this.set(counter, this.binary(start.type.kind === 'pointer' ? 'pointerAdd' : 'add', this.get(counter), step));
      if (testLast) this.branch([comparison, this.get(counter), bound], header, exit);
      else this.jump(header);
    };
    this.jump(header);
    this.place(header, true);
    if (!testLast) {
      const inside = this.label();
      this.branch([comparison, this.get(counter), bound], inside, exit);
      this.place(inside);
    }
    const outer = [this.exit, this.latch] as const;
    [this.exit, this.latch] = [exit, latch];
    body(this.get(counter));
    [this.exit, this.latch] = outer;
    latch();
    this.place(exit);
    return this.take(counter);
  }

  /** Gives the innermost loop a further back edge. */
  continueIf(condition: Condition): void {
    const [again, on] = [this.label(), this.label()];
    this.branch(condition, again, on);
    this.place(again);
    this.latch?.();
    this.place(on);
  }
}
