/** Walks that the cache or the hardware's own prefetcher serves as well. Each rule here comes from measurement. */
import { EVOLUTIONS } from '../../analysis/evolutions.ts';
import { constantValue } from '../../analysis/polynomial.ts';
import { magnitude } from '../../ir/integers.ts';
import { type Candidate, isPrefetched, isSequential, refuse } from './candidates.ts';
import { costOf, type LoopCost, likelyMostTrips } from './cost.ts';
import { callsOut } from './look-ahead.ts';
import type { LoopContext } from './options.ts';
import type { MemoryReference } from './references.ts';

/** A loop that spends fewer cycles than this on each of several streams waits for bandwidth, not for latency. */
const MIN_CYCLES_PER_STREAM = 10;
/** Stores do not hold a loop up, so with less work than this between them their misses already overlap. */
const MIN_CYCLES_PER_SCATTER = 30;
/** The lines of a column crowd into few sets and each needs a TLB entry, so it keeps only this share of L2. */
const COLUMN_SHARE_OF_L2 = 1 / 4;
/** Even with no help from the hardware, a shorter row is over before its prefetches pay. */
const MIN_LINES = 8;
/** In lines. */
const HARDWARE_LEAD = 40;
/** A larger bound comes from a counter's type, or from a whole table of which the loop walks a slice. */
const MAX_TRUSTED_TRIPS = 2 ** 14;
/** An iteration that lasts as long as this many misses gains too little from hiding one. */
const MAX_MISSES_PER_ITERATION = 4;

/** Why a walk of at most `trips` iterations gains nothing. */
export function whyCached(subject: MemoryReference, trips: number, context: LoopContext): string | undefined {
  const { l2Size, lineSize } = context.target.memory;
  const bytes = trips * Math.abs(subject.walk?.stride ?? 0);
  if (isStreamed(subject, context) && bytes <= l2Size * 1024)
    return `the hardware streams its ${bytes} bytes, which fit in the ${l2Size} KiB of L2`;
  if (trips >= leastUncachedTrips(subject, context)) return undefined;
  return isSequential(subject, lineSize)
    ? `it walks only ${bytes} bytes`
    : `the outer loop comes back to its ${trips} lines while they are in L2`;
}

/** Why an outer loop's own walks gain nothing: its time goes to an inner loop whose arrays show it to be long. */
export function whyInnerLoopDominates(context: LoopContext): string | undefined {
  if (!context.options.skipCached) return undefined;
  const { prefetchLatency } = context.target.memory;
  for (const loop of context.loop.children) {
    const trips = likelyMostTrips({ ...context, loop });
    const cycles = trips * costOf({ ...context, loop }).time;
    if (trips <= MAX_TRUSTED_TRIPS && cycles >= MAX_MISSES_PER_ITERATION * prefetchLatency)
      return `an inner loop takes up to ${cycles} cycles, against ${prefetchLatency} for a miss`;
  }
  return undefined;
}

/** The same bar for a count that is known only at run time, where a stream need only outgrow L1. */
export function leastUncachedTrips(subject: MemoryReference, context: LoopContext): number {
  const { l1Size, l2Size, lineSize, prefetchesStreams } = context.target.memory;
  if (!context.options.skipCached) return 0;
  if (isSequential(subject, lineSize)) {
    const bytes = prefetchesStreams ? l1Size * 1024 : MIN_LINES * lineSize;
    return Math.ceil(bytes / Math.abs(subject.walk?.stride ?? 1));
  }
  return isRevisitedColumn(subject, context) ? Math.ceil((COLUMN_SHARE_OF_L2 * l2Size * 1024) / lineSize) : 0;
}

/** A prefetch adds to the hardware's only when it runs further ahead. */
export function outrunHardware(candidates: readonly Candidate[], context: LoopContext): void {
  const lines = Math.min(HARDWARE_LEAD, context.options.maxLinesAhead);
  for (const candidate of candidates.filter(({ subject }) => isStreamed(subject, context)))
    candidate.distance = Math.max(candidate.distance, lines * candidate.mod);
}

/** Drops the prefetches of a loop that has only streams, if it goes through them too fast or too slowly to gain. */
export function leaveStreamsToHardware(candidates: readonly Candidate[], cost: LoopCost, context: LoopContext): void {
  const streams = candidates.filter(({ action }) => action === 'prefetch');
  if (streams.length === 0 || !streams.every(({ subject }) => isStreamed(subject, context))) return;
  const reason = whyStreamsGainNothing(streams, cost, context);
  if (reason) for (const candidate of streams) refuse(candidate, reason);
}

function whyStreamsGainNothing(
  streams: readonly Candidate[],
  { time }: LoopCost,
  context: LoopContext,
): string | undefined {
  if (callsOut(context)) return 'the hardware keeps up with a loop that calls out';
  const isOneRead = streams.length === 1 && !streams[0].subject.writes;
  if (isOneRead || time >= MIN_CYCLES_PER_STREAM * streams.length) return undefined;
  const what = streams.length === 1 ? 'a stream of stores' : `${streams.length} streams`;
  return `${time} cycles for ${what} is under ${MIN_CYCLES_PER_STREAM} each, so bandwidth is the limit`;
}

/** Drops the prefetches of a short loop that, apart from streams, only writes to scattered places. */
export function leaveScatterToHardware(
  candidates: readonly Candidate[],
  { time }: LoopCost,
  context: LoopContext,
): void {
  if (!reliesOnHardware(context) || time >= MIN_CYCLES_PER_SCATTER) return;
  const isScatter = ({ subject: { walk, group } }: Candidate): boolean =>
    !walk && candidates.every(({ subject }) => subject.writes || subject.group !== group);
  const prefetched = candidates.filter(isPrefetched);
  const scattered = prefetched.filter(({ subject }) => !isStreamed(subject, context));
  if (scattered.length === 0 || !scattered.every(isScatter)) return;
  const reason = `${time} cycles for scattered stores is under ${MIN_CYCLES_PER_SCATTER}, so their misses already overlap`;
  for (const candidate of prefetched) refuse(candidate, reason);
}

/** Drops the columns that the outer loop comes back to, however long, if one of them is written. */
export function leaveWrittenColumns(candidates: readonly Candidate[], context: LoopContext): void {
  if (!reliesOnHardware(context)) return;
  const columns = candidates
    .filter(isPrefetched)
    .filter(({ subject }) => !isStreamed(subject, context) && isRevisitedColumn(subject, context));
  if (!columns.some(({ writes }) => writes)) return;
  for (const column of columns) refuse(column, 'the loop writes a column whose lines the outer loop comes back to');
}

function reliesOnHardware({ options, target }: LoopContext): boolean {
  return options.skipCached && target.memory.prefetchesStreams;
}

function isStreamed(subject: MemoryReference, context: LoopContext): boolean {
  return reliesOnHardware(context) && isSequential(subject, context.target.memory.lineSize);
}

/** Whether the next iteration of the loop round a walk finds the same lines. */
function isRevisitedColumn(subject: MemoryReference, { loop, analyses, target }: LoopContext): boolean {
  const { lineSize } = target.memory;
  if (!loop.parent || !subject.walk) return false;
  const outer = analyses.get(EVOLUTIONS).evolve(subject.walk.base, analyses.abi.pointerBits, loop.parent);
  const step = outer && constantValue(outer.step);
  return step !== undefined && magnitude(step) < lineSize;
}
