import {
  type Alias,
  atSameAnchor,
  covers,
  type Extent,
  isVisibleToCalls,
  type MemoryEffects,
  mayOverlap,
  mayOverlapAcrossIterations,
  NO_EFFECTS,
  outlivesFunction,
} from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import { touchesWholeSize } from '../../ir/builtins.ts';
import { onlyComputes } from '../../ir/effects.ts';
import type { Cfg } from '../../ir/flow-graph.ts';
import type { BlockId, Return, Statement } from '../../ir/statements.ts';

/** Whether an instruction writes all of its first written extent. */
export function writesExactly(instruction: Statement | Return): boolean {
  if (instruction.kind !== 'call') return true;
  return instruction.target !== undefined || touchesWholeSize(instruction);
}

/** What the rest of a block does to the bits of a write. */
type Fate = 'read' | 'overwritten' | 'passes';

/** Follows the paths from a write until each has overwritten it or ended its object's life. */
export class ReaderSearch {
  /** The instructions that touch memory, in the order of the listing. */
  readonly accesses: (Statement | Return)[] = [];
  /** Whether some search gave up at its limit. */
  capped = false;
  private readonly alias: Alias;
  private readonly cfg: Cfg;
  private readonly blocks: BlockId[] = [];
  private readonly effects: MemoryEffects[];
  /** Where each block's accesses start; one more entry ends the last. */
  private readonly starts: Int32Array;
  /** The last search that entered each block, with its names fresh (even entries) and stale (odd ones). */
  private readonly visits: Int32Array;
  private budget = 0;
  /** The part of the write under study that is not yet overwritten. */
  private live!: Extent;

  /** Only the statements that `remain` take part. */
  constructor(
    { fn: { blocks }, alias, cfg }: Analyses,
    private readonly maxWalk: number,
    remains: (statement: Statement) => boolean,
  ) {
    this.alias = alias;
    this.cfg = cfg;
    this.starts = new Int32Array(blocks.length + 1);
    this.visits = new Int32Array(2 * blocks.length).fill(-1);
    for (const { id, statements, terminator } of blocks) {
      for (let at = 0; at < statements.length; at++) {
        const statement = statements[at];
        if (!onlyComputes(statement) && remains(statement)) this.accesses.push(statement);
      }
      if (terminator.kind === 'return') this.accesses.push(terminator);
      this.starts[id + 1] = this.accesses.length;
      while (this.blocks.length < this.accesses.length) this.blocks.push(id);
    }
    this.effects = this.accesses.map((access) => this.alias.effectsOf(access));
  }

  mayBeRead(write: number): boolean {
    this.live = this.effects[write].writes[0];
    this.budget = this.maxWalk;
    const fate = this.scan(write + 1, this.blocks[write], false, true);
    const read = fate === 'passes' ? this.mayBeReadLater(write) : fate === 'read';
    this.capped ||= this.budget < 0;
    return read;
  }

  /** Takes a removed write out of later searches. */
  forget(write: number): void {
    this.effects[write] = NO_EFFECTS;
  }

  /**
   * The names in a write's address are defined before it, so they can take new values, and are stale, only once a path
   * has gone back to its block or an earlier one.
   */
  private mayBeReadLater(write: number): boolean {
    const { rank, successors } = this.cfg;
    const home = this.blocks[write];
    const passed = [2 * home];
    let overwritten = false;
    for (let visit = passed.pop(); visit !== undefined; visit = passed.pop()) {
      for (const to of successors[visit >> 1]) {
        if (--this.budget < 0) return true;
        const stale = visit % 2 === 1 || (!this.live.fixed && rank[to] <= rank[home]);
        const next = 2 * to + Number(stale);
        if (this.visits[next] === write) continue;
        this.visits[next] = write;
        const fate = this.scan(this.starts[to], to, stale, false);
        if (fate === 'read') return true;
        if (fate === 'passes') passed.push(next);
        else overwritten ||= to !== home;
      }
    }
    // Before or in an endless loop, a write that others can see is all that the program does.
    return !overwritten && outlivesFunction(this.live.origin);
  }

  /** Only on the stretch that all paths share may the live bits be trimmed. */
  private scan(first: number, block: BlockId, stale: boolean, shared: boolean): Fate {
    const { origin, anchor } = this.live;
    const end = this.starts[block + 1];
    for (let at = first; at < end; at++) {
      const { reads, writes, opaque } = this.effects[at];
      const { live } = this;
      if (--this.budget < 0 || (opaque && isVisibleToCalls(origin))) return 'read';
      for (let each = 0; each < reads.length; each++)
        if (stale ? mayOverlapAcrossIterations(reads[each], live) : mayOverlap(reads[each], live)) return 'read';
      if (stale || writes.length === 0 || writes[0].anchor !== anchor || !writesExactly(this.accesses[at])) continue;
      if (covers(writes[0], live)) return 'overwritten';
      if (shared) this.live = trimmed(live, writes[0]);
    }
    const returns = end > first && this.accesses[end - 1].kind === 'return';
    return returns && outlivesFunction(origin) ? 'read' : 'passes';
  }
}

/** `live` without the end that `written`, which has the same anchor, overwrites. */
function trimmed(live: Extent, written: Extent): Extent {
  if (!mayOverlap(live, written) || written.bitSize === Infinity || live.bitSize === Infinity) return live;
  const end = live.bitOffset + live.bitSize;
  const writtenEnd = written.bitOffset + written.bitSize;
  if (written.bitOffset <= live.bitOffset) return atSameAnchor(live, writtenEnd, end - writtenEnd);
  return writtenEnd >= end ? atSameAnchor(live, live.bitOffset, written.bitOffset - live.bitOffset) : live;
}
