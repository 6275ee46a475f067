import {
  covers,
  type Extent,
  isVisibleToCalls,
  type MemoryEffects,
  mayOverlap,
  mayOverlapAcrossIterations,
  outlivesFunction,
} from '../analysis/alias.ts';
import type { Analyses } from '../analysis/analyses.ts';
import type { Origin } from '../analysis/origins.ts';
import { builtinOf } from '../ir/builtins.ts';
import { FunctionEditor } from '../ir/editor.ts';
import { type BlockId, isVolatile, type Return, type Statement } from '../ir/statements.ts';
import { formatInstruction } from '../ir/text/format.ts';
import { integer } from './options.ts';
import { definePass } from './pass.ts';

/**
 * Removes writes that nothing can read: on every path they are overwritten first, or their object dies.
 *
 *   *p = 1; x = 2; *p = 3;   =>   *p = 3;   when x is a local that is not read again
 */
export const dse = definePass({
  name: 'dse',
  summary: 'remove stores that are never read',
  options: {
    maxWalk: integer(128, 'most accesses and edges to look past for one store', {
      param: 'dse-max-alias-queries-per-store',
    }),
  },
  run(fn, { analyses, module, options, permit, remarks }) {
    const editor = new FunctionEditor(fn);
    const search = new ReaderSearch(analyses, options.maxWalk);
    // Later writes go first: a copy that is removed no longer reads its source.
    for (let at = search.events.length - 1; at >= 0; at--) {
      const { instruction } = search.events[at];
      if (instruction.kind === 'return' || !isPlainWrite(instruction) || !search.isDead(at)) continue;
      const describe = (): string => `removed dead ${formatInstruction(instruction, fn, module.abi)}`;
      if (!permit('removed', instruction.location, describe)) continue;
      editor.remove(instruction);
      search.forget(at);
    }
    if (search.capped) remarks.missed(fn.location, 'some stores lie too far from what may overwrite them');
    return editor.commit();
  },
});

const EXACT_WRITERS = new Set(['memcpy', 'memmove', 'mempcpy', 'memset']);

/** Whether a statement writes all of its first written extent. */
function writesExactly(statement: Statement | Return): boolean {
  if (statement.kind !== 'call') return true;
  return statement.target !== undefined || EXACT_WRITERS.has(builtinOf(statement)?.name ?? '');
}

/** Whether writing one extent is all that a statement does. */
function isPlainWrite(statement: Statement): boolean {
  if (statement.kind !== 'call') return statement.kind !== 'load' && !isVolatile(statement);
  return !statement.result && !statement.target && writesExactly(statement);
}

/** An instruction that touches memory. */
interface Event {
  readonly instruction: Statement | Return;
  readonly block: BlockId;
  effects: MemoryEffects;
}

const NO_EFFECTS: MemoryEffects = { reads: [], writes: [], opaque: false };

class ReaderSearch {
  /** In the order of the listing. */
  readonly events: Event[] = [];
  /** Whether some search gave up at its limit. */
  capped = false;
  /** Where each block's events start; one more entry ends the last. */
  private readonly starts: Int32Array;
  private readonly readCounts = new Map<Origin, number>();
  /** By anchor. */
  private readonly writeCounts = new Map<number, number>();
  /** The last search that entered each block, with names still fresh (even entries) and stale (odd ones). */
  private readonly visits: Int32Array;
  private budget = 0;
  /** The part of the write under study that is not yet overwritten. */
  private live!: Extent;

  constructor(
    private readonly analyses: Analyses,
    private readonly maxWalk: number,
  ) {
    const { blocks } = analyses.fn;
    this.starts = new Int32Array(blocks.length + 1);
    this.visits = new Int32Array(2 * blocks.length).fill(-1);
    for (const { id, statements, terminator } of blocks) {
      for (const statement of statements)
        if (statement.kind !== 'assign' && statement.kind !== 'address-of') this.add(statement, id);
      if (terminator.kind === 'return') this.add(terminator, id);
      this.starts[id + 1] = this.events.length;
    }
  }

  isDead(at: number): boolean {
    const { instruction, effects } = this.events[at];
    const [extent] = effects.writes;
    const { origin } = extent;
    const outlives = outlivesFunction(origin);
    if (!outlives && !origin.escapes && !this.readCounts.get(origin)) return true;
    // A clobber costs nothing, and tells other passes where contents end.
    if (instruction.kind === 'clobber' || (outlives && this.writeCounts.get(extent.anchor) === 1)) return false;
    this.live = extent;
    this.budget = this.maxWalk;
    const dead = !this.mayBeRead(at);
    this.capped ||= this.budget < 0;
    return dead;
  }

  forget(at: number): void {
    this.countReads(this.events[at].effects, -1);
    this.events[at].effects = NO_EFFECTS;
  }

  private add(instruction: Statement | Return, block: BlockId): void {
    const effects = this.analyses.alias.effectsOf(instruction);
    this.events.push({ instruction, block, effects });
    this.countReads(effects, 1);
    for (const { anchor } of effects.writes) this.writeCounts.set(anchor, (this.writeCounts.get(anchor) ?? 0) + 1);
  }

  private countReads({ reads }: MemoryEffects, change: number): void {
    for (const { origin } of reads) this.readCounts.set(origin, (this.readCounts.get(origin) ?? 0) + change);
  }

  /**
   * Follows every path from a write. Its address's names are defined before it, so they can take new values, and are
   * stale, only once a path has gone back to its block or an earlier one.
   */
  private mayBeRead(at: number): boolean {
    const { rank, successors } = this.analyses.cfg;
    const home = this.events[at].block;
    const pending: number[] = [];
    let outcome = this.scan(at + 1, home, false, true);
    for (
      let visit = 2 * home;
      outcome !== 'read';
      outcome = this.scan(this.starts[visit >> 1], visit >> 1, visit % 2 === 1, false)
    ) {
      const next = outcome === 'passes' ? successors[visit >> 1] : [];
      this.budget -= next.length;
      if (this.budget < 0) return true;
      for (const to of next) {
        const entry = 2 * to + (!this.live.fixed && rank[to] <= rank[home] ? 1 : visit % 2);
        if (this.visits[entry] !== at) pending.push(entry);
        this.visits[entry] = at;
      }
      if (pending.length === 0) return false;
      visit = pending.pop() as number;
    }
    return true;
  }

  /** What the rest of a block does to the live bits. Only on the path that all others share may they be trimmed. */
  private scan(first: number, block: BlockId, stale: boolean, shared: boolean): 'read' | 'overwritten' | 'passes' {
    for (let at = first; at < this.starts[block + 1]; at++) {
      const { instruction, effects } = this.events[at];
      const { live } = this;
      if (--this.budget < 0 || (effects.opaque && isVisibleToCalls(live.origin))) return 'read';
      if (instruction.kind === 'return' && outlivesFunction(live.origin)) return 'read';
      for (const read of effects.reads)
        if (stale ? mayOverlapAcrossIterations(read, live) : mayOverlap(read, live)) return 'read';
      const written = effects.writes[0];
      if (stale || written?.anchor !== live.anchor || !writesExactly(instruction)) continue;
      if (covers(written, live)) return 'overwritten';
      if (shared) this.live = trimmed(live, written);
    }
    return 'passes';
  }
}

/** `live` without the end that `written`, which has the same anchor, overwrites. */
function trimmed(live: Extent, written: Extent): Extent {
  if (written.bitSize === Infinity || live.bitSize === Infinity || !mayOverlap(live, written)) return live;
  const end = live.bitOffset + live.bitSize;
  const writtenEnd = written.bitOffset + written.bitSize;
  if (written.bitOffset <= live.bitOffset) return { ...live, bitOffset: writtenEnd, bitSize: end - writtenEnd };
  return writtenEnd >= end ? { ...live, bitSize: written.bitOffset - live.bitOffset } : live;
}
