/** Decides which of a loop's references get a prefetch, and what is done to the loop to carry them. */

import { LOOP_BODIES, MAX_NEST_HEIGHT } from '../../analysis/loop-bodies.ts';
import { namesIn } from '../../analysis/polynomial.ts';
import { TRIP_COUNTS, type TripCount } from '../../analysis/trip-counts.ts';
import { decompose } from '../../ir/access.ts';
import type { Unrolling } from '../transforms/unroll.ts';
import { type Candidate, findCandidates, isPrefetched } from './candidates.ts';
import { costOf, type LoopCost, likelyMaxTrips, whyCold } from './cost.ts';
import { prefetchedByUser, wasPrefetched } from './existing.ts';
import { longInnerLoopTime } from './hardware.ts';
import { Locality } from './locality.ts';
import type { LoopContext } from './options.ts';
import { classifyReferences, type MemoryReference, sitesIn } from './references.ts';
import { applyRefusals } from './refusals.ts';
import { checkPrefetchRatio, mayCopyLoop, spendSlots } from './slots.ts';

export interface Plan {
  readonly cost: LoopCost;
  /** How many iterations take as long as a prefetch does. */
  readonly ahead: number;
  readonly candidates: readonly Candidate[];
  readonly count: TripCount | undefined;
  /** The copy of the loop that gets the prefetches. Without one they go in the loop itself. */
  readonly copy: Unrolling | undefined;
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
    return `${cost.size} instructions for ${sites.length} memory references is under ${options.minInsnToMemRatio} a reference`;
  return planReferences(context, references, cost);
}

function planReferences(context: LoopContext, references: readonly MemoryReference[], cost: LoopCost): Plan {
  const { loop, analyses, target } = context;
  const ahead = Math.max(1, Math.ceil(target.memory.prefetchLatency / cost.time));
  const trips = likelyMaxTrips(context);
  const candidates = findCandidates(context, references, cost, ahead, trips);
  const locality = new Locality(context, candidates);
  markUsedOnce(candidates, locality);
  applyRefusals({
    ...context,
    cost,
    trips,
    candidates,
    innerLoopTime: longInnerLoopTime(context),
    prefetchedByUser: prefetchedByUser(context, references),
  });

  // The distances and the kinds of store must be settled before the slots, which are spent by them.
  staggerLoads(candidates);
  if (mayCopyLoop(candidates.filter(isPrefetched), cost, context)) markStreamingStores(candidates, locality);
  const copy = spendSlots(candidates, cost, trips, context);
  checkPrefetchRatio(candidates, cost, copy?.factor ?? 1, context);
  markFirstLines(candidates, context);
  return { cost, ahead, candidates, count: analyses.get(TRIP_COUNTS).of(loop), copy };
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
  const own = new Map(prefetched.map((candidate) => [candidate, candidate.distance]));
  const longestFirst = prefetched.toSorted((a, b) => (b.slice?.loads.length ?? 0) - (a.slice?.loads.length ?? 0));
  for (const { slice, distance } of longestFirst) {
    const fed = candidates.filter(({ subject }) => slice?.loads.some((load) => load === subject.statement));
    for (const [feeder, ownDistance] of own) {
      if (fed.some(({ subject }) => subject.group === feeder.subject.group))
        feeder.distance = Math.max(feeder.distance, distance + ownDistance);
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
function markFirstLines(candidates: readonly Candidate[], { loop, analyses, target }: LoopContext): void {
  if (!candidates.some(isPrefetched)) return;
  const startsKnown = ({ missesUntil, subject: { walk, reference } }: Candidate): boolean => {
    if (missesUntil === 0 || missesUntil === Infinity || walk?.stride === undefined) return false;
    const { base } = decompose(reference);
    if (base.kind === 'variable' && base.type.size > 0 && base.type.size <= target.memory.lineSize) return false;
    return !namesIn(walk.base).some((name) => analyses.get(LOOP_BODIES).defines(loop, name));
  };
  for (const candidate of candidates.filter(startsKnown).slice(0, MAX_FIRST_REFERENCES))
    candidate.action = 'first-lines';
}
