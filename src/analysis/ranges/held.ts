/**
 * The attribute `holds(OFFSET, SIZE, ZEROS, ONES, LOW, HIGH, ...)` says what the integer in some bits of a static can be:
 * a number in one of the intervals, with the bits of one mask clear and those of the other set. It is signed if LOW is
 * negative. `statics` works that out for a whole module, and a check keeps its inputs to it.
 */

import { decompose } from '../../ir/access.ts';
import { attributeName } from '../../ir/attributes.ts';
import { cached } from '../../ir/maps.ts';
import type { Global } from '../../ir/module.ts';
import type { Variable } from '../../ir/operands.ts';
import type { Load } from '../../ir/statements.ts';
import { type IntegralType, intType } from '../../ir/types.ts';
import type { Analyses, Analysis } from '../analyses.ts';
import { type Span, sameSpan } from '../unchanging.ts';
import { ANY_RESIDUE } from './congruence.ts';
import { applyOperator } from './forward.ts';
import { Range } from './range.ts';

/** A part of a static, and all that it can hold. */
export interface Held extends Span {
  readonly range: Range;
}

const NAME = 'holds';
export const MAX_HELD_BITS = 64;

/** `statics` supposes other answers while it looks for the true ones. */
export const HELD_VALUES: Analysis<(variable: Variable) => readonly Held[]> = {
  reads: 'statements',
  compute:
    ({ surroundings }) =>
    (variable) => {
      const global = surroundings.globalOf(variable);
      return global ? heldBy(global) : [];
    },
};

/** What a load gives, if it reads just such a part. */
export function rangeOfHeld({ source, result, volatile }: Load, analyses: Analyses): Range | undefined {
  const access = decompose(source);
  const type = result.type as IntegralType;
  if (volatile || access.base.kind !== 'variable' || access.terms.length > 0 || type.bits !== access.bitSize)
    return undefined;
  const parts = analyses.get(HELD_VALUES)(access.base);
  return rangeIn(parts, access, type);
}

export function rangeIn(parts: readonly Held[], span: Span, type: IntegralType): Range | undefined {
  const held = parts.find((part) => sameSpan(part, span));
  return held && applyOperator('convert', type, [held.range], true);
}

export function isHolds(attribute: string): boolean {
  return attributeName(attribute) === NAME;
}

const parsed = new WeakMap<Global, Held[]>();

export function heldBy(global: Global): readonly Held[] {
  return cached(parsed, global, ({ attributes, linkage, variable }) =>
    linkage === 'internal' ? attributes.filter(isHolds).flatMap((text) => parse(text, variable) ?? []) : [],
  );
}

/** The added parts replace those in the same places. */
export function withHeld(global: Global, added: readonly Held[]): Global {
  const kept = heldBy(global).filter((old) => !added.some((part) => sameSpan(part, old)));
  const others = global.attributes.filter((attribute) => !isHolds(attribute));
  return { ...global, attributes: [...others, ...[...kept, ...added].map(format)] };
}

function format({ bitOffset, bitSize, range }: Held): string {
  const { zeros, ones } = range.bits();
  const masks = [zeros, ones].map((mask) => `0x${mask.toString(16)}`);
  const bounds = range.intervals.flatMap(({ low, high }) => [low, high]);
  return `${NAME}(${[bitOffset, bitSize, ...masks, ...bounds].join(', ')})`;
}

/** An attribute that makes no sense promises nothing. */
function parse(attribute: string, { type }: Variable): Held | undefined {
  const words = attribute.slice(attribute.indexOf('(') + 1, -1).split(',');
  if (words.length < 6 || words.length % 2 !== 0) return undefined;
  const numbers = words.map((word) => word.replace(/\s/g, ''));
  if (!numbers.every((number) => /^(0x[\da-f]+|-?\d+)$/i.test(number))) return undefined;
  const [offset, size, zeros, ones, ...bounds] = numbers.map(BigInt);
  const [bitOffset, bitSize] = [Number(offset), Number(size)];
  if (bitOffset < 0 || bitSize < 1 || bitSize > MAX_HELD_BITS || bitOffset + bitSize > type.size * 8) return undefined;
  if ((zeros | ones) >> size !== 0n) return undefined;
  const intervals = bounds.flatMap((low, at) => (at % 2 === 0 ? { low, high: bounds[at + 1] } : []));
  if (intervals.some(({ low, high }) => low > high)) return undefined;
  const range = Range.of(intType(bitSize, bounds[0] < 0n), intervals, ANY_RESIDUE, { zeros, ones });
  return range.isEmpty ? undefined : { bitOffset, bitSize, range };
}
