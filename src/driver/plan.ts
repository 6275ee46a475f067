/** Turns a request to optimize into a target and a pipeline, and finds what is wrong with the request. */
import type { Abi } from '../ir/abi.ts';
import { didYouMean, InputError, UsageError } from '../ir/errors.ts';
import type { RuleGroup } from '../passes/forwprop/rules/rule.ts';
import type { OptionValue } from '../passes/options.ts';
import type { Pass } from '../passes/pass.ts';
import { TARGET_PARAMS, withParams } from '../target/params.ts';
import { DEFAULT_TARGET, findTarget, TARGETS, type Target } from '../target/target.ts';
import { levelPipeline } from './levels.ts';
import { mapPasses, optionValue, type PassPipeline, parsePipeline } from './pipeline.ts';
import { Registry } from './registry.ts';

export interface PipelineOptions {
  /** A pipeline string, or a list of such strings and of passes. */
  readonly passes?: string | readonly (string | Pass)[];
  /** As `-O0` to `-O3`, in place of `passes`. */
  readonly level?: number;
  /** By default, the one named after the module's ABI. */
  readonly target?: Target | string;
  /** GCC's `--param` names. An option in the pipeline string wins over one. */
  readonly params?: Readonly<Record<string, OptionValue | string>>;
  readonly skip?: readonly string[];
  /** Passes of your own, for `passes` to name. */
  readonly extraPasses?: readonly Pass[];
  /** Rules of your own, from `defineRules`, which `forwprop` tries before those of its table. */
  readonly extraRules?: readonly RuleGroup[];
}

export const PIPELINE_KEYS = ['passes', 'level', 'target', 'params', 'skip', 'extraPasses', 'extraRules'] as const;

export interface Plan {
  readonly target: Target;
  readonly pipeline: PassPipeline;
  readonly registry: Registry;
}

/** Without an `abi`, the target is taken as it is. */
export function makePlan(options: PipelineOptions, abi?: Abi): Plan {
  const { passes = [], level, params = {}, skip = [], extraPasses = [] } = options;
  if (level !== undefined && options.passes !== undefined)
    throw new UsageError(`give a level or passes, not both; a pipeline can start with one: 'O${level},...'`);
  if (level !== undefined && ![0, 1, 2, 3].includes(level))
    throw new UsageError(`there is no level ${level}; use 0 to 3`);
  const parts = level !== undefined ? [`O${level}`] : typeof passes === 'string' ? [passes] : passes;
  const registry = new Registry([...extraPasses, ...parts.filter((part) => typeof part !== 'string')]);
  const target = withParams(chooseTarget(options.target, abi), params);
  const skipped = new Set(skip.map((name) => registry.find(name)));
  const settings = optionsFromParams(params, registry);

  const asked = parts.flatMap((part) => {
    return parsePipeline(typeof part === 'string' ? part : part.name, registry, (level) =>
      levelPipeline(level, target),
    );
  });
  const pipeline = mapPasses(asked, (step) => {
    return skipped.has(step.pass) ? undefined : { ...step, options: { ...settings.get(step.pass), ...step.options } };
  });
  return { target, pipeline, registry };
}

function chooseTarget(asked: Target | string | undefined, abi: Abi | undefined): Target {
  const target =
    typeof asked === 'string' ? findTarget(asked) : (asked ?? (abi && findTarget(abi.name)) ?? DEFAULT_TARGET);
  if (!target)
    throw new UsageError(
      `unknown target '${asked}'${didYouMean(
        String(asked),
        TARGETS.map(({ name }) => name),
      )}`,
    );
  if (!abi || abi === target.abi) return target;
  const describe = ({ pointerBits, byteOrder }: Abi): string => `${pointerBits}-bit ${byteOrder}-endian`;
  if (asked && describe(abi) !== describe(target.abi))
    throw new InputError(
      `the input is laid out for ${abi.name} (${describe(abi)}), but ${target.name} is ${describe(target.abi)}; import it with that target's GCC (--cc)`,
    );
  return { ...target, abi };
}

function optionsFromParams(
  params: NonNullable<PipelineOptions['params']>,
  registry: Registry,
): Map<Pass, Record<string, OptionValue>> {
  const settings = new Map<Pass, Record<string, OptionValue>>();
  const known = new Set(TARGET_PARAMS.map(({ name }) => name));
  for (const pass of registry.passes) {
    for (const [key, option] of Object.entries(pass.options ?? {})) {
      if (!option.param) continue;
      known.add(option.param);
      if (!Object.hasOwn(params, option.param)) continue;
      const value = optionValue(option, String(params[option.param]), `parameter '${option.param}'`);
      settings.set(pass, { ...settings.get(pass), [key]: value });
    }
  }
  const unknown = Object.keys(params).find((name) => !known.has(name));
  if (unknown !== undefined) throw new UsageError(`unknown parameter '${unknown}'${didYouMean(unknown, known)}`);
  return settings;
}
