/**
 * Derives a product from an earlier one in its block that lies a constant away.
 *
 *   low = (k - 1) * 12; high = k * 12;   =>   low = (k - 1) * 12; high = low + 12;
 */
import { keyOfTerms } from '../../../analysis/polynomial.ts';
import { Sequence } from '../../../ir/sequence.ts';
import type { Assign } from '../../../ir/statements.ts';
import { fits, type IntType, typeId } from '../../../ir/types.ts';
import type { PassContext } from '../../pass.ts';
import type { UseGraph } from '../../transforms/use-graph.ts';
import { BY_TYPE, Expansion } from './expansion.ts';
import { Region } from './region.ts';

/** An index, its offset and a few conversions. */
const MAX_STATEMENTS = 6;

export function deriveNeighbours(
  graph: UseGraph,
  slots: readonly number[],
  context: Pick<PassContext, 'permit'>,
): void {
  if (slots.length < 2) return;
  for (const products of groupByScale(graph, slots)) {
    const earlier = new Map<string, { product: Assign; expansion: Expansion }>();
    for (const slot of products) {
      const product = graph.at(slot);
      if (product?.kind !== 'assign') continue;
      const expansion = new Expansion(graph, new Region(graph, product, MAX_STATEMENTS), BY_TYPE, false);
      // The keys of objects mean nothing outside one expansion.
      if (expansion.polynomial.terms.some(({ factors }) => factors[0].key < 0)) continue;
      const key = keyOfTerms(expansion.polynomial);
      const basis = earlier.get(key);
      if (!basis || !graph.definitionOf(basis.product.result)) {
        earlier.set(key, { product, expansion });
        continue;
      }
      const type = product.result.type as IntType;
      const distance = expansion.polynomial.constant - basis.expansion.polynomial.constant;
      const wraps = !type.signed || graph.analyses.fn.wrapv;
      if (!wraps && !(expansion.exact && basis.expansion.exact && fits(distance, type))) continue;
      if (!context.permit('plusminus-mult', product, () => `a product is ${distance} from an earlier one`)) continue;
      const sequence = new Sequence(graph.editor, product.location);
      graph.redefine(slot, sequence.binary('add', basis.product.result, distance), sequence);
    }
  }
}

/** The products of one block, type and constant, in the block's order. New statements have no place in that yet. */
function groupByScale(graph: UseGraph, slots: readonly number[]): number[][] {
  const groups = new Map<string, Set<number>>();
  for (const slot of slots) {
    const product = graph.at(slot);
    if (product?.kind !== 'assign' || product.operator !== 'mul' || graph.isNew(slot)) continue;
    const scale = product.operands[1];
    if (scale.kind !== 'int') continue;
    const key = `${graph.blockAt(slot)} ${typeId(scale.type)} ${scale.value}`;
    groups.set(key, (groups.get(key) ?? new Set<number>()).add(slot));
  }
  return [...groups.values()].filter(({ size }) => size > 1).map((group) => [...group].sort((a, b) => a - b));
}
