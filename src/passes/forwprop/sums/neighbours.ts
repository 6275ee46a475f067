/**
 * Derives a product from a dominating one that lies a step away.
 *
 *   low = (k - 1) * 12; high = k * 12;   =>   low = (k - 1) * 12; high = low + 12;
 *   here = row * n; next = (row + 1) * n;   =>   here = row * n; next = here + n;
 */

import { keyOfTerms } from '../../../analysis/polynomial.ts';
import { magnitude } from '../../../ir/integers.ts';
import { addTo, cached } from '../../../ir/maps.ts';
import type { Operand } from '../../../ir/operands.ts';
import { Sequence } from '../../../ir/sequence.ts';
import type { Assign, BlockId } from '../../../ir/statements.ts';
import type { IntType } from '../../../ir/types.ts';
import { fits, typeId } from '../../../ir/types.ts';
import type { PassContext } from '../../pass.ts';
import type { UseGraph } from '../../transforms/use-graph.ts';
import { BY_TYPE, Expansion } from './expansion.ts';
import { Region } from './region.ts';

/** An index, its offset and a few conversions. */
const MAX_STATEMENTS = 6;
/** How many of the earlier products with the same terms are tried, latest first. */
const MAX_BASES = 8;

/** A product as `factor * (terms + offset)`, or with a constant factor as `terms + offset`. */
interface Multiple {
  readonly product: Assign;
  readonly block: BlockId;
  readonly terms: string;
  readonly offset: bigint;
  /** This holds in whole numbers, and not just modulo the width. */
  readonly exact: boolean;
}

export function deriveNeighbours(
  graph: UseGraph,
  slots: readonly number[],
  context: Pick<PassContext, 'permit'>,
): void {
  if (slots.length < 2) return;
  for (const { factor, products } of groupByFactor(graph, slots)) {
    const earlier = new Map<string, Multiple[]>();
    for (const slot of products) {
      const multiple = multipleAt(graph, slot, factor);
      if (!multiple) continue;
      const basis = earlier
        .get(multiple.terms)
        ?.slice(-MAX_BASES)
        .findLast((each) => canDerive(multiple, each, factor, graph));
      if (!basis) {
        addTo(earlier, multiple.terms, multiple);
        continue;
      }
      const distance = multiple.offset - basis.offset;
      const step = factor.kind === 'ssa' ? 'one factor' : distance;
      if (!context.permit('neighbouring products', multiple.product, () => `a product is ${step} from an earlier one`))
        continue;
      const sequence = new Sequence(graph.editor, multiple.product.location);
      const operator = factor.kind === 'ssa' && distance < 0n ? 'sub' : 'add';
      graph.redefine(
        slot,
        sequence.binary(operator, basis.product.result, factor.kind === 'ssa' ? factor : distance),
        sequence,
      );
    }
  }
}

function multipleAt(graph: UseGraph, slot: number, factor: Operand): Multiple | undefined {
  const product = graph.at(slot);
  if (product?.kind !== 'assign' || product.operator !== 'mul') return undefined;
  const block = graph.blockAt(slot);
  if (factor.kind === 'ssa') {
    if (!product.operands.includes(factor)) return undefined;
    const other = product.operands[product.operands[0] === factor ? 1 : 0];
    const sum = graph.assignmentOf(other);
    const [base, offset] = sum?.operator === 'add' && sum.operands[1].kind === 'int' ? sum.operands : [other];
    if (base.kind !== 'ssa') return undefined;
    const value = offset?.kind === 'int' ? BigInt.asIntN(base.type.bits, offset.value) : 0n;
    return { product, block, terms: `${base.id}`, offset: value, exact: true };
  }
  const { polynomial, exact } = new Expansion(graph, new Region(graph, product, MAX_STATEMENTS), BY_TYPE, false);
  // The keys of objects mean nothing outside one expansion.
  if (polynomial.terms.some(({ factors }) => factors[0].key < 0)) return undefined;
  return { product, block, terms: keyOfTerms(polynomial), offset: polynomial.constant, exact };
}

/** A basis from another loop would have to be kept in a register for long. */
function canDerive(multiple: Multiple, basis: Multiple, factor: Operand, graph: UseGraph): boolean {
  const { fn, dominators } = graph.analyses;
  const { result } = basis.product;
  if (!graph.definitionOf(result) || !dominators.dominates(basis.block, multiple.block)) return false;
  if (!graph.inLoopOf(result, graph.slotOf(multiple.product.result))) return false;
  const distance = multiple.offset - basis.offset;
  if (factor.kind === 'ssa') return magnitude(distance) === 1n;
  const type = result.type as IntType;
  return !type.signed || fn.wrapv || (multiple.exact && basis.exact && fits(distance, type));
}

/** The products that share a name or a constant, each after those that dominate it. New statements have no place in that order yet. */
function groupByFactor(graph: UseGraph, slots: readonly number[]): { factor: Operand; products: number[] }[] {
  const groups = new Map<Operand | string, { factor: Operand; products: Set<number> }>();
  for (const slot of slots) {
    const product = graph.at(slot);
    if (product?.kind !== 'assign' || product.operator !== 'mul' || graph.isNew(slot)) continue;
    const [, scale] = product.operands;
    for (const factor of scale.kind === 'int' ? [scale] : product.operands) {
      const key = factor.kind === 'int' ? `${typeId(factor.type)} ${factor.value}` : factor;
      cached(groups, key, () => ({ factor, products: new Set<number>() })).products.add(slot);
    }
  }
  return [...groups.values()]
    .filter(({ products }) => products.size > 1)
    .map(({ factor, products }) => ({ factor, products: [...products].sort((a, b) => a - b) }));
}
