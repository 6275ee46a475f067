/** Decides the correctness rule by running two versions of a function on many inputs. */
import { unaddressedGlobals } from '../../analysis/private-globals.ts';
import { formatOutcome, outcomeOf } from '../../exec/run.ts';
import { Stop } from '../../exec/stop.ts';
import { formatAddress, formatArgument, formatBytes } from '../../exec/trace.ts';
import type { Global, Module } from '../../ir/module.ts';
import { hash } from '../random.ts';
import type { Version } from '../versions.ts';
import { findDifference, findFalseClaim } from './compare.ts';
import { type Hints, hintsOf, type Input, RandomInput, type Stage } from './inputs.ts';
import { CHUNK_SIZE, type Recording } from './recording.ts';
import { Sandbox } from './sandbox.ts';

export interface TestOptions {
  /** How many inputs to try on each function. */
  readonly inputs?: number;
  readonly seed?: number;
  /** The most statements that the original may execute on one input. A whole program's one real input gets ten times that. */
  readonly fuel?: number;
  /**
   * The work after which no further input is tried, in statements. By default it grows with `inputs`.
   * @internal
   */
  readonly work?: number;
}

export const TEST_KEYS = ['inputs', 'seed', 'fuel'] as const;

export interface Refutation {
  readonly difference: string;
  /** Absent when the versions differ before anything runs, as in the value that a global starts with. */
  readonly witness?: Witness;
}

/** An input on which the versions differ, and how each ended when the interpreter ran it. */
export interface Witness {
  /** The call, then what memory held and what external functions returned. */
  readonly input: readonly string[];
  readonly before: string;
  readonly after: string;
}

export interface TestResult {
  readonly tried: number;
  /** The inputs on which the original was defined and ended, so that the versions could be compared. */
  readonly compared: number;
  /** Why the last of the other inputs told nothing. */
  readonly obstacle: string | undefined;
  readonly refutation: Refutation | undefined;
  /** Every input was tried, with less than half of the work allowed. */
  readonly cheap?: boolean;
}

/** Makes the same input in any stage. */
export type InputRecipe = (stage: Stage) => Input;

type Trial =
  | { readonly kind: 'agreed' | 'refuted'; readonly original: Recording; readonly refutation?: Refutation }
  | { readonly kind: 'skipped'; readonly original: Recording; readonly why: string };

const DEFAULT_INPUTS = 200;
const DEFAULT_FUEL = 200_000;
/** Fewer inputs are tried when they average more work than this. */
const WORK_PER_INPUT = 4000;
/** How many inputs may run long and tell nothing, as by running out of fuel or off the end of a buffer. */
const LONG_RUNS = 10;
/** Each run puts locals elsewhere, but the few bits of an address that a program looks at can agree several times. */
const REPEATS = 24;
const SHOWN_OBJECTS = 6;
const SHOWN_BYTES = 24;

/** Tests versions of the functions of one module. It keeps their compiled code, so use one for a whole pipeline. */
export class Tester {
  private sandboxes: Sandbox[] = [];
  private readonly seenGlobals = new WeakSet<Module['globals']>();

  constructor(private module: Module) {}

  test(before: Version, after: Version, options: TestOptions = {}): TestResult {
    const untested = (obstacle: string): TestResult => ({ tried: 1, compared: 0, obstacle, refutation: undefined });
    this.makeRoomFor(after.module);
    return unlessTooLarge(() => this.tryInputs(before, after, options), untested);
  }

  private tryInputs(before: Version, after: Version, options: TestOptions): TestResult {
    const { inputs = DEFAULT_INPUTS, seed = 0, fuel = DEFAULT_FUEL } = options;
    const hints = {
      ...hintsOf([before.fn, after.fn]),
      globals: hintsOf([before.fn]).globals,
      unaddressed: unaddressedGlobals(before.module),
    };
    const seen = new Set<string>();
    let [tried, compared, spent] = [0, 0, 0];
    let obstacle: string | undefined;
    const budget = Math.max(options.work ?? inputs * WORK_PER_INPUT, fuel);
    let ranLong = false;
    for (let index = 0; index < inputs && spent < budget; index++) {
      // Once an input has run out of fuel, some argument is likely to be a trip count.
      const temper = index === 0 ? 'plain' : ranLong && index % 8 !== 0 ? 'counting' : 'wild';
      const recipe: InputRecipe = (stage) => new RandomInput(stage, before.fn, hints, hash(seed, index), temper);
      // A function without parameters is often a whole program, whose one real input deserves the most fuel.
      const isProgram = index === 0 && before.fn.parameters.length === 0;
      const trial = this.attempt(before, after, recipe, isProgram ? 10 * fuel : fuel);
      const { ending } = trial.original;
      const ranOut = ending instanceof Stop && ending.cause === 'fuel';
      ranLong ||= ranOut;
      const work = ranOut && !isProgram ? Infinity : workOf(trial.original);
      spent += trial.kind === 'skipped' && !isProgram ? Math.min(work, budget / LONG_RUNS) : work;
      const key = argumentsAlone(trial.original, hints);
      if (key !== undefined && seen.size === seen.add(key).size && trial.kind !== 'refuted') continue;
      tried++;
      if (trial.kind === 'skipped') obstacle = trial.why;
      else compared++;
      if (trial.kind === 'refuted') return { tried, compared, obstacle, refutation: trial.refutation };
      if (isProgram && key !== undefined) return { tried, compared, obstacle, refutation: undefined };
    }
    return { tried, compared, obstacle, refutation: undefined, cheap: spent < budget / 2 };
  }

  /** The refutation that one given input yields, if it yields one. */
  replay(before: Version, after: Version, recipe: InputRecipe): Refutation | undefined {
    const trial = unlessTooLarge(
      () => this.attempt(before, after, recipe, DEFAULT_FUEL),
      () => undefined,
    );
    return trial?.kind === 'refuted' ? trial.refutation : undefined;
  }

  /** All versions share a global's object, so the version that asks for the most alignment must place it. */
  private makeRoomFor(module: Module): void {
    if (this.seenGlobals.has(module.globals)) return;
    this.seenGlobals.add(module.globals);
    const asked = new Map(module.globals.map(({ variable }) => [variable.name, variable.align]));
    const isRaised = ({ variable: { name, align } }: Global): boolean => (asked.get(name) ?? 0) > align;
    if (!this.module.globals.some(isRaised)) return;
    this.module = module;
    this.sandboxes = [];
  }

  private sandbox(index: number): Sandbox {
    this.sandboxes[index] ??= new Sandbox(this.module, index + 1);
    return this.sandboxes[index];
  }

  /** A difference counts only if it shows again with all objects elsewhere: a stray pointer may have hit one by luck. */
  private attempt(before: Version, after: Version, recipe: InputRecipe, fuel: number): Trial {
    const trial = compareRuns(this.sandbox(0), before, after, recipe, fuel);
    return trial.kind === 'refuted' ? compareRuns(this.sandbox(1), before, after, recipe, fuel) : trial;
  }
}

/** Loading a module can meet the interpreter's limits before anything runs. */
function unlessTooLarge<T>(work: () => T, otherwise: (reason: string) => T): T {
  try {
    return work();
  } catch (thrown) {
    if (thrown instanceof Stop) return otherwise(thrown.reason);
    throw thrown;
  }
}

/** In statements, which cost far less than a call, an event or following memory does. */
function workOf({ statements, calls, chunks, events }: Recording): number {
  return statements + 20 * calls + 50 * chunks.size + 100 * events.length;
}

/** A run's arguments, if nothing else of its input could matter, so that a repeated input is not counted again. */
function argumentsAlone({ input, script }: Recording, { globals }: Hints): string | undefined {
  if (globals.length + script.size + input.buffers.size > 0) return undefined;
  return input.args.map(({ value }) => (Object.is(value, -0) ? '-0' : value)).join(';');
}

function compareRuns(sandbox: Sandbox, before: Version, after: Version, recipe: InputRecipe, fuel: number): Trial {
  const { machine } = sandbox;
  const settled = sandbox.compare(before.module, after.module);
  machine.switchTo(before.module);
  const input = recipe(sandbox);
  const original = sandbox.record(before, input, fuel);
  const skipped = (why: string): Trial => ({ kind: 'skipped', original, why });
  if (original.ending instanceof Stop) return skipped(original.ending.reason);

  if (input.args.some((argument) => settled.isOutOfReach(argument))) return skipped('no caller has such a pointer');

  const rerun = (noise: Uint8Array | undefined) => {
    const changed = sandbox.record(after, input, 100 * original.statements + 100_000, original, noise);
    return { changed, noise, difference: findDifference(original, changed, machine.memory, settled) };
  };
  // An original that rests on open bits can be matched only by a run with the same ones.
  let { changed, noise, difference } = rerun(original.usedOpenBits ? undefined : input.noise);
  // Without parameters there may be no further input, so each uninitialized bit is tried both ways on this one.
  if (difference === undefined && changed.hadOpenBits && !original.usedOpenBits && input.args.length === 0)
    ({ changed, noise, difference } = rerun(input.noise.map((byte) => ~byte)));
  if (changed.ending instanceof Stop && changed.ending.cause === 'limit') return skipped(changed.ending.reason);
  difference ??= findFalseClaim(original, settled);
  if (difference === undefined) return { kind: 'agreed', original };
  if (original.usedOpenBits)
    return skipped('it depends on uninitialized data, the bits of a computed NaN or the padding of a _Bool');

  const witness = {
    input: describeInput(sandbox, before, original),
    before: describeEnding(original, before),
    after: describeEnding(changed, after),
  };
  // Data that happens to look like the address of a local has a call fill that local in, which only noise then shows.
  const repeats = Math.min(Math.ceil(fuel / workOf(original)), REPEATS);
  for (let repeat = 0; repeat < repeats; repeat++) {
    const again = sandbox.record(before, input, fuel, original, noise);
    if (findDifference(original, again, machine.memory, settled) !== undefined)
      return skipped('it depends on the address of a local or a heap block');
  }
  return { kind: 'refuted', original, refutation: { difference, witness } };
}

function describeEnding({ ending }: Recording, { fn, module }: Version): string {
  return formatOutcome(outcomeOf(ending, fn, module.abi));
}

function describeInput({ machine: { memory } }: Sandbox, { fn }: Version, run: Recording): string[] {
  const { input } = run;
  const lines = [`${fn.name} (${input.args.map((argument) => formatArgument(memory, argument)).join(', ')})`];
  for (const [object, { low, high }] of [...run.extents].slice(0, SHOWN_OBJECTS)) {
    const bytes = Uint8Array.from({ length: Math.min(high - low, SHOWN_BYTES) }, (_, index) => {
      const start = low + index - ((low + index) % CHUNK_SIZE);
      const initial =
        run.chunks.get(object.position + start)?.initial ?? memory.getBytes(object.position + start, CHUNK_SIZE);
      if (!run.chunks.has(object.position + start)) input.fill(object, start, initial);
      return initial[low + index - start];
    });
    const more = high - low > SHOWN_BYTES ? ' and more' : '';
    lines.push(`${formatAddress(memory, object.address + low)} holds ${formatBytes(bytes)}${more}`);
  }
  const calls = [...run.events.entries()].filter(([number, { result }]) => result || run.script.get(number)?.length);
  for (const [number, { name, result }] of calls.slice(0, SHOWN_OBJECTS)) {
    const effects = [
      result && `returns ${formatArgument(memory, result)}`,
      run.script.get(number)?.length ? 'changes memory that it can reach' : undefined,
    ];
    lines.push(`external event ${number + 1}, a call of ${name}, ${effects.filter(Boolean).join(' and ')}`);
  }
  return lines;
}
