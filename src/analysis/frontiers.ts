import type { Cfg, Dominators } from '../ir/flow-graph.ts';
import type { BlockId } from '../ir/statements.ts';
import type { Analysis } from './analyses.ts';

const NONE = 2 ** 31 - 1;

/**
 * Iterated dominance frontiers, in time near the size of the answer. The frontiers themselves are never listed, since
 * those of a loop nest grow with the square of its depth.
 *
 * An edge leads to the frontier of `x` when `x` dominates its source and lies below its target's immediate dominator.
 * With the edges sorted by their sources' places in the dominator tree, that is a search for small keys in an interval.
 */
export class Frontiers {
  private readonly targets: BlockId[] = [];
  /** For each place in the dominator tree, the first edge whose source is there or later. */
  private readonly firstEdge: Int32Array;
  /** A tree of minima over the edges' keys: the children of node `n` are `2n` and `2n + 1`. */
  private readonly least: Int32Array;
  private readonly leaves: number;

  constructor(
    cfg: Cfg,
    private readonly dominators: Dominators,
  ) {
    const { preorder, parent } = dominators;
    this.firstEdge = new Int32Array(preorder.length + 1);
    for (let place = 0; place < preorder.length; place++) {
      const from = preorder[place];
      for (const to of cfg.successors[from]) if (parent[to] !== from) this.targets.push(to);
      this.firstEdge[place + 1] = this.targets.length;
    }
    this.leaves = 2 ** Math.ceil(Math.log2(this.targets.length + 1));
    this.least = new Int32Array(2 * this.leaves).fill(NONE);
    for (let edge = 0; edge < this.targets.length; edge++) this.restore(edge);
  }

  /** The blocks below `root` in the dominator tree where values defined in `blocks` meet. */
  iterated(blocks: readonly BlockId[], root: BlockId): Set<BlockId> {
    const { place, size } = this.dominators;
    const joins = new Set<BlockId>();
    const taken: number[] = [];
    const pending = blocks.slice();
    for (let block = pending.pop(); block !== undefined; block = pending.pop()) {
      if (block === root) continue;
      const known = taken.length;
      const span = { start: this.firstEdge[place[block]], end: this.firstEdge[place[block] + size[block]] };
      this.take(1, 0, this.leaves, span, place[block], taken);
      for (let at = known; at < taken.length; at++) {
        const join = this.targets[taken[at]];
        if (joins.has(join) || place[this.dominators.parent[join]] < place[root]) continue;
        joins.add(join);
        pending.push(join);
      }
    }
    for (const edge of taken) this.restore(edge);
    return joins;
  }

  /** Moves the edges in `span` whose keys are below `bound` out of the tree, so that one search meets each once. */
  private take(node: number, low: number, high: number, span: Span, bound: number, taken: number[]): void {
    const { least } = this;
    if (least[node] >= bound || high <= span.start || low >= span.end) return;
    if (node >= this.leaves) {
      taken.push(low);
      least[node] = NONE;
      return;
    }
    const middle = (low + high) >> 1;
    this.take(2 * node, low, middle, span, bound, taken);
    this.take(2 * node + 1, middle, high, span, bound, taken);
    least[node] = Math.min(least[2 * node], least[2 * node + 1]);
  }

  private restore(edge: number): void {
    const key = this.dominators.place[this.dominators.parent[this.targets[edge]]];
    for (let node = this.leaves + edge; node > 0 && this.least[node] > key; node >>= 1) this.least[node] = key;
  }
}

interface Span {
  readonly start: number;
  readonly end: number;
}

export const FRONTIERS: Analysis<Frontiers> = {
  reads: 'edges',
  compute: ({ cfg, dominators }) => new Frontiers(cfg, dominators),
};
