/** The cost model: which of a loop's candidates get a prefetch, and what is done to the loop to carry them. */
import { LOOP_BODIES, MAX_NEST_HEIGHT } from '../../analysis/loop-bodies.ts';
import { namesIn } from '../../analysis/polynomial.ts';
import { TRIP_COUNTS, type TripCount } from '../../analysis/trip-counts.ts';
import { decompose } from '../../ir/access.ts';
import { gcd } from '../../ir/integers.ts';
import type { Unrolling } from '../transforms/unroll.ts';
import {
  leastUncachedTrips,
  leaveScatterToHardware,
  leaveStreamsToHardware,
  leaveWrittenColumns,
  outrunHardware,
  whyCached,
  whyInnerLoopDominates,
} from './cached.ts';
import { type Candidate, findCandidates, isPrefetched, isSequential, refuse } from './candidates.ts';
import { costOf, type LoopCost, likelyMostTrips, whyCold } from './cost.ts';
import { isDone, prefetchedByUser } from './existing.ts';
import { Locality } from './locality.ts';
import { whyUnsure } from './look-ahead.ts';
import type { LoopContext } from './options.ts';
import { classifyReferences, type MemoryReference, sitesIn } from './references.ts';

export interface Plan {
  readonly cost: LoopCost;
  /** Iterations that take as long as a prefetch. */
  readonly ahead: number;
  readonly candidates: readonly Candidate[];
  readonly count: TripCount | undefined;
  /** The copy of the loop that gets the prefetches. Without one they go in the loop itself. */
  readonly copy: Unrolling | undefined;
}

/** A prefetch that would be issued more often than this for each line is dropped. */
const MOD_TO_UNROLL_RATIO = 4;
const MAX_FIRST_REFERENCES = 4;

/** A plan, which may do nothing; why the loop as a whole is left alone; or undefined if it has nothing to prefetch. */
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
  if (isDone(context)) return 'it is already prefetched, or finishes a loop that is';
  const cold = whyCold(context);
  if (cold) return cold;
  const cost = costOf(context);
  if (cost.size < options.minInsnToMemRatio * sites.length)
    return `${cost.size} instructions for ${sites.length} memory references is under ${options.minInsnToMemRatio} a reference`;
  return planReferences(context, references, cost, prefetchedByUser(context, references));
}

function planReferences(
  context: LoopContext,
  references: readonly MemoryReference[],
  cost: LoopCost,
  byUser: ReadonlySet<MemoryReference>,
): Plan {
  const { loop, analyses, options, target } = context;
  const ahead = Math.max(1, Math.ceil(target.memory.prefetchLatency / cost.time));
  const trips = likelyMostTrips(context);
  const dominated = whyInnerLoopDominates(context);
  const candidates = findCandidates(context, references, cost, ahead, trips);
  refuseWhere(candidates, ({ subject }) => byUser.has(subject) && 'it is already prefetched');
  refuseWhere(candidates, ({ subject }) => whyCached(subject, trips, context));
  refuseWhere(candidates, ({ subject }) => subject.walk && dominated);
  outrunHardware(candidates, context);
  refuseWhere(candidates, (candidate) => whyTooShort(candidate, trips, context));

  const count = analyses.get(TRIP_COUNTS).of(loop);
  const isSmallLeaf = loop.children.length === 0 && cost.size <= options.maxUnrolledInsns;
  const copyable = isSmallLeaf && count?.onlyExit === true && !candidates.filter(isPrefetched).some(needsClamp);
  if (!copyable || whyUnsure(context))
    refuseWhere(
      candidates,
      ({ slice }) =>
        slice?.loads.length === 0 && 'its address is computed, and how widely it spreads cannot be tested ahead',
    );

  leaveWrittenColumns(candidates, context);
  leaveScatterToHardware(candidates, cost, context);
  staggerLoads(candidates);
  markNonTemporal(candidates, copyable, context);
  leaveStreamsToHardware(candidates, cost, context);
  const copy = spendSlots(candidates, copyable ? cost.size : Infinity, trips, context);
  checkPrefetchRatio(candidates, cost, copy?.factor ?? 1, context);
  markFirstLines(candidates, context);
  return { cost, ahead, candidates, count, copy };
}

function refuseWhere(
  candidates: readonly Candidate[],
  why: (candidate: Candidate) => string | false | undefined,
): void {
  for (const candidate of candidates.filter(isPrefetched)) {
    const reason = why(candidate);
    if (reason) refuse(candidate, reason);
  }
}

export function changesLoop({ candidates }: Pick<Plan, 'candidates'>): boolean {
  return candidates.some(({ action }) => action !== 'none');
}

function whyTooShort({ distance }: Candidate, trips: number, { options }: LoopContext): string | undefined {
  if (trips >= options.tripCountRatio * distance && trips > distance) return undefined;
  return `a trip count of at most ${trips} is under ${Math.max(1, options.tripCountRatio)} times the distance ahead, ${distance}`;
}

/** Such a look-ahead is by iteration number, which only the clamp in the loop itself provides. */
function needsClamp({ slice }: Candidate): boolean {
  return slice?.steps.some((step) => step.kind === 'element' && step.stride !== 0) === true;
}

/** A load that is repeated for a later iteration must be prefetched that much further ahead itself. */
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

function markNonTemporal(candidates: readonly Candidate[], copyable: boolean, context: LoopContext): void {
  if (!context.options.nonTemporal || !candidates.some(isPrefetched)) return;
  const references = candidates.map(({ subject }) => subject);
  const leaders = candidates.filter(({ before }) => before === Infinity).map(({ subject }) => subject);
  const locality = new Locality(context, references, leaders);
  for (const candidate of candidates.filter(isPrefetched)) {
    if (locality.reuseDistance(candidate.subject) <= context.target.memory.l2Size * 1024) continue;
    const streams = copyable && locality.isStreamingStore(candidate.subject);
    candidate.action = streams ? 'non-temporal store' : 'non-temporal prefetch';
  }
}

/** Irregular addresses count as the largest steps, and run-time steps as the next. */
function rankOf({ subject: { walk } }: Candidate): number {
  return walk ? Math.abs(walk.stride ?? Number.MAX_SAFE_INTEGER) : Number.MAX_VALUE;
}

/** Gives the prefetch slots to the largest steps, and shapes the copy for those that get one. */
function spendSlots(
  candidates: readonly Candidate[],
  size: number,
  trips: number,
  context: LoopContext,
): Unrolling | undefined {
  const { options, target } = context;
  const active = candidates.filter(({ action }) => action !== 'none').sort((a, b) => rankOf(b) - rankOf(a));
  const reserveFor = (chosen: readonly Candidate[]): number =>
    Math.max(0, ...chosen.map((candidate) => (stopsShort(candidate, context) ? candidate.distance : 0)));
  const limit = Math.min(Math.floor(options.maxUnrolledInsns / size), trips - 1 - reserveFor(active));

  const chosen: Candidate[] = [];
  let factor = 1;
  let slots = target.memory.prefetchSlots;
  for (const candidate of active) {
    const { mod, distance } = candidate;
    const wider = widenFactor(factor, mod, limit);
    if (candidate.action === 'non-temporal store' && limit < 1) refuse(candidate, 'the loop is too short to copy');
    else if (isPrefetched(candidate) && slots <= 0)
      refuse(candidate, `larger steps take all ${target.memory.prefetchSlots} prefetch slots`);
    else if (isPrefetched(candidate) && mod > MOD_TO_UNROLL_RATIO * wider)
      refuse(candidate, `its mod of ${mod} is over ${MOD_TO_UNROLL_RATIO} times the greatest unroll factor, ${wider}`);
    else {
      chosen.push(candidate);
      factor = wider;
      if (isPrefetched(candidate)) slots -= Math.ceil(distance / mod);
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
 * Whether prefetching ends before the loop does. A look-ahead load must. For the others it saves fetching lines past
 * the end, unless an outer loop is likely to go on to those very lines.
 */
function stopsShort(candidate: Candidate, { loop, target }: LoopContext): boolean {
  return isPrefetched(candidate) && !(loop.parent && isSequential(candidate.subject, target.memory.lineSize));
}

/** The least common multiple of `factor` and `mod`, or the greatest part of it that stays within `limit`. */
function widenFactor(factor: number, mod: number, limit: number): number {
  const missing = mod / Number(gcd(BigInt(factor), BigInt(mod)));
  let times = Math.max(1, Math.min(missing, Math.floor(limit / factor)));
  while (missing % times !== 0) times--;
  return factor * times;
}

function checkPrefetchRatio(
  candidates: readonly Candidate[],
  cost: LoopCost,
  factor: number,
  context: LoopContext,
): void {
  const ratio = context.options.minInsnToPrefetchRatio;
  const prefetched = candidates.filter(isPrefetched);
  const prefetches = prefetched.reduce((sum, { mod }) => sum + Math.ceil(factor / mod), 0);
  const instructions = cost.size * factor;
  if (instructions >= ratio * prefetches) return;
  const reason = `${instructions} instructions for ${prefetches} ${prefetches === 1 ? 'prefetch' : 'prefetches'} is under ${ratio} a prefetch`;
  for (const candidate of prefetched) refuse(candidate, reason);
}

/** In a loop that is worth prefetching, a reference that misses only at first gets its lines fetched beforehand. */
function markFirstLines(candidates: readonly Candidate[], { loop, analyses, target }: LoopContext): void {
  if (!candidates.some(isPrefetched)) return;
  const startsKnown = ({ before, subject: { walk, reference } }: Candidate): boolean => {
    if (before === 0 || before === Infinity || walk?.stride === undefined) return false;
    const { base } = decompose(reference);
    if (base.kind === 'variable' && base.type.size > 0 && base.type.size <= target.memory.lineSize) return false;
    return !namesIn(walk.base).some((name) => analyses.get(LOOP_BODIES).defines(loop, name));
  };
  for (const candidate of candidates.filter(startsKnown).slice(0, MAX_FIRST_REFERENCES))
    candidate.action = 'first-lines';
}
