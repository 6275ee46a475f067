/** A quick bound on what a word costs, which spares most hopeless words their assembly. */
import type { ValueNumbers } from '../../analysis/value-numbers.ts';
import { type Bits, isGate } from './bits.ts';
import type { Content } from './writes.ts';

/** For each view of some contents, what its bits come from. Sources that may turn out to be one value are equal. */
export type Sources = readonly (readonly unknown[])[];

const NONE: Sources = [[]];

export function sourcesOf(content: Content, numbers: ValueNumbers): Sources {
  if (content.kind === 'memory') return [[content.read.extent.anchor]];
  if (!('views' in content) || content.views[0].terms.length === 0) return NONE;
  const inBits = ({ terms }: Bits): unknown[] =>
    terms.flatMap((term) => {
      if (isGate(term)) return [...inBits(term.left), ...inBits(term.right)];
      return term.kind === 'memory' ? term.source.extent.anchor : `name ${numbers.ofBits(term.source, 8)}`;
    });
  return content.views.map(inBits);
}

/** Each source after the first takes an operation, and a shift as well where the values only lie side by side. */
export function leastOperations(parts: readonly Sources[]): number {
  const inView = (view: number): number => {
    const distinct = new Set<unknown>();
    let sideBySide = true;
    for (const part of parts) {
      const sources = part[view] ?? part[0];
      sideBySide &&= sources.length <= 1;
      for (const source of sources) distinct.add(source);
    }
    return Math.max(0, distinct.size - 1) * (sideBySide ? 2 : 1);
  };
  return parts.some(({ length }) => length > 1) ? Math.min(inView(0), inView(1)) : inView(0);
}
