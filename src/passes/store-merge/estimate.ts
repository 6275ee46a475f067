/** A quick lower bound on what a word costs. Without it, assembling words that cannot pay takes most of the time. */
import type { ValueNumbers } from '../../analysis/value-numbers.ts';
import { type Bits, isAndOr } from './bits.ts';
import type { Content } from './writes.ts';

/** For each alternative description of a write's contents, where its bits come from. Equal sources may be one value. */
export type Sources = readonly (readonly unknown[])[];

const NONE: Sources = [[]];

export function sourcesOf(content: Content, numbers: ValueNumbers): Sources {
  if (content.kind === 'memory') return [[content.read.extent.anchor]];
  if (!('alternatives' in content) || content.alternatives[0].terms.length === 0) return NONE;
  const inBits = ({ terms }: Bits): unknown[] =>
    terms.flatMap((term) => {
      if (isAndOr(term)) return [...inBits(term.left), ...inBits(term.right)];
      return term.kind === 'memory' ? term.source.extent.anchor : `name ${numbers.ofBits(term.source, 8)}`;
    });
  return content.alternatives.map(inBits);
}

/** Each source after the first takes an operation, and a shift as well where the values only lie side by side. */
export function leastOperations(parts: readonly Sources[]): number {
  const inAlternative = (alternative: number): number => {
    const distinct = new Set<unknown>();
    let sideBySide = true;
    for (const part of parts) {
      const sources = part[alternative] ?? part[0];
      sideBySide &&= sources.length <= 1;
      for (const source of sources) distinct.add(source);
    }
    return Math.max(0, distinct.size - 1) * (sideBySide ? 2 : 1);
  };
  return parts.some(({ length }) => length > 1) ? Math.min(inAlternative(0), inAlternative(1)) : inAlternative(0);
}
