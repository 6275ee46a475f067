import { cached } from '../ir/maps.ts';
import type { Message, Remark, Site } from '../passes/remarks.ts';

/** For each pass, its counters. */
export type Statistics = Readonly<Record<string, Readonly<Record<string, number>>>>;

/** What the passes have said and counted in one run of a pipeline. */
export class Journal {
  readonly remarks: Remark[] = [];
  transformations = 0;
  private readonly counters = new Map<string, Map<string, number>>();
  /** A pass that runs again declines the same things again; saying so once is enough. */
  private readonly said = new Set<string>();

  constructor(
    readonly keepsRemarks: boolean,
    private readonly transformationLimit: number,
  ) {}

  /** Only for a journal that keeps remarks. */
  remark(kind: Remark['kind'], pass: string, fn: string, site: Site, message: Message, counter?: string): void {
    const built = typeof message === 'function' ? message() : message;
    const remark: Remark = {
      kind,
      pass,
      function: fn,
      ...site,
      ...(counter === undefined ? {} : { counter }),
      ...(typeof built === 'string' ? { message: built } : built),
    };
    const key = JSON.stringify([pass, fn, site.location, remark.message]);
    if (kind !== 'applied' && this.said.has(key)) return;
    this.said.add(key);
    this.remarks.push(remark);
  }

  permit(pass: string, counter: string): boolean {
    if (this.transformations >= this.transformationLimit) return false;
    this.transformations++;
    this.count(pass, counter, 1);
    return true;
  }

  count(pass: string, counter: string, amount: number): void {
    const counters = cached(this.counters, pass, () => new Map<string, number>());
    counters.set(counter, (counters.get(counter) ?? 0) + amount);
  }

  statistics(): Statistics {
    return Object.fromEntries([...this.counters].map(([pass, counters]) => [pass, Object.fromEntries(counters)]));
  }
}
