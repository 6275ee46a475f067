/** What a group of writes leaves in memory, the later write winning. */
import { firstIndex } from '../../ir/integers.ts';
import type { Sources } from './estimate.ts';
import type { Cluster } from './split.ts';
import type { Content, Write } from './writes.ts';

/** A write with some bits that no later one overwrites. */
export interface LiveWrite {
  readonly write: Write;
  readonly content: Content;
  readonly sources: Sources;
  /** The cost of leaving the write as it is. */
  readonly cost: number;
}

/** The bits from `start` to below `end`, which `owner` is the last to write. */
export interface Segment<Owner> {
  readonly start: number;
  readonly end: number;
  readonly owner: Owner;
}

/** Live writes that share bytes or lie inside each other, and so stay or go together. */
export interface WriteCluster extends Cluster {
  end: number;
  cost: number;
  readonly members: LiveWrite[];
}

/** Returns disjoint segments in ascending order. */
export function coalesce(writes: readonly Write[]): Segment<Write>[] {
  const segments: Segment<Write>[] = [];
  for (const owner of writes.toSorted((a, b) => a.time - b.time)) {
    const start = owner.extent.bitOffset;
    const end = start + owner.extent.bitSize;
    const first = firstEndingAfter(segments, start);
    let last = first;
    while (last < segments.length && segments[last].start < end) last++;
    const pieces = [{ start, end, owner }];
    if (last > first && segments[first].start < start) pieces.unshift({ ...segments[first], end: start });
    if (last > first && segments[last - 1].end > end) pieces.push({ ...segments[last - 1], start: end });
    segments.splice(first, last - first, ...pieces);
  }
  return segments;
}

/** The index of the first range that ends after `position`. The ranges must be disjoint and ascending. */
export function firstEndingAfter(ranges: readonly { readonly end: number }[], position: number): number {
  return firstIndex(ranges.length, (at) => ranges[at].end > position);
}

export function clustersOf(segments: readonly Segment<LiveWrite>[]): WriteCluster[] {
  const ends = new Map<LiveWrite, number>();
  for (const { owner, end } of segments) ends.set(owner, Math.ceil(end / 8));
  const clusters: WriteCluster[] = [];
  for (const { owner, start: bitOffset } of segments) {
    const end = ends.get(owner);
    if (end === undefined) continue;
    ends.delete(owner);
    const start = Math.floor(bitOffset / 8);
    const last = clusters.at(-1);
    if (last && last.end > start) {
      last.end = Math.max(last.end, end);
      last.cost += owner.cost;
      last.members.push(owner);
    } else clusters.push({ start, end, cost: owner.cost, members: [owner] });
  }
  return clusters;
}
