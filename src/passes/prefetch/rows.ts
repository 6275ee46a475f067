/**
 * Recognizes an inner loop that takes up where its last run stopped, as over the rows of a sparse matrix.
 *
 *   for (r = 0; r < rows; r++)
 *     for (k = start[r]; k < start[r + 1]; k++) sum += x[index[k]];
 *
 * From any `k` the nest is sure to reach every position up to `start[rows]`. That holds even if `start` is not sorted:
 * to get from below a position to above it, some row must step over it.
 */
import { EVOLUTIONS } from '../../analysis/evolutions.ts';
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import type { Loop } from '../../analysis/loops.ts';
import { add, constant, constantValue, equal, type Polynomial, soleName } from '../../analysis/polynomial.ts';
import { TRIP_COUNTS, type TripCount } from '../../analysis/trip-counts.ts';
import { decompose, isBitAccess } from '../../ir/access.ts';
import type { SsaName } from '../../ir/operands.ts';
import { incomingValue } from '../../ir/statements.ts';
import { countedHorizon, entryTestOf, lookAheadBlockOf, MIN_POSITION_BITS, type Rows } from './horizon.ts';
import { readsIterationNumber, Slicer } from './look-ahead.ts';
import type { LoopContext } from './options.ts';

export function rowsHorizon(context: LoopContext): Rows | undefined {
  const { loop, analyses } = context;
  const outer = loop.parent;
  const count = countedHorizon(context)?.count;
  if (!outer || !count || !analyses.get(LOOP_BODIES).of(outer)) return undefined;
  const [position, begin] = positionIn(count, context) ?? [];
  const end = soleName(count.bound);
  const outerContext = { ...context, loop: outer };
  const outerHorizon = countedHorizon(outerContext);
  if (!position || !begin || !end || !outerHorizon?.count.exact) return undefined;
  if (!runsEveryRow(begin, count, context)) return undefined;

  const slicer = new Slicer(outerContext, [], outerHorizon);
  const isHandedOn = isHandedOnBy(begin, count.bound, outer, context);
  const beginSlice =
    !isHandedOn && loadsOneRowBefore(begin, end, outer, context) ? slicer.faithfulSliceOf(begin) : undefined;
  const endSlice = isHandedOn || beginSlice ? slicer.faithfulSliceOf(end) : undefined;
  const outerCount = outerHorizon.count;
  const testsLast = outerCount.exit.from === lookAheadBlockOf(outerContext);
  // An element is known to lie inside its array only in the rows that the count covers.
  if (testsLast && endSlice && readsIterationNumber(endSlice)) return undefined;
  return endSlice && { kind: 'rows', outer, outerCount, testsLast, position, begin, end, beginSlice, endSlice };
}

/** The counter and its first value, if the body runs for each position from there to just below the bound. */
function positionIn(count: TripCount, context: LoopContext): [SsaName, SsaName | undefined] | undefined {
  const { loop, analyses } = context;
  const { type, counterType, comparison, start, step, exit } = count;
  if (comparison !== 'lt' || constantValue(step) !== 1n || type !== counterType) return undefined;
  if (type.kind !== 'int' || type.bits < MIN_POSITION_BITS) return undefined;
  const testsLast = exit.from === lookAheadBlockOf(context);
  for (const { result } of analyses.fn.blocks[loop.header].phis) {
    const evolution = result.type === type ? analyses.get(EVOLUTIONS).of(result, loop) : undefined;
    if (!evolution || !equal(evolution.step, step)) continue;
    const { base } = evolution;
    if (equal(start, base) || (testsLast && equal(start, add(base, constant(1n))))) return [result, soleName(base)];
  }
  return undefined;
}

/** Whether each iteration of the outer loop enters the inner one, unless its row is empty. */
function runsEveryRow(begin: SsaName, count: TripCount, { loop, analyses }: LoopContext): boolean {
  const test = entryTestOf(loop, analyses);
  if (typeof test !== 'object') return test === 'always';
  const [comparison, left, right] = test;
  if (left.type !== count.type || (comparison !== 'lt' && comparison !== 'gt')) return false;
  const [low, high] = (comparison === 'lt' ? [left, right] : [right, left]).map((side) =>
    analyses.formulas.formulaOf(side),
  );
  return (
    low !== undefined && high !== undefined && soleName(low.polynomial) === begin && equal(high.polynomial, count.bound)
  );
}

/** Whether a PHI of the outer loop makes the end of one row the beginning of the next. */
function isHandedOnBy(begin: SsaName, end: Polynomial, outer: Loop, { analyses }: LoopContext): boolean {
  const phi = analyses.definitions.of(begin);
  if (phi?.kind !== 'phi' || analyses.definitions.blockOf(begin) !== outer.header) return false;
  const next = analyses.formulas.formulaOf(incomingValue(phi, outer.latches[0]));
  return next?.exact === true && equal(next.polynomial, end);
}

/** Whether `begin` is loaded from where `end` was an iteration earlier. */
function loadsOneRowBefore(begin: SsaName, end: SsaName, outer: Loop, { analyses }: LoopContext): boolean {
  const [first, second] = [begin, end].map((name) => {
    const load = analyses.definitions.of(name);
    if (load?.kind !== 'load' || isBitAccess(decompose(load.source))) return undefined;
    const evolution = analyses.get(EVOLUTIONS).likelyAddress(load.source, outer);
    return evolution && analyses.get(TRIP_COUNTS).proves(evolution, outer) ? evolution : undefined;
  });
  if (!first || !second || begin.type !== end.type) return false;
  return equal(first.step, second.step) && equal(add(first.base, first.step), second.base);
}
