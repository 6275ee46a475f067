/** Finds C member declarations that put a record's fields exactly where the IR has them. */
import type { Abi } from '../../ir/abi.ts';
import { InputError } from '../../ir/errors.ts';
import { layOutRecord, type Member, memberFor, type RecordAttributes, roundUp } from '../../ir/record-layout.ts';
import { arrayType, type Field, type RecordType, UINT8 } from '../../ir/types.ts';

export interface DeclaredMember extends Member {
  /** Undefined for padding. */
  readonly field?: Field;
}

export interface RecordDeclaration extends RecordAttributes {
  readonly members: readonly DeclaredMember[];
}

/** Tries the plainest declaration first. Padding comes last, because it can change how a record is passed. */
export function declareRecord(record: RecordType, abi: Abi): RecordDeclaration {
  const members = record.fields.map((field) => ({ ...memberFor(field), field }));
  const { align } = record;
  const candidates = [() => ({ members }), () => ({ members, align }), () => spelledOut(record)];
  for (const candidate of candidates) {
    const declaration = candidate();
    if (reproduces(declaration, record, abi)) return declaration;
  }
  throw new InputError(`C cannot express the layout of '${record.keyword} ${record.tag}'`);
}

function reproduces(declaration: RecordDeclaration, record: RecordType, abi: Abi): boolean {
  const { fields, size, align } = layOutRecord(record.keyword, declaration.members, abi, declaration);
  const inPlace = declaration.members.every(({ field }, at) => !field || field.bitOffset === fields[at].bitOffset);
  return inPlace && size === record.size && align === record.align;
}

/** Packs the record, and moves each field up to its place by an alignment or by padding. */
function spelledOut(record: RecordType): RecordDeclaration {
  const members: DeclaredMember[] = [];
  const isUnion = record.keyword === 'union';
  let end = 0;
  for (const field of record.fields) {
    if (field.name === '') continue;
    const next = isUnion ? 0 : end;
    const align = field.bitField ? undefined : alignmentReaching(next, field.bitOffset, record.align);
    if (align === undefined) members.push(...padding(next, field.bitOffset));
    members.push({ ...memberFor(field), field, align: field.align ?? (align === 1 ? undefined : align) });
    end = Math.max(end, field.bitOffset + (field.bitField?.width ?? field.type.size * 8));
  }
  if (roundUp(end, record.align * 8) < record.size * 8) members.push(...padding(isUnion ? 0 : end, record.size * 8));
  return { members, packed: true, align: record.align > 1 ? record.align : undefined };
}

function alignmentReaching(from: number, to: number, limit: number): number | undefined {
  for (let align = 1; align <= limit; align *= 2) if (roundUp(from, align * 8) === to) return align;
  return undefined;
}

function padding(from: number, to: number): DeclaredMember[] {
  const leading = Math.min(roundUp(from, 8), to) - from;
  const bytes = Math.floor((to - from - leading) / 8);
  const trailing = to - from - leading - bytes * 8;
  const bits = (bitWidth: number): DeclaredMember[] => (bitWidth > 0 ? [{ name: '', type: UINT8, bitWidth }] : []);
  return [
    ...bits(leading),
    ...(bytes > 0 ? [{ name: 'padding', type: arrayType(UINT8, bytes) }] : []),
    ...bits(trailing),
  ];
}
