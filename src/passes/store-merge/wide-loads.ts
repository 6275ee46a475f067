/** Finds the fewest loads that give a value its bits from memory. One load can serve bits that keep their order. */

import { atSameAnchor, type Extent } from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import type { ByteOrder } from '../../ir/abi.ts';
import { bitLength, lowestBit, lowMask } from '../../ir/integers.ts';
import type { SsaName } from '../../ir/operands.ts';
import { intType } from '../../ir/types.ts';
import type { Slice } from './bits.ts';
import type { WideLoad } from './expressions.ts';
import type { Place } from './places.ts';
import { type AccessRules, alignmentAt, alignmentOf, significance } from './places.ts';
import type { Read, Timeline } from './timeline.ts';

/**
 * Slices that lie in the value just as they lie in memory, so that one load may give several. They have one anchor and
 * disjoint masks. Bit `n` of the value is the bit of memory with the significance `displacement + n`.
 */
interface SlicesInLine {
  readonly displacement: number;
  readonly slices: Slice<Read>[];
  mask: bigint;
}

/** The part of a value that one load or name gives: `(source << shift) & mask`. */
export interface Fetched {
  readonly source: WideLoad | SsaName;
  readonly shift: number;
  readonly mask: bigint;
}

export function displacementOf({ source: { extent }, shift }: Slice<Read>, order: ByteOrder): number {
  return significance(extent.bitOffset, extent.bitSize, order) - shift;
}

export class LoadPlanner {
  private readonly order: ByteOrder;

  constructor(
    private readonly analyses: Analyses,
    private readonly timeline: Timeline,
    private readonly rules: AccessRules,
  ) {
    this.order = analyses.abi.byteOrder;
  }

  /** Returns parts whose xor equals the xor of the slices, for a value of `width` bits. */
  fetch(slices: readonly Slice<Read>[], width: number): Fetched[] {
    const parts: Fetched[] = [];
    for (const group of this.groupInLine(slices)) this.cover(group, width, parts);
    return parts;
  }

  private groupInLine(slices: readonly Slice<Read>[]): SlicesInLine[] {
    const groups: SlicesInLine[] = [];
    for (const slice of slices) {
      const displacement = displacementOf(slice, this.order);
      const { anchor, origin } = slice.source.extent;
      const group = groups.find((other) => {
        const { extent } = other.slices[0].source;
        const inLine = other.displacement === displacement && extent.anchor === anchor && extent.origin === origin;
        return inLine && (other.mask & slice.mask) === 0n;
      });
      if (group) {
        group.slices.push(slice);
        group.mask |= slice.mask;
      } else groups.push({ displacement, slices: [slice], mask: slice.mask });
    }
    return groups;
  }

  private cover(group: SlicesInLine, width: number, parts: Fetched[]): void {
    for (let missing = group.mask; missing !== 0n; ) {
      const first = group.slices.find(({ mask }) => (mask & missing & -missing) !== 0n) as Slice<Read>;
      const { source, shift } = first;
      const alone = group.slices.every((slice) => slice.source === source || (slice.mask & missing) === 0n);
      let part = alone && source.name ? undefined : this.bestLoad(group, missing, width);
      if (source.name && (!part || (part.mask & ~first.mask) === 0n)) {
        part = { source: source.name, shift, mask: first.mask & missing };
      }
      // A single byte of one read can always be loaded where that read is.
      part ??= this.bestLoad({ ...group, slices: [first] }, first.mask & missing, width) as Fetched;
      parts.push(part);
      missing &= ~part.mask;
    }
  }

  /** One load of all the missing bits if there is one, else the widest that starts with the lowest of them. */
  private bestLoad(group: SlicesInLine, missing: bigint, width: number): Fetched | undefined {
    const { displacement } = group;
    const low = Math.floor((displacement + lowestBit(missing)) / 8) * 8;
    const high = Math.ceil((displacement + bitLength(missing)) / 8) * 8;
    const widest = this.rules.maxSize * 8;
    let found = displacement % 8 === 0 && width <= widest ? this.load(group, missing, displacement, width) : undefined;
    for (let size = 8; !found && size <= widest; size *= 2) {
      for (let start = low; !found && start + size >= high; start -= 8) found = this.load(group, missing, start, size);
    }
    for (let size = widest; !found && size >= 8; size /= 2) {
      if (size < high - low) found = this.load(group, missing, low, size);
    }
    return found;
  }

  /** A load of `bitSize` bits from the significance `start` up, if the original reads them all and allows it. */
  private load(group: SlicesInLine, missing: bigint, start: number, bitSize: number): Fetched | undefined {
    const offset = significance(start, bitSize, this.order) / 8;
    const size = bitSize / 8;
    const slices = group.slices.filter(({ source }) => source.start < offset + size && offset < source.end);
    const reads = slices.map(({ source }) => source);
    if (!coversBytes(reads, offset, offset + size)) return undefined;
    const align = alignmentAt(alignmentOf(reads, this.analyses), offset);
    if (align < size && !this.rules.unaligned) return undefined;

    // The last read is tried first, since the loaded value then lives for the shortest time.
    const byTime = reads.toSorted((a, b) => a.time - b.time);
    const near = [byTime[byTime.length - 1], byTime[0]].find(({ time }) =>
      slices.every((slice) => this.timeline.canMove(this.extentOf(slice, group), slice.source.time, time)),
    );
    if (!near) return undefined;
    const replaces = [...new Set(reads)].filter(({ statement }) => statement.kind === 'load');
    const source: WideLoad = {
      kind: 'load',
      type: intType(bitSize, false),
      cost: replaces.length > 1 ? 0 : 1,
      address: { near, offset, align },
      before: near.statement,
      replaces,
    };
    const shift = start - group.displacement;
    return { source, shift, mask: missing & (lowMask(bitSize) << BigInt(shift)) };
  }

  /** The bits of memory that a slice takes. */
  private extentOf({ source, mask }: Slice<Read>, { displacement }: SlicesInLine): Extent {
    const lowest = lowestBit(mask);
    const bitSize = bitLength(mask) - lowest;
    const extent = atSameAnchor(source.extent, significance(displacement + lowest, bitSize, this.order), bitSize);
    return source.statement.kind === 'load' ? { ...extent, tag: source.statement.tag } : extent;
  }
}

export function coversBytes(reads: readonly Place[], start: number, end: number): boolean {
  let reached = start;
  for (const read of reads.toSorted((a, b) => a.start - b.start)) {
    if (read.start <= reached) reached = Math.max(reached, read.end);
  }
  return reached >= end;
}
