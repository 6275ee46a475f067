import { LIMITS } from './limits.ts';
import type { Operand, Reference, StringLiteral, Variable } from './operands.ts';
import { bitFieldRun } from './record-layout.ts';
import { intType, type RecordType, wrap } from './types.ts';

/** A reference reduced to `base + sum of index * stride` bytes, plus `bitOffset` bits. */
export interface Access {
  /** An object, or a pointer that is not the constant address of one. */
  readonly base: Variable | StringLiteral | Operand;
  readonly terms: readonly ScaledIndex[];
  /** The offset counts in memory order, and may be negative. */
  readonly bitOffset: number;
  readonly bitSize: number;
  /** `base` plus the terms is expected to be `misalignment` bytes past a multiple of `alignment`. */
  readonly alignment: number;
  readonly misalignment: number;
}

/** The index is extended by its own signedness, and the sum wraps at the width of a pointer. */
export interface ScaledIndex {
  readonly index: Operand;
  readonly stride: number;
}

const NO_TERMS: readonly ScaledIndex[] = [];
const INDEX_TYPE = intType(64, true);

export function bitSizeOf(reference: Reference): number {
  if (reference.kind === 'part') return reference.bitSize;
  return (reference.kind === 'field' && reference.field.bitField?.width) || reference.type.size * 8;
}

/** The largest power of two up to `limit` that divides `value`. */
export function powerOfTwoDividing(value: number, limit: number): number {
  let power = limit;
  while (value % power !== 0) power /= 2;
  return power;
}

class Decomposition {
  base!: Access['base'];
  terms = NO_TERMS;
  bitOffset = 0;
  bitSize = 0;
  alignment = 1;
  misalignment = 0;
}

export function decompose(reference: Reference): Access {
  const access = new Decomposition();
  accumulate(access, reference);
  access.bitSize = bitSizeOf(reference);
  return access;
}

function accumulate(access: Decomposition, reference: Reference): void {
  switch (reference.kind) {
    case 'variable':
      access.base = reference;
      access.alignment = reference.align;
      break;
    case 'string':
      access.base = reference;
      break;
    case 'dereference': {
      const { pointer, index, align } = reference;
      if (pointer.kind === 'address') accumulate(access, pointer.reference);
      else access.base = pointer;
      access.bitOffset += reference.offset * 8;
      if (index) addTerm(access, index, reference.scale);
      if (align > access.alignment) {
        access.alignment = align;
        access.misalignment = (-access.bitOffset / 8) & (align - 1);
      }
      break;
    }
    case 'field':
      accumulate(access, reference.of);
      access.bitOffset += reference.field.bitOffset;
      break;
    case 'element':
      accumulate(access, reference.of);
      addTerm(access, reference.index, reference.type.size);
      break;
    case 'part':
      accumulate(access, reference.of);
      access.bitOffset += reference.bitOffset;
      break;
  }
}

function addTerm(access: Decomposition, index: Operand, stride: number): void {
  if (stride === 0) return;
  if (index.kind === 'int') {
    const offset = access.bitOffset / 8 + Number(wrap(index.value, INDEX_TYPE)) * stride;
    // An offset too large to be exact stays a term.
    if (Math.abs(offset) <= LIMITS.objectSize) {
      access.bitOffset = offset * 8;
      return;
    }
  }
  access.terms = [...access.terms, { index, stride }];
  access.alignment = powerOfTwoDividing(stride, access.alignment);
  access.misalignment %= access.alignment;
}

/** The expected alignment of the byte that lies `byteOffset` past an access's base and terms. */
export function alignmentAt({ alignment, misalignment }: Access, byteOffset: number): number {
  return powerOfTwoDividing(misalignment + byteOffset, alignment);
}

/** Whether an access starts or ends inside a byte. */
export function isBitAccess({ bitOffset, bitSize }: Access): boolean {
  return bitOffset % 8 !== 0 || bitSize % 8 !== 0;
}

/** The bits that a store to `reference` may rewrite without adding a data race, counted like `access.bitOffset`. */
export function writableRegion(reference: Reference, access: Access): { start: number; end: number } {
  if (reference.kind === 'field' && reference.field.bitField) {
    const run = bitFieldRun(reference.of.type as RecordType, reference.field);
    const recordStart = access.bitOffset - reference.field.bitOffset;
    return { start: recordStart + run.start, end: recordStart + run.end };
  }
  return { start: Math.floor(access.bitOffset / 8) * 8, end: Math.ceil((access.bitOffset + access.bitSize) / 8) * 8 };
}
