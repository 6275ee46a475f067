import type { Span } from '../../analysis/unchanging.ts';
import { spansOverlap } from '../../analysis/unchanging.ts';
import { bitSizeOf, powerOfTwoDividing } from '../../ir/access.ts';
import { elementReference, fieldReference, intConstant, type Reference } from '../../ir/operands.ts';
import {
  compatible,
  INT64,
  intType,
  isScalar,
  MAX_INT_BITS,
  type RegisterType,
  type ScalarType,
  type Type,
} from '../../ir/types.ts';
import { type Declined, declined } from '../remarks.ts';
import type { Usage, Use } from './usage.ts';

/** A part of a variable that becomes a register. */
export interface Slot extends Span {
  readonly type: ScalarType;
}

type Layout = { readonly kind: 'slots'; readonly slots: readonly Slot[] } | Declined;

export interface Limits {
  readonly maxSlots: number;
  /** Bytes in the widest integer that the target moves at once. */
  readonly wordSize: number;
  /** Bytes in the largest copy that may be split. */
  readonly maxCopySize: number;
}

const endOf = ({ bitOffset, bitSize }: Span): number => bitOffset + bitSize;
const byPlace = (a: Span, b: Span): number => a.bitOffset - b.bitOffset || b.bitSize - a.bitSize;

export function contains(outer: Span, inner: Span): boolean {
  return outer.bitOffset <= inner.bitOffset && endOf(inner) <= endOf(outer);
}

/** An integer that keeps every bit of a span. */
function rawSlot({ bitOffset, bitSize }: Span): Slot {
  return { bitOffset, bitSize, type: intType(bitSize, false) };
}

/** A float may lose a NaN's payload, and a narrow integer the bits above its precision. */
function keepsAllBits({ type, bitSize }: Slot): boolean {
  return type.kind !== 'float' && type.bits === bitSize;
}

/** Divides a variable into disjoint slots: each store fills one, each load reads within one, and the rest take whole ones. */
export function chooseSlots({ variable, uses, isParameter }: Usage, limits: Limits): Layout {
  if (uses.some(({ statement }) => movedType(statement)?.kind === 'opaque'))
    return declined('it holds a foreign value');
  let slots = scalarSlots(uses);
  if (!slots) return declined('its parts overlap');
  if (slots.length > limits.maxSlots) return declined(`it has more than ${limits.maxSlots} parts`);

  const copies = uses.filter(({ statement }) => statement.kind === 'copy');
  const copiesOut = copies.filter(({ writes }) => !writes);
  if (copiesOut.length > 0) {
    if (copiesOut.some(({ bitSize }) => bitSize > limits.maxCopySize * 8)) return declined('its copies are too large');
    if (slots.some((slot) => (slot.bitOffset | slot.bitSize) % 8 !== 0))
      return declined('it is copied with bit-fields');
    for (const copy of copiesOut) {
      slots = fillGaps(slots, copy, variable.type, limits.wordSize);
      if (slots.length > limits.maxSlots) return declined(`it has more than ${limits.maxSlots} parts`);
    }
    // Bytes that only pass through need not be what their slot's type says.
    if (isParameter || copiesOut.length < copies.length)
      slots = slots.map((slot) => (keepsAllBits(slot) ? slot : rawSlot(slot)));
  }
  for (const use of uses) {
    if (use.statement.kind !== 'load' && slots.some((slot) => spansOverlap(slot, use) && !contains(use, slot)))
      return declined('its parts overlap');
  }
  return { kind: 'slots', slots };
}

function movedType(statement: Use['statement']): RegisterType | undefined {
  if (statement.kind === 'load') return statement.result.type;
  return statement.kind === 'store' ? statement.value.type : undefined;
}

/** The widest accesses, in order. Undefined when two overlap and neither holds the other. */
function scalarSlots(uses: readonly Use[]): Slot[] | undefined {
  const slots: Slot[] = [];
  for (const use of uses.toSorted(byPlace)) {
    const { statement, bitOffset, bitSize } = use;
    const type = movedType(statement);
    if (!type || !isScalar(type)) continue;
    const last = slots.at(-1);
    if (!last || !spansOverlap(last, use)) slots.push({ bitOffset, bitSize, type });
    else if (!contains(last, use) || last.bitSize > MAX_INT_BITS) return undefined;
    else if (last.bitSize !== bitSize || !compatible(last.type, type)) slots[slots.length - 1] = rawSlot(last);
  }
  return slots;
}

/** Adds slots, cut like the members of `type`, for the bytes of `span` that have none. */
function fillGaps(slots: readonly Slot[], span: Span, type: Type, wordSize: number): Slot[] {
  const filled = slots.slice();
  for (let at = span.bitOffset; at < endOf(span); ) {
    const next = slots.find((slot) => endOf(slot) > at);
    if (next && next.bitOffset <= at) {
      at = endOf(next);
      continue;
    }
    const room = Math.min(next?.bitOffset ?? Infinity, endOf(span)) - at;
    let slot = memberAt(type, at);
    if (!slot || slot.bitSize > room) {
      const bitSize = powerOfTwoDividing(at, Math.min(wordSize * 8, 2 ** Math.floor(Math.log2(room))));
      slot = rawSlot({ bitOffset: at, bitSize });
    }
    filled.push(slot);
    at = endOf(slot);
  }
  return filled.sort(byPlace);
}

/** The scalar member, outside any union, that starts at a bit. */
function memberAt(whole: Type, bitOffset: number): Slot | undefined {
  let type = whole;
  let offset = bitOffset;
  while (!isScalar(type)) {
    if (type.kind === 'array' && type.element.size > 0) {
      type = type.element;
      offset %= type.size * 8;
      continue;
    }
    if (type.kind !== 'record' || type.keyword === 'union') return undefined;
    const field = type.fields.findLast((each) => each.bitOffset <= offset);
    if (!field || field.bitField || offset >= field.bitOffset + field.type.size * 8) return undefined;
    type = field.type;
    offset -= field.bitOffset;
  }
  return offset === 0 ? { bitOffset, bitSize: type.size * 8, type } : undefined;
}

/** The part of `whole` that a slot, measured from its start, stands for: a member if there is one. */
export function partOf(whole: Reference, { bitOffset, bitSize, type }: Slot): Reference {
  if (bitOffset === 0 && bitSizeOf(whole) === bitSize && compatible(whole.type, type)) return whole;
  const holder = whole.type;
  if (holder.kind === 'array' && holder.element.size > 0) {
    const stride = holder.element.size * 8;
    const element = elementReference(whole, intConstant(INT64, Math.floor(bitOffset / stride)));
    if ((bitOffset % stride) + bitSize <= stride)
      return partOf(element, { bitOffset: bitOffset % stride, bitSize, type });
  } else if (holder.kind === 'record') {
    const holders = holder.fields.filter((field) => {
      const span = { bitOffset: field.bitOffset, bitSize: bitSizeOf(fieldReference(whole, field)) };
      const whollyUsed = span.bitSize === bitSize && compatible(field.type, type);
      return field.name !== '' && contains(span, { bitOffset, bitSize }) && (whollyUsed || !isScalar(field.type));
    });
    if (holders.length > 0)
      return partOf(fieldReference(whole, holders[0]), { bitOffset: bitOffset - holders[0].bitOffset, bitSize, type });
  }
  return { kind: 'part', type, of: whole, bitOffset, bitSize };
}
