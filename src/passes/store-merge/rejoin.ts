import type { Cfg } from '../../ir/flow-graph.ts';
import type { BlockId } from '../../ir/statements.ts';

interface Rejoin {
  /** Runs exactly once after each run of the block that the search began at, and never otherwise. */
  readonly join: BlockId;
  /** The blocks that may run in between, loops included. */
  readonly arms: readonly BlockId[];
}

const MAX_ARMS = 32;

/** Where the paths from a block meet again. Undefined if one leaves the function or goes back, or another comes in. */
export function findRejoin(start: BlockId, { successors, predecessors, rank }: Cfg): Rejoin | undefined {
  const arms: BlockId[] = [];
  const frontier: BlockId[] = [];
  /** The edges into the arms and the frontier that were not followed yet. */
  let unexplained = 0;
  for (let block = start; arms.length + successors[block].length <= MAX_ARMS; arms.push(block)) {
    if (successors[block].length === 0) return undefined;
    for (const next of successors[block]) {
      if (rank[next] <= rank[start]) return undefined;
      unexplained--;
      if (frontier.includes(next) || arms.includes(next)) continue;
      frontier.push(next);
      unexplained += predecessors[next].length;
    }
    if (frontier.length === 0) return undefined;
    if (frontier.length === 1 && unexplained === 0) return { join: frontier[0], arms };
    block = frontier.sort((a, b) => rank[b] - rank[a]).pop() as BlockId;
  }
  return undefined;
}
