/** Addresses near a known access. Offsets are counted from the anchor of its extent. */

import type { Extent } from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import type { Factor } from '../../analysis/polynomial.ts';
import type { ByteOrder } from '../../ir/abi.ts';
import { decompose, powerOfTwoDividing } from '../../ir/access.ts';
import { builtinOf } from '../../ir/builtins.ts';
import type { Operand, Reference } from '../../ir/operands.ts';
import { BOUNDED_ALIAS } from './bounded-alias.ts';

export interface Place {
  readonly reference: Reference;
  readonly extent: Extent;
  /** The bytes that may be accessed along with it: its own, or for a store to a bit-field those of its whole run. */
  readonly start: number;
  readonly end: number;
}

/** An anchor is expected to lie `residue` bytes past a multiple of `modulus`. */
export interface Alignment {
  readonly modulus: number;
  readonly residue: number;
}

/** What the target and the options allow a new load or store to be. */
export interface AccessRules {
  readonly maxSize: number;
  readonly unaligned: boolean;
  readonly byteSwap: boolean;
}

const MAX_ALIGNMENT = 16;

export function placeOf(reference: Reference, analyses: Analyses): Place {
  const extent = analyses.get(BOUNDED_ALIAS).extentOf(reference);
  const { bitOffset, bitSize } = extent;
  return { reference, extent, start: Math.floor(bitOffset / 8), end: Math.ceil((bitOffset + bitSize) / 8) };
}

/** A bit-field, or a `BIT_FIELD_REF`: a store to it may have to keep the bits around it. */
export function isPacked(reference: Reference): boolean {
  return reference.kind === 'part' || (reference.kind === 'field' && reference.field.bitField !== undefined);
}

/**
 * Sees memory as one long integer in the target's byte order, and gives the position in that integer of the least
 * significant of some bits. On a little-endian target that is `bitOffset`. The function is its own inverse.
 */
export function significance(bitOffset: number, bitSize: number, order: ByteOrder): number {
  return order === 'big' ? 0 - bitOffset - bitSize : bitOffset;
}

/** The alignment of the anchor that some places share, from the terms of its address and from the places' types. */
export function alignmentOf(places: readonly Place[], analyses: Analyses): Alignment {
  const [first] = places;
  const address = analyses.formulas.addressOf(first.reference);
  let modulus = address ? MAX_ALIGNMENT : 1;
  for (const { factors, coefficient } of address?.terms ?? []) {
    const multiple = Number(BigInt.asUintN(8, coefficient)) * atomAlignment(factors[0].atom, analyses);
    modulus = powerOfTwoDividing(multiple, modulus);
  }
  let residue = Number(BigInt.asUintN(8, address?.constant ?? 0n)) - Math.floor(first.extent.bitOffset / 8);
  for (const { reference, extent } of places) {
    if (modulus >= MAX_ALIGNMENT) break;
    const { alignment, misalignment, bitOffset } = decompose(reference);
    if (alignment <= modulus) continue;
    modulus = alignment;
    residue = misalignment + (bitOffset - extent.bitOffset) / 8;
  }
  return { modulus, residue };
}

function atomAlignment(atom: Factor['atom'], { definitions }: Analyses): number {
  if (atom.kind === 'variable') return atom.align;
  const definition = atom.kind === 'ssa' ? definitions.of(atom) : undefined;
  let multiple: Operand | Reference | undefined;
  if (definition?.kind === 'assign' && definition.operator === 'and') multiple = definition.operands[1];
  if (definition?.kind === 'call' && builtinOf(definition)?.name === 'assume_aligned' && definition.args.length === 2) {
    multiple = definition.args[1];
  }
  return multiple?.kind === 'int' ? powerOfTwoDividing(Number(BigInt.asUintN(8, multiple.value)), MAX_ALIGNMENT) : 1;
}

export function alignmentAt({ modulus, residue }: Alignment, offset: number): number {
  return powerOfTwoDividing(residue + offset, modulus);
}

/** A new access, addressed with the names that `near` uses. */
export interface Address {
  readonly near: Place;
  readonly offset: number;
  readonly align: number;
}
