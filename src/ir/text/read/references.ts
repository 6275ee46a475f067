/** Turns expressions into operands and references. Statements and constant expressions differ only in the leaves. */
import { type Abi, alignmentOf } from '../../abi.ts';
import { didYouMean } from '../../errors.ts';
import { constantOf } from '../../fold.ts';
import { LIMITS } from '../../limits.ts';
import {
  dereference,
  elementReference,
  type FloatConstant,
  fieldReference,
  type IntConstant,
  intConstant,
  type Operand,
  type Reference,
  readdressed,
  stringLiteral,
  type Variable,
} from '../../operands.ts';
import { fromBits } from '../../operators.ts';
import {
  arrayType,
  compatible,
  DOUBLE,
  fits,
  fitsRegister,
  intType,
  isIntegral,
  isScalar,
  MAX_INT_BITS,
  type Type,
  UINT8,
  wrap,
} from '../../types.ts';
import { formatType } from '../format.ts';
import { holderOfMember, withNamelessRecord } from './dump/records.ts';
import { naturalType } from './literals.ts';
import { isAnonymous, isDumpMemberName, pathsIn, pathToMember } from './members.ts';
import type { FileScope } from './scope.ts';
import type { Expression, Mem, Member, Name, NumberLiteral, TreeCode } from './syntax.ts';
import { isNameless, NAMELESS_ENUM, requireSized } from './tagged-types.ts';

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
    const reference = withNamelessRecord(this.reference(expression, expected), this.scope);
    requireSized(reference.type, this.scope, expression.at);
    return reference;
  }

  literal({ value, type: own, decimal, at, nan }: NumberLiteral, expected?: Type): IntConstant | FloatConstant {
    const context = expected && isScalar(expected) ? expected : undefined;
    const given = own?.kind === 'pointer' && context?.kind === 'pointer' ? context : (own ?? context);
    const type = given ?? (typeof value === 'bigint' ? naturalType(value, decimal) : DOUBLE);
    if (typeof value === 'bigint' && isIntegral(type) && fits(value, type)) return { kind: 'int', type, value };
    if (type.kind === 'float') return constantOf(type, nan === undefined ? Number(value) : fromBits(nan, type));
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
    const isRetyped = this.isDump && (record.kind === 'variable' || outer.kind === 'mem') && !isDumpMemberName(name);
    if (isNameless(record.type) || isRetyped) record = holderOfMember(record, name, this.scope) ?? record;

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

  private mem({ type: given, address, at }: Mem, expected?: Type): Reference {
    const terms: Expression[] = [];
    let base = address;
    for (; base.kind === 'binary' && base.symbol === '+'; base = base.left) terms.unshift(base.right);
    const cast = base.kind === 'cast' ? base.type : undefined;
    let pointer = this.operand(base.kind === 'cast' ? base.operand : base, cast);
    const lacksName = cast?.kind === 'pointer' && isNameless(cast.pointee);
    const seenAs = !cast || (lacksName && terms.length === 0 && this.pointsAtUntagged(pointer)) ? pointer.type : cast;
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
      cast && expected && fitsRegister(expected) && (lacksName || expected.size === seenAs.pointee.size);
    const written = given ?? (isRetyped && !compatible(expected, seenAs.pointee) ? expected : seenAs.pointee);
    const type = written === NAMELESS_ENUM && expected?.kind === 'int' ? expected : written;
    const align = alignmentOf(seenAs.pointee, this.abi);
    const plain = dereference(type, pointer, this.byteCount(offset, at), align, this.abi);
    return index ? readdressed(plain, pointer, plain.offset, index, scale) : plain;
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
