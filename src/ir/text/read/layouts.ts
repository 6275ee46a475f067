import type { Type } from '../../types.ts';

/** Whether code means the same with either type. `assumed` holds the records whose comparison is under way. */
export function isSameLayout(a: Type, b: Type, assumed = new Map<Type, Type>()): boolean {
  if (a === b || assumed.get(a) === b) return true;
  if (a.kind === 'pointer' && b.kind === 'pointer') return isSameLayout(a.pointee, b.pointee, assumed);
  if (a.kind === 'array' && b.kind === 'array')
    return a.length === b.length && isSameLayout(a.element, b.element, assumed);
  if (a.kind !== 'record' || b.kind !== 'record') return a.kind === 'function' && b.kind === 'function';
  assumed.set(a, b);
  return (
    a.size === b.size &&
    a.fields.length === b.fields.length &&
    a.fields.every(({ name, bitOffset, type }, at) => {
      const other = b.fields[at];
      return name === other.name && bitOffset === other.bitOffset && isSameLayout(type, other.type, assumed);
    })
  );
}
