/** Counts what a run executes, loop by loop, and feeds its accesses to the cache model. */
import { Analyses } from '../analysis/analyses.ts';
import type { Abi } from '../ir/abi.ts';
import type { Location } from '../ir/errors.ts';
import type { Block, IrFunction } from '../ir/module.ts';
import type { Target } from '../target/target.ts';
import { type CacheCounts, CacheModel } from './cache.ts';
import { statementsIn } from './compile/function.ts';
import type { AccessKind } from './memory.ts';
import type { Monitor } from './monitor.ts';

/** These are exact. A copy counts as a load and a store. */
export interface ExecutedCounts {
  statements: number;
  loads: number;
  stores: number;
  prefetches: number;
}

export interface Counts extends Readonly<ExecutedCounts> {
  /** A useless prefetch found its line in L1, lay in no object, or brought a line that was evicted or left unused. */
  readonly modelled: Readonly<CacheCounts & { uselessPrefetches: number }>;
}

/** A loop's own blocks: inner loops and callees count for themselves. */
export interface LoopProfile extends Counts {
  readonly function: string;
  /** The number of its header block. */
  readonly header: number;
  readonly location: Location | undefined;
  readonly iterations: number;
}

export interface Profile {
  readonly total: Counts;
  /** The loops that ran, the one with most statements first. */
  readonly loops: readonly LoopProfile[];
}

class Tally implements ExecutedCounts, CacheCounts {
  statements = 0;
  loads = 0;
  stores = 0;
  prefetches = 0;
  l1Misses = 0;
  l2Misses = 0;
  stallCycles = 0;
  usefulPrefetches = 0;
  latePrefetches = 0;
}

interface BlockRecord {
  readonly tally: Tally;
  readonly statements: number;
  readonly loads: number;
  readonly stores: number;
  entries: number;
}

export class Profiler implements Monitor {
  private readonly cache: CacheModel;
  private readonly outsideLoops = new Tally();
  private readonly functions = new Map<IrFunction, BlockRecord[]>();
  private readonly loops: { fn: IrFunction; header: Block; tally: Tally }[] = [];
  private current = this.outsideLoops;

  constructor(
    private readonly abi: Abi,
    target: Target,
  ) {
    this.cache = new CacheModel(target.memory);
  }

  enter(fn: IrFunction, block: Block): void {
    const record = this.recordsOf(fn)[block.id];
    const { tally } = record;
    this.current = tally;
    record.entries++;
    tally.statements += record.statements;
    tally.loads += record.loads;
    tally.stores += record.stores;
    this.cache.cycle += record.statements;
  }

  resume(fn: IrFunction, block: Block): void {
    this.current = this.recordsOf(fn)[block.id].tally;
  }

  access(position: number, size: number, kind: AccessKind): void {
    if (kind !== 'clobber') this.cache.access(position, size, this.current);
  }

  prefetch(position: number | undefined): void {
    this.current.prefetches++;
    if (position !== undefined) this.cache.prefetch(position, this.current);
  }

  result(): Profile {
    const total = new Tally();
    for (const tally of [this.outsideLoops, ...this.loops.map((loop) => loop.tally)])
      for (const key of Object.keys(total) as (keyof Tally)[]) total[key] += tally[key];
    const loops = this.loops.map(({ fn, header, tally }) => ({
      function: fn.name,
      header: header.number,
      location: header.terminator.location ?? header.statements[0]?.location,
      iterations: this.recordsOf(fn)[header.id].entries,
      ...countsOf(tally),
    }));
    return {
      total: countsOf(total),
      loops: loops.filter(({ iterations }) => iterations > 0).sort((a, b) => b.statements - a.statements),
    };
  }

  private recordsOf(fn: IrFunction): BlockRecord[] {
    let records = this.functions.get(fn);
    if (records) return records;
    const { loops } = new Analyses(fn, this.abi);
    const tallies = loops.all.map(({ header }) => {
      const tally = new Tally();
      this.loops.push({ fn, header: fn.blocks[header], tally });
      return tally;
    });
    records = fn.blocks.map((block) => {
      const count = (...kinds: string[]): number => block.statements.filter(({ kind }) => kinds.includes(kind)).length;
      return {
        tally: tallies[loops.loopOf(block.id)?.index ?? -1] ?? this.outsideLoops,
        statements: statementsIn(block),
        loads: count('load', 'copy'),
        stores: count('store', 'copy', 'clear'),
        entries: 0,
      };
    });
    this.functions.set(fn, records);
    return records;
  }
}

function countsOf({ statements, loads, stores, prefetches, ...cache }: Tally): Counts {
  const uselessPrefetches = prefetches - cache.usefulPrefetches - cache.latePrefetches;
  return { statements, loads, stores, prefetches, modelled: { ...cache, uselessPrefetches } };
}
