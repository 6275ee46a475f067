import { didYouMean, UsageError } from '../ir/errors.ts';
import { type Module, requireModule } from '../ir/module.ts';
import { refuseMistypedKeys } from '../ir/option-keys.ts';
import type { Remark } from '../passes/remarks.ts';
import type { Target } from '../target/target.ts';
import { Journal, type Statistics } from './journal.ts';
import { type ManagerOptions, PassManager } from './pass-manager.ts';
import { formatPipeline } from './pipeline.ts';
import { makePlan, PIPELINE_KEYS, type PipelineOptions, type Plan } from './plan.ts';

export interface OptimizeOptions extends PipelineOptions, ManagerOptions {
  /** Collects remarks, which takes time. */
  readonly remarks?: boolean;
  /** Refuses every transformation after this many. The nth is the nth remark of kind `applied`. */
  readonly transformationLimit?: number;
}

export interface OptimizeResult {
  readonly module: Module;
  /** The pipeline that ran, with levels, parameters and skipped passes worked in. */
  readonly pipeline: string;
  readonly target: Target;
  readonly remarks: readonly Remark[];
  readonly stats: Statistics;
  /** Milliseconds in each pass. */
  readonly timings: Readonly<Record<string, number>>;
  readonly transformations: number;
}

const OTHER_KEYS = ['functions', 'verifyEach', 'beforePass', 'afterPass', 'remarks', 'transformationLimit'] as const;

/** Runs a pipeline on a module, which stays as it is. */
export function optimize(module: Module, options: OptimizeOptions = {}): OptimizeResult {
  requireModule(module);
  refuseMistypedKeys(options, [...PIPELINE_KEYS, ...OTHER_KEYS]);
  return runPlan(module, makePlan(options, module.abi), options);
}

/** For a caller that has many modules for one plan. */
export function runPlan(module: Module, { target, pipeline }: Plan, options: OptimizeOptions): OptimizeResult {
  const defined = new Set(module.functions.map(({ name }) => name));
  const unknown = options.functions?.find((name) => !defined.has(name));
  if (unknown !== undefined) throw new UsageError(`there is no function '${unknown}'${didYouMean(unknown, defined)}`);

  const journal = new Journal(options.remarks ?? false, options.transformationLimit ?? Infinity);
  const manager = new PassManager(module, target, journal, options);
  manager.run(pipeline, options.functions && new Set(options.functions));
  return {
    module: manager.module,
    pipeline: formatPipeline(pipeline),
    target,
    remarks: journal.remarks,
    stats: journal.statistics(),
    timings: Object.fromEntries(manager.timings),
    transformations: journal.transformations,
  };
}
