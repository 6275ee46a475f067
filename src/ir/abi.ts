import { didYouMean, UsageError } from './errors.ts';
import {
  arrayType,
  type Field,
  type IntType,
  intType,
  type PointerType,
  pointerType,
  type Qualifiers,
  type RecordType,
  type Type,
  VOID,
} from './types.ts';

export type ByteOrder = 'little' | 'big';

/** How a platform lays out C's data. `long` is as wide as a pointer on all of them. */
export interface Abi {
  readonly name: string;
  readonly byteOrder: ByteOrder;
  readonly pointerBits: 32 | 64;
  readonly charIsSigned: boolean;
  /** No integer, pointer, `float` or `double` is aligned to more bytes than this. */
  readonly maxScalarAlign: number;
  readonly longDouble: { readonly size: number; readonly align: number };
  /** Whether an unnamed bit-field raises its record's alignment as a named one does. */
  readonly unnamedBitFieldsAlign: boolean;
}

const X86_64: Abi = {
  name: 'x86-64',
  byteOrder: 'little',
  pointerBits: 64,
  charIsSigned: true,
  maxScalarAlign: 16,
  longDouble: { size: 16, align: 16 },
  unnamedBitFieldsAlign: false,
};

export const DEFAULT_ABI = X86_64;

export const ABIS: readonly Abi[] = [
  X86_64,
  { ...X86_64, name: 'aarch64', charIsSigned: false, unnamedBitFieldsAlign: true },
  { ...X86_64, name: 'riscv64', charIsSigned: false },
  { ...X86_64, name: 'powerpc64', charIsSigned: false, byteOrder: 'big' },
  { ...X86_64, name: 'i686', pointerBits: 32, maxScalarAlign: 4, longDouble: { size: 12, align: 4 } },
];

/** The macro that a C compiler defines when it compiles for each ABI. */
export const ABI_MACROS: Readonly<Record<string, string>> = {
  'x86-64': '__x86_64__',
  i686: '__i386__',
  aarch64: '__aarch64__',
  powerpc64: '__powerpc64__',
  riscv64: '__riscv',
};

export function findAbi(name: string): Abi | undefined {
  return ABIS.find((abi) => abi.name === name);
}

export function abiNamed(name: string): Abi {
  const abi = findAbi(name);
  if (!abi)
    throw new UsageError(
      `unknown ABI '${name}'${didYouMean(
        name,
        ABIS.map((known) => known.name),
      )}`,
    );
  return abi;
}

export function pointerTo(pointee: Type, abi: Abi, qualifiers: Qualifiers = 0): PointerType {
  return pointerType(pointee, abi.pointerBits, qualifiers);
}

/** GIMPLE's `sizetype`: the type of the offset in pointer arithmetic. */
export function sizeType(abi: Abi): IntType {
  return intType(abi.pointerBits, false);
}

export function charType(abi: Abi): IntType {
  return intType(8, abi.charIsSigned);
}

export function alignmentOf(type: Type, abi: Abi): number {
  switch (type.kind) {
    case 'int':
    case 'float':
    case 'pointer':
      return Math.min(type.size, abi.maxScalarAlign);
    case 'array':
      return alignmentOf(type.element, abi);
    case 'record':
    case 'opaque':
      return type.align;
    case 'void':
    case 'function':
      return 1;
  }
}

function pointerSizedRecord(tag: string, members: readonly [string, Type][]): RecordType {
  let size = 0;
  const fields = members.map(([name, type]): Field => {
    size += type.size;
    return { name, type, bitOffset: (size - type.size) * 8, bitField: undefined, qualifiers: 0 };
  });
  return { kind: 'record', keyword: 'struct', tag, complete: true, fields, size, align: 8 };
}

const X86_64_VA_LIST = pointerSizedRecord('__va_list_tag', [
  ['gp_offset', intType(32, false)],
  ['fp_offset', intType(32, false)],
  ['overflow_arg_area', pointerType(VOID, 64)],
  ['reg_save_area', pointerType(VOID, 64)],
]);

const AARCH64_VA_LIST = pointerSizedRecord('__va_list', [
  ['__stack', pointerType(VOID, 64)],
  ['__gr_top', pointerType(VOID, 64)],
  ['__vr_top', pointerType(VOID, 64)],
  ['__gr_offs', intType(32, true)],
  ['__vr_offs', intType(32, true)],
]);

/** The record inside `va_list`, on platforms that have one. The text format knows it without a declaration. */
export function vaListRecord(abi: Abi): RecordType | undefined {
  if (abi.name === 'x86-64') return X86_64_VA_LIST;
  return abi.name === 'aarch64' ? AARCH64_VA_LIST : undefined;
}

export function vaListType(abi: Abi): Type {
  if (abi.name === 'x86-64') return arrayType(X86_64_VA_LIST, 1);
  return vaListRecord(abi) ?? pointerTo(charType(abi), abi);
}
