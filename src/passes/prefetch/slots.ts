/** Shares out the prefetches that the processor can have under way, and unrolls the loop to issue one for each line. */

import { TRIP_COUNTS } from '../../analysis/trip-counts.ts';
import { gcd } from '../../ir/integers.ts';
import { counted } from '../remarks.ts';
import type { Unrolling } from '../transforms/unroll.ts';
import { type Candidate, isPrefetched, type LoopEstimate, refuse } from './candidates.ts';
import type { LoopCost } from './cost.ts';
import { isSequential, leastUncachedTrips } from './hardware.ts';
import { readsIterationNumber } from './look-ahead.ts';
import type { LoopContext } from './options.ts';

/** A prefetch that would be issued more often than this for each line is dropped. */
const MAX_PREFETCHES_PER_LINE = 4;

export function isSmallLeaf({ size }: LoopCost, { loop, options }: LoopContext): boolean {
  return loop.children.length === 0 && size <= options.maxUnrolledInsns;
}

/** Whether these candidates can go in a copy of the loop, which then needs no tests and can be unrolled. */
export function mayCopyLoop(
  candidates: readonly Candidate[],
  { cost, horizon }: LoopEstimate,
  context: LoopContext,
): boolean {
  const hasCount = context.analyses.get(TRIP_COUNTS).of(context.loop)?.onlyExit;
  if (!isSmallLeaf(cost, context) || horizon?.kind === 'rows' || !hasCount) return false;
  return !candidates.some(({ slice }) => slice && readsIterationNumber(slice));
}

/** A higher rank gets its slots first: irregular addresses, then steps known at run time, then larger steps. */
function rankOf({ subject: { walk } }: Candidate): number {
  return walk ? Math.abs(walk.stride ?? Number.MAX_SAFE_INTEGER) : Number.MAX_VALUE;
}

/** Gives the slots to the largest steps, and refuses the rest. Returns the shape of the loop's copy, if it gets one. */
export function spendSlots(
  candidates: readonly Candidate[],
  estimate: LoopEstimate,
  context: LoopContext,
): Unrolling | undefined {
  const { cost, trips } = estimate;
  const { options, target } = context;
  const active = candidates.filter(({ action }) => action !== 'none').sort((a, b) => rankOf(b) - rankOf(a));
  const reserveFor = (chosen: readonly Candidate[]): number =>
    Math.max(0, ...chosen.map((candidate) => (stopsShort(candidate, context) ? candidate.distance : 0)));
  const mostCopies = mayCopyLoop(active, estimate, context) ? Math.floor(options.maxUnrolledInsns / cost.size) : 0;
  const limit = Math.min(mostCopies, trips - 1 - reserveFor(active));

  const chosen: Candidate[] = [];
  let factor = 1;
  let slots = target.memory.prefetchSlots;
  for (const candidate of active) {
    const { period, ownDistance } = candidate;
    const wider = widenFactor(factor, period, limit);
    if (candidate.action === 'non-temporal store' && limit < 1) refuse(candidate, 'the loop is too short to copy');
    else if (isPrefetched(candidate) && slots <= 0)
      refuse(candidate, `larger steps take all ${target.memory.prefetchSlots} prefetch slots`);
    else if (isPrefetched(candidate) && period > MAX_PREFETCHES_PER_LINE * wider)
      refuse(
        candidate,
        `it reaches a new line once in ${period} iterations, and the loop can be unrolled only ${counted(wider, 'time')}`,
      );
    else {
      chosen.push(candidate);
      factor = wider;
      if (isPrefetched(candidate)) slots -= Math.ceil(ownDistance / period) * candidate.lines.length;
    }
  }
  if (limit < 1 || chosen.length === 0) return undefined;
  const leastCount = Math.min(
    ...chosen.map(({ subject, distance }) =>
      Math.max(options.tripCountRatio * distance, leastUncachedTrips(subject, context)),
    ),
  );
  return { factor, reserve: reserveFor(chosen), leastCount: Math.min(leastCount, trips - 1) };
}

/**
 * Whether prefetching ends before the loop does. A look-ahead must end early, or its load could fault. A walk ends early
 * to save fetching lines past the end, unless an outer loop is likely to go on to those very lines.
 */
function stopsShort(candidate: Candidate, context: LoopContext): boolean {
  return isPrefetched(candidate) && !(context.loop.parent && isSequential(candidate.subject, context));
}

/** The least common multiple of `factor` and `period`, or the greatest part of it that stays within `limit`. */
function widenFactor(factor: number, period: number, limit: number): number {
  const missing = period / Number(gcd(BigInt(factor), BigInt(period)));
  let times = Math.max(1, Math.min(missing, Math.floor(limit / factor)));
  while (missing % times !== 0) times--;
  return factor * times;
}

/** Refuses all of a loop's prefetches if they would crowd out its own instructions. */
export function checkPrefetchRatio(
  candidates: readonly Candidate[],
  cost: LoopCost,
  factor: number,
  context: LoopContext,
): void {
  const ratio = context.options.minInsnToPrefetchRatio;
  const prefetched = candidates.filter(isPrefetched);
  const prefetches = prefetched.reduce((sum, { period }) => sum + Math.ceil(factor / period), 0);
  const instructions = cost.size * factor;
  if (instructions >= ratio * prefetches) return;
  const reason = `${instructions} instructions for ${counted(prefetches, 'prefetch', 'prefetches')} is under ${ratio} a prefetch`;
  for (const candidate of prefetched) refuse(candidate, reason);
}
