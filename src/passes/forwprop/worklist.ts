import type { SsaName } from '../../ir/operands.ts';

/**
 * The instructions still to be simplified, by slot. At first that is all of them, in order. One that is done watches
 * the names it reads, and comes back when one of them changes.
 */
export class Worklist {
  private readonly waiting: boolean[];
  /** Rewritten and new instructions go first, so that what follows sees them in their simplest form. */
  private readonly urgent: number[] = [];
  private swept = 0;
  private readonly woken: number[] = [];
  private wokenTaken = 0;
  /** Each name's watchers form a list, threaded through `nextWatcher` and ended by -1. */
  private readonly firstWatcher: number[];
  private readonly nextWatcher: number[] = [];
  private readonly watchers: number[] = [];

  constructor(
    private readonly slotCount: number,
    nameCount: number,
  ) {
    this.waiting = new Array<boolean>(slotCount).fill(true);
    this.firstWatcher = new Array<number>(nameCount).fill(-1);
  }

  /** The next slot, or -1 when there is none. */
  take(): number {
    let slot = -1;
    if (this.urgent.length > 0) slot = this.urgent.pop() as number;
    else if (this.swept < this.slotCount) slot = this.swept++;
    else if (this.wokenTaken < this.woken.length) slot = this.woken[this.wokenTaken++];
    if (slot >= 0) this.waiting[slot] = false;
    return slot;
  }

  takeNext(slot: number): void {
    this.waiting[slot] = true;
    this.urgent.push(slot);
  }

  watch({ id }: SsaName, slot: number): void {
    while (this.firstWatcher.length <= id) this.firstWatcher.push(-1);
    this.nextWatcher.push(this.firstWatcher[id]);
    this.firstWatcher[id] = this.watchers.length;
    this.watchers.push(slot);
  }

  /** Brings back a name's watchers and forgets them, so that each watch is paid for once. */
  wake({ id }: SsaName): void {
    if (id >= this.firstWatcher.length) return;
    for (let watch = this.firstWatcher[id]; watch >= 0; watch = this.nextWatcher[watch]) {
      const slot = this.watchers[watch];
      if (!this.waiting[slot]) this.woken.push(slot);
      this.waiting[slot] = true;
    }
    this.firstWatcher[id] = -1;
  }
}
