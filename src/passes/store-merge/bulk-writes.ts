/** Long stretches of constant bytes, which one clear or one string writes better than words do. */
import type { ByteOrder } from '../../ir/abi.ts';
import { writeBits } from '../../ir/image.ts';
import type { LiveWrite, Segment, WriteCluster } from './coalesce.ts';
import { isConstant, writtenBits } from './writes.ts';

/** A cluster that is written by a new clear, or by a copy of `text`, and not by its members. */
export interface BulkCluster extends WriteCluster {
  readonly text: string | undefined;
}

const MAX_TEXT = 256;

/**
 * Joins neighbouring clusters into bulk writes: zeros around a clear, and any constants around a string. A bulk write is longer
 * than two words, and grows only from a write that was wider than a word already.
 */
export function withBulkWrites(
  clusters: readonly WriteCluster[],
  segments: readonly Segment<LiveWrite>[],
  { maxSize, storeCost, order }: { maxSize: number; storeCost: number; order: ByteOrder },
): readonly (WriteCluster | BulkCluster)[] {
  const isWide = ({ write }: LiveWrite): boolean => write.extent.bitSize > maxSize * 8;
  if (!segments.some(({ owner }) => isWide(owner))) return clusters;
  const hasString = segments.some(({ owner }) => isWide(owner) && owner.content.kind === 'bytes');
  const suits = hasString ? ({ content }: LiveWrite) => isConstant(content) : isZero;

  return stretches(clusters, (cluster) => cluster.members.every(suits)).flatMap((stretch) => {
    const members = stretch.flatMap((cluster) => cluster.members);
    const [start, end] = [stretch[0].start, stretch[stretch.length - 1].end];
    const inside = segments.filter((segment) => segment.start >= start * 8 && segment.end <= end * 8);
    const filled = inside.reduce((sum, segment) => sum + segment.end - segment.start, 0) === (end - start) * 8;
    const seeded = members.some((member) => isWide(member) && (!hasString || member.content.kind === 'bytes'));
    const fits = end - start > 2 * maxSize && (!hasString || end - start <= MAX_TEXT);
    if (members.length < 2 || !seeded || !fits || !filled || !inside.every(({ owner }) => suits(owner))) return stretch;
    return { start, end, cost: storeCost, members, text: hasString ? textOf(inside, start, end, order) : undefined };
  });
}

function isZero({ content }: LiveWrite): boolean {
  return 'alternatives' in content && isConstant(content) && content.alternatives[0].constant === 0n;
}

/** Runs of touching clusters that all pass a test; any other cluster is a run of its own. */
function stretches(clusters: readonly WriteCluster[], passes: (cluster: WriteCluster) => boolean): WriteCluster[][] {
  const runs: WriteCluster[][] = [];
  clusters.forEach((cluster, at) => {
    const previous = clusters[at - 1];
    if (previous?.end === cluster.start && passes(previous) && passes(cluster)) runs[runs.length - 1].push(cluster);
    else runs.push([cluster]);
  });
  return runs;
}

function textOf(segments: readonly Segment<LiveWrite>[], start: number, end: number, order: ByteOrder): string {
  const bytes = new Uint8Array(end - start);
  for (const { owner, start: from, end: to } of segments) {
    const { constant } = writtenBits(owner.write, owner.content, from, to - from, 0, order);
    writeBits(bytes, from - start * 8, to - from, constant, order);
  }
  return String.fromCharCode(...bytes);
}
