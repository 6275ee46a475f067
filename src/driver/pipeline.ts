/** Pipeline strings: `ccp,store-merge{max-stores=8},repeat(forwprop,dce){max=2}`. They print back as they parse. */
import { didYouMean, UsageError } from '../ir/errors.ts';
import { LIMITS } from '../ir/limits.ts';
import { integer, type Option, type Options, type OptionValue } from '../passes/options.ts';
import type { Pass } from '../passes/pass.ts';
import type { Registry } from './registry.ts';

export type PassPipeline = readonly Step[];
export type Step = PassStep | Repeat;

export interface PassStep {
  readonly kind: 'pass';
  readonly pass: Pass;
  /** Only those that were given. */
  readonly options: Readonly<Record<string, OptionValue>>;
}

/** Runs its steps until they change nothing, or `max` times. */
export interface Repeat {
  readonly kind: 'repeat';
  readonly steps: PassPipeline;
  readonly max: number;
}

const REPEAT_OPTIONS = { max: integer(4, 'most rounds', { min: 1, max: 100 }) };

export function optionName(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** `what` names the option in the error. */
export function optionValue(option: Option, text: string, what: string): OptionValue {
  if (typeof option.defaultValue === 'boolean') {
    if (!/^(true|false|on|off|0|1)$/.test(text)) throw new UsageError(`${what} must be true or false, not '${text}'`);
    return /^(true|on|1)$/.test(text);
  }
  const { min = Number.MIN_SAFE_INTEGER, max = 2 ** 31 - 1 } = option;
  const value = /^-?\d+$/.test(text) ? Number(text) : Number.NaN;
  if (value >= min && value <= max) return value;
  throw new UsageError(`${what} must be a whole number from ${min} to ${max}, not '${text}'`);
}

/** `level` gives the pipeline that `O0` to `O3` stand for. */
export function parsePipeline(
  text: string,
  registry: Pick<Registry, 'find' | 'findBuiltIn'>,
  level?: (level: number) => string,
): PassPipeline {
  const tokens = text.match(/[^\s,(){}=]+|\S/g) ?? [];
  const findBuiltIn = (name: string): Pass => registry.findBuiltIn(name);
  const builtIn = { find: findBuiltIn, findBuiltIn };
  let at = 0;
  const accept = (token: string): boolean => tokens[at] === token && ++at > 0;
  const expected = (what: string): never => {
    throw new UsageError(
      `expected ${what} in the pipeline, found ${at < tokens.length ? `'${tokens[at]}'` : 'its end'}`,
    );
  };
  const word = (what: string): string => (/^[^,(){}=]/.test(tokens[at] ?? '') ? tokens[at++] : expected(what));

  const readOptions = (owner: string, declared: Options): Record<string, OptionValue> => {
    const given: Record<string, OptionValue> = {};
    if (!accept('{') || accept('}')) return given;
    do {
      const name = word("an option's name");
      const key = Object.keys(declared).find(
        (key) => key === name || optionName(key) === name || declared[key].param === name,
      );
      if (!key)
        throw new UsageError(
          `${owner} has no option '${name}'${didYouMean(name, Object.keys(declared).map(optionName))}`,
        );
      given[key] = optionValue(declared[key], accept('=') ? word('a value') : 'true', `option '${name}' of ${owner}`);
    } while (accept(','));
    return accept('}') ? given : expected("'}'");
  };

  const readSteps = (depth: number): Step[] => {
    if (depth > LIMITS.nesting)
      throw new UsageError(`the pipeline is nested past the limit of ${LIMITS.nesting} levels`);
    const steps: Step[] = [];
    do {
      const name = word("a pass's name");
      if (level && /^-?O[0-3]$/.test(name)) steps.push(...parsePipeline(level(Number(name.at(-1))), builtIn));
      else if (name === 'repeat') {
        const body = accept('(') ? readSteps(depth + 1) : expected("'('");
        if (!accept(')')) expected("',' or ')'");
        const { max = REPEAT_OPTIONS.max.defaultValue } = readOptions(name, REPEAT_OPTIONS);
        steps.push({ kind: 'repeat', steps: body, max: Number(max) });
      } else {
        const pass = registry.find(name);
        steps.push({ kind: 'pass', pass, options: readOptions(pass.name, pass.options ?? {}) });
      }
    } while (accept(','));
    return steps;
  };

  const pipeline = tokens.length === 0 ? [] : readSteps(0);
  return at < tokens.length ? expected("','") : pipeline;
}

export function formatPipeline(pipeline: PassPipeline): string {
  return pipeline.map(formatStep).join(',');
}

function formatStep(step: Step): string {
  if (step.kind === 'repeat')
    return `repeat(${formatPipeline(step.steps)})${step.max === REPEAT_OPTIONS.max.defaultValue ? '' : `{max=${step.max}}`}`;
  const options = Object.entries(step.options).map(([key, value]) => `${optionName(key)}=${value}`);
  return step.pass.name + (options.length > 0 ? `{${options.join(',')}}` : '');
}

/** Replaces each pass step, or drops it where `change` returns nothing. */
export function mapPasses(pipeline: PassPipeline, change: (step: PassStep) => PassStep | undefined): PassPipeline {
  return pipeline.flatMap((step): Step | Step[] => {
    if (step.kind === 'pass') return change(step) ?? [];
    const steps = mapPasses(step.steps, change);
    return steps.length > 0 ? { ...step, steps } : [];
  });
}

export function passesIn(pipeline: PassPipeline): Pass[] {
  return pipeline.flatMap((step) => (step.kind === 'repeat' ? passesIn(step.steps) : step.pass));
}
