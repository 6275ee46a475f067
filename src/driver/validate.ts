/** Checks what passes did, or how two modules differ, function by function. */

import { TEST_KEYS } from '../check/execution/index.ts';
import { mentionsIn } from '../check/mentions.ts';
import { symbolDifferences } from '../check/symbols.ts';
import { Checker, type CheckOptions, type Verdict } from '../check/verdicts.ts';
import { type Change, changesToCheck, type Version } from '../check/versions.ts';
import { InputError } from '../ir/errors.ts';
import type { Module } from '../ir/module.ts';
import { refuseMistypedKeys } from '../ir/option-keys.ts';
import { print } from '../ir/text/print.ts';
import type { PassEvent } from './pass-manager.ts';

export interface Finding {
  /** A function, or a global that the two versions do not agree on. */
  readonly name: string;
  readonly verdict: Verdict;
}

export interface PassFinding extends Finding {
  readonly event: PassEvent;
}

export interface ValidateOptions extends Omit<CheckOptions, 'withoutSolver'> {
  /** False for execution alone. Otherwise a solver is opened for this call, unless one is given. */
  readonly smt?: boolean;
  /** Checks only these. */
  readonly functions?: readonly string[];
}

const VALIDATE_KEYS = [...TEST_KEYS, 'timeLimit', 'loopBound', 'smt', 'functions'] as const;

/** A pipeline changes each function many times, so each change gets fewer inputs than a lone one. */
const INPUTS_PER_PASS = 50;
/** A change that is not proved rests on execution alone, so it gets as many more as take about the same work. */
const UNPROVED = { inputs: 1000, work: 200_000 };

/** A verdict on each function that each pass changed, in order. `events` are those of `afterPass`. */
export function validatePasses(
  events: readonly PassEvent[],
  options: ValidateOptions = {},
): AsyncGenerator<PassFinding> {
  refuseMistypedKeys(options, VALIDATE_KEYS);
  const effort = options.inputs === undefined ? { inputs: INPUTS_PER_PASS, unproved: UNPROVED } : {};
  return withSolver({ ...options, ...effort }, async function* (checking) {
    if (events.length === 0) return;
    const checker = new Checker(events[0].before, checking);
    for (const event of events) {
      const { before, after } = event;
      for await (const finding of findings(checker, before, after, changesToCheck(before, after)))
        yield { ...finding, event };
    }
  });
}

/** A verdict on each function that reads otherwise in `after`. */
export function checkModules(before: Module, after: Module, options: ValidateOptions = {}): AsyncGenerator<Finding> {
  refuseMistypedKeys(options, VALIDATE_KEYS);
  const layout = ({ abi }: Module): string => `${abi.name}, ${abi.byteOrder}-endian`;
  if (layout(before) !== layout(after))
    throw new InputError(`the two are laid out differently: for ${layout(before)}, and for ${layout(after)}`);
  const { functions } = options;
  const changes = changesToCheck(before, after, (change) =>
    functions ? functions.includes(change.before.fn.name) : listingOf(change.before) !== listingOf(change.after),
  );
  return withSolver(options, (checking) => findings(new Checker(before, checking), before, after, changes));
}

/** The function with the records and globals that it mentions, since its meaning rests on theirs. */
function listingOf({ module, fn }: Version): string {
  const alone = { ...module, globals: [], declarations: [], functions: [{ ...fn, location: undefined }] };
  const mentioned = mentionsIn(alone);
  const globals = module.globals.filter(({ variable }) => mentioned.has(variable));
  return print({ ...alone, globals }).replace(/^ *# LINE .*\n/gm, '');
}

async function* findings(
  checker: Checker,
  before: Module,
  after: Module,
  changes: readonly Change[],
): AsyncGenerator<Finding> {
  for (const { name, refutation } of symbolDifferences(before, after))
    yield { name, verdict: { kind: 'refuted', refutation } };
  for (const change of changes) yield { name: change.before.fn.name, verdict: await checker.check(change) };
}

async function* withSolver<T>(
  options: ValidateOptions,
  work: (options: CheckOptions) => AsyncGenerator<T>,
): AsyncGenerator<T> {
  const wanted = options.smt ?? true;
  const opened = wanted && !options.solver ? (await import('../check/smt/solver.ts')).openSolver() : undefined;
  const withoutSolver = wanted ? 'the optional package z3-solver is not installed' : 'SMT is turned off';
  try {
    yield* work({ ...options, solver: options.solver ?? opened, withoutSolver });
  } finally {
    opened?.close();
  }
}
