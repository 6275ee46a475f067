import { writesMemory } from '../ir/effects.ts';
import type { Cfg } from '../ir/flow-graph.ts';
import type { IrFunction } from '../ir/module.ts';
import type { BlockId, Statement } from '../ir/statements.ts';
import type { Analysis } from './analyses.ts';

/** A version of all of memory: the one on entry, the one after a write, or a merge of several. Small and dense. */
export type MemoryState = number;

const ON_ENTRY: MemoryState = 0;

/** Memory as one SSA variable, like GCC's virtual operands. Every loop header merges, whether or not its loop writes. */
export class MemorySsa {
  /** For each state, the write that makes it, if one does. */
  private readonly writers: (Statement | undefined)[] = [undefined];
  /** For a write, the state before it; for a merge, its block. */
  private readonly sources: number[] = [0];
  private readonly atStart: Int32Array;
  private readonly atEnd: Int32Array;
  private readonly firstWrite: Int32Array;
  /** The last search that met each state. */
  private readonly visits: Int32Array;
  private search = 0;

  constructor(
    fn: IrFunction,
    private readonly cfg: Cfg,
  ) {
    this.atStart = new Int32Array(fn.blocks.length);
    this.atEnd = new Int32Array(fn.blocks.length).fill(-1);
    this.firstWrite = new Int32Array(fn.blocks.length);
    for (const block of cfg.reversePostorder) {
      let state = this.commonState(cfg.predecessors[block]) ?? this.add(undefined, block);
      this.atStart[block] = state;
      this.firstWrite[block] = this.writers.length;
      for (const statement of fn.blocks[block].statements)
        if (writesMemory(statement)) state = this.add(statement, state);
      this.atEnd[block] = state;
    }
    this.visits = new Int32Array(this.writers.length);
  }

  get stateCount(): number {
    return this.writers.length;
  }

  stateAtStart(block: BlockId): MemoryState {
    return this.atStart[block];
  }

  /** The state that the block's next write makes out of `state`. */
  stateAfterWrite(block: BlockId, state: MemoryState): MemoryState {
    return state === this.atStart[block] ? this.firstWrite[block] : state + 1;
  }

  /**
   * Whether `matters` holds for a write on some path from a point with state `earlier` to one with state `later`,
   * which the first must dominate. Undefined when more than `limit` states lie between them.
   */
  someWriteBetween(
    earlier: MemoryState,
    later: MemoryState,
    limit: number,
    matters: (state: MemoryState, writer: Statement) => boolean,
  ): boolean | undefined {
    const { visits, writers, sources } = this;
    const search = ++this.search;
    visits[earlier] = search;
    const pending: MemoryState[] = [];
    let budget = limit;
    for (let state: MemoryState | undefined = later; state !== undefined; state = pending.pop()) {
      while (visits[state] !== search) {
        visits[state] = search;
        const writer = writers[state];
        budget -= writer ? 1 : this.cfg.predecessors[sources[state]].length;
        if (budget < 0) return undefined;
        if (!writer) for (const from of this.cfg.predecessors[sources[state]]) pending.push(this.atEnd[from]);
        else if (matters(state, writer)) return true;
        else state = sources[state];
      }
    }
    return false;
  }

  private commonState(predecessors: readonly BlockId[]): MemoryState | undefined {
    if (predecessors.length === 0) return ON_ENTRY;
    const state = this.atEnd[predecessors[0]];
    for (const from of predecessors) if (this.atEnd[from] !== state) return undefined;
    return state;
  }

  private add(writer: Statement | undefined, source: number): MemoryState {
    this.sources.push(source);
    return this.writers.push(writer) - 1;
  }
}

export const MEMORY_SSA: Analysis<MemorySsa> = {
  reads: 'statements',
  compute: ({ fn, cfg }) => new MemorySsa(fn, cfg),
};
