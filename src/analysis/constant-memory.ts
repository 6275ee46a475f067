/** What is known of memory before a function runs: where objects lie, and what the constant ones hold. */

import type { Abi } from '../ir/abi.ts';
import { type Access, decompose, isBitAccess } from '../ir/access.ts';
import { constantOf, foldComparison } from '../ir/fold.ts';
import { type Image, initialImage, readBits } from '../ir/image.ts';
import { firstIndex } from '../ir/integers.ts';
import { LIMITS } from '../ir/limits.ts';
import { cached } from '../ir/maps.ts';
import { type Global, hasAttribute } from '../ir/module.ts';
import {
  type Constant,
  type ConstantAddress,
  dereference,
  intConstant,
  type Reference,
  type StringLiteral,
  type Variable,
} from '../ir/operands.ts';
import { type Comparison, fromBits } from '../ir/operators.ts';
import { INT64, type PointerType, type ScalarType, UINT8 } from '../ir/types.ts';
import { meansWhatItSays } from './symbols.ts';
import type { Span } from './unchanging.ts';

/**
 * The constant that a load of `type` gives when it reads `bits`. There is none for a NaN, whose payload a constant
 * cannot hold, nor for set bits beyond the type's precision.
 */
export function constantFromBits(bits: bigint, type: ScalarType): Constant | undefined {
  if (bits >> BigInt(type.bits) !== 0n) return undefined;
  const value = fromBits(bits, type);
  return Number.isNaN(value) ? undefined : constantOf(type, value);
}

const images = new WeakMap<Global, Image>();

export class ConstantMemory {
  constructor(
    private readonly abi: Abi,
    private readonly globalOf: (variable: Variable) => Global | undefined,
    /** Whether a part of a global that is no constant may be taken to hold its initial value. */
    readonly assumes?: (variable: Variable, part: Span) => boolean,
  ) {}

  /** What a load from a string or a constant global gives. */
  load(source: Reference, type: ScalarType): Constant | undefined {
    const access = decompose(source);
    const { base, bitOffset, bitSize } = access;
    if (base.kind !== 'string' && base.kind !== 'variable') return undefined;
    if (access.terms.length > 0 || bitOffset < 0 || bitOffset + bitSize > base.type.size * 8) return undefined;
    const start = Math.floor(bitOffset / 8);
    const bytes = new Uint8Array(Math.ceil((bitOffset + bitSize) / 8) - start);
    if (base.kind === 'string') {
      for (let at = 0; at < bytes.length; at++) bytes[at] = base.bytes.charCodeAt(start + at) || 0;
    } else {
      const image = this.imageOf(base, base.constant || this.assumes?.(base, access));
      if (!image) return undefined;
      const relocation = firstRelocationPast(image, start - this.abi.pointerBits / 8);
      if (relocation && relocation.offset < start + bytes.length) {
        return relocation.offset * 8 === bitOffset && type.kind === 'pointer' ? relocation.address : undefined;
      }
      bytes.set(image.bytes.subarray(start, start + bytes.length));
    }
    return constantFromBits(readBits(bytes, bitOffset % 8, bitSize, this.abi.byteOrder), type);
  }

  /** `address + offset`. */
  advance(address: ConstantAddress, offset: bigint, type: PointerType): Constant | undefined {
    const { reference } = address;
    const nested = reference.kind === 'dereference' && !reference.index;
    const total = Number(BigInt.asIntN(type.bits, offset)) + (nested ? reference.offset : 0);
    if (Math.abs(total) > Math.min(LIMITS.objectSize, 2 ** (type.bits - 2))) return undefined;
    const pointer = nested ? reference.pointer : address;
    if (pointer.kind === 'ssa') return undefined;
    if (total === 0) return pointer;
    const pointee = type.pointee.size > 0 ? type.pointee : UINT8;
    return { kind: 'address', type, reference: dereference(pointee, pointer, total, 1, this.abi) };
  }

  /** Bytes from `right` up to `left`, when both lie within one variable or just past it. */
  distance(left: Constant, right: Constant): number | undefined {
    const a = placeOf(left);
    const b = placeOf(right);
    return a && b && a.base === b.base && a.base.kind === 'variable' ? (a.bitOffset - b.bitOffset) / 8 : undefined;
  }

  /** Compares two pointers that are not both numbers. */
  compare(comparison: Comparison, left: Constant, right: Constant): boolean | undefined {
    const distance = this.distance(left, right);
    if (distance !== undefined) return foldComparison(comparison, intConstant(INT64, distance), intConstant(INT64, 0));
    if (comparison !== 'eq' && comparison !== 'ne') return undefined;
    const a = this.ownerOf(left);
    const b = this.ownerOf(right);
    if (!a || !b || a === b) return undefined;
    // A string may share its bytes with another, or with a constant.
    const areConstant = [a, b].every((owner) => owner !== 'null' && (owner.kind === 'string' || owner.constant));
    const hasString = [a, b].some((owner) => owner !== 'null' && owner.kind === 'string');
    return areConstant && hasString ? undefined : comparison === 'ne';
  }

  /** The object that holds the byte at an address, if no other name can stand for that object. */
  private ownerOf(pointer: Constant): Variable | StringLiteral | 'null' | undefined {
    if (pointer.kind === 'int') return pointer.value === 0n ? 'null' : undefined;
    const place = placeOf(pointer);
    if (!place || place.bitOffset === place.base.type.size * 8) return undefined;
    const { base } = place;
    return base.kind === 'string' || base.storage === 'local' || this.finalDefinitionOf(base) ? base : undefined;
  }

  private finalDefinitionOf(variable: Variable): Global | undefined {
    const global = this.globalOf(variable);
    return global?.defined && meansWhatItSays(global) && !hasAttribute(global, 'alias') ? global : undefined;
  }

  /** The bytes of a constant global, unless another definition may give it others. */
  imageOf(variable: Variable, isFixed = variable.constant): Image | undefined {
    const global = isFixed && !variable.volatile ? this.finalDefinitionOf(variable) : undefined;
    return global && cached(images, global, () => initialImage(global, this.abi.byteOrder));
  }
}

type Place = Access & { readonly base: Variable | StringLiteral };

/** Where an address lies, if that is within an object or just past it. */
function placeOf(pointer: Constant): Place | undefined {
  if (pointer.kind !== 'address') return undefined;
  const access = decompose(pointer.reference);
  const { base, terms, bitOffset } = access;
  if ((base.kind !== 'variable' && base.kind !== 'string') || terms.length > 0 || isBitAccess(access)) return undefined;
  return bitOffset >= 0 && bitOffset <= base.type.size * 8 ? (access as Place) : undefined;
}

function firstRelocationPast({ relocations }: Image, offset: number): Image['relocations'][number] | undefined {
  return relocations[firstIndex(relocations.length, (at) => relocations[at].offset > offset)];
}
