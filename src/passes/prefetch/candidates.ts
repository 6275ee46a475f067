/** What each reference of a loop would need: how often a prefetch, how far ahead, and how to compute its address. */

import type { LoopCost } from './cost.ts';
import { leastLinesAhead } from './hardware.ts';
import { type Slice, Slicer } from './look-ahead.ts';
import type { LoopContext } from './options.ts';
import type { MemoryReference } from './references.ts';
import { type Reuse, reuseOf } from './reuse.ts';

export interface Candidate extends Reuse {
  readonly subject: MemoryReference;
  /** The share of iterations that make the reference. */
  readonly frequency: number;
  /** The reference is written, or another one at the same address is. */
  readonly writes: boolean;
  /** For an irregular address: how to compute it for a later iteration, or else why that cannot be done. */
  readonly slice: Slice | undefined;
  readonly whyNoSlice: string | undefined;
  /** How many iterations ahead the prefetch runs. */
  distance: number;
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

/** One candidate for each reference. `ahead` iterations take as long as a prefetch; the loop runs at most `trips`. */
export function findCandidates(
  context: LoopContext,
  references: readonly MemoryReference[],
  { frequencies }: LoopCost,
  ahead: number,
  trips: number,
): Candidate[] {
  const { options, target } = context;
  const frequencyOf = ({ block }: MemoryReference): number => frequencies.get(block) ?? 0;
  const slicer = new Slicer(context, references);
  return references.map((subject) => {
    const group = references.filter((other) => other.group === subject.group);
    const usual = group.filter((other) => other === subject || frequencyOf(other) >= MIN_FREQUENCY);
    const { period, missesUntil } = reuseOf(subject, usual, trips, target.memory);
    const slice = missesUntil === Infinity && !subject.walk ? slicer.sliceOf(subject) : undefined;
    return {
      subject,
      period,
      missesUntil,
      frequency: frequencyOf(subject),
      writes: group.some((other) => other.writes && other.offset === subject.offset),
      slice: typeof slice === 'object' ? slice : undefined,
      whyNoSlice: typeof slice === 'string' ? slice : undefined,
      distance: Math.max(Math.min(ahead, period * options.maxLinesAhead), period * leastLinesAhead(subject, context)),
      action: missesUntil === Infinity ? 'prefetch' : 'none',
      refusal: undefined,
    };
  });
}
