/** One case of a fuzzing campaign: a program, a target and a pipeline, all decided by a seed. */
import { type GeneratorOptions, generateProgram } from '../../check/generator/index.ts';
import { hash, Random } from '../../check/random.ts';
import type { Module } from '../../ir/module.ts';
import type { Pass } from '../../passes/pass.ts';
import { TARGETS, type Target } from '../../target/target.ts';
import type { OptimizeOptions } from '../optimize.ts';
import { optionName } from '../pipeline.ts';
import { makePlan } from '../plan.ts';
import { Registry } from '../registry.ts';

export interface FuzzCase {
  readonly module: Module;
  readonly pipeline: OptimizeOptions & { readonly target: Target };
}

const MAX_PASSES = 8;

export const isOpen = ({ passes, level }: OptimizeOptions): boolean => passes === undefined && level === undefined;

/** What `options` leaves open, of the target and the pipeline, is chosen at random. So is the program, unless it is given. */
export function fuzzCase(
  seed: number,
  options: OptimizeOptions,
  generator: GeneratorOptions = {},
  given?: Module,
): FuzzCase {
  const random = new Random(hash(seed, 2));
  const target =
    options.target || given ? makePlan({ target: options.target }, given?.abi).target : random.pick(TARGETS);
  const passes = isOpen(options) ? randomPipeline(random, options) : options.passes;
  const module = given ?? generateProgram(seed, { ...generator, abi: target.abi });
  return { module, pipeline: { ...options, passes, target } };
}

/** It holds one of the user's passes, if there are any, or the pass that tries the user's rules. */
function randomPipeline(random: Random, { extraPasses = [], extraRules = [] }: OptimizeOptions): string {
  const registry = new Registry(extraPasses);
  const steps = Array.from({ length: random.integer(1, MAX_PASSES) }, () =>
    randomStep(random, random.pick(registry.passes)),
  );
  if (random.chance(0.2)) steps[random.integer(0, steps.length - 1)] = `O${random.integer(1, 3)}`;
  const own = extraRules.length > 0 ? [...extraPasses, registry.find('forwprop')] : extraPasses;
  if (own.length > 0) steps.splice(random.integer(0, steps.length), 0, randomStep(random, random.pick(own)));
  return steps.join();
}

/** A pass must be right under any options, and odd ones reach code that its cost model otherwise keeps it from. */
function randomStep(random: Random, { name, options = {} }: Pass): string {
  const share = random.pick([0, 0.2, 0.6]);
  const settings = Object.entries(options).flatMap(([key, { defaultValue, min = 0, max = Infinity }]) => {
    if (!random.chance(share)) return [];
    if (typeof defaultValue === 'boolean') return `${optionName(key)}=${!defaultValue}`;
    const value = random.pick([0, 0, 1, 2, 4, defaultValue * 2]);
    return `${optionName(key)}=${Math.min(max, Math.max(min, value))}`;
  });
  return settings.length > 0 ? `${name}{${settings.join()}}` : name;
}
