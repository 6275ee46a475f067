import { type Abi, alignmentOf } from './abi.ts';
import { BOOL, type Field, type IntType, intType, type Qualifiers, type RecordType, type Type } from './types.ts';

/** A member as C declares it. */
export interface Member {
  readonly name: string;
  readonly type: Type;
  readonly qualifiers?: Qualifiers;
  /** Makes the member a bit-field; its type must then be an integer. */
  readonly bitWidth?: number;
  readonly packed?: boolean;
  /** The alignment of the member's type, where a typedef has changed it. */
  readonly typeAlign?: number;
  /** From an `aligned` attribute on the member. */
  readonly align?: number;
  /** Overrides the ABI's choice. */
  readonly bitOffset?: number;
}

export interface RecordAttributes {
  readonly packed?: boolean;
  readonly align?: number;
  /** The cap on member alignment that `#pragma pack` sets. */
  readonly pack?: number;
  /** Overrides the ABI's size and alignment. */
  readonly layout?: { readonly size: number; readonly align: number };
}

export type RecordLayout = Pick<RecordType, 'fields' | 'size' | 'align'>;

const INTEGER_SIZES = [1, 2, 4, 8, 16];

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

/** Places members as GCC does under the System V ABIs. */
export function layOutRecord(
  keyword: RecordType['keyword'],
  members: readonly Member[],
  abi: Abi,
  attributes: RecordAttributes = {},
): RecordLayout {
  const fields: Field[] = [];
  let end = 0;
  let align = attributes.align ?? 1;
  for (const member of members) {
    const placed = place(member, keyword === 'union' ? 0 : end, abi, attributes);
    const bitOffset = member.bitOffset ?? placed.bitOffset;
    if (member.name !== '' || abi.unnamedBitFieldsAlign) align = Math.max(align, placed.align);
    end = Math.max(end, bitOffset + (member.bitWidth ?? member.type.size * 8));
    const field = makeField(member, bitOffset);
    fields.push(changesPassing(member, placed.align, abi) ? { ...field, align: placed.align } : field);
  }
  return { fields, ...(attributes.layout ?? { size: roundUp(end, align * 8) / 8, align }) };
}

function place(member: Member, next: number, abi: Abi, record: RecordAttributes): { bitOffset: number; align: number } {
  const natural = member.typeAlign ?? alignmentOf(member.type, abi);
  const packed = member.packed || record.packed;
  const align = Math.min(Math.max(packed ? 1 : natural, member.align ?? 1), record.pack ?? Infinity);
  if (member.bitWidth === undefined) return { bitOffset: roundUp(next, align * 8), align };

  const unit = natural * 8;
  if (member.bitWidth === 0) {
    const boundary = Math.max(natural, member.align ?? 1);
    return { bitOffset: roundUp(next, boundary * 8), align: boundary };
  }
  const start = member.align ? roundUp(next, Math.min(member.align, align) * 8) : next;
  // One that happens to be a whole integer, aligned to its size, is laid out as one.
  const size = member.bitWidth / 8;
  if (member.typeAlign && !packed && INTEGER_SIZES.includes(size) && next % member.bitWidth === 0)
    return { bitOffset: start, align: Math.max(align, Math.min(size, abi.maxScalarAlign, record.pack ?? size)) };
  // It may not span more units of alignment than its type does, which is none for an over-aligned type.
  const straddles = Math.ceil(((start % unit) + member.bitWidth) / unit) > Math.floor((member.type.size * 8) / unit);
  // Under `#pragma pack`, even a packed bit-field aligns its record.
  if (record.pack) return { bitOffset: start, align: Math.max(align, Math.min(natural, record.pack)) };
  return { bitOffset: straddles && !packed ? roundUp(start, unit) : start, align };
}

/** AAPCS64 starts a record in an even register if a member is aligned to 16 bytes, whatever the record's own alignment. */
function changesPassing({ type, bitWidth }: Member, align: number, abi: Abi): boolean {
  return abi.name === 'aarch64' && bitWidth === undefined && align >= 16 !== alignmentOf(type, abi) >= 16;
}

/** A `_BitInt` member. A dump spells a bit-field the same way, so a listing must state the layout of its record. */
export function looksLikeBitField({ type, bitField }: Field): boolean {
  return !bitField && type.kind === 'int' && type.bits !== type.size * 8 && type !== BOOL;
}

/** The declaration that gives a field, if the fields before it leave it the same place. */
export function memberFor({ name, type, bitField, qualifiers, align }: Field): Member {
  const member = { name, type: bitField?.declaredType ?? type, bitWidth: bitField?.width, qualifiers };
  return align === undefined ? member : { ...member, align, packed: align < 16 };
}

function makeField({ name, type, bitWidth: width, qualifiers = 0 }: Member, bitOffset: number): Field {
  if (width === undefined) return { name, type, bitOffset, bitField: undefined, qualifiers };
  const declaredType = type as IntType;
  const valueType = intType(Math.max(width, 1), declaredType.signed);
  return { name, type: valueType, bitOffset, bitField: { width, declaredType }, qualifiers };
}

export function recordType(
  keyword: RecordType['keyword'],
  tag: string,
  members: readonly Member[],
  abi: Abi,
  attributes?: RecordAttributes,
): RecordType {
  return { kind: 'record', keyword, tag, complete: true, ...layOutRecord(keyword, members, abi, attributes) };
}

/**
 * The bits of `record` that a store to the bit-field `field` may rewrite: the whole bytes under its run of
 * adjacent bit-fields, which C counts as one memory location. As in GCC, padding that completes a short run to a
 * power of two bytes belongs to it.
 */
export function bitFieldRun(record: RecordType, field: Field): { start: number; end: number } {
  const { fields } = record;
  const joins = (other: Field | undefined): boolean => record.keyword === 'struct' && Boolean(other?.bitField?.width);
  let first = fields.indexOf(field);
  let last = first;
  while (joins(fields[first - 1])) first--;
  while (joins(fields[last + 1])) last++;
  const end = fields[last].bitOffset + (fields[last].bitField?.width ?? 0);
  const start = fields[first].bitOffset - (fields[first].bitOffset % 8);
  const padded = start + ([8, 16, 32, 64].find((bits) => start + bits >= end) ?? Infinity);
  const limit = record.keyword === 'struct' ? (fields[last + 1]?.bitOffset ?? record.size * 8) : end;
  return { start, end: padded <= limit ? padded : roundUp(end, 8) };
}
