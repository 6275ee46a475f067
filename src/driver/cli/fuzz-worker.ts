import type { GeneratorOptions } from '../../check/generator/index.ts';
import { sizeOf } from '../../check/reduce/index.ts';
import { examine, reduceFault } from '../checking/faults.ts';
import { fuzzCase } from '../checking/fuzz.ts';
import { optionsFrom, type PipelineFlags } from './flags.ts';
import { reproducer } from './reproducer.ts';

export interface Campaign {
  readonly flags: PipelineFlags;
  readonly generator: Pick<GeneratorOptions, 'features' | 'maxSteps'>;
  readonly inputs: number;
}

export interface Batch extends Campaign {
  readonly firstSeed: number;
  readonly count: number;
  /** Shared with the main thread: how many cases are done, so that it can tell which one a pass hangs on. */
  readonly done: Int32Array;
}

export interface BatchResult {
  readonly changed: number;
  readonly tried: number;
  readonly compared: number;
  /** Faults with the same `kind`, the pass and how it fails, are likely to have the same cause. */
  readonly faults: readonly { readonly seed: number; readonly kind: string }[];
}

export interface Reduced {
  readonly message: string;
  readonly statements: number;
  readonly listing: string;
}

const REDUCTION_MILLISECONDS = 20_000;

export async function runBatch({ flags, generator, inputs, firstSeed, count, done }: Batch): Promise<BatchResult> {
  const options = await optionsFrom(flags);
  const result = { changed: 0, tried: 0, compared: 0, faults: [] as BatchResult['faults'][number][] };
  for (let seed = firstSeed; seed < firstSeed + count; seed++) {
    const { module, pipeline } = fuzzCase(seed, options, generator);
    const { changed, tried, compared, fault } = examine(module, pipeline, { inputs, seed });
    result.changed += Number(changed);
    result.tried += tried;
    result.compared += compared;
    if (fault) result.faults.push({ seed, kind: `${fault.kind} in ${fault.step.replace(/\{[^}]*\}/g, '')}` });
    Atomics.add(done, 0, 1);
  }
  return result;
}

export async function reduceCase({ flags, generator, inputs, seed }: Campaign & { seed: number }): Promise<Reduced> {
  const { module, pipeline } = fuzzCase(seed, await optionsFrom(flags), generator);
  const found = examine(module, pipeline, { inputs, seed }).fault;
  if (!found) throw new Error(`the fault of seed ${seed} did not show again, so a pass is not deterministic`);
  const deadline = Date.now() + REDUCTION_MILLISECONDS;
  const fault = reduceFault(found, pipeline, { inputs, seed, shouldStop: () => Date.now() > deadline });
  const listing = reproducer(fault, { ...flags, target: flags.target ?? pipeline.target.name });
  return { message: fault.message, statements: sizeOf(fault.input), listing };
}
