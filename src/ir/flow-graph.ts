/** The control-flow graph and its dominators. They live with the IR because the verifier needs them. */
import { type Block, ENTRY } from './module.ts';
import type { BlockId } from './statements.ts';
import { successorsOf } from './walk.ts';

export class Cfg {
  readonly successors: readonly (readonly BlockId[])[];
  /** In ascending order, like the arguments of a PHI. */
  readonly predecessors: readonly (readonly BlockId[])[];
  /** Each block comes before its successors, apart from those it reaches by going back round a cycle. */
  readonly reversePostorder: readonly BlockId[];
  /** Each block's place in `reversePostorder`; -1 for one that the entry does not reach. */
  readonly rank: Int32Array;
  /** The order in which the depth-first search met the blocks, and the block from which it met each. */
  readonly preorder: readonly BlockId[];
  readonly searchParent: Int32Array;
  private cycleEntries: Uint8Array | undefined;

  constructor(blocks: readonly Block[]) {
    const successors = blocks.map(({ terminator }) => successorsOf(terminator));
    const predecessors = reversed(successors);

    const preorder = [ENTRY];
    const postorder: BlockId[] = [];
    const searchParent = new Int32Array(blocks.length).fill(-1);
    const visitedEdges = new Int32Array(blocks.length);
    for (let block = ENTRY; block >= 0; ) {
      // Taking the last successor first makes the reverse postorder follow the listing.
      const remaining = successors[block].length - visitedEdges[block]++;
      if (remaining === 0) {
        postorder.push(block);
        block = searchParent[block];
        continue;
      }
      const next = successors[block][remaining - 1];
      if (next === ENTRY || searchParent[next] >= 0) continue;
      searchParent[next] = block;
      preorder.push(next);
      block = next;
    }

    this.successors = successors;
    this.predecessors = predecessors;
    this.preorder = preorder;
    this.searchParent = searchParent;
    this.reversePostorder = postorder.reverse();
    this.rank = new Int32Array(blocks.length).fill(-1);
    for (let rank = 0; rank < postorder.length; rank++) this.rank[postorder[rank]] = rank;
  }

  /** Whether an edge goes back to the block. Every cycle holds such a block, and a loop's header is one. */
  isCycleEntry(block: BlockId): boolean {
    this.cycleEntries ??= this.findCycleEntries();
    return this.cycleEntries[block] === 1;
  }

  private findCycleEntries(): Uint8Array {
    const { rank, successors } = this;
    const entries = new Uint8Array(rank.length);
    for (let from = 0; from < rank.length; from++)
      for (const to of successors[from]) if (rank[to] <= rank[from]) entries[to] = 1;
    return entries;
  }
}

/** Sizes each list first: one that grows by `push` takes room for seventeen. */
function reversed(successors: readonly (readonly BlockId[])[]): BlockId[][] {
  const counts = new Int32Array(successors.length);
  for (const targets of successors) for (let at = 0; at < targets.length; at++) counts[targets[at]]++;
  const predecessors = successors.map((_, block) => new Array<BlockId>(counts[block]));
  for (let from = successors.length - 1; from >= 0; from--) {
    const targets = successors[from];
    for (let at = 0; at < targets.length; at++) predecessors[targets[at]][--counts[targets[at]]] = from;
  }
  return predecessors;
}

export class Dominators {
  /** Each block's immediate dominator; -1 for the entry. */
  readonly parent: Int32Array;
  /** A depth-first order of the tree: a block comes just before those it dominates, siblings in reverse postorder. */
  readonly preorder: Int32Array;
  /** Each block's place in `preorder`. */
  readonly place: Int32Array;
  /** How many blocks each dominates, itself included. */
  readonly size: Int32Array;

  constructor(cfg: Cfg) {
    const order = cfg.reversePostorder;
    const count = cfg.successors.length;
    this.parent = immediateDominators(cfg);
    this.size = new Int32Array(count).fill(1);
    for (let rank = order.length - 1; rank > 0; rank--) this.size[this.parent[order[rank]]] += this.size[order[rank]];

    this.place = new Int32Array(count);
    this.preorder = new Int32Array(order.length);
    const nextPlace = new Int32Array(count).fill(1);
    for (let rank = 1; rank < order.length; rank++) {
      const block = order[rank];
      const place = nextPlace[this.parent[block]];
      nextPlace[this.parent[block]] += this.size[block];
      nextPlace[block] = place + 1;
      this.place[block] = place;
      this.preorder[place] = block;
    }
  }

  /** Whether every path from the entry to `b` passes through `a`. A block dominates itself. */
  dominates(a: BlockId, b: BlockId): boolean {
    const distance = this.place[b] - this.place[a];
    return distance >= 0 && distance < this.size[a];
  }

  children(block: BlockId): BlockId[] {
    const children: BlockId[] = [];
    const end = this.place[block] + this.size[block];
    for (let at = this.place[block] + 1; at < end; at += this.size[this.preorder[at]]) children.push(this.preorder[at]);
    return children;
  }
}

/** The Semi-NCA algorithm of Georgiadis, on depth-first numbers. */
function immediateDominators({ preorder, searchParent, predecessors }: Cfg): Int32Array {
  const count = preorder.length;
  const numberOf = new Int32Array(predecessors.length).fill(-1);
  for (let at = 0; at < count; at++) numberOf[preorder[at]] = at;
  const dominator = new Int32Array(count);
  const semi = new Int32Array(count);
  for (let at = 1; at < count; at++) {
    dominator[at] = numberOf[searchParent[preorder[at]]];
    semi[at] = at;
  }
  const ancestor = dominator.slice();
  const leastSemi = semi.slice();
  const path: number[] = [];

  for (let at = count - 1; at > 0; at--) {
    for (const predecessor of predecessors[preorder[at]]) {
      const start = numberOf[predecessor];
      if (start < 0) continue;
      for (let node = start; node > at && ancestor[node] > at; node = ancestor[node]) path.push(node);
      for (let node = path.pop(); node !== undefined; node = path.pop()) {
        leastSemi[node] = Math.min(leastSemi[node], leastSemi[ancestor[node]]);
        ancestor[node] = ancestor[ancestor[node]];
      }
      semi[at] = Math.min(semi[at], leastSemi[start]);
    }
    leastSemi[at] = semi[at];
  }

  const parent = new Int32Array(predecessors.length).fill(-1);
  for (let at = 1; at < count; at++) {
    while (dominator[at] > semi[at]) dominator[at] = dominator[dominator[at]];
    parent[preorder[at]] = preorder[dominator[at]];
  }
  return parent;
}
