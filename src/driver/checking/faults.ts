/** Looks for a fault of a pipeline on one module, and shrinks the module that shows it. */
import { compareModules, formatRefutation } from '../../check/equivalence.ts';
import { type Refutation, Tester, type TestOptions } from '../../check/execution/index.ts';
import { type ReduceOptions, reduce, reduceAsync } from '../../check/reduce/index.ts';
import type { Module } from '../../ir/module.ts';
import { counterOf, namesOf } from '../../passes/forwprop/rules/extra.ts';
import { type OptimizeOptions, type OptimizeResult, optimize } from '../optimize.ts';
import { PassError, type PassEvent } from '../pass-manager.ts';
import { isBuiltIn } from '../registry.ts';
import { type ValidateOptions, validatePasses } from '../validate.ts';

/** Running `step` on `input` shows it again. */
export interface Fault {
  /** A crash includes leaving a function malformed. */
  readonly kind: 'crash' | 'refutation';
  readonly step: string;
  readonly input: Module;
  readonly message: string;
}

export interface Examination {
  readonly changed: boolean;
  /** The passes, and the counters of the user's rules, that changed something. */
  readonly fired: readonly string[];
  /** Inputs, and those of them on which the original was defined and ended. */
  readonly tried: number;
  readonly compared: number;
  readonly fault?: Fault;
}

/** The passes and the user's rules that changed something. */
export function firedIn(events: readonly PassEvent[], { stats }: OptimizeResult, options: OptimizeOptions): string[] {
  const passes = events.filter(({ before, after }) => before !== after).map(({ pass }) => pass.name);
  const rules = namesOf(options.extraRules).map(counterOf);
  return [...new Set(passes), ...rules.filter((counter) => stats.forwprop?.[counter] > 0)];
}

/**
 * Tests the pipeline as a whole, and pass by pass to find which is to blame. A user's pass is always tested alone too,
 * since the passes after it may clear away what it did wrong.
 */
export function examine(module: Module, pipeline: OptimizeOptions, options: TestOptions): Examination {
  const events: PassEvent[] = [];
  let result: OptimizeResult;
  try {
    result = optimize(module, {
      ...pipeline,
      verifyEach: true,
      remarks: true,
      afterPass: (event) => events.push(event),
    });
  } catch (error) {
    if (!(error instanceof PassError)) throw error;
    const { step, input, message } = error;
    return {
      changed: true,
      fired: [error.pass],
      tried: 0,
      compared: 0,
      fault: { kind: 'crash', step, input, message },
    };
  }
  const changes = events.filter(({ before, after }) => before !== after);
  if (changes.length === 0) return { changed: false, fired: [], tried: 0, compared: 0 };

  const tester = new Tester(module);
  const { tried, compared, refuted } = compareModules(module, result.module, options, tester);
  const passed = { changed: true, fired: firedIn(events, result, pipeline), tried, compared };
  const refutation = (step: string, input: Module, found: NonNullable<typeof refuted>): Examination => {
    return { ...passed, fault: refutationFault(step, input, found.function, found.refutation) };
  };
  if (!refuted) {
    for (const { pass, step, before, after } of changes.length > 1 ? changes : []) {
      const alone = !isBuiltIn(pass) && compareModules(before, after, options, tester).refuted;
      if (alone) return refutation(step, before, alone);
    }
    return passed;
  }
  if (changes.length === 1) return refutation(changes[0].step, changes[0].before, refuted);
  // A pass's own input gives other hints, so the input that showed the fault may not come up as early.
  const thorough = { ...options, inputs: Math.max(options.inputs ?? 0, 300) };
  for (const { step, before, after } of changes) {
    const blamed = compareModules(before, after, thorough, tester).refuted;
    if (blamed) return refutation(step, before, blamed);
  }
  return refutation(result.pipeline, module, refuted);
}

function refutationFault(step: string, input: Module, name: string, refutation: Refutation): Fault {
  return {
    kind: 'refutation',
    step,
    input,
    message: `'${step}' is refuted on '${name}':\n${formatRefutation(refutation)}`,
  };
}

/** The first refutation that `--validate` would give. It is slower than `examine`, and finds rare inputs too. */
export async function findRefutation(
  module: Module,
  pipeline: OptimizeOptions,
  options: ValidateOptions,
): Promise<Fault | undefined> {
  const events: PassEvent[] = [];
  try {
    optimize(module, { ...pipeline, verifyEach: true, afterPass: (event) => events.push(event) });
  } catch (error) {
    if (!(error instanceof PassError)) throw error;
  }
  for await (const { event, name, verdict } of validatePasses(events, options))
    if (verdict.kind === 'refuted') return refutationFault(event.step, event.before, name, verdict.refutation);
  return undefined;
}

/** The pipeline that is just a fault's step. */
export function stepAlone(pipeline: OptimizeOptions, { step }: Fault): OptimizeOptions {
  const given = typeof pipeline.passes === 'object' ? pipeline.passes.filter((pass) => typeof pass !== 'string') : [];
  const extraPasses = [...(pipeline.extraPasses ?? []), ...given];
  return { ...pipeline, passes: step, level: undefined, functions: undefined, extraPasses };
}

/** The same kind of fault in the same step, on as small a module as can be found. */
export function reduceFault(fault: Fault, pipeline: OptimizeOptions, options: TestOptions & ReduceOptions): Fault {
  const alone = stepAlone(pipeline, fault);
  const testing = { ...options, inputs: Math.max(options.inputs ?? 0, 100) };
  let smallest = fault;
  const stillFails = (candidate: Module): boolean => {
    const found = examine(candidate, alone, testing).fault;
    if (found?.kind !== fault.kind) return false;
    smallest = { ...found, step: fault.step, input: candidate };
    return true;
  };
  reduce(fault.input, stillFails, options);
  return smallest;
}

/** As `reduceFault`, for what `findRefutation` found. */
export async function reduceRefutation(
  fault: Fault,
  pipeline: OptimizeOptions,
  options: ValidateOptions & ReduceOptions,
): Promise<Fault> {
  const alone = stepAlone(pipeline, fault);
  let smallest = fault;
  const stillFails = async (candidate: Module): Promise<boolean> => {
    const found = await findRefutation(candidate, alone, options);
    smallest = found ?? smallest;
    return found !== undefined;
  };
  await reduceAsync(fault.input, stillFails, options);
  return smallest;
}
