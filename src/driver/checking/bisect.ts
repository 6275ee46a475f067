/** Finds the first pass, and in it the first transformation, after which a module is wrong. */
import { compareModules, formatRefutation } from '../../check/equivalence.ts';
import { Tester, type TestOptions } from '../../check/execution/index.ts';
import { mentionsIn } from '../../check/mentions.ts';
import { commonFunctions, isReshaped } from '../../check/versions.ts';
import { formatOutcome, type RunOptions, type RunResult, run } from '../../exec/run.ts';
import { formatBytes } from '../../exec/trace.ts';
import { InputError } from '../../ir/errors.ts';
import type { IrFunction, Module } from '../../ir/module.ts';
import type { Remark } from '../../passes/remarks.ts';
import { type OptimizeOptions, optimize } from '../optimize.ts';
import type { PassEvent } from '../pass-manager.ts';

/** Says in indented lines what is wrong with a version of a module, or nothing when it is right. */
export type Oracle = (version: Module) => string | undefined;

export interface Culprit {
  readonly event: PassEvent;
  /** Undefined when the pass went wrong in a change to the module's symbols, or in one that spans functions. */
  readonly function: string | undefined;
  /** Counted over the whole pipeline. Undefined when the pass made the change without asking `permit`. */
  readonly transformation: { readonly number: number; readonly remark: Remark } | undefined;
  /** The module just before and just after. */
  readonly right: Module;
  readonly wrong: Module;
  readonly symptom: string;
}

const applied = ({ remarks }: PassEvent): Remark[] => remarks.filter(({ kind }) => kind === 'applied');

export function bisect(module: Module, pipeline: OptimizeOptions, oracle: Oracle): Culprit | undefined {
  const eventsUpTo = (transformationLimit?: number): PassEvent[] => {
    const events: PassEvent[] = [];
    optimize(module, { ...pipeline, transformationLimit, remarks: true, afterPass: (event) => events.push(event) });
    return events;
  };
  // A later pass may hide a fault again, so the passes are taken in order.
  const events = eventsUpTo();
  const event = events.find(({ before, after }) => before !== after && oracle(after) !== undefined);
  if (!event) return undefined;

  const earlier = events.slice(0, event.number - 1).flatMap(applied).length;
  const remarks = applied(event);
  const withFirst = (count: number): Module => eventsUpTo(earlier + count)[event.number - 1].after;
  const unasked = withFirst(0);
  if (oracle(unasked) === undefined) {
    const { count, ...found } = firstWrong(remarks.length, withFirst, oracle);
    const remark = remarks[count - 1];
    return { event, function: remark.function, transformation: { number: earlier + count, remark }, ...found };
  }
  const changes = separableChanges(event.before, unasked);
  const withFunctions = (count: number): Module => {
    if (count > changes.length) return unasked;
    const changed = new Map(changes.slice(0, count).map((fn) => [fn.name, fn]));
    const globals = [...new Set([...event.before.globals, ...unasked.globals])];
    return { ...event.before, globals, functions: event.before.functions.map((fn) => changed.get(fn.name) ?? fn) };
  };
  const { count, ...found } = firstWrong(changes.length + 1, withFunctions, oracle);
  return { event, function: changes[count - 1]?.name, transformation: undefined, ...found };
}

/** The changed functions that can stand in the old module, since neither they nor their callees are reshaped or new. */
function separableChanges(before: Module, after: Module): IrFunction[] {
  const common = commonFunctions(before, after).filter((change) => !isReshaped(change));
  const alike = new Set(common.map((change) => change.after.fn));
  const others = after.functions.filter((fn) => !alike.has(fn));
  return common.flatMap(({ before: old, after: { fn } }) => {
    if (fn === old.fn) return [];
    const mentioned = mentionsIn({ ...after, globals: [], functions: [fn] });
    return others.some(({ name }) => mentioned.has(name)) ? [] : fn;
  });
}

/** Version 0 is right and version `last` is wrong. Finds a wrong one that follows a right one. */
function firstWrong(last: number, version: (count: number) => Module, oracle: Oracle) {
  let [low, high] = [0, last];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (oracle(version(middle)) === undefined) low = middle;
    else high = middle;
  }
  const wrong = version(high);
  return { count: high, right: version(low), wrong, symptom: oracle(wrong) ?? '' };
}

/** A version is wrong when some input to one of its functions shows it. */
export function functionOracle(original: Module, options: TestOptions): Oracle {
  const tester = new Tester(original);
  return (version) => {
    const { refuted } = compareModules(original, version, options, tester);
    return refuted && formatRefutation(refuted.refutation);
  };
}

/** A version is wrong when one run ends otherwise, prints otherwise, or leaves other bytes in its buffers. */
export function runOracle(original: Module, options: RunOptions): Oracle {
  const observe = (version: Module, fuel = options.fuel): RunResult & { lines: string[] } => {
    const args = options.args?.map((argument) => (argument instanceof Uint8Array ? argument.slice() : argument));
    const result = run(version, { ...options, args, fuel });
    const buffers = (args ?? []).flatMap((argument) => (argument instanceof Uint8Array ? formatBytes(argument) : []));
    const printed = `${result.stdout}${result.stderr}`.split('\n').map((line) => `printed ${JSON.stringify(line)}`);
    return {
      ...result,
      lines: [formatOutcome(result.outcome), ...printed, ...buffers.map((bytes) => `left ${bytes}`)],
    };
  };
  const expected = observe(original);
  if (expected.outcome.kind === 'stopped')
    throw new InputError(`the program has no result to compare with: ${formatOutcome(expected.outcome)}`);
  return (version) => {
    const { lines } = observe(version, 100 * expected.statements + 100_000);
    const at = [...expected.lines, undefined].findIndex((line, index) => line !== lines[index]);
    return at < 0
      ? undefined
      : `  before: ${expected.lines[at] ?? 'nothing more'}\n  after:  ${lines[at] ?? 'nothing more'}`;
  };
}
