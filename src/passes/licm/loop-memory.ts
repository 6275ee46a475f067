import { type Extent, isVisibleToCalls, mayOverlap } from '../../analysis/alias.ts';
import type { Analyses, Analysis } from '../../analysis/analyses.ts';
import type { Loop } from '../../analysis/loops.ts';
import type { BlockId, Statement } from '../../ir/statements.ts';

/** A statement in a loop, and one extent that it touches. */
export interface LoopAccess {
  readonly statement: Statement;
  readonly block: BlockId;
  /** Its index among the block's statements. */
  readonly place: number;
  readonly extent: Extent;
}

/** Accesses in the order of `Loops.all`, so that those of a loop and the loops inside it lie together. */
class AccessList {
  readonly accesses: LoopAccess[] = [];
  /** Where those of each loop start; one more entry ends the last. */
  readonly starts: number[] = [0];

  countIn({ index, descendants }: Loop): number {
    return this.starts[index + descendants + 1] - this.starts[index];
  }

  in({ index, descendants }: Loop): LoopAccess[] {
    return this.accesses.slice(this.starts[index], this.starts[index + descendants + 1]);
  }
}

/** What each loop, with those inside it, does to memory. */
class LoopMemory {
  readonly reads = new AccessList();
  readonly writes = new AccessList();
  private readonly callsBefore: number[] = [0];

  constructor({ fn, loops, alias }: Analyses) {
    let calls = 0;
    for (const loop of loops.all) {
      for (const block of loop.ownBlocks) {
        const { statements } = fn.blocks[block];
        for (let place = 0; place < statements.length; place++) {
          const statement = statements[place];
          const { reads, writes, opaque } = alias.effectsOf(statement);
          for (const extent of reads) this.reads.accesses.push({ statement, block, place, extent });
          for (const extent of writes) this.writes.accesses.push({ statement, block, place, extent });
          if (opaque) calls++;
        }
      }
      this.reads.starts.push(this.reads.accesses.length);
      this.writes.starts.push(this.writes.accesses.length);
      this.callsBefore.push(calls);
    }
  }

  /** Whether a call in the loop may read or write an extent without naming it. */
  callsMayTouch({ index, descendants }: Loop, { origin }: Extent): boolean {
    return this.callsBefore[index + descendants + 1] > this.callsBefore[index] && isVisibleToCalls(origin);
  }

  /** The extent's address must be the same in every iteration. */
  mayWrite(loop: Loop, extent: Extent): boolean {
    if (this.callsMayTouch(loop, extent)) return true;
    const { accesses, starts } = this.writes;
    for (let at = starts[loop.index]; at < starts[loop.index + loop.descendants + 1]; at++)
      if (mayOverlap(accesses[at].extent, extent)) return true;
    return false;
  }
}

export const LOOP_MEMORY: Analysis<LoopMemory> = {
  reads: 'statements',
  compute: (analyses) => new LoopMemory(analyses),
};
