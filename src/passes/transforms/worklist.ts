import type { SsaName } from '../../ir/operands.ts';

const WAITING = 1;
/** What it reads may have been replaced, and it may no longer be watching that. */
const DISTURBED = 2;

/**
 * The instructions still to be simplified, by slot: first a sweep over the function, then those that came back. An
 * instruction watches the names it reads, and comes back when one of them changes.
 */
export class Worklist {
  private readonly states: number[];
  /** Rewritten and new instructions go first, so that what follows sees them in their simplest form. */
  private readonly urgent: number[] = [];
  private swept = 0;
  private readonly woken: number[] = [];
  private wokenTaken = 0;
  /** Each name's watchers form a list in `watches`: pairs of a slot and the next pair's place, or -1. */
  private readonly firstWatch: number[];
  private readonly watches: number[] = [];

  constructor(
    private readonly slotCount: number,
    nameCount: number,
  ) {
    this.states = new Array<number>(slotCount).fill(0);
    this.firstWatch = new Array<number>(nameCount).fill(-1);
  }

  includeInSweep(slot: number): void {
    this.states[slot] = WAITING;
  }

  /** The next slot, or -1 when there is none. */
  take(): number {
    const { states } = this;
    let slot = this.urgent.pop() ?? -1;
    for (; slot < 0 && this.swept < this.slotCount; this.swept++) if (states[this.swept] & WAITING) slot = this.swept;
    if (slot < 0 && this.wokenTaken < this.woken.length) slot = this.woken[this.wokenTaken++];
    if (slot >= 0) states[slot] &= ~WAITING;
    return slot;
  }

  takeNext(slot: number): void {
    this.states[slot] = WAITING | DISTURBED;
    this.urgent.push(slot);
  }

  /** Whether a slot has been woken or rewritten since this was last asked. */
  wasDisturbed(slot: number): boolean {
    const state = this.states[slot];
    this.states[slot] = state & ~DISTURBED;
    return (state & DISTURBED) !== 0;
  }

  watch({ id }: SsaName, slot: number): void {
    while (this.firstWatch.length <= id) this.firstWatch.push(-1);
    this.firstWatch[id] = this.watches.push(slot, this.firstWatch[id]) - 2;
  }

  /** Brings back a name's watchers and forgets them, so that each watch is paid for once. */
  wake({ id }: SsaName): void {
    if (id >= this.firstWatch.length) return;
    for (let place = this.firstWatch[id]; place >= 0; place = this.watches[place + 1]) {
      const slot = this.watches[place];
      const awaitsSweep = slot >= this.swept && slot < this.slotCount;
      if (!awaitsSweep && !(this.states[slot] & WAITING)) this.woken.push(slot);
      this.states[slot] = WAITING | DISTURBED;
    }
    this.firstWatch[id] = -1;
  }
}
