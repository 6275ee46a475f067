/** What statements are made of: operands, which are values, and references, which are places in memory. */
import { type Abi, alignmentOf, charType, pointerTo } from './abi.ts';
import type { Builtin } from './builtin-types.ts';
import {
  type ArrayType,
  arrayType,
  compatible,
  type Field,
  type FloatType,
  type IntegralType,
  type PointerType,
  type RegisterType,
  type ScalarType,
  type Type,
  wrap,
} from './types.ts';

export type Operand = SsaName | Constant;
export type Constant = IntConstant | FloatConstant | ConstantAddress | FunctionAddress;

/** A register. One object stands for each name in a function, so `===` compares names. */
export interface SsaName {
  readonly kind: 'ssa';
  readonly type: RegisterType;
  /** Below the function's `nameCount`. */
  readonly id: number;
  /** `i` in `i_5`; empty for a temporary. */
  readonly base: string;
  /** 5 in `i_5`; -1 for a name written without a suffix. */
  readonly version: number;
  /** No statement defines it: it is a parameter, or an uninitialized variable. */
  readonly isDefault: boolean;
}

export interface IntConstant {
  readonly kind: 'int';
  readonly type: IntegralType;
  /** Within the range of `type`. */
  readonly value: bigint;
}

export interface FloatConstant {
  readonly kind: 'float';
  readonly type: FloatType;
  readonly value: number;
  /** The bits of a NaN that is negative, signalling or has a payload. Its `value` is `NaN` like any other's. */
  readonly nan?: bigint;
}

/** `&a[3].f`: the address of a reference that mentions no SSA name. */
export interface ConstantAddress {
  readonly kind: 'address';
  readonly type: PointerType;
  readonly reference: Reference;
}

export interface FunctionAddress {
  readonly kind: 'function';
  readonly type: PointerType;
  readonly name: string;
  /** Set when the name is one that optc knows and the module does not define. */
  readonly builtin: Builtin | undefined;
}

export type Reference = Variable | StringLiteral | Dereference | FieldReference | ElementReference | PartReference;

type Selection = FieldReference | ElementReference | PartReference;

/** An object in memory. One JavaScript object stands for each, so `===` compares variables. */
export interface Variable {
  readonly kind: 'variable';
  readonly type: Type;
  readonly name: string;
  readonly storage: 'local' | 'global';
  readonly align: number;
  /** A global that is never written. Always false for a local. */
  readonly constant: boolean;
  readonly volatile: boolean;
}

/** A constant object. Literals of equal bytes may share an address. */
export interface StringLiteral {
  readonly kind: 'string';
  readonly type: ArrayType;
  /** One character a byte; the rest of the object is zero. */
  readonly bytes: string;
}

/** `*p`, or in full `MEM <type> [pointer + offset + index * scale]`. */
export interface Dereference {
  readonly kind: 'dereference';
  readonly type: Type;
  readonly pointer: Operand;
  readonly offset: number;
  readonly index: Operand | undefined;
  readonly scale: number;
  /** What the address is expected to be a multiple of, at most the type's alignment. It guides costs, never meaning. */
  readonly align: number;
}

export interface FieldReference {
  readonly kind: 'field';
  readonly type: Type;
  readonly of: Reference;
  readonly field: Field;
}

export interface ElementReference {
  readonly kind: 'element';
  readonly type: Type;
  readonly of: Reference;
  /** Any integer; extended by its own signedness. */
  readonly index: Operand;
}

/** `BIT_FIELD_REF <of, bitSize, bitOffset>`: some bits of a reference, seen as `type`. */
export interface PartReference {
  readonly kind: 'part';
  readonly type: Type;
  readonly of: Reference;
  readonly bitOffset: number;
  readonly bitSize: number;
}

export function isOperand(value: Operand | Reference): value is Operand {
  const { kind } = value;
  return kind === 'ssa' || kind === 'int' || kind === 'float' || kind === 'address' || kind === 'function';
}

/** Wraps `value` into the type. */
export function intConstant(type: IntegralType, value: bigint | number): IntConstant {
  return { kind: 'int', type, value: wrap(BigInt(value), type) };
}

/** Rounds `value` to the type. */
export function floatConstant(type: FloatType, value: number): FloatConstant {
  return { kind: 'float', type, value: type.bits === 32 ? Math.fround(value) : value };
}

/** A number as the operator table takes it, with the bits of a NaN. `constantOf` is the way back. */
export function exactValue(constant: IntConstant | FloatConstant): bigint | number {
  return (constant.kind === 'float' ? constant.nan : undefined) ?? constant.value;
}

export function zeroOf(type: ScalarType): IntConstant | FloatConstant {
  return type.kind === 'float' ? floatConstant(type, 0) : intConstant(type, 0n);
}

export function constantAddress(reference: Reference, abi: Abi): ConstantAddress {
  return { kind: 'address', type: pointerTo(reference.type, abi), reference };
}

export function variable(name: string, type: Type, storage: Variable['storage'], abi: Abi): Variable {
  return { kind: 'variable', type, name, storage, align: alignmentOf(type, abi), constant: false, volatile: false };
}

/** A C string literal: `bytes` and a terminating zero. */
export function stringLiteral(bytes: string, abi: Abi): StringLiteral {
  return { kind: 'string', type: arrayType(charType(abi), bytes.length + 1), bytes };
}

/** `MEM <type> [pointer + offset]`, at an address known to be a multiple of `align`. */
export function dereference(type: Type, pointer: Operand, offset: number, align: number, abi: Abi): Dereference {
  const useful = Math.min(align, alignmentOf(type, abi));
  // A whole number that was computed in floating point is boxed. Storing one would slow down all that is derived from it.
  const unboxed = offset === (offset | 0) ? offset | 0 : offset;
  return { kind: 'dereference', type, pointer, offset: unboxed, index: undefined, scale: 0, align: useful };
}

export function fieldReference(of: Reference, field: Field): FieldReference {
  return { kind: 'field', type: field.type, of, field };
}

/** `of` must be an array. */
export function elementReference(of: Reference, index: Operand): ElementReference {
  return { kind: 'element', type: (of.type as ArrayType).element, of, index };
}

/** The same field, element or part of another reference, which has the type of the old one. */
export function selectedFrom(old: Selection, of: Reference): Reference {
  if (of === old.of) return old;
  if (old.kind === 'element') return reindexed(old, of, old.index);
  return old.kind === 'field'
    ? { kind: 'field', type: old.type, of, field: old.field }
    : { kind: 'part', type: old.type, of, bitOffset: old.bitOffset, bitSize: old.bitSize };
}

export function reindexed(old: ElementReference, of: Reference, index: Operand): ElementReference {
  return of === old.of && index === old.index ? old : { kind: 'element', type: old.type, of, index };
}

/** The same access, at an address that is spelled another way. */
export function readdressed(
  old: Dereference,
  pointer: Operand,
  offset: number,
  index = old.index,
  scale = old.scale,
): Dereference {
  const same = pointer === old.pointer && offset === old.offset && index === old.index && scale === old.scale;
  return same ? old : { kind: 'dereference', type: old.type, pointer, offset, index, scale, align: old.align };
}

/** The innermost part of a reference: what its fields and elements are selected from. */
export function rootOf(reference: Reference): Variable | StringLiteral | Dereference {
  let root = reference;
  while (root.kind === 'field' || root.kind === 'element' || root.kind === 'part') root = root.of;
  return root;
}

/** Whether two operands are certain to have the same value because they are spelled alike. */
export function sameOperand(a: Operand, b: Operand): boolean {
  if (a === b) return true;
  switch (a.kind) {
    case 'ssa':
      return false;
    case 'int':
    case 'float':
      return b.kind === a.kind && Object.is(exactValue(a), exactValue(b)) && compatible(a.type, b.type);
    case 'address':
      return b.kind === 'address' && sameReference(a.reference, b.reference);
    case 'function':
      return b.kind === 'function' && a.name === b.name;
  }
}

export function sameReference(a: Reference, b: Reference): boolean {
  if (a === b) return true;
  if (!compatible(a.type, b.type)) return false;
  switch (a.kind) {
    case 'variable':
      return false;
    case 'string':
      return b.kind === 'string' && a.bytes === b.bytes;
    case 'dereference':
      if (b.kind !== 'dereference' || a.offset !== b.offset || !sameOperand(a.pointer, b.pointer)) return false;
      return a.index && b.index ? a.scale === b.scale && sameOperand(a.index, b.index) : a.index === b.index;
    case 'field':
      return b.kind === 'field' && a.field === b.field && sameReference(a.of, b.of);
    case 'element':
      return b.kind === 'element' && sameOperand(a.index, b.index) && sameReference(a.of, b.of);
    case 'part':
      return b.kind === 'part' && a.bitOffset === b.bitOffset && a.bitSize === b.bitSize && sameReference(a.of, b.of);
  }
}
