/**
 * Alias tags, which carry C's rules about types in memory. A store gives its bytes its tag, and reading them through a
 * tag that does not conflict with that one is undefined. An access without a tag conflicts with all.
 */
import { type Access, isBitAccess } from './access.ts';

export interface AliasTag {
  /** Two types conflict if they have one name, or if either is `char`. */
  readonly type: string;
  /** For an access to a member of a struct. Two members conflict only if they are the same. */
  readonly member: { readonly record: string; readonly bitOffset: number } | undefined;
}

const ANY_TYPE = 'char';

export function tagsConflict(a: AliasTag | undefined, b: AliasTag | undefined): boolean {
  if (!a || !b) return true;
  if (a.type !== b.type && namesType(a) && namesType(b)) return false;
  return !a.member || !b.member || (a.member.record === b.member.record && a.member.bitOffset === b.member.bitOffset);
}

export function namesType({ type }: AliasTag): boolean {
  return type !== ANY_TYPE;
}

export function sameTag(a: AliasTag | undefined, b: AliasTag | undefined): boolean {
  return a === b || (a?.type === b?.type && !a?.member === !b?.member && tagsConflict(a, b));
}

/** The tag of one byte of an access. Bit-fields share bytes, so each of their bytes counts as a member of its own. */
export function tagOfByte(tag: AliasTag, access: Access, byte: number): AliasTag {
  const { type, member } = tag;
  if (!member || !isBitAccess(access)) return tag;
  return { type, member: { record: member.record, bitOffset: (Math.floor(member.bitOffset / 8) + byte) * 8 } };
}

/** `[tag int]`, or `[tag int vector+64]` for the member at bit 64 of `vector`. */
export function formatTag({ type, member }: AliasTag): string {
  return `[tag ${type}${member ? ` ${member.record}+${member.bitOffset}` : ''}]`;
}
