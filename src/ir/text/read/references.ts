/** Turns expressions into operands and references. Statements and constant expressions differ only in the leaves. */
import { type Abi, alignmentOf, vaListRecord } from '../../abi.ts';
import { didYouMean } from '../../errors.ts';
import { LIMITS } from '../../limits.ts';
import {
  dereference,
  elementReference,
  type FloatConstant,
  fieldReference,
  floatConstant,
  type IntConstant,
  intConstant,
  type Operand,
  type Reference,
  readdressed,
  stringLiteral,
  type Variable,
} from '../../operands.ts';
import {
  arrayType,
  compatible,
  DOUBLE,
  type Field,
  fits,
  fitsRegister,
  INT32,
  intType,
  isIntegral,
  isScalar,
  MAX_INT_BITS,
  type RecordType,
  type Type,
  UINT8,
  wrap,
} from '../../types.ts';
import { formatType } from '../format.ts';
import { naturalType } from './literals.ts';
import type { FileScope } from './scope.ts';
import { isSameLayout } from './source/source.ts';
import type { Expression, Mem, Member, Name, NumberLiteral, TreeCode } from './syntax.ts';
import { ANONYMOUS, NAMELESS, NAMELESS_ENUM, requireSized } from './tagged-types.ts';

const fieldsByName = new WeakMap<RecordType, Map<string, Field[]>>();

/** The fields that lead to a member: more than one when it lies inside anonymous members. */
export function pathToMember(record: RecordType, name: string): readonly Field[] | undefined {
  return record.complete ? pathsIn(record).get(name) : undefined;
}

/** Whether two records have the member at one place, and of one layout. */
export function agreeOn(member: string, a: RecordType, b: RecordType): boolean {
  const [x, y] = [a, b].map((record) => pathToMember(record, member));
  if (!x || !y) return false;
  const offsetOf = (path: readonly Field[]): number => path.reduce((sum, field) => sum + field.bitOffset, 0);
  return offsetOf(x) === offsetOf(y) && isSameLayout(x[x.length - 1].type, y[y.length - 1].type);
}

function pathsIn(record: RecordType): Map<string, Field[]> {
  let paths = fieldsByName.get(record);
  if (paths) return paths;
  paths = new Map();
  for (const field of record.fields.filter(isAnonymous)) {
    for (const [name, path] of pathsIn(field.type as RecordType)) paths.set(name, [field, ...path]);
  }
  for (const field of record.fields) paths.set(field.name, [field]);
  fieldsByName.set(record, paths);
  return paths;
}

export function isAnonymous({ name, type }: Field): boolean {
  return name.startsWith(ANONYMOUS) && type.kind === 'record';
}

/** A dump calls an anonymous member `D.2413`. */
export function isDumpMemberName(name: string): boolean {
  return /^D\.\d+$/.test(name);
}

export abstract class References {
  protected readonly abi: Abi;

  constructor(
    protected readonly scope: FileScope,
    private readonly isDump = false,
  ) {
    this.abi = scope.abi;
  }

  /** `expected` types a literal that has no type of its own. */
  abstract operand(expression: Expression, expected?: Type): Operand;
  protected abstract variable(name: Name): Variable;
  /** Adds a second index to the pointer of a `MEM`. */
  protected abstract advance(pointer: Operand, bytes: Operand, at: number): Operand;

  fail(reason: string, at: number): never {
    return this.scope.lexer.fail(reason, at);
  }

  spell(type: Type): string {
    return formatType(type, this.abi);
  }

  /** `expected` types a `BIT_FIELD_REF`, and a `MEM` that does not give its own type. */
  reference(expression: Expression, expected?: Type): Reference {
    switch (expression.kind) {
      case 'name':
        return this.variable(expression);
      case 'string':
        return stringLiteral(expression.bytes, this.abi);
      case 'member':
        return this.member(expression);
      case 'index':
        return this.element(this.reference(expression.of), expression.index, expression.at);
      case 'mem':
        return this.mem(expression, expected);
      case 'tree-code':
        return this.part(expression, expected);
      case 'unary':
        if (expression.symbol !== '*') break;
        return this.mem({ kind: 'mem', at: expression.at, type: undefined, address: expression.operand }, expected);
    }
    return this.fail('expected a place in memory', expression.at);
  }

  /** A reference that is read or written, so that its size must be known. */
  object(expression: Expression, expected?: Type): Reference {
    const reference = this.withRecord(this.reference(expression, expected));
    requireSized(reference.type, this.scope, expression.at);
    return reference;
  }

  literal({ value, type: own, decimal, at }: NumberLiteral, expected?: Type): IntConstant | FloatConstant {
    const context = expected && isScalar(expected) ? expected : undefined;
    const given = own?.kind === 'pointer' && context?.kind === 'pointer' ? context : (own ?? context);
    const type = given ?? (typeof value === 'bigint' ? naturalType(value, decimal) : DOUBLE);
    if (typeof value === 'bigint' && isIntegral(type) && fits(value, type)) return { kind: 'int', type, value };
    if (type.kind === 'float') return floatConstant(type, Number(value));
    if (!isScalar(type) || typeof value === 'number' || value > type.max - type.min || -value > type.max - type.min)
      return this.fail(`${value} is not a value of type '${this.spell(type)}'`, at);
    return intConstant(type, value);
  }

  count(expression: Expression): number {
    const value = expression.kind === 'number' ? Number(expression.value) : -1;
    const valid = Number.isInteger(value) && value >= 0 && value <= LIMITS.objectSize * 8;
    return valid ? value : this.fail('expected a number of bits', expression.at);
  }

  protected element(array: Reference, index: Expression, at: number): Reference {
    if (array.type.kind !== 'array') this.fail(`this has type '${this.spell(array.type)}', which is no array`, at);
    requireSized(array.type.element, this.scope, at);
    return elementReference(array, this.operand(index));
  }

  protected holderOf(record: Expression, _member: string): Reference {
    return this.reference(record);
  }

  private member({ of, name, at }: Member): Reference {
    let outer = of;
    // The member itself says which anonymous members lead to it.
    while (outer.kind === 'member' && isDumpMemberName(outer.name)) outer = outer.of;
    let record = this.holderOf(outer, name);
    if (outer !== of && !(record.type.kind === 'record' && pathToMember(record.type, name)))
      record = this.reference(of);
    if (record.type === NAMELESS) record = this.identify(record, name, at);

    if (record.kind === 'variable' && this.isDump) record = this.leadingPartWith(name, record) ?? record;

    const { type } = record;
    if (type.kind !== 'record') return this.fail(`this has type '${this.spell(type)}', which has no members`, at);
    requireSized(type, this.scope, at);
    const path = pathToMember(type, name) ?? (isDumpMemberName(name) ? type.fields.filter(isAnonymous) : []);
    if (path.length === 0 || (path.length > 1 && !pathToMember(type, name))) {
      const hint = didYouMean(name, pathsIn(type).keys());
      this.fail(`${this.spell(type)} has no member '${name}'${hint}`, at);
    }
    for (const field of path) record = fieldReference(record, field);
    return record;
  }

  /** GCC prints `v.f` for `v.first.f` too, when it has folded `&v.first` to `&v`. */
  private leadingPartWith(member: string, whole: Reference): Reference | undefined {
    if (isDumpMemberName(member)) return undefined;
    for (let part = whole; ; ) {
      const { type } = part;
      if (type.kind === 'record' && pathToMember(type, member)) return part;
      if (type.kind === 'array') part = elementReference(part, intConstant(INT32, 0n));
      else if (type.kind === 'record' && type.keyword === 'struct' && type.fields.length > 0)
        part = fieldReference(part, type.fields[0]);
      else return undefined;
    }
  }

  /** Finds the record that a dump leaves nameless, by one of its members. */
  private identify(record: Reference, member: string, at: number): Reference {
    const candidates = [...this.scope.untagged, vaListRecord(this.abi)];
    const holders = candidates.filter((type) => type && pathToMember(type, member)) as RecordType[];
    const [first, ...others] = holders;
    if (!first || !others.every((other) => agreeOn(member, first, other))) requireSized(NAMELESS, this.scope, at);
    return { ...record, type: first } as Reference;
  }

  private mem({ type: given, address, at }: Mem, expected?: Type): Reference {
    const terms: Expression[] = [];
    let base = address;
    for (; base.kind === 'binary' && base.symbol === '+'; base = base.left) terms.unshift(base.right);
    const cast = base.kind === 'cast' ? base.type : undefined;
    let pointer = this.operand(base.kind === 'cast' ? base.operand : base, cast);
    const isNameless = cast?.kind === 'pointer' && cast.pointee === NAMELESS;
    const seenAs = !cast || (isNameless && terms.length === 0 && this.pointsAtUntagged(pointer)) ? pointer.type : cast;
    if (seenAs.kind !== 'pointer' || pointer.type.kind !== 'pointer') return this.fail('expected a pointer', base.at);

    let offset = 0n;
    let index: Operand | undefined;
    let scale = 0;
    for (const term of terms) {
      if (term.kind === 'number' && typeof term.value === 'bigint') offset += term.value;
      else {
        const scaled = term.kind === 'binary' && term.symbol === '*';
        if (index) pointer = this.advance(pointer, scale === 1 ? index : this.fail('one index too many', term.at), at);
        index = this.operand(scaled ? term.left : term);
        scale = scaled ? this.byteCount((this.operand(term.right) as IntConstant).value, term.at) : 1;
      }
    }
    // GCC leaves out the type of the access whenever it has the size of what the pointer points at.
    const isRetyped =
      cast && expected && fitsRegister(expected) && (isNameless || expected.size === seenAs.pointee.size);
    const written = given ?? (isRetyped && !compatible(expected, seenAs.pointee) ? expected : seenAs.pointee);
    const type = written === NAMELESS_ENUM && expected?.kind === 'int' ? expected : written;
    const align = alignmentOf(seenAs.pointee, this.abi);
    const plain = dereference(type, pointer, this.byteCount(offset, at), align, this.abi);
    return index ? readdressed(plain, pointer, plain.offset, index, scale) : plain;
  }

  /** Finds a record that the dump leaves nameless, in the object that its pointer points into. */
  private withRecord(reference: Reference): Reference {
    if (reference.type !== NAMELESS || reference.kind !== 'dereference' || reference.index) return reference;
    const { pointer, offset } = reference;
    const whole = pointer.type.kind === 'pointer' ? pointer.type.pointee : UINT8;
    const found = whole.size > 0 ? this.untaggedAt(whole, ((offset % whole.size) + whole.size) % whole.size) : [];
    const isClear = found.length > 0 && found.every(({ size }) => size === found[0].size);
    return isClear ? { ...reference, type: found[0] } : reference;
  }

  private untaggedAt(whole: Type, start: number): RecordType[] {
    const found: RecordType[] = [];
    const pending: [Type, number][] = [[whole, start]];
    for (const [type, offset] of pending) {
      if (offset < 0 || offset >= type.size || pending.length > LIMITS.typeParts) continue;
      if (type.kind === 'array') pending.push([type.element, offset % type.element.size]);
      if (type.kind !== 'record') continue;
      if (offset === 0 && this.scope.untagged.includes(type)) found.push(type);
      for (const field of type.fields) pending.push([field.type, offset - field.bitOffset / 8]);
    }
    return pending.length > LIMITS.typeParts ? [] : found;
  }

  private pointsAtUntagged({ type }: Operand): boolean {
    return type.kind === 'pointer' && this.scope.untagged.some((record) => record === type.pointee);
  }

  protected byteCount(value: unknown, at: number): number {
    if (typeof value !== 'bigint') return this.fail('expected a whole number', at);
    const count = Number(wrap(value, intType(this.abi.pointerBits, true)));
    if (Math.abs(count) > LIMITS.objectSize)
      this.fail(`this offset is past the limit of ${LIMITS.objectSize} bytes`, at);
    return count;
  }

  private part({ code, args, type: given, at }: TreeCode, expected: Type | undefined): Reference {
    if (given) {
      requireSized(given, this.scope, at);
      const of = this.reference(args[0], given);
      if (args[0].kind === 'tree-code' && args[0].code === 'BIT_FIELD_REF') return of;
      return { kind: 'part', type: given, of, bitOffset: 0, bitSize: given.size * 8 };
    }
    if (code === 'REALPART_EXPR' || code === 'IMAGPART_EXPR') {
      const of = this.reference(args[0]);
      const type = (of.type.kind === 'opaque' && of.type.parts?.type) || this.fail('this is no complex number', at);
      return {
        kind: 'part',
        type,
        of,
        bitOffset: code === 'IMAGPART_EXPR' ? type.size * 8 : 0,
        bitSize: type.size * 8,
      };
    }
    if (code !== 'BIT_FIELD_REF' || args.length !== 3) this.fail(`optc does not support this ${code}`, at);
    const [bitSize, bitOffset] = [this.count(args[1]), this.count(args[2])];
    const type = expected ?? defaultPartType(bitSize);
    return { kind: 'part', type, of: this.reference(args[0]), bitOffset, bitSize };
  }
}

function defaultPartType(bitSize: number): Type {
  return bitSize >= 1 && bitSize <= MAX_INT_BITS ? intType(bitSize, false) : arrayType(UINT8, Math.ceil(bitSize / 8));
}
