/** Decides what a switch becomes. */

import { RANGES } from '../../analysis/ranges/index.ts';
import type { Interval } from '../../analysis/ranges/intervals.ts';
import type { BlockId, Case, Switch } from '../../ir/statements.ts';
import { successorsOf } from '../../ir/walk.ts';
import type { PassContext } from '../pass.ts';
import { type Declined, declined } from '../remarks.ts';
import { runsOf } from '../transforms/switch-runs.ts';
import { type Choice, followArm, isDeadEnd } from './choices.ts';
import { type Column, planColumns } from './lookup.ts';

/** Every plan works on an index: the operand's distance from `window.low`. */
interface Indexed {
  readonly window: Interval;
  /** Whether the operand can lie outside the window, and then goes to the default. */
  readonly checked: boolean;
}

/** Bit `i` of a mask stands for index `i`. */
export interface BitTest {
  readonly mask: bigint;
  readonly to: BlockId;
}

export interface LookupPlan extends Indexed {
  readonly kind: 'lookup';
  /** The indices that go to a default which does more than choose values. */
  readonly holes: bigint;
  readonly destination: BlockId;
  readonly columns: readonly Column[];
}

export interface BitTestPlan extends Indexed {
  readonly kind: 'bit-tests';
  readonly tests: readonly BitTest[];
  /** Where an index goes that no test takes. */
  readonly rest: BlockId;
}

export interface Limits {
  readonly maxRatio: number;
  readonly wordBits: number;
}

/** The runs of a switch, less those that are undefined; `labelled` leaves out the default's too. */
interface Runs {
  readonly all: readonly Case[];
  readonly labelled: readonly Case[];
  /** A label for several values counts as two, as in GCC. */
  readonly comparisons: number;
}

/** The comparisons that a switch must need before one, two or three bit tests are cheaper. */
const BIT_TEST_THRESHOLDS = [3, 5, 6];

export function planConversion(
  block: BlockId,
  terminator: Switch,
  limits: Limits,
  context: PassContext,
): LookupPlan | BitTestPlan | Declined {
  const { analyses } = context;
  const range = analyses.get(RANGES).at(terminator.operand, block);
  const all = runsOf(terminator, range).filter(({ to }) => !isDeadEnd(analyses.fn.blocks[to]));
  const labelled = all.filter(({ to }) => to !== terminator.otherwise);
  if (labelled.length < 2) return declined('fewer than two labels can be reached');
  const comparisons = labelled.reduce((count, { low, high }) => count + (low === high ? 1 : 2), 0);
  const runs = { all, labelled, comparisons };

  const lookup = planLookup(block, terminator, runs, limits, context);
  if (lookup.kind === 'lookup') return lookup;
  const bitTests = planBitTests(terminator, runs, limits);
  return bitTests.kind === 'bit-tests' ? bitTests : declined(`${lookup.reason}, and ${bitTests.reason}`);
}

function planLookup(
  block: BlockId,
  terminator: Switch,
  { all, labelled, comparisons }: Runs,
  { maxRatio, wordBits }: Limits,
  context: PassContext,
): LookupPlan | Declined {
  const choices = new Map(successorsOf(terminator).map((to) => [to, followArm(block, to, context.analyses)]));
  const choiceOf = (target: BlockId): Choice => choices.get(target) as Choice;
  const { destination, via } = choiceOf(labelled[0].to);
  if (labelled.some(({ to }) => choiceOf(to).destination !== destination))
    return declined('its arms do more than choose values');

  // Best is a lookup that covers the default as well and so needs no check; next, one that covers the holes.
  const inner = within(all, spanOf(labelled));
  const candidates = choiceOf(terminator.otherwise).destination === destination ? [all, inner, labelled] : [labelled];
  let reason = '';
  for (const covered of candidates) {
    const window = spanOf(covered);
    // Arms that end in one block could define names there that are used past the destination.
    const distinct = covered.some(({ to }) => choiceOf(to).via !== via);
    const columns = distinct ? planColumns(covered, window.low, choiceOf, context) : undefined;
    const holes = covered === labelled ? inner.filter(({ to }) => to === terminator.otherwise) : [];
    const size = sizeOf(window);
    if (!columns) reason = 'its arms do not choose between constants';
    else if (size > maxRatio * comparisons && columns.some(({ kind }) => kind === 'table')) {
      reason = `a table of ${size} entries is too sparse for ${labelled.length} labels`;
    } else if (holes.length > 0 && size > wordBits) reason = 'a default that is not a constant lies between its labels';
    else {
      const checked = all[0].low < window.low || spanOf(all).high > window.high;
      return { kind: 'lookup', window, checked, holes: maskOf(holes, window.low), destination, columns };
    }
  }
  return declined(reason);
}

function planBitTests({ otherwise }: Switch, runs: Runs, { wordBits }: Limits): BitTestPlan | Declined {
  const { all, labelled, comparisons } = runs;
  const targets = [...new Set(labelled.map(({ to }) => to))];
  if (targets.length > BIT_TEST_THRESHOLDS.length)
    return declined(`${targets.length} targets are too many for bit tests`);
  if (comparisons < BIT_TEST_THRESHOLDS[targets.length - 1]) return declined('comparing is as cheap as testing bits');

  // Best is a window that needs no check, and then one that needs no subtraction.
  const spans = [spanOf(all), spanOf(labelled)];
  const windows = spans.flatMap((span) => (span.low > 0n ? [{ low: 0n, high: span.high }, span] : [span]));
  const window = windows.find((candidate) => sizeOf(candidate) <= wordBits);
  if (!window) return declined(`its labels span more than the ${wordBits} bits of a word`);

  const runsTo = (target: BlockId): Case[] => labelled.filter(({ to }) => to === target);
  const tests = targets
    .toSorted((a, b) => runsTo(b).length - runsTo(a).length)
    .map((to) => ({ mask: maskOf(runsTo(to), window.low), to }));
  const defaults = within(all, window).some(({ to }) => to === otherwise);
  const rest = defaults ? otherwise : (tests.pop() as BitTest).to;
  const checked = spans[0].low < window.low || spans[0].high > window.high;
  return { kind: 'bit-tests', window, checked, tests, rest };
}

function spanOf(runs: readonly Case[]): Interval {
  return { low: runs[0].low, high: runs[runs.length - 1].high };
}

export function sizeOf({ low, high }: Interval): bigint {
  return high - low + 1n;
}

/** The runs that have a value in the window. */
function within(runs: readonly Case[], window: Interval): Case[] {
  return runs.filter(({ low, high }) => high >= window.low && low <= window.high);
}

function maskOf(runs: readonly Case[], origin: bigint): bigint {
  return runs.reduce((mask, run) => mask | (((1n << sizeOf(run)) - 1n) << (run.low - origin)), 0n);
}
