/** Fits an initializer to its type, with C's designators and optional braces. */
import { charType } from '../../abi.ts';
import { LIMITS } from '../../limits.ts';
import type { AggregateInitializer, Initializer } from '../../module.ts';
import { intConstant, type StringLiteral, zeroOf } from '../../operands.ts';
import {
  type ArrayType,
  arrayType,
  BOOL,
  type Field,
  isScalar,
  type RecordType,
  type Type,
  UINT8,
} from '../../types.ts';
import type { ConstantReader } from './constant-reader.ts';
import { isAnonymous, isDumpMemberName, pathToMember } from './members.ts';
import { opaqueBytes } from './opaque-values.ts';
import type { FileScope } from './scope.ts';
import type { Braces, Designator, Expression } from './syntax.ts';

/** An array or record being filled, and the member that comes next. */
class Aggregate {
  readonly members = new Map<number, Aggregate | Expression>();
  position = 0;

  constructor(readonly type: ArrayType | RecordType) {
    this.skipPadding();
  }

  get isFull(): boolean {
    return this.position >= (this.type.kind === 'array' ? (this.type.length ?? Infinity) : this.type.fields.length);
  }

  typeAt(position: number): Type {
    return this.type.kind === 'array' ? this.type.element : this.type.fields[position].type;
  }

  put(value: Aggregate | Expression): void {
    if (this.isUnion && !this.members.has(this.position)) this.members.clear();
    this.members.set(this.position, value);
  }

  advance(): void {
    this.position = this.isUnion ? (this.type as RecordType).fields.length : this.position + 1;
    this.skipPadding();
  }

  private get isUnion(): boolean {
    return this.type.kind === 'record' && this.type.keyword === 'union';
  }

  private skipPadding(): void {
    while (this.type.kind === 'record' && this.type.fields[this.position]?.name === '') this.position++;
  }
}

export const isAggregate = (type: Type): type is ArrayType | RecordType =>
  type.kind === 'array' || type.kind === 'record';

/** A string gives the bytes of a character array, or of data that optc cannot compute with. */
export function takesString(type: Type): boolean {
  return type.kind === 'opaque' || (type.kind === 'array' && type.element.kind === 'int' && type.element.size === 1);
}

/** Whether the value is a list in braces, or a compound literal of the type. */
function isBraced(value: Expression, type: Type): boolean {
  return value.kind === 'braces' || (value.kind === 'cast' && value.operand.kind === 'braces' && value.type === type);
}

/** How many values the ranges in an initializer stand for. */
function repeatedValues(value: Expression, copies = 1): number {
  if (value.kind === 'cast') return repeatedValues(value.operand, copies);
  if (value.kind !== 'braces') return copies > 1 ? copies : 0;
  let count = value.elements.length === 0 && copies > 1 ? copies : 0;
  for (const element of value.elements) {
    const lengths = element.designators.map((step) => (typeof step === 'string' ? 1 : step.last - step.first + 1));
    count += repeatedValues(
      element.value,
      lengths.reduce((product, length) => product * Math.max(length, 1), copies),
    );
  }
  return count;
}

export class Initializers {
  constructor(
    private readonly scope: FileScope,
    private readonly constants: ConstantReader,
  ) {}

  /** The type with the length that the initializer gives it, where it has none. */
  completeType(type: Type, value: Expression): Type {
    if (type.kind !== 'array' || type.length !== undefined) return type;
    this.countRepeats(value);
    const shape = this.shape(type, value);
    let length = shape instanceof Aggregate ? 0 : (this.string(type, shape).type.length ?? 0);
    if (shape instanceof Aggregate)
      for (const position of shape.members.keys()) length = Math.max(length, position + 1);
    if (length * type.element.size > LIMITS.objectSize)
      this.constants.fail(`this array is past the limit of ${LIMITS.objectSize} bytes`, value.at);
    return arrayType(type.element, length);
  }

  /** `field` is the one that takes the value, if any does. */
  evaluate(type: Type, value: Expression, field?: Field): Initializer {
    this.scope.repeatedValues = this.countRepeats(value);
    return this.finish(type, this.shape(type, value), field);
  }

  /** The file's count, with this value's. */
  private countRepeats(value: Expression): number {
    const count = this.scope.repeatedValues + repeatedValues(value);
    if (count <= LIMITS.initializerRange) return count;
    return this.constants.fail(`the ranges are past the limit of ${LIMITS.initializerRange} elements in all`, value.at);
  }

  private shape(type: Type, value: Expression): Aggregate | Expression {
    if (value.kind === 'cast' && value.operand.kind === 'braces' && isAggregate(type))
      return this.shape(type, value.operand);
    if (value.kind !== 'braces') return value;
    const [first] = value.elements;
    const single = value.elements.length === 1 && first.designators.length === 0;
    if (single && (isScalar(type) || (takesString(type) && first.value.kind === 'string')))
      return this.shape(type, first.value);
    return isAggregate(type) ? this.fill(new Aggregate(type), value) : value;
  }

  private fill(root: Aggregate, { elements }: Braces): Aggregate {
    const open = [root];
    for (const { designators, value } of elements) {
      let copies = 1;
      if (designators.length > 0) copies = this.designate(open, designators, value.at);
      else while (open.length > 1 && open[open.length - 1].isFull) open[open.pop() ? open.length - 1 : 0].advance();
      let top = open[open.length - 1];
      for (; ; top = this.descend(open, value.at)) {
        if (top.isFull) this.constants.fail('the initializer has too many values', value.at);
        const type = top.typeAt(top.position);
        if (isBraced(value, type) || !isAggregate(type) || (value.kind === 'string' && takesString(type))) break;
        if (copies > 1) this.constants.fail('a range of aggregates needs braces', value.at);
      }
      for (; copies > 0; copies--, top.advance()) top.put(this.shape(top.typeAt(top.position), value));
    }
    return root;
  }

  private descend(open: Aggregate[], at: number): Aggregate {
    const top = open[open.length - 1];
    const type = top.typeAt(top.position);
    if (!isAggregate(type)) return this.constants.fail('a scalar has no members', at);
    if (open.length > LIMITS.nesting)
      this.constants.fail(`this is nested past the limit of ${LIMITS.nesting} levels`, at);
    const known = top.members.get(top.position);
    const inner = new Aggregate(type);
    if (known instanceof Aggregate) for (const [position, value] of known.members) inner.members.set(position, value);
    top.put(inner);
    open.push(inner);
    return inner;
  }

  /** Moves to the designated member, and returns how many members in a row are meant. */
  private designate(open: Aggregate[], designators: readonly Designator[], at: number): number {
    open.length = 1;
    let copies = 1;
    for (const [step, designator] of designators.entries()) {
      if (copies > 1) this.constants.fail('a range must be the last designator', at);
      const top = step === 0 ? open[0] : this.descend(open, at);
      if (typeof designator === 'string') {
        this.designateMember(open, designator, at);
        continue;
      }
      if (top.type.kind !== 'array') this.constants.fail('only an array has indices', at);
      copies = designator.last - designator.first + 1;
      top.position = designator.last;
      if (top.isFull || copies < 1) this.constants.fail('this index lies outside the array', at);
      top.position = designator.first;
    }
    return copies;
  }

  private designateMember(open: Aggregate[], name: string, at: number): void {
    const { type } = open[open.length - 1];
    if (type.kind !== 'record') this.constants.fail('only a struct or union has members', at);
    const anonymous = isDumpMemberName(name) ? type.fields.filter(isAnonymous) : [];
    const path = pathToMember(type, name) ?? (anonymous.length === 1 ? anonymous : undefined);
    if (!path) this.constants.fail(`${this.constants.spell(type)} has no member '${name}'`, at);
    path.forEach((field, step) => {
      const top = step === 0 ? open[open.length - 1] : this.descend(open, at);
      top.position = (top.type as RecordType).fields.indexOf(field);
    });
  }

  private finish(type: Type, shape: Aggregate | Expression, field: Field | undefined): Initializer {
    if (shape instanceof Aggregate) {
      const members: AggregateInitializer['members'][number][] = [];
      let isSorted = true;
      shape.members.forEach((value, position) => {
        const member = shape.type.kind === 'record' ? shape.type.fields[position] : undefined;
        isSorted &&= members.length === 0 || members[members.length - 1].position < position;
        members.push({ position, value: this.finish(shape.typeAt(position), value, member) });
      });
      return { kind: 'aggregate', members: isSorted ? members : members.sort((a, b) => a.position - b.position) };
    }
    const isEmpty = shape.kind === 'braces' && shape.elements.length === 0;
    if (type.kind === 'opaque' && shape.kind !== 'string')
      return this.string(type, {
        kind: 'string',
        at: shape.at,
        bytes: opaqueBytes(type, shape, this.constants, this.scope.abi),
      });
    if (!isScalar(type)) return this.string(type, isEmpty ? { kind: 'string', at: shape.at, bytes: '' } : shape);
    if (isEmpty) return zeroOf(type);
    const { constants } = this;
    const value = constants.operand(shape);
    // A one-bit field keeps the low bit, where `_Bool` would test for zero.
    const isNarrowed = type === BOOL && field?.bitField && field.bitField.declaredType !== BOOL;
    if (isNarrowed && value.kind === 'int') return intConstant(BOOL, value.value);
    return constants.convert(value, type, shape.at);
  }

  private string(type: Type, value: Expression): StringLiteral {
    if (value.kind !== 'string' || !takesString(type))
      return this.constants.fail(`this cannot initialize '${this.constants.spell(type)}'`, value.at);
    const { bytes } = value;
    const length = type.kind === 'array' ? (type.length ?? bytes.length + 1) : type.size;
    if (bytes.length > length) this.constants.fail('this string is longer than its array', value.at);
    const element = type.kind === 'array' ? charType(this.scope.abi) : UINT8;
    return { kind: 'string', type: arrayType(element, length), bytes };
  }
}
