/** The order of reads and writes along straight-line code, which decides where several reads can become one. */

import { type Extent, type MemoryEffects, mayChange, mayOverlap, mayWrite } from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import { hasEffect, isVolatile } from '../../ir/effects.ts';
import { addTo, cached } from '../../ir/maps.ts';
import type { SsaName } from '../../ir/operands.ts';
import type { Load, Statement } from '../../ir/statements.ts';
import { isIntegral } from '../../ir/types.ts';
import { BOUNDED_ALIAS } from './bounded-alias.ts';
import { type Place, placeOf } from './places.ts';

/** The contents of a place just before a statement. */
export interface Read extends Place {
  readonly statement: Statement;
  /** How many events come before the statement. */
  readonly time: number;
  /** The integer or pointer that holds the contents already, if any does. */
  readonly name: SsaName | undefined;
}

/** No read moves past more writes than this. */
const MAX_DISTANCE = 256;

export class Timeline {
  /** The statements that may write. `undefined` separates runs, which are stretches of code that execute together. */
  private readonly events: (Statement | undefined)[] = [];
  private readonly effects = new Map<number, MemoryEffects>();
  /** By time: the bytes that a merged store now writes there, besides those of the original statement. */
  private readonly delayed = new Map<number, Extent[]>();
  /** The time of each load, by the id of its result. It is 0 for a load that has not been recorded. */
  private readonly loadTimes: Int32Array;
  private readonly reads = new Map<SsaName, Read>();

  constructor(private readonly analyses: Analyses) {
    this.loadTimes = new Int32Array(analyses.fn.nameCount);
  }

  /** The time of the next statement. */
  get now(): number {
    return this.events.length;
  }

  startRun(): void {
    this.events.push(undefined);
  }

  /** Records the next statement of the run. */
  record(statement: Statement): void {
    if (statement.kind === 'load' && !statement.volatile) this.loadTimes[statement.result.id] = this.now;
    else this.recordOptional(statement);
  }

  /** Records a statement that may or may not execute at this point. */
  recordOptional(statement: Statement): void {
    if (hasEffect(statement)) this.events.push(statement);
  }

  recordDelayed(time: number, extent: Extent): void {
    addTo(this.delayed, time, extent);
  }

  /** Undefined unless a recorded load defines the name. */
  readOf(name: SsaName): Read | undefined {
    const time = this.loadTimes[name.id];
    if (time === 0) return undefined;
    return cached(this.reads, name, () => {
      const statement = this.analyses.definitions.of(name) as Load;
      const place = placeOf(statement.source, this.analyses);
      return readAt(place, statement, time, isIntegral(name.type) ? name : undefined);
    });
  }

  /** Whether an extent that is read at one time can be read at another, with the same result. */
  canMove(extent: Extent, from: number, to: number): boolean {
    if (Math.abs(to - from) > MAX_DISTANCE) return false;
    for (let time = Math.min(from, to); time < Math.max(from, to); time++) {
      const effects = this.effectsAt(time);
      // A load may not move above a call. If the call never returns, the original never loads, and the load might fault.
      if (!effects || (effects.opaque && to < from)) return false;
      if ((to < from ? mayChange : mayWrite)(effects, extent)) return false;
      if (this.delayed.get(time)?.some((written) => mayOverlap(written, extent))) return false;
    }
    return true;
  }

  /** Undefined where nothing may pass: between runs, and at a volatile access. */
  private effectsAt(time: number): MemoryEffects | undefined {
    const statement = this.events[time];
    if (!statement || isVolatile(statement)) return undefined;
    return cached(this.effects, time, () => this.analyses.get(BOUNDED_ALIAS).effectsOf(statement));
  }
}

export function readAt(place: Place, statement: Statement, time: number, name?: SsaName): Read {
  const { reference, extent, start, end } = place;
  return { reference, extent, start, end, statement, time, name };
}
