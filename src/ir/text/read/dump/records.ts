/** Finds the record that a reference is to, where a dump gives it no name or the wrong one. */
import { vaListRecord } from '../../../abi.ts';
import { LIMITS } from '../../../limits.ts';
import { constantAddress, dereference, type Reference } from '../../../operands.ts';
import type { RecordType, Type } from '../../../types.ts';
import { agreeOn, pathToMember } from '../members.ts';
import type { FileScope } from '../scope.ts';
import { isNameless } from '../tagged-types.ts';

/**
 * The reference as a record that has the member. GCC prints `v.f` for `v.first.f` when it has folded `&v.first` to `&v`,
 * and leaves out the type of a `MEM` that has the size of what its pointer points at.
 */
export function holderOfMember(reference: Reference, member: string, scope: FileScope): Reference | undefined {
  const { abi } = scope;
  const { type } = reference;
  const holds = (record: Type | undefined): record is RecordType =>
    record?.kind === 'record' && Boolean(pathToMember(record, member));
  if (type.kind === 'record' && pathToMember(type, member)) return reference;
  let holders = (isNameless(type) ? untaggedAt(reference, scope) : recordsAt(type, 0)).filter(holds);
  if (holders.length === 0 && isNameless(type)) holders = [...scope.untagged, vaListRecord(abi)].filter(holds);
  const [holder] = holders;
  if (!holder || !holders.every((other) => agreeOn(member, holder, other))) return undefined;
  if (reference.kind !== 'variable') return { ...reference, type: holder } as Reference;
  return dereference(holder, constantAddress(reference, abi), 0, holder.align, abi);
}

/** Finds a record that the dump leaves nameless, in the object that its pointer points into. */
export function withNamelessRecord(reference: Reference, scope: FileScope): Reference {
  const found = isNameless(reference.type) ? untaggedAt(reference, scope) : [];
  const isClear = found.length > 0 && found.every(({ size }) => size === found[0].size);
  return isClear ? ({ ...reference, type: found[0] } as Reference) : reference;
}

/** The records that a nameless one can be, going by its keyword and by the type of its pointer. */
function untaggedAt(reference: Reference, { untagged }: FileScope): RecordType[] {
  const pointee = reference.kind === 'dereference' ? pointeeOf(reference) : undefined;
  const { keyword } = reference.type as RecordType;
  return pointee
    ? recordsAt(...pointee).filter((record) => record.keyword === keyword && untagged.includes(record))
    : [];
}

/** What the pointer points at, and the offset in that or in a neighbour of the same type. */
function pointeeOf({ pointer, offset, index }: Reference & { kind: 'dereference' }): [Type, number] | undefined {
  const whole = pointer.type.kind === 'pointer' && !index ? pointer.type.pointee : undefined;
  return whole?.size ? [whole, ((offset % whole.size) + whole.size) % whole.size] : undefined;
}

/** The records that start at an offset in a type. */
function recordsAt(whole: Type, start: number): RecordType[] {
  const found: RecordType[] = [];
  const pending: [Type, number][] = [[whole, start]];
  for (const [type, offset] of pending) {
    if (pending.length > LIMITS.typeParts) return [];
    if (offset < 0 || offset >= type.size) continue;
    if (type.kind === 'array') pending.push([type.element, offset % type.element.size]);
    if (type.kind !== 'record') continue;
    if (offset === 0) found.push(type);
    for (const field of type.fields) pending.push([field.type, offset - field.bitOffset / 8]);
  }
  return found;
}
