/**
 * Recomputes sums of products from their polynomial normal form, where that takes fewer multiplications or statements.
 *
 *   x = m * (n + 2); y = m * (n + 1); d = (int) x - (int) y;   =>   d = (int) m;
 */
import { Sequence } from '../../../ir/sequence.ts';
import type { Assign } from '../../../ir/statements.ts';
import { integer } from '../../options.ts';
import type { PassContext } from '../../pass.ts';
import type { UseGraph } from '../../transforms/use-graph.ts';
import { type Cost, type Plan, Planner } from './plan.ts';
import { isSumRoot, Region } from './region.ts';

export const SUM_OPTIONS = {
  maxStatements: integer(48, 'most statements in one polynomial', { min: 1, max: 256 }),
  maxFruitless: integer(10_000, 'most statements of one function that a round expands for no gain'),
  maxSharedProducts: integer(256, 'most products with other uses that a rewrite looks into when it frees no product'),
};

/** Goes from the last slot to the first: a whole sum is seen before its parts have lost the fact that they do not wrap. */
export function normalizeSums(
  graph: UseGraph,
  slots: readonly number[],
  context: PassContext<typeof SUM_OPTIONS>,
): void {
  const { options, remarks } = context;
  const planner = new Planner(graph, options.maxSharedProducts);
  const settled = new Set<number>();
  let capped: Assign | undefined;
  let fruitless = 0;
  for (const slot of slots.toReversed()) {
    const root = graph.at(slot);
    if (root?.kind !== 'assign' || !isSumRoot(root) || settled.has(slot)) continue;
    if (fruitless > options.maxFruitless) {
      remarks.missed(root, `sums from here up were left, after ${fruitless} statements expanded for no gain`);
      break;
    }
    const region = new Region(graph, root, options.maxStatements);
    const plan = region.promising ? planner.decide(region) : undefined;
    if (plan === 'may-wrap') {
      remarks.missed(root, 'terms would combine, but a narrower operation among them may wrap');
    } else if (plan && context.permit('plusminus-mult', root, () => describePlan(plan))) {
      const sequence = new Sequence(graph.editor, root.location);
      graph.redefine(slot, plan.emit(sequence), sequence);
      continue;
    }
    if (region.promising) fruitless += region.nodes.length;
    if (!region.capped) continue;
    // Along a long chain, regions overlap by half instead of by all but one statement.
    for (const { result } of region.nodes.slice(0, region.nodes.length / 2)) settled.add(graph.slotOf(result));
    capped = root;
  }
  if (capped) remarks.missed(capped, `a sum was searched ${options.maxStatements} statements at a time`);
}

function describePlan({ before, after }: Plan): string {
  const counts = (key: keyof Cost): string => `${key} from ${before[key]} to ${after[key]}`;
  return `normal form: ${counts('statements')}, ${counts('products')}`;
}
