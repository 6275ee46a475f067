/** The property test of a pass: on generated programs it neither crashes, nor breaks the IR, nor changes meaning. */
import fc from 'fast-check';
import { EquivalenceError } from '../../check/equivalence.ts';
import {
  buildProgram,
  type GeneratorOptions,
  type ProgramChoices,
  programChoices,
} from '../../check/generator/index.ts';
import { hash, Random } from '../../check/random.ts';
import type { Abi } from '../../ir/abi.ts';
import type { Module } from '../../ir/module.ts';
import { refuseMistypedKeys } from '../../ir/option-keys.ts';
import { parse } from '../../ir/text/parse.ts';
import { print } from '../../ir/text/print.ts';
import { verify } from '../../ir/verify.ts';
import { TARGETS, type Target } from '../../target/target.ts';
import { type OptimizeOptions, optimize } from '../optimize.ts';
import { passesIn } from '../pipeline.ts';
import { makePlan, PIPELINE_KEYS, type PipelineOptions } from '../plan.ts';
import { isBuiltIn } from '../registry.ts';
import { examine, type Fault, reduceFault, stepAlone } from './faults.ts';

export interface CheckPassOptions extends Omit<PipelineOptions, 'target'>, Omit<GeneratorOptions, 'abi'> {
  /** Writes the programs in place of the generator, as listings or as modules. */
  readonly programs?: (random: Random, abi: Abi) => string | Module;
  /** A pipeline to run first, whose own changes do not count. */
  readonly prepare?: string;
  /** The cases take these in turn; by default, every built-in one. */
  readonly targets?: readonly (Target | string)[];
  readonly runs?: number;
  readonly seed?: number;
  /** For each changed function of each case. */
  readonly inputs?: number;
  /** The least share of cases that the passes must change. */
  readonly minChanged?: number;
  /** The least share of inputs on which the original must be defined and end. */
  readonly minDefined?: number;
}

/** The shares that were measured. */
export interface PassCheck {
  readonly changed: number;
  /** For each pass, the share of cases that it changed. */
  readonly fired: Readonly<Record<string, number>>;
  readonly defined: number;
}

const KEYS = [
  ...PIPELINE_KEYS.filter((key) => key !== 'target'),
  ...([
    'features',
    'maxSteps',
    'programs',
    'prepare',
    'targets',
    'runs',
    'seed',
    'inputs',
    'minChanged',
    'minDefined',
  ] as const),
];

const REDUCTION_MILLISECONDS = 10_000;

/** Throws an `EquivalenceError` that shows a reduced program, or says which share fell short. */
export function checkPass(options: CheckPassOptions): PassCheck {
  refuseMistypedKeys(options, KEYS);
  const { runs = 200, seed = 1, inputs = 12, minChanged = 0.3, minDefined = 0.8 } = options;
  const { passes, level, params, skip, extraPasses, extraRules } = options;
  const targets = (options.targets ?? TARGETS).map((target) => makePlan({ target }).target);
  const totals = { cases: 0, changed: 0, tried: 0, compared: 0 };
  const firings = new Map<string, number>();
  let failure: { fault: Fault; pipeline: OptimizeOptions & { target: Target } } | undefined;

  const property = fc.property(programChoices(options), (choices) => {
    const target = targets[hash(choices.seed, 0) % targets.length];
    const pipeline = { passes, level, params, skip, extraPasses, extraRules, target };
    const { changed, fired, tried, compared, fault } = examine(programFor(choices, target, options), pipeline, {
      inputs,
      seed: choices.seed,
    });
    totals.cases++;
    for (const name of fired) firings.set(name, (firings.get(name) ?? 0) + 1);
    totals.changed += Number(changed);
    totals.tried += tried;
    totals.compared += compared;
    if (fault) failure = { fault, pipeline };
    return !fault;
  });
  const { failed, errorInstance } = fc.check(property, { numRuns: runs, seed });
  if (failure) throw new EquivalenceError(describeReduced(failure.fault, failure.pipeline));
  if (failed) throw errorInstance;

  const measured = {
    changed: totals.changed / totals.cases,
    fired: Object.fromEntries([...firings].map(([name, cases]) => [name, cases / totals.cases])),
    defined: totals.tried === 0 ? 1 : totals.compared / totals.tried,
  };
  const percent = (share: number): string => `${Math.round(share * 100)}%`;
  if (measured.changed < minChanged)
    throw new EquivalenceError(`only ${percent(measured.changed)} of the cases changed, not ${percent(minChanged)}`);
  const idle = passesIn(makePlan(options).pipeline).find((pass) => !isBuiltIn(pass) && !firings.has(pass.name));
  if (idle && minChanged > 0)
    throw new EquivalenceError(`'${idle.name}' changed none of the cases; only other passes did`);
  if (measured.defined < minDefined)
    throw new EquivalenceError(
      `only ${percent(measured.defined)} of the runs were defined, not ${percent(minDefined)}`,
    );
  return measured;
}

function programFor(choices: ProgramChoices, target: Target, options: CheckPassOptions): Module {
  const { abi } = target;
  const written = options.programs?.(new Random(choices.seed), abi) ?? buildProgram(choices, { ...options, abi });
  const module = typeof written === 'string' ? parse(written, { abi }) : written;
  const [violation] = options.shapes || (options.programs && module === written) ? verify(module) : [];
  if (violation) throw new EquivalenceError(`a generated program is malformed: ${violation.message}`);
  return options.prepare ? optimize(module, { passes: options.prepare, target }).module : module;
}

function describeReduced(found: Fault, pipeline: OptimizeOptions & { target: Target }): string {
  const deadline = Date.now() + REDUCTION_MILLISECONDS;
  const fault = reduceFault(found, pipeline, { shouldStop: () => Date.now() > deadline });
  const before = `On ${pipeline.target.name}, ${fault.message}\n\n${print(fault.input)}`;
  if (fault.kind === 'crash') return before;
  return `${before}\nbecomes\n\n${print(optimize(fault.input, stepAlone(pipeline, fault)).module)}`;
}
