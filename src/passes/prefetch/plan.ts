/** Decides which of a loop's references get a prefetch, and what is done to the loop to carry them. */

import { LOOP_BODIES, MAX_NEST_HEIGHT } from '../../analysis/loop-bodies.ts';
import { LOOP_MEMORY } from '../../analysis/loop-memory.ts';
import { namesIn } from '../../analysis/polynomial.ts';
import { TRIP_COUNTS, type TripCount } from '../../analysis/trip-counts.ts';
import type { Unrolling } from '../transforms/unroll.ts';
import { type Candidate, findCandidates, isPrefetched, type LoopEstimate } from './candidates.ts';
import { whyTooDense } from './causes.ts';
import { costOf, type LoopCost, whyCold } from './cost.ts';
import { prefetchedByUser, wasPrefetched } from './existing.ts';
import { countedHorizon, type Horizon } from './horizon.ts';
import { Locality } from './locality.ts';
import type { Slice } from './look-ahead.ts';
import type { LoopContext } from './options.ts';
import { type OverlapTest, overlapTestsFor, SUPPOSING_NO_OVERLAP } from './overlap.ts';
import { classifyReferences, type MemoryReference, sitesIn } from './references.ts';
import { applyRefusals } from './refusals.ts';
import { rowsHorizon } from './rows.ts';
import { checkPrefetchRatio, isSmallLeaf, mayCopyLoop, spendSlots } from './slots.ts';
import { likelyMaxTrips } from './trips.ts';
import { workListHorizon } from './work-list.ts';

export interface Plan extends LoopEstimate {
  readonly context: LoopContext;
  readonly candidates: readonly Candidate[];
  readonly count: TripCount | undefined;
  /** How to unroll a copy of the loop, which gets the prefetches and runs before it. The original runs the rest. */
  readonly copy: Unrolling | undefined;
  /** The prefetches go in a clone that runs instead of the loop, so that rows which need none pay for no test. */
  readonly hasVersion: boolean;
  /** Tests before the loop that its stores miss the loads that the plan relies on, as `context.analyses` supposes. */
  readonly overlapTests: readonly OverlapTest[];
}

const MAX_FIRST_REFERENCES = 4;

/** Returns a plan, which may do nothing, or why the whole loop is left alone. Undefined if no address in it moves. */
export function planLoop(context: LoopContext): Plan | string | undefined {
  const { loop, analyses, options } = context;
  const sites = sitesIn(loop, analyses);
  if (sites.length > options.maxReferences)
    return `it has ${sites.length} memory references, over the limit of ${options.maxReferences}`;
  if (!analyses.get(LOOP_BODIES).of(loop))
    return sites.length > 0 ? `it holds over ${MAX_NEST_HEIGHT} levels of loops` : undefined;
  const references = classifyReferences(context, sites);
  if (references.every(({ walk }) => walk?.stride === 0)) return undefined;
  if (loop.holdsIrreducible) return 'it holds an irreducible region';
  if (wasPrefetched(context)) return 'it is already prefetched, or finishes a loop that is';
  const cold = whyCold(context);
  if (cold) return cold;
  const cost = costOf(context);
  if (cost.size < options.minInsnToMemRatio * sites.length)
    return whyTooDense(references, cost.size, sites.length, context);

  const plan = planReferences(context, references, cost, countedHorizon(context) ?? workListHorizon(context));
  if (references.every(({ walk }) => walk)) return plan;
  const rows = rowsHorizon(context);
  const acrossRows = rows && planReferences(context, references, cost, rows);
  if (acrossRows && lookAheads(acrossRows).length >= Math.max(1, lookAheads(plan).length)) return acrossRows;
  return planWithOverlapTests(plan, references) ?? plan;
}

function lookAheads({ candidates }: Plan): Slice[] {
  return candidates.filter(isPrefetched).flatMap(({ slice }) => slice ?? []);
}

/** A plan with more look-aheads than `plain`, for use once tests have shown that the loop's stores are not in the way. */
function planWithOverlapTests(plain: Plan, references: readonly MemoryReference[]): Plan | undefined {
  const { loop, analyses, options } = plain.context;
  if (!plain.candidates.some(({ whyNoSlice }) => whyNoSlice) || analyses.get(LOOP_MEMORY).count('writes', loop) === 0)
    return undefined;
  // A non-temporal store must be independent of every load, and the tests cover only those of the look-ahead.
  const context = {
    ...plain.context,
    analyses: analyses.get(SUPPOSING_NO_OVERLAP),
    options: { ...options, nonTemporal: false },
  };
  const horizon = countedHorizon(context);
  const plan = horizon && planReferences(context, references, plain.cost, horizon);
  if (!plan || lookAheads(plan).length <= lookAheads(plain).length) return undefined;
  const overlapTests = overlapTestsFor(horizon.count, lookAheads(plan), context);
  return overlapTests && { ...plan, overlapTests };
}

function planReferences(
  context: LoopContext,
  references: readonly MemoryReference[],
  cost: LoopCost,
  horizon: Horizon | undefined,
): Plan {
  const { loop, analyses, target } = context;
  const ahead = Math.max(1, Math.ceil(target.memory.prefetchLatency / cost.time));
  const trips = horizon?.kind === 'rows' ? Infinity : likelyMaxTrips(context);
  const estimate = { cost, ahead, trips, horizon };
  const candidates = findCandidates(context, references, estimate);
  const locality = new Locality(context, candidates);
  markUsedOnce(candidates, locality);
  applyRefusals({ ...context, ...estimate, candidates, prefetchedByUser: prefetchedByUser(context, references) });

  // The slots that a candidate takes depend on its distance and its action, so settle those first.
  staggerLoads(candidates);
  if (mayCopyLoop(candidates.filter(isPrefetched), estimate, context)) markStreamingStores(candidates, locality);
  const copy = spendSlots(candidates, estimate, context);
  checkPrefetchRatio(candidates, cost, copy?.factor ?? 1, context);
  markFirstLines(candidates, context);
  const hasVersion = horizon?.kind === 'rows' && isSmallLeaf(cost, context);
  return {
    ...estimate,
    context,
    hasVersion,
    candidates,
    count: analyses.get(TRIP_COUNTS).of(loop),
    copy,
    overlapTests: [],
  };
}

export function changesLoop({ candidates }: Pick<Plan, 'candidates'>): boolean {
  return candidates.some(({ action }) => action !== 'none');
}

function markUsedOnce(candidates: readonly Candidate[], locality: Locality): void {
  for (const candidate of candidates.filter(isPrefetched))
    if (locality.isUsedOnce(candidate.subject)) candidate.action = 'non-temporal prefetch';
}

/** To prefetch `a[key[i + 48]]` the loop loads `key[i + 48]`, so `key` must be prefetched 48 iterations further ahead. */
function staggerLoads(candidates: readonly Candidate[]): void {
  const prefetched = candidates.filter(isPrefetched);
  const depthOf = ({ slice, subject }: Candidate): number => (slice?.loads.length ?? 0) + (subject.linked?.links ?? 0);
  for (const consumer of prefetched.toSorted((a, b) => depthOf(b) - depthOf(a))) {
    const loaded = candidates.filter(({ subject }) => consumer.slice?.loads.some((load) => load === subject.statement));
    for (const feeder of prefetched) {
      if (depthOf(feeder) < depthOf(consumer) && loaded.some(({ subject }) => subject.group === feeder.subject.group))
        feeder.distance = Math.max(feeder.distance, consumer.distance + feeder.ownDistance);
    }
  }
}

/** A store that bypasses the cache needs no prefetch. It needs a fence, which goes after the loop's copy. */
function markStreamingStores(candidates: readonly Candidate[], locality: Locality): void {
  for (const candidate of candidates)
    if (candidate.action === 'non-temporal prefetch' && locality.isStreamingStore(candidate.subject))
      candidate.action = 'non-temporal store';
}

/** In a loop that is worth prefetching, a reference that misses only at first gets its lines fetched beforehand. */
function markFirstLines(candidates: readonly Candidate[], { loop, analyses }: LoopContext): void {
  if (!candidates.some(isPrefetched)) return;
  const startsKnown = ({ missesUntil, subject: { walk } }: Candidate): boolean => {
    if (missesUntil === 0 || missesUntil === Infinity || !walk?.stride) return false;
    return !namesIn(walk.base).some((name) => analyses.get(LOOP_BODIES).defines(loop, name));
  };
  for (const candidate of candidates.filter(startsKnown).slice(0, MAX_FIRST_REFERENCES))
    candidate.action = 'first-lines';
}
