import { writesMemory } from '../ir/effects.ts';
import type { BlockId, Statement } from '../ir/statements.ts';
import { type Extent, isVisibleToCalls, isWriteOnly, type mayFeed } from './alias.ts';
import type { Analyses, Analysis } from './analyses.ts';
import type { Loop } from './loops.ts';

/** A statement in a loop, and one extent that it touches. */
export interface LoopAccess {
  readonly statement: Statement;
  readonly block: BlockId;
  /** Its index among the block's statements. */
  readonly place: number;
  readonly extent: Extent;
}

/** What each loop, with those inside it, does to memory. Objects that are never read take no part. */
class LoopMemory {
  /** In the order of `Loops.all`, so that those of a loop and the loops inside it lie together. */
  private readonly writes: LoopAccess[] = [];
  /** How many of each kind lie in the loops before a given one; one more entry counts them all. */
  private readonly before = [{ writes: 0, statements: 0, calls: 0 }];

  constructor(private readonly analyses: Analyses) {
    const { fn, loops, alias } = analyses;
    let statementCount = 0;
    let calls = 0;
    for (const loop of loops.all) {
      for (const block of loop.ownBlocks) {
        const { statements } = fn.blocks[block];
        statementCount += statements.length + 1;
        for (let place = 0; place < statements.length; place++) {
          const statement = statements[place];
          if (!writesMemory(statement)) continue;
          if (statement.kind === 'store' && isWriteOnly(alias.origins.ofReference(statement.target))) continue;
          const { writes, opaque } = alias.effectsOf(statement);
          for (const extent of writes) this.writes.push({ statement, block, place, extent });
          if (opaque) calls++;
        }
      }
      this.before.push({ writes: this.writes.length, statements: statementCount, calls });
    }
  }

  count(kind: 'writes' | 'statements' | 'calls', { index, descendants }: Loop): number {
    return this.before[index + descendants + 1][kind] - this.before[index][kind];
  }

  writesIn({ index, descendants }: Loop): LoopAccess[] {
    return this.writes.slice(this.before[index].writes, this.before[index + descendants + 1].writes);
  }

  /** Walks the whole loop. */
  readsIn(loop: Loop): LoopAccess[] {
    const { fn, loops, alias } = this.analyses;
    return loops
      .blocksOf(loop)
      .flatMap((block) =>
        fn.blocks[block].statements.flatMap((statement, place) =>
          alias.effectsOf(statement).reads.map((extent) => ({ statement, block, place, extent })),
        ),
      );
  }

  /** Whether a call in the loop may read or write an extent without naming it. */
  callsMayTouch(loop: Loop, { origin }: Extent): boolean {
    return isVisibleToCalls(origin) && this.count('calls', loop) > 0;
  }

  /** Whether the loop may change what a read sees. `feeds` is `mayFeed` only if the read's address never changes. */
  mayChange(loop: Loop, read: Extent, feeds: typeof mayFeed): boolean {
    return this.callsMayTouch(loop, read) || this.writeThatFeeds(loop, read, feeds) !== undefined;
  }

  writeThatFeeds(loop: Loop, read: Extent, feeds: typeof mayFeed): LoopAccess | undefined {
    const end = this.before[loop.index + loop.descendants + 1].writes;
    for (let at = this.before[loop.index].writes; at < end; at++)
      if (feeds(this.writes[at].extent, read)) return this.writes[at];
    return undefined;
  }
}

export const LOOP_MEMORY: Analysis<LoopMemory> = {
  reads: 'statements',
  compute: (analyses) => new LoopMemory(analyses),
};
