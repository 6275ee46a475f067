/** The rules by which a reference that reaches new cache lines still gets no prefetch. */
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import { namesIn } from '../../analysis/polynomial.ts';
import { isSpreadTestable } from './admission.ts';
import { type Candidate, isPrefetched, type LoopEstimate, MIN_FREQUENCY, refuse } from './candidates.ts';
import {
  cachedTableSize,
  isRevisitedColumn,
  isSequential,
  isStreamed,
  leastUncachedTrips,
  reliesOnHardware,
  spanOf,
} from './hardware.ts';
import { scopeOf } from './horizon.ts';
import type { LoopContext } from './options.ts';
import type { MemoryReference } from './references.ts';
import { constantTrips } from './trips.ts';

/** What the rules know of a loop. */
export interface LoopFacts extends LoopContext, LoopEstimate {
  readonly prefetchedByUser: ReadonlySet<MemoryReference>;
  readonly candidates: readonly Candidate[];
}

interface Rule {
  readonly name: string;
  readonly reason: string;
  /** The remark on a candidate that the rule refuses. `remaining` are the candidates that passed all earlier rules. */
  remark(candidate: Candidate, facts: LoopFacts, remaining: readonly Candidate[]): string | false | undefined;
}

/** An inner loop that runs no more often than this counts as straight code. */
const MAX_BRIEF_TRIPS = 16;
const MIN_CYCLES_PER_SCATTER = 30;

/** A candidate gets the remark of the first rule that refuses it. The last three also look at the other candidates. */
export const REFUSALS: readonly Rule[] = [
  {
    name: 'rare',
    reason: 'a reference that few iterations make would mostly be prefetched in vain',
    remark: ({ frequency }) =>
      frequency < MIN_FREQUENCY && `it runs in only ${Math.round(frequency * 100)}% of iterations`,
  },
  {
    name: 'short-step',
    reason: 'the option minimum-stride leaves short steps to the hardware',
    remark: ({ subject: { walk } }, { options: { minimumStride } }) =>
      Math.abs(walk?.stride ?? Infinity) < minimumStride &&
      `its step of ${walk?.stride} bytes is under the minimum of ${minimumStride}`,
  },
  {
    name: 'run-time-step',
    reason: 'the step must be at hand where the prefetch goes, and the option dynamic-strides must allow it',
    remark({ subject: { walk, address } }, { loop, analyses, options }) {
      if (!walk || walk.stride !== undefined) return undefined;
      if (!options.dynamicStrides) return 'its step is known only at run time';
      const computedInLoop = namesIn(walk.step).filter((name) => analyses.get(LOOP_BODIES).defines(loop, name));
      const isLate = computedInLoop.some((name) => !namesIn(address).includes(name));
      return isLate && 'its step is computed later in the iteration';
    },
  },
  {
    name: 'indirect',
    reason: 'the option indirect is off',
    remark: ({ subject }, { options }) =>
      !subject.walk && !options.indirect && 'its address does not move by a fixed step',
  },
  {
    name: 'small-table',
    reason: 'in a table that mostly stays in the cache, looking ahead costs more than the misses that it hides',
    remark({ subject }, facts) {
      if (subject.walk || !facts.options.skipCached) return undefined;
      const [span, cached] = [
        spanOf(subject, { ...facts, loop: scopeOf(facts.horizon, facts.loop) }),
        cachedTableSize(facts),
      ];
      return span <= cached && `it stays within ${span} bytes, and up to ${cached} count as cached`;
    },
  },
  {
    name: 'unsafe-look-ahead',
    reason: 'computing a later address must not fault, trap or have an effect',
    remark: ({ whyNoSlice }) => whyNoSlice,
  },
  {
    name: 'prefetched',
    reason: 'the user knows the program better',
    remark: ({ subject }, { prefetchedByUser }) => prefetchedByUser.has(subject) && 'it is already prefetched',
  },
  {
    name: 'cached-walk',
    reason: 'a short row is cached or soon over, and a short column is still cached when it is walked again',
    remark({ subject }, facts) {
      if (facts.trips >= leastUncachedTrips(subject, facts)) return undefined;
      return isSequential(subject, facts)
        ? `it walks only ${bytesWalked(subject, facts)} bytes`
        : `the outer loop comes back to its ${facts.trips} lines while they are in L2`;
    },
  },
  {
    name: 'outer-walk',
    reason: 'one miss for a whole run of an inner loop is not worth hiding',
    remark: ({ subject }, facts) =>
      subject.walk &&
      facts.options.skipCached &&
      facts.loop.children.some((inner) => (constantTrips(inner, facts) ?? Infinity) > MAX_BRIEF_TRIPS) &&
      'it moves on only once for each run of an inner loop',
  },
  {
    name: 'few-iterations',
    reason: 'most of the prefetches would be for iterations that never run',
    remark: ({ distance }, { trips, options: { tripCountRatio } }) =>
      (trips < tripCountRatio * distance || trips <= distance) &&
      `the loop runs at most ${trips} times, too few to prefetch ${distance} ahead`,
  },
  {
    name: 'untested-spread',
    reason: 'an address that is computed without a load often stays in a few lines, so it needs a test before the loop',
    remark: (candidate, facts) =>
      candidate.slice?.loads.length === 0 &&
      (!facts.horizon || (facts.options.skipCached && !isSpreadTestable(candidate, facts.horizon, facts))) &&
      'its address is computed, and how widely it spreads cannot be tested ahead',
  },
  {
    name: 'written-column',
    reason: 'prefetching columns that are walked again measured slower at any length, once one of them is written',
    remark(candidate, facts, remaining) {
      const isColumn = ({ subject }: Candidate): boolean =>
        reliesOnHardware(facts) && !isStreamed(subject, facts) && isRevisitedColumn(subject, facts);
      const applies = isColumn(candidate) && remaining.some((other) => other.writes && isColumn(other));
      return applies && 'the loop writes a column whose lines the outer loop comes back to';
    },
  },
  {
    name: 'scattered-stores',
    reason: 'stores do not hold a loop up, so with little work between them their misses already overlap',
    remark(_, facts, remaining) {
      const { cost, candidates } = facts;
      if (!reliesOnHardware(facts) || cost.time >= MIN_CYCLES_PER_SCATTER) return undefined;
      const isOnlyWritten = ({ subject: { walk, group } }: Candidate): boolean =>
        !walk && candidates.every(({ subject }) => subject.writes || subject.group !== group);
      const scattered = remaining.filter(({ subject }) => !isStreamed(subject, facts));
      if (scattered.length === 0 || !scattered.every(isOnlyWritten)) return undefined;
      return `${cost.time} cycles for scattered stores is under ${MIN_CYCLES_PER_SCATTER}, so their misses already overlap`;
    },
  },
  {
    name: 'stream',
    reason: 'the hardware follows a stream. Prefetches measured faster only for a lone read, or to bypass the cache',
    remark({ subject, action }, facts) {
      const moving = facts.candidates.filter((other) => other.subject.walk?.stride !== 0);
      const isLoneRead = moving.every((other) => other.subject.group === subject.group && !other.writes);
      const bypassesCache = action === 'non-temporal prefetch' && moving.every((other) => other.subject.walk);
      const pays = bypassesCache || (isLoneRead && facts.horizon?.kind === 'counted');
      return isStreamed(subject, facts) && !pays && 'the hardware prefetches a stream by itself';
    },
  },
];

export function applyRefusals(facts: LoopFacts): void {
  for (const rule of REFUSALS) {
    const remaining = facts.candidates.filter(isPrefetched);
    const remarks = remaining.map((candidate) => rule.remark(candidate, facts, remaining));
    for (const [at, remark] of remarks.entries()) if (remark) refuse(remaining[at], remark);
  }
}

function bytesWalked({ walk }: MemoryReference, { trips }: LoopFacts): number {
  return trips * Math.abs(walk?.stride ?? 0);
}
