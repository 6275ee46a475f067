/** Finds a test that fails with a mutant on. */
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Loaded, Outcome, Request, Start } from './worker.ts';

const HEAP_MEBIBYTES = 1024;
const LOAD_MILLISECONDS = 120_000;

/** A test that takes this long never ends. The margin is for a busy machine. */
const timeLimit = (usual: number): number => 10_000 + 20 * usual;

/** A worker that is stopped when it hangs. */
class Thread {
  stopped = false;
  private readonly worker: Worker;

  constructor(script: string, workerData: Start) {
    const resourceLimits = { maxOldGenerationSizeMb: HEAP_MEBIBYTES };
    this.worker = new Worker(script, { workerData, resourceLimits, execArgv: [] });
  }

  loaded(): Promise<Loaded> {
    return this.answer(LOAD_MILLISECONDS);
  }

  async run(request: Request, limit: number): Promise<Outcome> {
    this.worker.postMessage(request);
    return this.answer<Outcome>(limit).catch((error: Error) => {
      return { failure: error.name === 'AbortError' ? 'no end' : error.message, reached: [], milliseconds: limit };
    });
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await this.worker.terminate();
  }

  private async answer<Answer>(limit: number): Promise<Answer> {
    try {
      return (await once(this.worker, 'message', { signal: AbortSignal.timeout(Math.ceil(limit)) }))[0];
    } catch (error) {
      await this.stop();
      throw error;
    }
  }
}

/** A test as it runs with no mutant on. */
interface Baseline extends Outcome {
  readonly test: number;
  readonly title: string;
}

export class Runner {
  private thread: Thread;
  private atLoad: readonly number[] = [];
  /** The cheapest first. */
  private readonly baselines: Baseline[] = [];

  constructor(
    private readonly script: string,
    private readonly values: readonly boolean[],
  ) {
    this.thread = new Thread(script, { values, mutant: undefined });
  }

  /** Runs every test once, to learn its time and which mutants it reaches. */
  async survey(): Promise<void> {
    const { titles, reached } = await this.thread.loaded();
    this.atLoad = reached;
    for (const [test, title] of titles.entries()) {
      const outcome = await this.thread.run({ test, mutant: undefined }, LOAD_MILLISECONDS);
      if (outcome.failure) throw new Error(`'${title}' fails with no mutant: ${outcome.failure}`);
      this.baselines.push({ ...outcome, test, title });
    }
    this.baselines.sort((a, b) => a.milliseconds - b.milliseconds);
  }

  /** The test that kills a mutant, and how. */
  async killerOf(mutant: number): Promise<string | undefined> {
    if (!this.atLoad.includes(mutant)) {
      const reaching = this.baselines.filter(({ reached }) => reached.includes(mutant));
      return this.firstFailure(mutant, reaching);
    }
    // What is computed at load, such as the rule table, may bear on any test.
    try {
      const loadFailure = await this.restart(mutant).catch((error: Error) => `loading: ${error.message}`);
      return loadFailure ?? (await this.firstFailure(mutant, this.baselines));
    } finally {
      await this.restart(undefined);
    }
  }

  stop(): Promise<void> {
    return this.thread.stop();
  }

  private async firstFailure(mutant: number, baselines: readonly Baseline[]): Promise<string | undefined> {
    for (const { test, title, milliseconds } of baselines) {
      const { failure } = await this.thread.run({ test, mutant }, timeLimit(milliseconds));
      if (this.thread.stopped) await this.restart(undefined);
      if (failure) return `${title}: ${failure}`;
    }
    return undefined;
  }

  private async restart(mutant: number | undefined): Promise<undefined> {
    await this.thread.stop();
    this.thread = new Thread(this.script, { values: this.values, mutant });
    await this.thread.loaded();
  }
}
