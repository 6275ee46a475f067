/** Decides which writes of a group stay, and which new stores replace the others. */

import type { Analyses } from '../../analysis/analyses.ts';
import { VALUE_NUMBERS } from '../../analysis/value-numbers.ts';
import { bitPosition } from '../../ir/image.ts';
import { lowMask } from '../../ir/integers.ts';
import { cached } from '../../ir/maps.ts';
import { type Declined, declined } from '../remarks.ts';
import type { Assembler } from './assemble.ts';
import { type Bits, memoryBits, select, xor, ZERO } from './bits.ts';
import { type BulkCluster, withBulkWrites } from './bulk-writes.ts';
import type { Group } from './chains.ts';
import { clustersOf, coalesce, firstEndingAfter, type LiveWrite, type Segment } from './coalesce.ts';
import { leastOperations, sourcesOf } from './estimate.ts';
import type { Expression } from './expressions.ts';
import { type AccessRules, type Address, type Alignment, alignmentAt, alignmentOf, isPacked } from './places.ts';
import { split, type Word } from './split.ts';
import { readAt } from './timeline.ts';
import { type Contents, isConstant, type Write, writtenBits } from './writes.ts';

export interface NewStore {
  readonly address: Address;
  readonly size: number;
  /** A bulk write is longer than any word, and holds `text` or else zeros. */
  readonly value: Expression | { readonly kind: 'bulk'; readonly text: string | undefined };
  /** The new store follows this write, the last to any of its bytes. No write that stays can then overwrite it. */
  readonly after: Write;
}

export interface Merge {
  readonly kind: 'merge';
  readonly removed: readonly Write[];
  readonly stores: readonly NewStore[];
}

export type Refusal = 'alignment' | 'cost' | 'fewest';
type Plan = Merge | Declined<Refusal>;

interface PlanTools {
  readonly analyses: Analyses;
  readonly contents: Contents;
  readonly assembler: Assembler;
  readonly rules: AccessRules;
  /** How many simple operations one store is worth. */
  readonly storeCost: number;
}

interface CostedWord extends Word {
  /** Absent for a constant word, whose value is built only once the word is chosen. */
  readonly value: Expression | undefined;
}

/** One way to write a group: the writes that stay, and the words and bulk writes that replace the others. */
interface Choice {
  readonly kept: readonly LiveWrite[];
  readonly words: readonly CostedWord[];
  readonly bulk: readonly BulkCluster[];
  readonly cost: number;
}

/** The operations that a store to a bit-field takes anyway. A word gets this many free for each one that it replaces. */
const INSERTION = 4;
/** A word of one variable value beside constants gets this discount, so that it merges where it only breaks even. */
const BESIDE_CONSTANTS = 0.5;
/** In a longer group, the search settles for any word that takes one operation. */
const LONG_GROUP = 16;
/** Of two ways that cost the same, the one with fewer operations wins. A power of two, so that sums are exact. */
const TIE_BREAK = 2 ** -12;

export function planGroup(group: Group, tools: PlanTools): Plan {
  const { writes, start, end } = group;
  const { maxSize } = tools.rules;
  const full = end - start === writes.length * maxSize && writes.every(({ extent }) => extent.bitSize === maxSize * 8);
  return full ? declined('fewest') : new GroupPlanner(group, tools).plan();
}

class GroupPlanner {
  private readonly segments: Segment<LiveWrite>[];
  private readonly liveWrites = new Map<Write, LiveWrite>();
  private readonly alignment: Alignment;
  /** The words that took some work to cost, by start and size. */
  private readonly costed = new Map<number, CostedWord>();

  constructor(
    private readonly group: Group,
    private readonly tools: PlanTools,
  ) {
    this.segments = coalesce(group.writes).map(({ start, end, owner }) => ({
      start,
      end,
      owner: cached(this.liveWrites, owner, () => this.liveWriteOf(owner)),
    }));
    this.alignment = alignmentOf(group.writes, tools.analyses);
  }

  plan(): Plan {
    const { writes } = this.group;
    const { unaligned } = this.tools.rules;
    let choice = this.choose(unaligned);
    if (countOf(choice) >= writes.length) return declined(this.refusal());
    const isMisaligned = ({ start, size }: Word): boolean => alignmentAt(this.alignment, start) < size;
    if (unaligned && this.alignment.modulus > 1 && choice.words.some(isMisaligned)) {
      const aligned = this.choose(false);
      if (aligned.cost <= choice.cost && countOf(aligned) <= countOf(choice)) choice = aligned;
    }
    const kept = new Set(choice.kept.map(({ write }) => write));
    const removed = writes.filter((write) => !kept.has(write));
    const stores = [
      ...choice.bulk.map(({ start, end, text }) => this.newStore(start, end - start, { kind: 'bulk', text })),
      ...choice.words.map(({ start, size, value }) => this.newStore(start, size, value)),
    ];
    return { kind: 'merge', removed, stores };
  }

  private liveWriteOf(write: Write): LiveWrite {
    const content = this.tools.contents.of(write);
    const saved = content.kind === 'memory' ? 1 : 'saved' in content ? content.saved : 0;
    const sources = sourcesOf(content, this.tools.analyses.get(VALUE_NUMBERS));
    return { write, content, sources, cost: this.tools.storeCost + saved };
  }

  private refusal(): Refusal {
    const { writes, start, end } = this.group;
    const { unaligned, maxSize } = this.tools.rules;
    if (Math.ceil((end - start) / maxSize) >= writes.length) return 'fewest';
    if (!unaligned && countOf(this.choose(true)) < writes.length) return 'alignment';
    return this.segments.every(({ owner }) => isConstant(owner.content)) ? 'fewest' : 'cost';
  }

  /**
   * In `s = {}; s.b = 1; s.d = 2;` the stores cut the clear into pieces. Such a write is either replaced along with the
   * others, or stays as a background. Its bytes then need no new store, but a word may cover them to join `b` and `d`.
   */
  private choose(unaligned: boolean): Choice {
    if (this.segments.length === this.liveWrites.size) return this.chooseOver([], unaligned);
    const seen = new Set<LiveWrite>();
    const cut = new Set<LiveWrite>();
    for (const { owner } of this.segments) (seen.has(owner) ? cut : seen).add(owner);
    const replaceable = this.group.writes.length * this.tools.rules.maxSize;
    const tooLarge = [...cut].filter(({ write }) => write.extent.bitSize > replaceable * 8);
    const keeping = this.chooseOver([...cut], unaligned);
    const replacing = tooLarge.length < cut.size ? this.chooseOver(tooLarge, unaligned) : keeping;
    return replacing.cost <= keeping.cost && countOf(replacing) <= countOf(keeping) ? replacing : keeping;
  }

  private chooseOver(background: readonly LiveWrite[], unaligned: boolean): Choice {
    const { rules, storeCost, analyses } = this.tools;
    const clusters = clustersOf(this.segments.filter(({ owner }) => !background.includes(owner)));
    const order = analyses.abi.byteOrder;
    const { kept, words, cost } = split({
      clusters: withBulkWrites(clusters, this.segments, { maxSize: rules.maxSize, storeCost, order }),
      start: this.group.start,
      end: this.group.end,
      maxSize: rules.maxSize,
      alignment: unaligned ? undefined : this.alignment,
      goodEnough: this.group.writes.length > LONG_GROUP ? storeCost + 1 + TIE_BREAK : storeCost,
      wordAt: (start, size, limit) => this.wordAt(start, size, limit),
    });
    const total = background.reduce((sum, live) => sum + live.cost, cost);
    const originals = kept.flatMap((cluster) => ('text' in cluster ? [] : cluster.members));
    const bulk = kept.filter((cluster) => 'text' in cluster);
    return { kept: [...background, ...originals], words, bulk, cost: total };
  }

  /** Prices a word. Undefined if it cannot be made, or is sure to cost `limit` or more. */
  private wordAt(start: number, size: number, limit: number): CostedWord | undefined {
    const { storeCost } = this.tools;
    const segments = this.segmentsIn(start, size);
    let unwritten = size * 8;
    let allowance = 0;
    let variables = 0;
    for (const segment of segments) {
      const { write, content } = segment.owner;
      if (content.kind === 'opaque') return undefined;
      unwritten -= Math.min(segment.end, (start + size) * 8) - Math.max(segment.start, start * 8);
      if (isPacked(write.reference)) allowance += INSERTION;
      if (!isConstant(content)) variables++;
    }
    if (variables === 0 && unwritten === 0) return { start, size, cost: storeCost, value: undefined };
    if (allowance === 0 && unwritten === 0 && !mayPay(segments, limit, storeCost)) return undefined;

    return cached(this.costed, (start - this.group.start) * 32 + size, () => {
      const value = this.valueOf(segments, start, size);
      if (unwritten > 0) allowance += INSERTION;
      if (variables === 1 && segments.length > 1) allowance += BESIDE_CONSTANTS;
      const charged = Math.max(0, value.cost - allowance);
      return { start, size, cost: storeCost + charged + value.cost * TIE_BREAK, value };
    });
  }

  private segmentsIn(start: number, size: number): Segment<LiveWrite>[] {
    const { segments } = this;
    const first = firstEndingAfter(segments, start * 8);
    let last = first;
    while (last < segments.length && segments[last].start < (start + size) * 8) last++;
    return segments.slice(first, last);
  }

  private valueOf(segments: readonly Segment<LiveWrite>[], start: number, size: number): Expression {
    const { assembler } = this.tools;
    const value = assembler.assemble(this.bitsOf(segments, start, size, 0), size * 8);
    if (
      value.cost === 0 ||
      !segments.some(({ owner: { content } }) => 'alternatives' in content && content.alternatives[1])
    ) {
      return value;
    }
    const other = assembler.assemble(this.bitsOf(segments, start, size, 1), size * 8);
    return other.cost <= value.cost ? other : value;
  }

  /** The final contents of a word. Bits that no write touches are read back just before the word's last write. */
  private bitsOf(segments: readonly Segment<LiveWrite>[], start: number, size: number, alternative: number): Bits {
    const { byteOrder } = this.tools.analyses.abi;
    const bitOffset = start * 8;
    const bitSize = size * 8;
    const positionOf = (from: number, to: number): number =>
      bitPosition(from - bitOffset, to - from, bitSize, byteOrder);
    const unchanged = (from: number, to: number): Bits => {
      if (from === to) return ZERO;
      const { reference, extent, statement, time } = lastWrite(segments);
      const read = readAt({ reference, extent, start, end: start + size }, statement, time);
      const shift = positionOf(extent.bitOffset, extent.bitOffset + extent.bitSize);
      return memoryBits(read, shift, lowMask(to - from) << BigInt(positionOf(from, to)));
    };
    let bits = ZERO;
    let reached = bitOffset;
    for (const { owner, ...range } of segments) {
      const from = Math.max(range.start, bitOffset);
      const to = Math.min(range.end, bitOffset + bitSize);
      const written = writtenBits(owner.write, owner.content, from, to - from, alternative, byteOrder);
      bits = xor(xor(bits, unchanged(reached, from)), select(written, -1n, positionOf(from, to)));
      reached = to;
    }
    return xor(bits, unchanged(reached, bitOffset + bitSize));
  }

  private newStore(start: number, size: number, value: NewStore['value'] | undefined): NewStore {
    const segments = this.segmentsIn(start, size);
    return {
      address: { near: segments[0].owner.write, offset: start, align: alignmentAt(this.alignment, start) },
      size,
      value: value ?? this.valueOf(segments, start, size),
      after: lastWrite(segments),
    };
  }
}

function countOf({ kept, words, bulk }: Choice): number {
  return kept.length + words.length + bulk.length;
}

function lastWrite(segments: readonly Segment<LiveWrite>[]): Write {
  return segments.reduce((last, segment) => (segment.owner.write.time > last.owner.write.time ? segment : last)).owner
    .write;
}

/** Whether a word could cost less than `limit`, and less than the writes that it replaces. */
function mayPay(segments: readonly Segment<LiveWrite>[], limit: number, storeCost: number): boolean {
  const operations = leastOperations(segments.map(({ owner }) => owner.sources));
  const replaced = segments.reduce((sum, { owner }) => sum + owner.cost, 0);
  return storeCost + operations < limit && (operations === 0 || storeCost + operations < replaced);
}
