import type { Analyses, Analysis } from '../../analysis/analyses.ts';
import type { Loop } from '../../analysis/loops.ts';
import type { BlockId } from '../../ir/statements.ts';

/**
 * Which statements are sure to run once a loop is entered, before anything observable happens. Such a statement may run
 * ahead of the loop even if it can fault: the original would have faulted too.
 */
class Certainty {
  /** By loop: the least rank of a block in it that may leave it or is observable. */
  private readonly firstStop: number[];
  /** By loop: the outermost loop whose entry makes its own entry certain. */
  private readonly outermost: Loop[] = [];
  /** By block: the place of its first observable statement, or Infinity. */
  private readonly firstObservable: number[];
  /** By loop: the lowest block that dominates all its latches. */
  private readonly lastCommon: BlockId[];

  constructor(private readonly analyses: Analyses) {
    const { fn, cfg, loops, dominators, callees } = analyses;
    this.firstObservable = new Array<number>(fn.blocks.length).fill(Infinity);
    this.firstStop = loops.all.map(() => Infinity);
    this.lastCommon = loops.all.map(({ latches }) => {
      let common = latches[0];
      for (const latch of latches) while (!dominators.dominates(common, latch)) common = dominators.parent[common];
      return common;
    });

    // Stops that count for every enclosing loop. An edge out of two loops is taken to leave them all.
    const farStop = this.firstStop.slice();
    for (const loop of loops.all.toReversed()) {
      const { index, parent } = loop;
      for (const block of loop.ownBlocks) {
        const observable = fn.blocks[block].statements.findIndex((statement) => callees.isObservable(statement));
        if (observable >= 0) this.firstObservable[block] = observable;
        const exits = cfg.successors[block].filter((to) => !loops.contains(loop, to));
        if (exits.length > 0) this.firstStop[index] = Math.min(this.firstStop[index], cfg.rank[block]);
        if (observable >= 0 || exits.some((to) => parent && !loops.contains(parent, to)))
          farStop[index] = Math.min(farStop[index], cfg.rank[block]);
      }
      this.firstStop[index] = Math.min(this.firstStop[index], farStop[index]);
      // Any block of a loop may run before what follows the loop, whatever its rank.
      if (parent && farStop[index] < Infinity)
        farStop[parent.index] = Math.min(farStop[parent.index], cfg.rank[loop.header]);
    }

    for (const loop of loops.all) {
      const { parent, header } = loop;
      this.outermost.push(parent && this.reaches(parent, header) ? this.outermost[parent.index] : loop);
    }
  }

  /** The outermost loop whose entry makes it certain that a statement, given by its place in its block, runs. */
  outermostRunning(block: BlockId, place: number): Loop | undefined {
    const loop = this.analyses.loops.loopOf(block);
    return loop && place <= this.firstObservable[block] && this.reaches(loop, block)
      ? this.outermost[loop.index]
      : undefined;
  }

  /** `block` is one of the loop's own, or the header of a child. Whatever can run before it has a lower rank. */
  private reaches(loop: Loop, block: BlockId): boolean {
    const { cfg, dominators } = this.analyses;
    if (loop.holdsIrreducible && block !== loop.header) return false;
    return cfg.rank[block] <= this.firstStop[loop.index] && dominators.dominates(block, this.lastCommon[loop.index]);
  }
}

export const CERTAINTY: Analysis<Certainty> = { reads: 'statements', compute: (analyses) => new Certainty(analyses) };
