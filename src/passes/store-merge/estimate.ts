/** A quick bound on what a word costs, which spares most hopeless words their assembly. */
import type { Definitions } from '../../analysis/uses.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import { type Bits, isGate } from './bits.ts';
import type { Content } from './writes.ts';

/** For each view of some contents, what its bits come from. Sources that may turn out to be one value are equal. */
export type Sources = readonly (readonly unknown[])[];

const MAX_CONVERSIONS = 5;
const NONE: Sources = [[]];

export function sourcesOf(content: Content, definitions: Definitions): Sources {
  if (content.kind === 'memory') return [[content.read.extent.anchor]];
  if (!('views' in content) || content.views[0].terms.length === 0) return NONE;
  const inBits = ({ terms }: Bits): unknown[] =>
    terms.flatMap((term) => {
      if (isGate(term)) return [...inBits(term.left), ...inBits(term.right)];
      return term.kind === 'memory' ? term.source.extent.anchor : outlineOf(term.source, definitions);
    });
  return content.views.map(inBits);
}

/** Enough of a computed name's definition to tell most apart, and nothing that narrowing it would change. */
function outlineOf(name: SsaName, definitions: Definitions): unknown {
  const definition = definitions.assignmentOf(name);
  if (!definition) return name;
  const outline = (operand: Operand): unknown => {
    if (operand.kind === 'int') return operand.value & 0xffn;
    let source: Operand = operand;
    for (let steps = 0; steps < MAX_CONVERSIONS; steps++) {
      const step = definitions.assignmentOf(source);
      if (!step) return source.kind === 'ssa' ? `_${source.id}` : '?';
      if (step.operator !== 'convert' && step.operator !== 'copy') break;
      [source] = step.operands;
    }
    return '?';
  };
  return `${definition.operator} ${definition.operands.map(outline)}`;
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
