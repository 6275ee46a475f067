/**
 * Operands and references as C. The IR has no rules about types or alignment in memory, and bounds an access only by
 * its whole object, so C's own selectors are used only where they assume no more than that.
 */

import { alignmentOf, charType, pointerTo, sizeType } from '../../ir/abi.ts';
import { type Access, alignmentAt, decompose, isBitAccess } from '../../ir/access.ts';
import { InputError } from '../../ir/errors.ts';
import {
  type Dereference,
  type ElementReference,
  isOperand,
  type Operand,
  type Reference,
  rootOf,
  type SsaName,
  type StringLiteral,
  type Variable,
} from '../../ir/operands.ts';
import { recordType } from '../../ir/record-layout.ts';
import type { Load, Store } from '../../ir/statements.ts';
import {
  type ArrayType,
  CONST,
  intType,
  type PointerType,
  type Qualifiers,
  type RecordType,
  type Type,
  UINT8,
  unsignedType,
  VOID,
  VOLATILE,
} from '../../ir/types.ts';
import { floatLiteral, integerLiteral } from './numbers.ts';
import { atom, binary, cast, type Expression, invoke, prefix, quote, tight } from './syntax.ts';
import { isAccessible, isFollowedDirectly } from './types.ts';
import type { Unit } from './unit.ts';

/** How a function spells its own names. A pointer in a name of its own type has the type that `declareRegister` gives. */
export interface Locals {
  register(name: SsaName): Expression;
  variable(variable: Variable): string;
}

export interface Use {
  readonly writes?: boolean;
  readonly volatile?: boolean;
}

/** Processors on which a misaligned access is slow, so that the compiler should know what alignment to expect. */
const STRICT_ALIGNMENT = ['riscv64'];

export class Values {
  private readonly bitWindows = new Map<string, RecordType>();

  /** Without `locals`, addresses take the form that a static initializer allows. */
  constructor(
    private readonly unit: Unit,
    private readonly locals?: Locals,
  ) {}

  operand(operand: Operand): Expression {
    const { abi, helpers } = this.unit;
    switch (operand.kind) {
      case 'ssa':
        return (this.locals as Locals).register(operand);
      case 'int':
        if (operand.type.kind === 'int') return integerLiteral(operand.value, operand.type, abi);
        return this.untyped(
          cast('void *', operand.value ? integerLiteral(operand.value, unsignedType(operand.type), abi) : atom('0')),
        );
      case 'float':
        helpers.use('STRICT_FLOATS');
        if (operand.type.bits === 64) this.unit.helpers.use('DOUBLE_LITERALS');
        return floatLiteral(operand);
      case 'address':
        return this.address(operand.reference);
      case 'function': {
        const { name, type } = this.unit.functionFor(operand);
        return { ...atom(name), pointerType: type && pointerTo(type, abi) };
      }
    }
  }

  /** An operand or an aggregate, fit to be assigned or passed as `type`. */
  valueAs(value: Operand | Reference, type: Type): Expression {
    return isOperand(value) ? this.coerce(this.operand(value), type) : this.place(value);
  }

  /** Adds the cast that C wants between two pointer types. */
  coerce(value: Expression, type: Type): Expression {
    if (type.kind !== 'pointer') return value;
    if (value.text === '(void *)0') return atom('0');
    return value.pointerType && converts(value.pointerType, type) ? value : cast(this.unit.types.declare(type), value);
  }

  /** Records that an expression has the type `void *`. */
  untyped(pointer: Expression): Expression {
    return { ...pointer, pointerType: pointerTo(VOID, this.unit.abi) };
  }

  address(reference: Reference): Expression {
    const label = this.unit.labels.get(reference);
    if (label) return this.untyped(prefix('&&', atom(label)));
    const root = rootOf(reference);
    if (root.kind !== 'variable' || !isWithinBounds(reference)) return this.byteAddress(decompose(reference), 'OFFSET');
    const isVolatile = root.volatile || hasVolatileField(reference);
    const qualifiers = (root.constant ? CONST : 0) | (isVolatile ? VOLATILE : 0);
    const { type } = reference;
    const place = this.place(reference);
    if (type === charType(this.unit.abi)) return prefix('&', place);
    // An array stands for the address of its first element.
    const [address, pointee] = type.kind === 'array' ? [place, type.element] : [prefix('&', place), type];
    return { ...address, pointerType: pointerTo(pointee, this.unit.abi, qualifiers) };
  }

  /** An lvalue. */
  place(reference: Reference, use: Use = {}): Expression {
    const needsQualifier = use.volatile && !hasVolatileField(reference);
    return this.select(reference, needsQualifier ? VOLATILE : 0, use.writes ?? false);
  }

  /** The lvalue of a load or a store. A pointer in it has the type that `pointerType` gives. */
  accessed(access: Load | Store): Expression {
    const { typed, types } = this.unit;
    const { volatile } = access;
    const reference = access.kind === 'load' ? access.source : access.target;
    const qualifiers = volatile ? VOLATILE : 0;
    const plain = typed.typeFor(access);
    const type = plain ?? reference.type;
    const pointerType = type.kind === 'pointer' ? type : undefined;
    const isDirect = rootOf(reference).kind === 'variable';
    if (plain && (!isDirect || pointerType)) {
      const pointer = types.accessPointer(plain, qualifiers, this.expectedAlignment(reference), false);
      return { ...prefix('*', cast(pointer, this.byteAddress(decompose(reference), 'AT'))), pointerType };
    }
    const looksTyped = isDirect && !plain && typed.exist && reference.kind !== 'field' && isAccessible(type);
    const place = looksTyped
      ? this.viewed(reference, qualifiers)
      : this.place(reference, { writes: access.kind === 'store', volatile });
    return { ...place, pointerType };
  }

  private select(reference: Reference, qualifiers: Qualifiers, writes: boolean): Expression {
    switch (reference.kind) {
      case 'variable':
        if (this.unit.labels.has(reference)) return this.viewed(reference, qualifiers);
        if ((qualifiers && !reference.volatile) || (writes && reference.constant))
          return this.viewed(reference, qualifiers);
        return atom(this.variable(reference));
      case 'string':
        return writes || qualifiers ? this.viewed(reference, qualifiers) : stringObject(reference);
      case 'dereference':
        return this.dereference(reference, qualifiers, writes);
      case 'field': {
        const name = this.unit.types.fieldName(reference.of.type as RecordType, reference.field);
        const record = this.select(reference.of, qualifiers, writes);
        return atom(record.text.startsWith('*') ? `${pointerOf(record)}->${name}` : `${tight(record)}.${name}`);
      }
      case 'element':
        return this.element(reference, qualifiers, writes);
      case 'part':
        return this.viewed(reference, qualifiers);
    }
  }

  private variable(variable: Variable): string {
    return variable.storage === 'local' ? (this.locals as Locals).variable(variable) : this.unit.nameOf(variable.name);
  }

  private dereference(reference: Dereference, qualifiers: Qualifiers, writes: boolean): Expression {
    const { type, pointer, offset, index } = reference;
    if (pointer.kind !== 'ssa' || offset !== 0 || index || this.expectedAlignment(reference) > 1)
      return this.viewed(reference, qualifiers);
    const name = this.operand(pointer);
    const declared = name.pointerType;
    const suits =
      declared?.pointee === type &&
      isFollowedDirectly(type) &&
      (declared.pointeeQualifiers & (writes ? CONST | VOLATILE : VOLATILE)) === qualifiers;
    return prefix('*', suits && name.binding === 'postfix' ? name : this.accessCast(name, reference, qualifiers));
  }

  private element(reference: ElementReference, qualifiers: Qualifiers, writes: boolean): Expression {
    const { of, index } = reference;
    const array = this.select(of, qualifiers, writes);
    const isWholeVariable = of.kind === 'variable' && reference.type.kind !== 'array';
    const isDeclared = !array.text.startsWith('*') && !(of.kind === 'element' && array.text.startsWith('(('));
    const subscript = this.subscript(index);
    if (isDeclared && (isWholeVariable || indexFits(reference))) return atom(`${tight(array)}[${subscript}]`);
    // C bounds an index by the innermost array, but not one on a pointer to the element.
    const start = array.text.startsWith('*') ? this.byteAddress(decompose(of), 'AT') : array;
    const inherited = hasVolatileField(of) || isVolatileVariable(rootOf(of)) ? VOLATILE : 0;
    return atom(`${tight(this.accessCast(start, reference, qualifiers | inherited))}[${subscript}]`);
  }

  /** An index counts modulo the size of the address space. */
  private subscript(index: Operand): string {
    const signedSize = intType(this.unit.abi.pointerBits, true);
    if (index.kind === 'int') return String(BigInt.asIntN(signedSize.bits, index.value));
    const value = this.operand(index);
    const wraps = index.type.kind === 'int' && index.type.max > signedSize.max;
    return (wraps ? cast(this.unit.types.declare(signedSize), value) : value).text;
  }

  /** Reaches a reference by its address alone. */
  private viewed(reference: Reference, qualifiers: Qualifiers): Expression {
    const access = decompose(reference);
    const { type } = reference;
    const address = this.byteAddress(access, 'AT');
    if (!isBitAccess(access) && access.bitSize === type.size * 8)
      return prefix('*', this.accessCast(address, reference, qualifiers));
    if (type.kind !== 'int')
      throw new InputError(
        `C cannot access a value of ${type.size} bytes in ${access.bitSize} bits at bit ${access.bitOffset}`,
      );
    const window = this.bitWindow(((access.bitOffset % 8) + 8) % 8, access.bitSize, type.signed);
    return atom(`${tight(cast(this.unit.types.accessPointer(window, qualifiers), address))}->bits`);
  }

  /** A record whose one field covers some bits. Bit-fields are allocated in memory order, as the IR counts bits. */
  private bitWindow(skipped: number, width: number, signed: boolean): RecordType {
    const tag = `${signed ? 'signed_' : ''}bits_${skipped}_${width}`;
    let window = this.bitWindows.get(tag);
    if (!window) {
      const bits = { name: 'bits', type: intType(intType(width, signed).size * 8, signed), bitWidth: width };
      const members = skipped > 0 ? [{ name: '', type: UINT8, bitWidth: skipped }, bits] : [bits];
      window = recordType('struct', tag, members, this.unit.abi, { packed: true });
      this.bitWindows.set(tag, window);
    }
    return window;
  }

  private accessCast(pointer: Expression, reference: Reference, qualifiers: Qualifiers): Expression {
    return cast(this.unit.types.accessPointer(reference.type, qualifiers, this.expectedAlignment(reference)), pointer);
  }

  private expectedAlignment(reference: Reference): number {
    const { abi } = this.unit;
    if (!STRICT_ALIGNMENT.includes(abi.name) || !isAccessible(reference.type)) return 1;
    const access = decompose(reference);
    return Math.min(alignmentAt(access, Math.floor(access.bitOffset / 8)), alignmentOf(reference.type, abi));
  }

  /** The address of the first byte of an access. */
  byteAddress({ base, terms, bitOffset }: Access, helper: 'AT' | 'OFFSET'): Expression {
    const { abi, types, helpers } = this.unit;
    const start = this.start(base);
    const bytes = Math.floor(bitOffset / 8);
    const size = sizeType(abi);
    const parts = terms.map(({ index, stride }) => {
      const value = index.type === size ? this.operand(index) : cast(types.declare(size), this.operand(index));
      return stride === 1 ? value : binary(value, '*', atom(String(stride)));
    });
    if (bytes !== 0) parts.push(atom(String(bytes)));
    if (parts.length === 0) return start;
    const offset = parts.reduce((sum, part) => binary(sum, '+', part));
    if (!this.locals) return binary(cast('char *', start), '+', offset);
    return this.untyped(invoke(helpers.use(helper), start, offset));
  }

  private start(base: Access['base']): Expression {
    if (base.kind === 'variable') return this.address(base);
    if (base.kind !== 'string') return this.operand(base);
    return { ...stringObject(base), pointerType: pointerTo(charType(this.unit.abi), this.unit.abi) };
  }
}

/** Whether C converts one pointer type to the other without a word. */
function converts(from: PointerType, to: PointerType): boolean {
  if (from.pointeeQualifiers & ~to.pointeeQualifiers) return false;
  if (from.pointee === to.pointee) return from.pointee.kind !== 'array' || from === to;
  const kinds = [from.pointee.kind, to.pointee.kind];
  return kinds.includes('void') && !kinds.includes('function');
}

/** The pointer in `*pointer`. */
function pointerOf({ text }: Expression): string {
  return /^\*\w+$/.test(text) ? text.slice(1) : `(${text.slice(1)})`;
}

/** C adds the last zero by itself. */
function stringObject({ bytes, type }: StringLiteral): Expression {
  return atom(quote(bytes.padEnd(type.size - 1, '\0')));
}

function indexFits({ of, index }: ElementReference): boolean {
  return index.kind === 'int' && index.value >= 0n && index.value < ((of.type as ArrayType).length ?? 0);
}

/** Whether a reference only selects members, and elements that exist. */
function isWithinBounds(reference: Reference): boolean {
  if (reference.kind === 'field') return !reference.field.bitField && isWithinBounds(reference.of);
  if (reference.kind === 'element') return indexFits(reference) && isWithinBounds(reference.of);
  return reference.kind === 'variable';
}

function hasVolatileField(reference: Reference): boolean {
  if (reference.kind === 'field' && reference.field.qualifiers & VOLATILE) return true;
  return (reference.kind === 'field' || reference.kind === 'element') && hasVolatileField(reference.of);
}

function isVolatileVariable(root: Reference): boolean {
  return root.kind === 'variable' && root.volatile;
}
