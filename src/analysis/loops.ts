import type { Cfg, Dominators } from '../ir/flow-graph.ts';
import type { BlockId } from '../ir/statements.ts';

export interface Edge {
  readonly from: BlockId;
  readonly to: BlockId;
}

/** A natural loop: a header, and the blocks that reach one of its back edges without passing through it. */
export interface Loop {
  readonly header: BlockId;
  /** The sources of its back edges. */
  readonly latches: readonly BlockId[];
  readonly parent: Loop | undefined;
  readonly children: readonly Loop[];
  /** 1 for an outermost loop. */
  readonly depth: number;
  /** It holds a cycle with several ways in, which is no loop of its own. */
  readonly holdsIrreducible: boolean;
  /** Its blocks that lie in no inner loop, in reverse postorder. */
  readonly ownBlocks: readonly BlockId[];
  /** Its place in `Loops.all`, where the `descendants` loops inside it follow directly. */
  readonly index: number;
  readonly descendants: number;
}

type GrowingLoop = { -readonly [Key in keyof Loop]: Loop[Key] } & {
  parent: GrowingLoop | undefined;
  children: GrowingLoop[];
  ownBlocks: BlockId[];
};

export class Loops {
  /** Each loop comes just before those inside it. */
  readonly all: readonly Loop[];
  readonly hasIrreducible: boolean;
  private readonly innermost: (GrowingLoop | undefined)[];

  constructor(
    private readonly cfg: Cfg,
    dominators: Dominators,
  ) {
    this.innermost = new Array<GrowingLoop | undefined>(cfg.successors.length).fill(undefined);
    const found = this.discover(dominators);
    this.hasIrreducible = this.markIrreducible(dominators);
    for (const loop of found) {
      if (!loop.parent) continue;
      loop.parent.descendants += loop.descendants + 1;
      loop.parent.holdsIrreducible ||= loop.holdsIrreducible;
    }
    for (const block of cfg.reversePostorder) this.innermost[block]?.ownBlocks.push(block);
    this.all = inNestingOrder(found.reverse());
  }

  /** The innermost loop that holds a block. */
  loopOf(block: BlockId): Loop | undefined {
    return this.innermost[block];
  }

  contains(loop: Loop, block: BlockId): boolean {
    const distance = (this.innermost[block]?.index ?? -1) - loop.index;
    return distance >= 0 && distance <= loop.descendants;
  }

  /** All its blocks, inner loops included, in reverse postorder. */
  blocksOf(loop: Loop): readonly BlockId[] {
    if (loop.descendants === 0) return loop.ownBlocks;
    const nest = this.all.slice(loop.index, loop.index + loop.descendants + 1);
    return nest.flatMap(({ ownBlocks }) => ownBlocks).sort((a, b) => this.cfg.rank[a] - this.cfg.rank[b]);
  }

  exitsOf(loop: Loop): Edge[] {
    return this.blocksOf(loop).flatMap((from) =>
      this.cfg.successors[from].filter((to) => !this.contains(loop, to)).map((to) => ({ from, to })),
    );
  }

  /** The header's predecessors outside the loop. */
  entriesOf(loop: Loop): BlockId[] {
    return this.cfg.predecessors[loop.header].filter((from) => !this.contains(loop, from));
  }

  /** The loop's only entry, if that block leads nowhere else. */
  preheaderOf(loop: Loop): BlockId | undefined {
    const entries = this.entriesOf(loop);
    return entries.length === 1 && this.cfg.successors[entries[0]].length === 1 ? entries[0] : undefined;
  }

  /** Finds inner loops before outer ones, stepping over each finished loop in one move. */
  private discover(dominators: Dominators): GrowingLoop[] {
    const { predecessors, reversePostorder } = this.cfg;
    const found: GrowingLoop[] = [];
    const outermostHeader = Int32Array.from(predecessors, (_, block) => block);
    const representative = (start: BlockId): BlockId => {
      let block = start;
      while (outermostHeader[block] !== block) {
        outermostHeader[block] = outermostHeader[outermostHeader[block]];
        block = outermostHeader[block];
      }
      return block;
    };

    for (let rank = reversePostorder.length - 1; rank > 0; rank--) {
      const header = reversePostorder[rank];
      if (predecessors[header].length < 2) continue;
      const latches = predecessors[header].filter((from) => dominators.dominates(header, from));
      if (latches.length === 0) continue;
      const loop: GrowingLoop = {
        header,
        latches,
        parent: undefined,
        children: [],
        depth: 1,
        holdsIrreducible: false,
        ownBlocks: [],
        index: 0,
        descendants: 0,
      };
      found.push(loop);
      this.innermost[header] = loop;
      const pending = latches.slice();
      for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
        const block = representative(next);
        if (block === header) continue;
        outermostHeader[block] = header;
        const inner = this.innermost[block];
        if (inner) inner.parent = loop;
        else this.innermost[block] = loop;
        for (const from of predecessors[block]) pending.push(from);
      }
    }
    return found;
  }

  private markIrreducible(dominators: Dominators): boolean {
    const { rank, successors } = this.cfg;
    let any = false;
    for (let from = 0; from < successors.length; from++) {
      for (const to of successors[from]) {
        if (rank[to] > rank[from] || dominators.dominates(to, from)) continue;
        any = true;
        const loop = this.innermost[to];
        const holder = loop?.header === to ? loop.parent : loop;
        if (holder) holder.holdsIrreducible = true;
      }
    }
    return any;
  }
}

function inNestingOrder(outerFirst: readonly GrowingLoop[]): Loop[] {
  const all = new Array<Loop>(outerFirst.length);
  let nextOutermost = 0;
  for (const loop of outerFirst) {
    const { parent } = loop;
    if (parent) {
      const sibling = parent.children.at(-1);
      loop.index = sibling ? sibling.index + sibling.descendants + 1 : parent.index + 1;
      loop.depth = parent.depth + 1;
      parent.children.push(loop);
    } else {
      loop.index = nextOutermost;
      nextOutermost += loop.descendants + 1;
    }
    all[loop.index] = loop;
  }
  return all;
}
