/** Finds the members and elements that lie at an offset in bytes, as the source would name them. */
import { compatible, type Type } from '../../ir/types.ts';
import { constantSum, divided, isZero, type Phrase, phraseOf, plus, prefixed, type Sum, suffixed } from './phrases.ts';

/** Something in memory. With `pointer`, it is `*pointer`, whose members are spelled with an arrow. */
export interface Place {
  readonly phrase: Phrase;
  readonly pointer?: Phrase;
}

export function member(place: Place, name: string): Place {
  // GCC makes up the name of an anonymous member or a base class.
  if (name === '' || name.includes('.')) return place;
  return { phrase: place.pointer ? suffixed(place.pointer, `->${name}`) : suffixed(place.phrase, `.${name}`) };
}

export function element(array: Phrase, index: Sum): Place {
  return { phrase: suffixed(array, `[${phraseOf(index).text}]`) };
}

/** `*p` or `p[i]`. */
export function pointedAt(pointer: Phrase, index: Sum): Place {
  return isZero(index) ? { phrase: prefixed('*', pointer), pointer } : element(pointer, index);
}

/** The part of `place` at `offset` that has the type `wanted`, or a scalar type of its kind and size. */
export function select(place: Place, type: Type, offset: Sum, wanted: Type): Place | undefined {
  const isAlike =
    compatible(type, wanted) || (type.kind === 'int' && wanted.kind === 'int' && type.size === wanted.size);
  if (isAlike) return isZero(offset) ? place : undefined;
  if (type.kind === 'array' && type.element.size > 0) {
    const { quotient, rest } = divided(offset, BigInt(type.element.size));
    return select(element(place.phrase, quotient), type.element, rest, wanted);
  }
  if (type.kind !== 'record') return undefined;
  for (const field of type.fields) {
    const start = field.bitOffset / 8;
    const isPast = field.type.size > 0 && offset.constant >= start + field.type.size;
    if (field.bitField || offset.constant < start || isPast) continue;
    const found = select(member(place, field.name), field.type, plus(offset, constantSum(-start)), wanted);
    if (found) return found;
  }
  return undefined;
}
