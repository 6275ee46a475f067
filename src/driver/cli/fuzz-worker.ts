import type { GeneratorOptions } from '../../check/generator/index.ts';
import { sizeOf } from '../../check/reduce/index.ts';
import { parse } from '../../ir/text/parse.ts';
import { examine, type Fault, reduceFault } from '../checking/faults.ts';
import type { FuzzCase } from '../checking/fuzz.ts';
import { type Find, Steerer } from '../checking/steering.ts';
import { formatPipeline } from '../pipeline.ts';
import { makePlan } from '../plan.ts';
import { optionsFrom, type PipelineFlags } from './flags.ts';
import { reproducer } from './reproducer.ts';

export interface Campaign {
  readonly flags: PipelineFlags;
  readonly generator: Pick<GeneratorOptions, 'features' | 'maxSteps'>;
  readonly inputs: number;
  readonly subjects: readonly string[];
  readonly finds: readonly Find[];
  /** The user's own programs, as listings. */
  readonly seeds: readonly string[];
}

export interface Batch extends Campaign {
  readonly firstSeed: number;
  readonly count: number;
  /**
   * Shared with the main thread, so that it can tell which program a pass hangs on: how many cases are done, and how many
   * programs the case in hand has tried.
   */
  readonly progress: Int32Array;
}

export interface BatchResult {
  readonly changed: number;
  readonly tried: number;
  readonly compared: number;
  /** For each pass and each rule of the user's, the programs that it changed. */
  readonly fired: Readonly<Record<string, number>>;
  /** Faults with the same `kind`, the pass and how it fails, are likely to have the same cause. */
  readonly faults: readonly { readonly seed: number; readonly kind: string }[];
}

/** The last program that a case, or a program of the survey, had come to when its time ran out. */
export interface Hang {
  readonly task: 'runBatch' | 'survey';
  readonly seed: number;
  readonly programs: number;
  readonly seconds: number;
}

export interface Reduced {
  readonly message: string;
  readonly statements: number;
  readonly listing: string;
}

const REDUCTION_MILLISECONDS = 20_000;

async function steererFor(campaign: Campaign, trying: (tried: FuzzCase) => void): Promise<Steerer> {
  const options = await optionsFrom(campaign.flags);
  return new Steerer({ ...campaign, options, seeds: campaign.seeds.map((listing) => parse(listing)) }, trying);
}

async function forEachSeed(batch: Batch, work: (steerer: Steerer, seed: number) => void): Promise<void> {
  const { firstSeed, count, progress } = batch;
  const steerer = await steererFor(batch, () => Atomics.add(progress, 1, 1));
  for (let seed = firstSeed; seed < firstSeed + count; seed++) {
    work(steerer, seed);
    Atomics.store(progress, 1, 0);
    Atomics.add(progress, 0, 1);
  }
}

export async function survey(batch: Batch): Promise<Find[]> {
  const finds: Find[] = [];
  await forEachSeed(batch, (steerer, program) => finds.push(...steerer.survey(program)));
  return finds;
}

export async function runBatch(batch: Batch): Promise<BatchResult> {
  const totals = { changed: 0, tried: 0, compared: 0 };
  const fired: Record<string, number> = {};
  const faults: BatchResult['faults'][number][] = [];
  await forEachSeed(batch, (steerer, seed) => {
    const { module, pipeline } = steerer.case(seed);
    Atomics.add(batch.progress, 1, 1);
    const { fault, ...examined } = examine(module, pipeline, { inputs: batch.inputs, seed });
    for (const key of ['changed', 'tried', 'compared'] as const) totals[key] += Number(examined[key]);
    for (const name of examined.fired) fired[name] = (fired[name] ?? 0) + 1;
    if (fault) faults.push({ seed, kind: `${fault.kind} in ${fault.step.replace(/\{[^}]*\}/g, '')}` });
  });
  return { ...totals, fired, faults };
}

export async function reduceCase({ seed, ...campaign }: Campaign & { seed: number }): Promise<Reduced> {
  const { inputs } = campaign;
  const failing = (await steererFor(campaign, () => undefined)).case(seed);
  const found = examine(failing.module, failing.pipeline, { inputs, seed }).fault;
  if (!found) throw new Error(`the fault of seed ${seed} did not show again, so a pass is not deterministic`);
  const deadline = Date.now() + REDUCTION_MILLISECONDS;
  const fault = reduceFault(found, failing.pipeline, { inputs, seed, shouldStop: () => Date.now() > deadline });
  return described(fault, failing, campaign.flags);
}

/** Goes the same way again, and stops short of the program that hangs. */
export async function describeHang({ task, seed, programs, seconds, ...campaign }: Campaign & Hang): Promise<Reduced> {
  let hanging: FuzzCase | undefined;
  let left = programs;
  const steerer = await steererFor(campaign, (tried) => {
    if (--left > 0) return;
    hanging = tried;
    throw tried;
  });
  try {
    if (task === 'survey') steerer.survey(seed);
    else hanging = steerer.case(seed);
  } catch (thrown) {
    if (thrown !== hanging) throw thrown;
  }
  const { module, pipeline } = hanging as FuzzCase;
  const step = formatPipeline(makePlan(pipeline).pipeline);
  const message = `'${step}' did not end within ${seconds} seconds`;
  return described({ kind: 'crash', step, input: module, message }, { module, pipeline }, campaign.flags);
}

function described(fault: Fault, { pipeline }: FuzzCase, flags: PipelineFlags): Reduced {
  const listing = reproducer(fault, { ...flags, target: flags.target ?? pipeline.target.name });
  return { message: fault.message, statements: sizeOf(fault.input), listing };
}
