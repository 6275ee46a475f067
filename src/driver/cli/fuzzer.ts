/** Runs a fuzzing campaign in worker threads, and ends those that hang. */
import { join } from 'node:path';
import { Tinypool } from 'tinypool';
import { addTo } from '../../ir/maps.ts';
import type { Find } from '../checking/steering.ts';
import { makeFolder, writeOutput, writeText } from '../files.ts';
import type { Batch, BatchResult, Campaign, Hang, Reduced } from './fuzz-worker.ts';
import { Progress } from './progress.ts';

export interface FuzzerFlags {
  readonly runs: number;
  readonly seed: number;
  readonly out: string;
  readonly timeout: number;
  readonly j: number;
}

interface FoundFault {
  readonly seed: number;
  readonly kind: string;
  readonly hang?: Hang;
}

const BATCH_SIZE = 100;
/** The survey ends after this many programs, or once each subject has fired on enough of them. */
const MAX_SURVEYED = 2000;
const ENOUGH_FINDS = 25;
/** Further faults of a kind are only counted. */
const SAVED_OF_EACH_KIND = 3;

export class Fuzzer {
  readonly totals = { programs: 0, changed: 0, tried: 0, compared: 0 };
  readonly fired = new Map<string, number>();
  readonly faults = new Map<string, FoundFault[]>();
  private readonly pool: Tinypool;
  private readonly threads: number;
  private readonly progress = new Progress();
  private nextSeed: number;

  constructor(
    private readonly flags: FuzzerFlags,
    private campaign: Campaign,
  ) {
    this.threads = Math.min(flags.j, Math.ceil(flags.runs / BATCH_SIZE));
    this.nextSeed = flags.seed;
    const filename = new URL('./fuzz-worker.js', import.meta.url).href;
    this.pool = new Tinypool({ filename, minThreads: this.threads, maxThreads: this.threads });
  }

  async run(): Promise<void> {
    try {
      this.campaign = { ...this.campaign, finds: await this.survey() };
      await Promise.all(Array.from({ length: this.threads }, () => this.work()));
      for (const faults of this.faults.values()) faults.sort((a, b) => a.seed - b.seed);
      for (const faults of [...this.faults.values()].sort(([a], [b]) => a.seed - b.seed))
        await this.save(faults.slice(0, SAVED_OF_EACH_KIND));
    } finally {
      this.progress.clear();
      await this.pool.destroy();
    }
  }

  private async survey(): Promise<Find[]> {
    const finds: Find[] = [];
    const isRare = (subject: string): boolean => finds.filter((find) => find.subject === subject).length < ENOUGH_FINDS;
    for (let first = 1; first <= MAX_SURVEYED && this.campaign.subjects.some(isRare); first += BATCH_SIZE) {
      this.progress.show(`looking for programs on which ${this.campaign.subjects.find(isRare)} fires: ${first}`);
      const found = await this.watched<Find[]>('survey', first, BATCH_SIZE);
      if (!Array.isArray(found)) break;
      finds.push(...found);
    }
    return finds;
  }

  private async work(): Promise<void> {
    const end = this.flags.seed + this.flags.runs;
    while (this.nextSeed < end) {
      const firstSeed = this.nextSeed;
      this.nextSeed = Math.min(end, firstSeed + BATCH_SIZE);
      await this.runBatch(firstSeed, this.nextSeed - firstSeed);
      const faults = [...this.faults.values()].flat().length;
      this.progress.show(`${this.totals.programs} of ${this.flags.runs} programs, ${faults} faults`);
    }
  }

  /** When a case hangs, the cases on either side of it run as batches of their own. */
  private async runBatch(firstSeed: number, count: number): Promise<void> {
    if (count === 0) return;
    const result = await this.watched<BatchResult>('runBatch', firstSeed, count);
    if ('task' in result) {
      this.totals.programs++;
      await this.runBatch(firstSeed, result.seed - firstSeed);
      await this.runBatch(result.seed + 1, firstSeed + count - result.seed - 1);
      return;
    }
    for (const key of ['changed', 'tried', 'compared'] as const) this.totals[key] += result[key];
    this.totals.programs += count;
    for (const [name, times] of Object.entries(result.fired)) this.fired.set(name, (this.fired.get(name) ?? 0) + times);
    for (const fault of result.faults) addTo(this.faults, fault.kind, fault);
  }

  /** Ends the worker when it stays too long on one program, and records that as a fault. */
  private async watched<Result>(task: Hang['task'], firstSeed: number, count: number): Promise<Result | Hang> {
    const { timeout: seconds } = this.flags;
    const progress = new Int32Array(new SharedArrayBuffer(8));
    const watchdog = new AbortController();
    let [done, programs] = [0, 0];
    const timer = setInterval(() => {
      const now = [Atomics.load(progress, 0), Atomics.load(progress, 1)];
      if (now[0] === done && now[1] === programs && programs > 0) watchdog.abort();
      [done, programs] = now;
    }, seconds * 1000);
    try {
      const batch: Batch = { ...this.campaign, firstSeed, count, progress };
      return await this.pool.run(batch, { name: task, signal: watchdog.signal });
    } catch (error) {
      if (!watchdog.signal.aborted) throw error;
    } finally {
      clearInterval(timer);
    }
    const hang = { task, seed: firstSeed + done, programs, seconds };
    addTo(this.faults, 'hang', { seed: hang.seed, kind: 'hang', hang });
    return hang;
  }

  private async save(faults: readonly FoundFault[]): Promise<void> {
    this.progress.show(`reducing: ${faults[0].kind}`);
    const reductions: Reduced[] = await Promise.all(
      faults.map(({ seed, hang }) =>
        this.pool.run({ ...this.campaign, seed, ...hang }, { name: hang ? 'describeHang' : 'reduceCase' }),
      ),
    );
    this.progress.clear();
    makeFolder(this.flags.out);
    for (const [at, { message, statements, listing }] of reductions.entries()) {
      const { seed, hang } = faults[at];
      const kind = hang?.task === 'survey' ? 'survey' : 'seed';
      const path = join(this.flags.out, `${kind}-${seed}.ir`);
      writeText(path, listing);
      writeOutput(`${kind} ${seed}: ${message}\n  saved in ${path}, with ${statements} statements\n`);
    }
  }
}
