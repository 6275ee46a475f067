import { type Abi, alignmentOf, pointerTo } from '../abi.ts';
import { forwardingBlock } from '../block-order.ts';
import { FunctionEditor } from '../editor.ts';
import { type Location, UsageError } from '../errors.ts';
import { constantOf } from '../fold.ts';
import { ENTRY, type IrFunction } from '../module.ts';
import {
  constantAddress,
  dereference,
  elementReference,
  type FunctionAddress,
  fieldReference,
  isOperand,
  type Operand,
  type Reference,
  type SsaName,
  type Variable,
  variable,
} from '../operands.ts';
import { type Comparison, OPERATORS, type Operator, typeErrorOf } from '../operators.ts';
import { Sequence } from '../sequence.ts';
import {
  addressOf,
  assign,
  type BlockId,
  branch,
  call,
  clear,
  copy,
  goto,
  returning,
  type Statement,
  store,
  switchOn,
  type Terminator,
} from '../statements.ts';
import { formatType } from '../text/format.ts';
import { naturalType } from '../text/read/literals.ts';
import {
  BOOL,
  compatible,
  DOUBLE,
  type FunctionType,
  INT64,
  intType,
  isScalar,
  type RegisterType,
  type Type,
} from '../types.ts';
import { hasConstantAddress } from '../walk.ts';
import { localName, symbolName } from './names.ts';
import { type MutableVariable, SsaConstruction } from './ssa-construction.ts';

/** A variable stands for its current value, and a number takes the type that its place needs. */
export type BuilderValue = Operand | MutableVariable | number | bigint;

type Pointer = Operand | MutableVariable;

const isValue = (value: Reference | Pointer): value is Pointer => value.kind === 'mutable' || isOperand(value);

const ENTRY_NUMBER = 2;

/** An array that was made while its element was incomplete has no size either. */
export function requireComplete(type: Type, holder: string): Type {
  const isComplete = (each: Type): boolean =>
    each.kind === 'array'
      ? isComplete(each.element) && each.size === each.element.size * (each.length ?? 0)
      : each.kind !== 'record' || each.complete;
  if (!isComplete(type)) throw new UsageError(`'${holder}' holds a struct that is not complete; use a pointer to it`);
  return type;
}

/** Writes one function, a statement at a time, at the end of the current block. */
export class FunctionBuilder {
  readonly parameters: readonly MutableVariable[];
  /** Given to the statements that follow, for remarks and run-time errors. */
  location: Location | undefined;
  private readonly editor: FunctionEditor;
  private readonly ssa: SsaConstruction;
  private readonly mutables = new Set<MutableVariable>();
  private readonly isClosed = [false];
  private current: BlockId = ENTRY;

  /**
   * `ModuleBuilder.define` makes one.
   * @internal
   */
  constructor(
    /** What a call of this function names. */
    readonly address: FunctionAddress,
    head: Pick<IrFunction, 'type' | 'linkage' | 'attributes' | 'wrapv'>,
    parameterNames: readonly string[],
    private readonly abi: Abi,
  ) {
    const values = parameterNames.map((name, id): SsaName => {
      return {
        kind: 'ssa',
        type: head.type.parameters[id] as RegisterType,
        id,
        base: localName(name),
        version: id + 1,
        isDefault: true,
      };
    });
    this.editor = new FunctionEditor({
      name: address.name,
      ...head,
      location: undefined,
      parameters: values.map((value) => ({ value, restrict: false })),
      locals: [],
      blocks: [forwardingBlock(ENTRY, ENTRY_NUMBER, ENTRY)],
      nameCount: values.length,
      nextVersion: values.length + 1,
    });
    this.ssa = new SsaConstruction(this.editor);
    this.parameters = values.map((value) => this.variable(value.base, value.type, value));
  }

  // Variables and memory

  variable(name: string, type: RegisterType, initial?: BuilderValue): MutableVariable {
    const mutable: MutableVariable = { kind: 'mutable', name: localName(name), type };
    this.mutables.add(mutable);
    if (initial !== undefined) this.set(mutable, initial);
    return mutable;
  }

  /** The value that a variable has at this point. */
  get(mutable: MutableVariable): Operand {
    return this.ssa.read(this.own(mutable), this.current);
  }

  set(mutable: MutableVariable, value: BuilderValue): void {
    this.ssa.write(this.own(mutable), this.current, this.retyped(this.typed(value, mutable.type), mutable.type));
  }

  /** An object in the function's frame: an array, a record, or a scalar that needs an address. */
  local(name: string, type: Type): Variable {
    return this.editor.newLocal(variable(localName(name), requireComplete(type, name), 'local', this.abi));
  }

  /** `*pointer`, or with an index `pointer[index]`. */
  at(pointer: BuilderValue, index?: BuilderValue): Reference {
    let address = this.operand(pointer);
    if (address.type.kind !== 'pointer') return this.fail(`'${this.spell(address.type)}' is not a pointer`);
    const { pointee, bits } = address.type;
    if (index !== undefined) {
      if (pointee.size === 0) this.fail(`'${this.spell(pointee)}' has no size to index by`);
      const count = this.convert(this.index(index), intType(bits, false));
      address = this.binary('add', address, this.binary('mul', count, pointee.size));
    }
    return dereference(pointee, address, 0, alignmentOf(pointee, this.abi), this.abi);
  }

  /** `array[index]`, of an array in memory or through a pointer. */
  element(array: Reference | Pointer, index: BuilderValue): Reference {
    if (isValue(array)) return this.at(array, index);
    if (array.type.kind === 'pointer') return this.at(this.load(array), index);
    if (array.type.kind !== 'array') this.fail(`'${this.spell(array.type)}' is not an array`);
    return elementReference(array, this.index(index));
  }

  /** `record.name`, or through a pointer `record->name`. */
  field(record: Reference | Pointer, name: string): Reference {
    const whole = isValue(record) ? this.at(record) : record;
    const field = whole.type.kind === 'record' && whole.type.fields.find((each) => each.name === symbolName(name));
    return field ? fieldReference(whole, field) : this.fail(`'${this.spell(whole.type)}' has no field '${name}'`);
  }

  addressOf(place: Reference): Operand {
    if (hasConstantAddress(place)) return constantAddress(place, this.abi);
    const result = this.editor.newName(pointerTo(place.type, this.abi));
    this.add(addressOf(result, place, this.location));
    return result;
  }

  load(place: Reference): Operand {
    if (!isScalar(place.type)) this.fail(`a register cannot hold '${this.spell(place.type)}'`);
    return this.compute((code) => code.load(place));
  }

  store(place: Reference, value: BuilderValue): void {
    this.add(store(place, this.typed(value, place.type), this.location));
  }

  /** `target = source`, for places of any one type, such as a struct or an array. */
  copy(target: Reference, source: Reference): void {
    if (!compatible(source.type, target.type))
      this.fail(`'${this.spell(source.type)}' cannot be copied to '${this.spell(target.type)}'`);
    if (isScalar(target.type)) this.store(target, this.load(source));
    else this.add(copy(target, source, this.location));
  }

  /** Sets every byte to zero. */
  clear(target: Reference): void {
    if (isScalar(target.type)) this.store(target, 0);
    else this.add(clear(target, this.location));
  }

  // Operations

  constant(type: RegisterType, value: number | bigint): Operand {
    if (!isScalar(type)) this.fail(`'${this.spell(type)}' has no constants`);
    if (type.kind !== 'float' && typeof value === 'number' && !Number.isInteger(value))
      this.fail(`${value} is not a whole number`);
    return constantOf(type, type.kind === 'float' ? Number(value) : value);
  }

  /** Any operator of the IR, with a result of the given type. */
  operation(operator: Operator, type: RegisterType, values: readonly BuilderValue[]): Operand {
    if (!Object.hasOwn(OPERATORS, operator)) this.fail(`there is no operator '${operator}'`);
    const operands = values.map((value) => this.operand(value, type));
    const error = typeErrorOf(
      operator,
      type,
      operands.map((operand) => operand.type),
    );
    if (error) this.fail(`'${operator}' ${error}`);
    return this.retyped(
      this.compute((code) => code.operation(operator, type, operands)),
      type,
    );
  }

  /** An operation whose result has the type of its left operand. Adding to a pointer counts bytes. */
  binary(operator: Operator, left: BuilderValue, right: BuilderValue): Operand {
    const first = this.operand(left, typeof right === 'object' ? right.type : undefined);
    if (first.type.kind !== 'pointer' || operator !== 'add')
      return this.operation(operator, first.type, [first, right]);
    const offsetType = intType(first.type.bits, false);
    return this.operation('pointerAdd', first.type, [first, this.convert(this.operand(right, offsetType), offsetType)]);
  }

  /** Gives a `_Bool`. */
  compare(comparison: Comparison, left: BuilderValue, right: BuilderValue): Operand {
    const first = this.operand(left, typeof right === 'object' ? right.type : undefined);
    return this.operation(comparison, BOOL, [first, this.operand(right, first.type)]);
  }

  convert(value: BuilderValue, type: RegisterType): Operand {
    return this.operation('convert', type, [value]);
  }

  /** Gives nothing when the function returns nothing. */
  call(called: Pointer, args: readonly BuilderValue[]): Operand | undefined {
    const callee = this.operand(called);
    const pointee = callee.type.kind === 'pointer' ? callee.type.pointee : undefined;
    const signature: FunctionType = pointee?.kind === 'function' ? pointee : this.fail('only a function can be called');
    const { parameters, result: type } = signature;
    const operands = args.map((value, at) =>
      at < parameters.length ? this.typed(value, parameters[at]) : this.operand(value),
    );
    const result = isScalar(type) ? this.editor.newName(type) : undefined;
    this.add(call(result, callee, signature, operands, this.location));
    return result;
  }

  // Control

  /** Takes the first way when the condition is not zero. */
  if(condition: BuilderValue, whenTrue: () => void, whenFalse?: () => void): void {
    const [onTrue, onFalse, join] = [this.newBlock(), whenFalse && this.newBlock(), this.newBlock()];
    this.branch(condition, onTrue, onFalse ?? join);
    this.fill(onTrue, whenTrue, join);
    if (whenFalse && onFalse) this.fill(onFalse, whenFalse, join);
    this.moveTo(join);
  }

  /** The body is given the blocks that `break` and `continue` go to. */
  while(condition: () => BuilderValue, body: (exit: BlockId, next: BlockId) => void): void {
    const [header, start, exit] = [this.newBlock(), this.newBlock(), this.newBlock()];
    this.goto(header);
    this.moveTo(header);
    this.branch(condition(), start, exit);
    this.fill(start, () => body(exit, header), header);
    this.moveTo(exit);
  }

  /** A block to `moveTo` later. */
  newBlock(): BlockId {
    this.isClosed.push(false);
    return this.editor.newBlock(this.current);
  }

  moveTo(block: BlockId): void {
    if (this.isClosed[block] !== false) this.fail('this block has ended, or is not of this function');
    this.current = block;
  }

  goto(to: BlockId): void {
    this.close(goto(to, this.location));
  }

  branch(condition: BuilderValue, ifTrue: BlockId, ifFalse: BlockId): void {
    const tested = this.operand(condition);
    this.close(branch('ne', tested, this.constant(tested.type, 0), ifTrue, ifFalse, this.location));
  }

  switch(
    value: BuilderValue,
    cases: Iterable<readonly [label: number | bigint, to: BlockId]>,
    otherwise: BlockId,
  ): void {
    const labels = Array.from(cases, ([label, to]) => ({
      low: BigInt(label),
      high: BigInt(label),
      to,
      probability: undefined,
    }));
    this.close(
      switchOn(
        this.operand(value),
        labels.sort((a, b) => Number(a.low - b.low)),
        otherwise,
        this.location,
      ),
    );
  }

  /** A block that nothing has ended returns without a value. */
  return(value?: BuilderValue): void {
    this.close(
      returning(value === undefined ? undefined : this.typed(value, this.editor.original.type.result), this.location),
    );
  }

  /**
   * `ModuleBuilder.finish` calls this.
   * @internal
   */
  finish(): IrFunction {
    const { editor, isClosed } = this;
    for (const [block, closed] of isClosed.entries()) if (!closed) editor.setTerminator(block, returning(undefined));
    this.ssa.finish(editor, isClosed.length);
    return editor.commit();
  }

  private fill(block: BlockId, write: () => void, next: BlockId): void {
    this.moveTo(block);
    write();
    this.goto(next);
  }

  /** What follows a jump goes into a block that nothing reaches, so a front end need not look out for dead code. */
  private close(terminator: Terminator): void {
    this.editor.setTerminator(this.current, terminator);
    this.isClosed[this.current] = true;
    this.current = this.newBlock();
  }

  private add(statement: Statement): void {
    this.editor.append(this.current, [statement]);
  }

  private compute(build: (code: Sequence) => Operand): Operand {
    const code = new Sequence(this.editor, this.location);
    const result = build(code);
    this.editor.append(this.current, code.statements);
    return result;
  }

  private operand(value: BuilderValue, expected?: Type): Operand {
    if (typeof value === 'object') return value.kind === 'mutable' ? this.get(value) : value;
    if (expected && isScalar(expected)) return this.constant(expected, value);
    return this.constant(Number.isInteger(Number(value)) ? naturalType(BigInt(value)) : DOUBLE, value);
  }

  private index(value: BuilderValue): Operand {
    const index = this.operand(value, INT64);
    return index.type.kind === 'int' ? index : this.fail(`'${this.spell(index.type)}' cannot be an index`);
  }

  /** To the IR all pointers are alike, but what `at` and `call` make of one follows from its type. */
  private retyped(value: Operand, type: RegisterType): Operand {
    if (value.type === type) return value;
    if (value.kind === 'int') return this.constant(type, value.value);
    const result = this.editor.newName(type);
    this.add(assign(result, 'convert', [value], this.location));
    return result;
  }

  private own(mutable: MutableVariable): MutableVariable {
    if (!this.mutables.has(mutable)) this.fail(`the variable '${mutable.name}' belongs to another function`);
    return mutable;
  }

  private typed(value: BuilderValue, type: Type): Operand {
    const operand = this.operand(value, type);
    if (!compatible(operand.type, type))
      this.fail(`a value of type '${this.spell(operand.type)}' stands where '${this.spell(type)}' is needed`);
    return operand;
  }

  private spell(type: Type): string {
    return formatType(type, this.abi);
  }

  private fail(reason: string): never {
    throw new UsageError(`in ${this.address.name}: ${reason}`);
  }
}
