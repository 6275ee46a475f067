/**
 * Types. All but records are interned, so `===` compares them; a record is equal only to itself.
 * Sizes and alignments are in bytes.
 */
export type Type = VoidType | ScalarType | ArrayType | RecordType | FunctionType | OpaqueType;

/** What operators compute with. */
export type ScalarType = IntType | FloatType | PointerType;

/** What a register can hold. An opaque value is only moved about, or handed to foreign statements. */
export type RegisterType = ScalarType | OpaqueType;

/** Scalars whose value is a whole number. */
export type IntegralType = IntType | PointerType;

export interface VoidType {
  readonly kind: 'void';
  readonly size: 0;
}

export interface IntType {
  readonly kind: 'int';
  /** Precision, from 1 to 128. */
  readonly bits: number;
  readonly signed: boolean;
  /** The least power of two that holds `bits`. */
  readonly size: number;
  readonly min: bigint;
  readonly max: bigint;
}

export interface FloatType {
  readonly kind: 'float';
  readonly bits: 32 | 64;
  readonly size: number;
}

/** The pointee only guides printing: any pointer may stand where another is expected. */
export interface PointerType {
  readonly kind: 'pointer';
  readonly pointee: Type;
  readonly pointeeQualifiers: Qualifiers;
  readonly bits: number;
  readonly signed: false;
  readonly size: number;
  readonly min: bigint;
  readonly max: bigint;
}

export type Qualifiers = number;
export const CONST: Qualifiers = 1;
export const VOLATILE: Qualifiers = 2;

export interface ArrayType {
  readonly kind: 'array';
  readonly element: Type;
  /** Undefined for a flexible or variable-length array, whose size counts as 0. */
  readonly length: number | undefined;
  readonly size: number;
}

export interface RecordType {
  readonly kind: 'record';
  readonly keyword: 'struct' | 'union';
  readonly tag: string;
  /** False for a record that is only named, never defined. */
  readonly complete: boolean;
  readonly fields: readonly Field[];
  readonly size: number;
  readonly align: number;
}

export interface Field {
  /** Empty for an unnamed bit-field. */
  readonly name: string;
  /** The type of the field's value: for a bit-field, an integer of exactly its width. */
  readonly type: Type;
  /** Counted in memory order: on a big-endian target bit 0 is the top bit of the first byte. */
  readonly bitOffset: number;
  /** Present on bit-fields only. */
  readonly bitField: { readonly width: number; readonly declaredType: IntType } | undefined;
  /** The member's own alignment, present only where the ABI passes the record otherwise because of it. */
  readonly align?: number;
  readonly qualifiers: Qualifiers;
}

export interface FunctionType {
  readonly kind: 'function';
  readonly result: Type;
  readonly parameters: readonly Type[];
  /** With no parameters, this is C's `f ()`: a function without a prototype. */
  readonly variadic: boolean;
  readonly size: 0;
}

/** Data that optc lays out and moves but does not compute with: `long double`, complex numbers, vectors. */
export interface OpaqueType {
  readonly kind: 'opaque';
  /** As GCC's dumps spell it: `long double`, `complex float`, `vector(4) int`. */
  readonly spelling: string;
  readonly bits: number;
  readonly size: number;
  readonly align: number;
  /** Present on a vector or a complex number. */
  readonly parts: Parts | undefined;
}

export interface Parts {
  readonly of: 'vector' | 'complex';
  readonly type: RegisterType;
  readonly count: number;
}

export const VOID: VoidType = { kind: 'void', size: 0 };
export const FLOAT: FloatType = { kind: 'float', bits: 32, size: 4 };
export const DOUBLE: FloatType = { kind: 'float', bits: 64, size: 8 };

export const MAX_INT_BITS = 128;
const intTypes: IntType[] = [];

export function intType(bits: number, signed: boolean): IntType {
  const slot = bits * 2 + Number(signed);
  const known = intTypes[slot];
  if (known) return known;
  if (!Number.isInteger(bits) || bits < 1 || bits > MAX_INT_BITS) throw new RangeError(`no ${bits}-bit integer type`);
  let size = 1;
  while (size * 8 < bits) size *= 2;
  const min = signed ? -(1n << BigInt(bits - 1)) : 0n;
  intTypes[slot] = { kind: 'int', bits, signed, size, min, max: min + (1n << BigInt(bits)) - 1n };
  return intTypes[slot];
}

export const BOOL = intType(1, false);
export const INT8 = intType(8, true);
export const UINT8 = intType(8, false);
export const INT16 = intType(16, true);
export const UINT16 = intType(16, false);
export const INT32 = intType(32, true);
export const UINT32 = intType(32, false);
export const INT64 = intType(64, true);
export const UINT64 = intType(64, false);

/** Types built on another are filed under it, so that they are collected along with a module's records. */
const derivedTypes = new WeakMap<Type, Map<string | number, Type>>();

function intern<T extends Type>(origin: Type, key: string | number, make: () => T): T {
  let derived = derivedTypes.get(origin);
  if (!derived) {
    derived = new Map();
    derivedTypes.set(origin, derived);
  }
  let type = derived.get(key);
  if (!type) {
    type = make();
    derived.set(key, type);
  }
  return type as T;
}

export function pointerType(pointee: Type, bits: number, pointeeQualifiers: Qualifiers = 0): PointerType {
  return intern<PointerType>(pointee, bits * 4 + pointeeQualifiers, () => {
    const { size, min, max } = intType(bits, false);
    return { kind: 'pointer', pointee, pointeeQualifiers, bits, signed: false, size, min, max };
  });
}

export function arrayType(element: Type, length: number | undefined): ArrayType {
  return intern<ArrayType>(element, `[${length}]`, () => ({
    kind: 'array',
    element,
    length,
    size: element.size * (length ?? 0),
  }));
}

export function functionType(result: Type, parameters: readonly Type[], variadic = false): FunctionType {
  const key = `(${parameters.map(typeId).join()})${variadic}`;
  return intern<FunctionType>(result, key, () => ({ kind: 'function', result, parameters, variadic, size: 0 }));
}

export function opaqueType(spelling: string, size: number, align: number, parts?: Parts): OpaqueType {
  return intern<OpaqueType>(parts?.type ?? VOID, `${spelling}:${size}:${align}`, () => ({
    kind: 'opaque',
    spelling,
    bits: size * 8,
    size,
    align,
    parts,
  }));
}

const typeIds = new WeakMap<Type, number>();
let typeCount = 0;

/** A number that stands for a type in keys. It differs from run to run, so no output may depend on it. */
export function typeId(type: Type): number {
  let id = typeIds.get(type);
  if (id === undefined) {
    id = typeCount++;
    typeIds.set(type, id);
  }
  return id;
}

export function isScalar(type: Type): type is ScalarType {
  return type.kind === 'int' || type.kind === 'pointer' || type.kind === 'float';
}

export function fitsRegister(type: Type): type is RegisterType {
  return isScalar(type) || type.kind === 'opaque';
}

export function isVector(type: Type): type is OpaqueType & { readonly parts: Parts } {
  return type.kind === 'opaque' && type.parts?.of === 'vector';
}

export function isIntegral(type: Type): type is IntegralType {
  return type.kind === 'int' || type.kind === 'pointer';
}

/** Whether a value of one type may stand for the other with no conversion. */
export function compatible(a: Type, b: Type): boolean {
  if (a === b) return true;
  if (a.kind === 'array' && b.kind === 'array') return a.length === b.length && compatible(a.element, b.element);
  return a.kind === 'pointer' && b.kind === 'pointer';
}

export function unsignedType(type: RegisterType): IntType {
  return intType(type.bits, false);
}

export function fits(value: bigint, type: IntegralType): boolean {
  return value >= type.min && value <= type.max;
}

/** Reduces a whole number modulo 2^bits into the range of `type`. */
export function wrap(value: bigint, type: IntegralType): bigint {
  if (fits(value, type)) return value;
  return type.signed ? BigInt.asIntN(type.bits, value) : BigInt.asUintN(type.bits, value);
}

/** C's integer promotion. */
export function promoted(type: IntType): IntType {
  return type.bits < 32 ? INT32 : type;
}
