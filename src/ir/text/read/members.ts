/** Finds a record's members by name, through its anonymous members. */
import type { Field, RecordType } from '../../types.ts';
import { isSameLayout } from './layouts.ts';

/** The start of the name that a member without one is given. */
export const ANONYMOUS = 'anon.';

const fieldsByName = new WeakMap<RecordType, Map<string, Field[]>>();

/** The fields that lead to a member: more than one when it lies inside anonymous members. */
export function pathToMember(record: RecordType, name: string): readonly Field[] | undefined {
  return record.complete ? pathsIn(record).get(name) : undefined;
}

/** Whether two records have the member at one place, and of one layout. */
export function agreeOn(member: string, a: RecordType, b: RecordType): boolean {
  const [x, y] = [a, b].map((record) => pathToMember(record, member));
  if (!x || !y) return false;
  return offsetOf(x) === offsetOf(y) && isSameLayout(x[x.length - 1].type, y[y.length - 1].type);
}

export function pathsIn(record: RecordType): Map<string, Field[]> {
  let paths = fieldsByName.get(record);
  if (paths) return paths;
  paths = new Map();
  for (const field of record.fields.filter(isAnonymous)) {
    for (const [name, path] of pathsIn(field.type as RecordType)) paths.set(name, [field, ...path]);
  }
  for (const field of record.fields) paths.set(field.name, [field]);
  fieldsByName.set(record, paths);
  return paths;
}

export function isAnonymous({ name, type }: Field): boolean {
  return name.startsWith(ANONYMOUS) && type.kind === 'record';
}

/** A dump calls an anonymous member `D.2413`. */
export function isDumpMemberName(name: string): boolean {
  return /^D\.\d+$/.test(name);
}

export function offsetOf(path: readonly Field[]): number {
  return path.reduce((sum, field) => sum + field.bitOffset, 0);
}
