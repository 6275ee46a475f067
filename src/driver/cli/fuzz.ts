/** `optc fuzz` */
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { Tinypool } from 'tinypool';
import { FEATURE_NAMES } from '../../check/generator/index.ts';
import { sizeOf } from '../../check/reduce/index.ts';
import { didYouMean, UsageError } from '../../ir/errors.ts';
import { fuzzCase } from '../checking/fuzz.ts';
import { makeFolder, writeOutput, writeText } from '../files.ts';
import { formatPipeline } from '../pipeline.ts';
import { makePlan } from '../plan.ts';
import { EXIT } from './failure.ts';
import { addPipelineFlags, type LoadedOptions, optionsFrom, type PipelineFlags, positiveInteger } from './flags.ts';
import type { Batch, BatchResult, Campaign, Reduced } from './fuzz-worker.ts';
import { Progress } from './progress.ts';
import { reproducer } from './reproducer.ts';

interface Flags extends PipelineFlags {
  readonly runs: number;
  readonly seed: number;
  readonly inputs: number;
  readonly steps?: number;
  readonly feature?: readonly string[];
  readonly out: string;
  readonly timeout: number;
  readonly j: number;
}

const BATCH_SIZE = 100;
/** Further faults of a kind are only counted. */
const SAVED_OF_EACH_KIND = 3;

export function define(command: Command): void {
  command
    .option('--runs <n>', 'how many programs', positiveInteger, 10_000)
    .option('--seed <n>', 'the seed of the first program; each has the next', positiveInteger, 1)
    .option('--inputs <n>', 'inputs for each changed function', positiveInteger, 12)
    .option('--steps <n>', 'the most steps in a program, of about fifteen statements each', positiveInteger)
    .option(
      '--feature <name=weight>',
      `weigh a feature, from a default near 1: ${FEATURE_NAMES.join(', ')}`,
      (value, earlier: string[] = []) => [...earlier, ...value.split(',')],
    )
    .option('--out <dir>', 'save reduced failures here', 'optc-fuzz')
    .option('--timeout <seconds>', 'take a pipeline that needs longer for one program to hang', positiveInteger, 60)
    .option('-j <n>', 'threads', positiveInteger, availableParallelism());
  addPipelineFlags(command)
    .addHelpText(
      'after',
      '\nWith no pipeline or no target, each program gets a random one.\n\nExample:\n  optc fuzz --load ./my-pass.js --passes=my-pass --runs 1000',
    )
    .action(fuzz);
}

function weightsFrom(settings: readonly string[] = []): Record<string, number> {
  const weights = settings.map((setting) => {
    const [name, weight] = setting.split('=');
    if (!(FEATURE_NAMES as readonly string[]).includes(name))
      throw new UsageError(`unknown feature '${name}'${didYouMean(name, FEATURE_NAMES)}`);
    if (!/^\d+(\.\d+)?$/.test(weight ?? '')) throw new UsageError(`--feature takes NAME=WEIGHT, not '${setting}'`);
    return [name, Number(weight)];
  });
  return Object.fromEntries(weights);
}

async function fuzz(flags: Flags): Promise<void> {
  const options = await optionsFrom(flags);
  const campaign = {
    flags,
    generator: { features: weightsFrom(flags.feature), maxSteps: flags.steps },
    inputs: flags.inputs,
  };
  // Whatever is wrong with the request shows here, as an error of its own kind, and not from inside a worker.
  fuzzCase(flags.seed, options, campaign.generator);
  const fuzzer = new Fuzzer(flags, options, campaign);
  try {
    await fuzzer.run();
  } finally {
    await fuzzer.close();
  }
}

class Fuzzer {
  private readonly pool: Tinypool;
  private readonly threads: number;
  private readonly progress = new Progress();
  private readonly totals = { programs: 0, changed: 0, tried: 0, compared: 0 };
  private readonly faults: (BatchResult['faults'][number] & { hangs?: boolean })[] = [];
  private nextSeed: number;

  constructor(
    private readonly flags: Flags,
    private readonly options: LoadedOptions,
    private readonly campaign: Campaign,
  ) {
    this.threads = Math.min(flags.j, Math.ceil(flags.runs / BATCH_SIZE));
    this.nextSeed = flags.seed;
    const filename = new URL('./fuzz-worker.js', import.meta.url).href;
    this.pool = new Tinypool({ filename, minThreads: this.threads, maxThreads: this.threads });
  }

  async run(): Promise<void> {
    await Promise.all(Array.from({ length: this.threads }, () => this.work()));
    const kinds = new Map<string, typeof this.faults>();
    for (const fault of this.faults.sort((a, b) => a.seed - b.seed))
      kinds.get(fault.kind)?.push(fault) ?? kinds.set(fault.kind, [fault]);
    for (const faults of kinds.values()) await this.save(faults.slice(0, SAVED_OF_EACH_KIND));

    const { programs, changed, tried, compared } = this.totals;
    const defined = tried === 0 ? '' : `, ${Math.round((100 * compared) / tried)}% of ${tried} inputs defined`;
    const counts = [...kinds].map(([kind, faults]) => `  ${kind}: ${faults.length}\n`);
    writeOutput(`${programs} programs, ${changed} changed${defined}, ${this.faults.length} faults\n${counts.join('')}`);
    if (this.faults.length > 0) process.exitCode = EXIT.failure;
  }

  async close(): Promise<void> {
    this.progress.clear();
    await this.pool.destroy();
  }

  private async work(): Promise<void> {
    const end = this.flags.seed + this.flags.runs;
    while (this.nextSeed < end) {
      const firstSeed = this.nextSeed;
      this.nextSeed = Math.min(end, firstSeed + BATCH_SIZE);
      await this.runBatch(firstSeed, this.nextSeed - firstSeed);
      this.progress.show(`${this.totals.programs} of ${this.flags.runs} programs, ${this.faults.length} faults`);
    }
  }

  /** When a case hangs, the worker is ended, and the cases on either side of it run as batches of their own. */
  private async runBatch(firstSeed: number, count: number): Promise<void> {
    if (count === 0) return;
    const done = new Int32Array(new SharedArrayBuffer(4));
    const watchdog = new AbortController();
    let seen = 0;
    const timer = setInterval(() => {
      if (Atomics.load(done, 0) === seen) watchdog.abort();
      seen = Atomics.load(done, 0);
    }, this.flags.timeout * 1000);
    try {
      const batch: Batch = { ...this.campaign, firstSeed, count, done };
      const result: BatchResult = await this.pool.run(batch, { name: 'runBatch', signal: watchdog.signal });
      for (const key of ['changed', 'tried', 'compared'] as const) this.totals[key] += result[key];
      this.totals.programs += count;
      this.faults.push(...result.faults);
      return;
    } catch (error) {
      if (!watchdog.signal.aborted) throw error;
    } finally {
      clearInterval(timer);
    }
    this.totals.programs++;
    this.faults.push({ seed: firstSeed + seen, kind: 'hang', hangs: true });
    await this.runBatch(firstSeed, seen);
    await this.runBatch(firstSeed + seen + 1, count - seen - 1);
  }

  private async save(faults: typeof this.faults): Promise<void> {
    this.progress.show(`reducing: ${faults[0].kind}`);
    const reductions: Reduced[] = await Promise.all(
      faults.map(({ seed, hangs }) =>
        hangs ? this.unreduced(seed) : this.pool.run({ ...this.campaign, seed }, { name: 'reduceCase' }),
      ),
    );
    this.progress.clear();
    makeFolder(this.flags.out);
    for (const [at, { message, statements, listing }] of reductions.entries()) {
      const path = join(this.flags.out, `seed-${faults[at].seed}.ir`);
      writeText(path, listing);
      writeOutput(`seed ${faults[at].seed}: ${message}\n  saved in ${path}, with ${statements} statements\n`);
    }
  }

  private unreduced(seed: number): Reduced {
    const { module, pipeline } = fuzzCase(seed, this.options, this.campaign.generator);
    const step = formatPipeline(makePlan(pipeline).pipeline);
    const message = `'${step}' did not end within ${this.flags.timeout} seconds`;
    const flags = { ...this.flags, target: this.flags.target ?? pipeline.target.name };
    return {
      message,
      statements: sizeOf(module),
      listing: reproducer({ kind: 'crash', step, input: module, message }, flags),
    };
  }
}
