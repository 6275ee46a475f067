/** A model of two levels of set-associative cache with least-recently-used replacement. */
import type { MemorySystem } from '../target/target.ts';

const WAYS = 8;
const L2_LATENCY = 12;

/** What the model counts for one part of a program. A prefetch counts for the part that issued it. */
export interface CacheCounts {
  l1Misses: number;
  l2Misses: number;
  stallCycles: number;
  /** Its line had arrived when it was first used. */
  usefulPrefetches: number;
  /** Its line was still on the way. */
  latePrefetches: number;
}

interface Prefetched {
  readonly arrival: number;
  readonly issuer: CacheCounts;
}

class Level {
  /** The lines of each set, the most recently used first. */
  private readonly lines: Int32Array;
  private readonly sets: number;
  /** The line that the last miss pushed out, or -1. */
  evicted = -1;

  constructor(kibibytes: number, lineSize: number) {
    this.sets = Math.max(1, Math.floor((kibibytes * 1024) / lineSize / WAYS));
    this.lines = new Int32Array(this.sets * WAYS).fill(-1);
  }

  holds(line: number): boolean {
    const first = (line % this.sets) * WAYS;
    for (let way = 0; way < WAYS; way++) if (this.lines[first + way] === line) return true;
    return false;
  }

  /** Makes a line the most recently used of its set, and tells whether it was there. */
  use(line: number): boolean {
    const { lines } = this;
    const first = (line % this.sets) * WAYS;
    let displaced = line;
    for (let way = first; way < first + WAYS; way++) {
      const held = lines[way];
      lines[way] = displaced;
      if (held === line) return true;
      displaced = held;
    }
    this.evicted = displaced;
    return false;
  }
}

/** The processor waits for each miss in turn, and for a prefetch only when its line is wanted. */
export class CacheModel {
  /** The clock, which the owner advances for the work between accesses. */
  cycle = 0;
  private readonly l1: Level;
  private readonly l2: Level;
  /** The lines in L1 that a prefetch has brought and nothing has used yet. */
  private readonly prefetched = new Map<number, Prefetched>();
  /** When each prefetch slot is next free; they are taken in turn. */
  private readonly slots: Float64Array;
  private issued = 0;

  constructor(private readonly system: MemorySystem) {
    this.l1 = new Level(system.l1Size, system.lineSize);
    this.l2 = new Level(system.l2Size, system.lineSize);
    this.slots = new Float64Array(Math.min(Math.max(1, system.prefetchSlots), 4096));
  }

  access(position: number, size: number, counts: CacheCounts): void {
    const { lineSize } = this.system;
    for (let line = Math.floor(position / lineSize); line * lineSize < position + size; line++) {
      const stall = this.l1.use(line) ? this.waitForPrefetch(line) : this.miss(line, counts);
      counts.stallCycles += stall;
      this.cycle += stall;
    }
  }

  prefetch(position: number, issuer: CacheCounts): void {
    const line = Math.floor(position / this.system.lineSize);
    if (this.l1.use(line)) return;
    this.prefetched.delete(this.l1.evicted);
    const slot = this.issued++ % this.slots.length;
    const latency = this.l2.use(line) ? L2_LATENCY : this.system.prefetchLatency;
    this.slots[slot] = Math.max(this.cycle, this.slots[slot]) + latency;
    this.prefetched.set(line, { arrival: this.slots[slot], issuer });
  }

  private waitForPrefetch(line: number): number {
    const pending = this.prefetched.size > 0 ? this.prefetched.get(line) : undefined;
    if (!pending) return 0;
    this.prefetched.delete(line);
    if (pending.arrival > this.cycle) pending.issuer.latePrefetches++;
    else pending.issuer.usefulPrefetches++;
    return Math.max(0, pending.arrival - this.cycle);
  }

  private miss(line: number, counts: CacheCounts): number {
    const { l1, l2, system } = this;
    this.prefetched.delete(l1.evicted);
    counts.l1Misses++;
    if (l2.use(line)) return L2_LATENCY;
    counts.l2Misses++;
    // Hardware that follows streams has the line in L2 by now if its neighbour was just used.
    const inStream = system.prefetchesStreams && ((line > 0 && l1.holds(line - 1)) || l1.holds(line + 1));
    return inStream ? L2_LATENCY : system.prefetchLatency;
  }
}
