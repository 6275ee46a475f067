/**
 * The attribute `unchanging(OFFSET, SIZE, ...)` says which bits of a static always hold their initial value. `statics`
 * leaves it where it has relied on that, so that a check knows not to give those bits other values.
 */

import { attributeName } from '../ir/attributes.ts';
import type { Global } from '../ir/module.ts';
import { unite } from './ranges/intervals.ts';

/** Some bits of a variable, in memory order. */
export interface Span {
  readonly bitOffset: number;
  readonly bitSize: number;
}

const NAME = 'unchanging';

export function spansOverlap(a: Span, b: Span): boolean {
  return a.bitOffset < b.bitOffset + b.bitSize && b.bitOffset < a.bitOffset + a.bitSize;
}

export function sameSpan(a: Span, b: Span): boolean {
  return a.bitOffset === b.bitOffset && a.bitSize === b.bitSize;
}

export function isUnchanging(attribute: string): boolean {
  return attributeName(attribute) === NAME;
}

export function unchangingSpans({ attributes, variable }: Global): Span[] {
  const numbers = (attributes.find(isUnchanging)?.match(/\d+/g) ?? []).map(Number);
  const spans = numbers.flatMap((bitOffset, at) => (at % 2 === 0 ? { bitOffset, bitSize: numbers[at + 1] } : []));
  return spans.filter(({ bitOffset, bitSize }) => bitOffset + bitSize <= variable.type.size * 8);
}

export function withUnchanging(global: Global, added: readonly Span[]): Global {
  const spans = [...unchangingSpans(global), ...added];
  const united = unite(
    spans.map(({ bitOffset, bitSize }) => ({ low: BigInt(bitOffset), high: BigInt(bitOffset + bitSize - 1) })),
  );
  const attribute = `${NAME}(${united.map(({ low, high }) => `${low}, ${high - low + 1n}`).join(', ')})`;
  return { ...global, attributes: [...global.attributes.filter((other) => !isUnchanging(other)), attribute] };
}
