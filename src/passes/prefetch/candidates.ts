/** What each reference of a loop would need: how often a prefetch, how far ahead, and how to compute its address. */

import type { LoopCost } from './cost.ts';
import { leastLinesAhead } from './hardware.ts';
import type { Horizon } from './horizon.ts';
import { type Slice, Slicer } from './look-ahead.ts';
import type { LoopContext } from './options.ts';
import type { MemoryReference } from './references.ts';
import { linesOf, type Reuse, reuseOf } from './reuse.ts';

export interface LoopEstimate {
  readonly cost: LoopCost;
  /** How many iterations take as long as a prefetch does. */
  readonly ahead: number;
  /** The most iterations that the loop is likely to run, up to its horizon. */
  readonly trips: number;
  readonly horizon: Horizon | undefined;
}

export interface Candidate extends Reuse {
  readonly subject: MemoryReference;
  /** The share of iterations that make the reference. */
  readonly frequency: number;
  /** The reference is written, or another one at the same address is. */
  readonly writes: boolean;
  /** The bytes from its address at which to prefetch: one for each line that it, or its irregular group, covers. */
  readonly lines: readonly number[];
  /** For an irregular address: how to compute it for a later iteration, or else why that cannot be done. */
  readonly slice: Slice | undefined;
  readonly whyNoSlice: string | undefined;
  /** How many iterations ahead the prefetch runs. */
  distance: number;
  /** The part of `distance` that hides its own latency. The rest is added when another look-ahead loads it early. */
  readonly ownDistance: number;
  /** What the plan does for the reference. `first-lines` is a prefetch before the loop, and none inside it. */
  action: 'prefetch' | 'non-temporal prefetch' | 'non-temporal store' | 'first-lines' | 'none';
  /** Why the action is `none`, unless the reason is that another reference fetches the same lines. */
  refusal: string | undefined;
}

/** A reference that a smaller share of iterations makes is neither prefetched nor relied on to fetch lines for others. */
export const MIN_FREQUENCY = 0.25;

export function isPrefetched({ action }: Candidate): boolean {
  return action === 'prefetch' || action === 'non-temporal prefetch';
}

export function refuse(candidate: Candidate, reason: string): void {
  candidate.action = 'none';
  candidate.refusal = reason;
}

export function findCandidates(
  context: LoopContext,
  references: readonly MemoryReference[],
  estimate: LoopEstimate,
): Candidate[] {
  const { cost, trips, horizon } = estimate;
  const { memory } = context.target;
  const frequencyOf = ({ block }: MemoryReference): number => cost.frequencies.get(block) ?? 0;
  const slicer = new Slicer(context, references, horizon);
  return references.map((subject) => {
    const group = references.filter((other) => other.group === subject.group);
    const usual = group.filter((other) => other === subject || frequencyOf(other) >= MIN_FREQUENCY);
    const { period, missesUntil } = reuseOf(subject, usual, trips, memory);
    const slice = missesUntil === Infinity && !subject.walk ? slicer.sliceOf(subject) : undefined;
    const distance = distanceFor(subject, period, estimate, context);
    return {
      subject,
      period,
      missesUntil,
      frequency: frequencyOf(subject),
      writes: group.some((other) => other.writes && other.offset === subject.offset),
      lines: linesOf(subject, subject.walk ? [subject] : usual, memory),
      slice: typeof slice === 'object' ? slice : undefined,
      whyNoSlice: typeof slice === 'string' ? slice : undefined,
      distance,
      ownDistance: distance,
      action: missesUntil === Infinity ? 'prefetch' : 'none',
      refusal: undefined,
    };
  });
}

/**
 * The iterations that hide the latency, within the limits on lines ahead. An irregular reference gets the least useful
 * distance in a short loop, where a long one would leave few iterations to prefetch, and along a list, where the
 * distances add up.
 */
function distanceFor(
  subject: MemoryReference,
  period: number,
  { ahead, trips }: LoopEstimate,
  context: LoopContext,
): number {
  const { maxLinesAhead, tripCountRatio } = context.options;
  const least = period * leastLinesAhead(subject, context);
  const distance = Math.max(Math.min(ahead, period * maxLinesAhead), least);
  return !subject.walk && least > 0 && (trips < tripCountRatio * distance || subject.linked) ? least : distance;
}
