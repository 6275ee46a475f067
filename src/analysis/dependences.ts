/**
 * In which iterations two accesses in a loop nest touch the same bytes.
 *
 *   for i, for j:  a[i][j] = a[i - 1][j + 2];   =>   the load follows the store at distance (1, -2)
 */
import { decompose } from '../ir/access.ts';
import { gcd, magnitude } from '../ir/integers.ts';
import type { Reference } from '../ir/operands.ts';
import type { BlockId } from '../ir/statements.ts';
import { mayShareObject } from './alias.ts';
import type { Analyses, Analysis } from './analyses.ts';
import { EVOLUTIONS } from './evolutions.ts';
import { LOOP_BODIES } from './loop-bodies.ts';
import type { Loop } from './loops.ts';
import { constantValue, type Polynomial, reduce, subtract } from './polynomial.ts';
import { TRIP_COUNTS } from './trip-counts.ts';

/** A reference, and the block that accesses it. */
export interface Site {
  readonly reference: Reference;
  readonly block: BlockId;
}

/** Bounds on the second access's iteration minus the first's. Either may be infinite. */
export interface Distance {
  readonly min: number;
  readonly max: number;
}

/** One distance for each loop, outermost first. */
export type DistanceVector = readonly Distance[];

export type Dependence =
  | { readonly kind: 'independent' | 'unknown' }
  /** Whenever the accesses overlap, their iterations differ as one of the vectors allows. */
  | { readonly kind: 'distances'; readonly vectors: readonly DistanceVector[] };

/** The `size` bytes at `base + sum of stride * iteration`. */
interface Walk {
  readonly base: Polynomial;
  readonly size: number;
  readonly levels: readonly Level[];
}

interface Level {
  readonly stride: number;
  /** The greatest iteration number; may be infinite. */
  readonly last: number;
}

const INDEPENDENT: Dependence = { kind: 'independent' };
const UNKNOWN: Dependence = { kind: 'unknown' };
/** A level with more possible distances than this is given as a range. */
const MAX_CHOICES = 3;
const MAX_LEVELS = 6;
/** Offsets stay below this, so that sums of them are exact JavaScript numbers. */
const MAX_OFFSET = 2 ** 48;
/** No run lasts long enough for a stride this small to go all the way round a 64-bit address space. */
const SMALL_STRIDE = 2 ** 16;

export const DEPENDENCES: Analysis<Dependences> = {
  reads: 'statements',
  compute: (analyses) => new Dependences(analyses),
};

export class Dependences {
  private readonly walks = new Map<Reference, { block: BlockId; outermost: Loop; walk: Walk | undefined }>();

  constructor(private readonly analyses: Analyses) {}

  /**
   * Relates two accesses within one run of `outermost`; vectors cover the loops from there down to the innermost one,
   * which must be the same for both. Objects are told apart as `mayShareObject` does, as if one access were a write.
   */
  between(first: Site, second: Site, outermost: Loop): Dependence {
    const { alias, loops, abi } = this.analyses;
    const sameLoop = loops.loopOf(first.block) === loops.loopOf(second.block);
    const a = sameLoop ? this.walkOf(first, outermost) : undefined;
    const b = a && this.walkOf(second, outermost);
    const offset = b && constantValue(reduce(subtract(b.base, a.base), abi.pointerBits));
    if (!a || !b || offset === undefined || magnitude(offset) > this.reach) {
      const [one, other] = [first, second].map(({ reference }) => alias.origins.ofReference(reference));
      return mayShareObject(one, other) ? UNKNOWN : INDEPENDENT;
    }
    // They overlap when the second's strides carry it further than the first's by an amount in this range.
    const overlap = { min: 1 - b.size - Number(offset), max: a.size - 1 - Number(offset) };
    if (!canDifferBy(a, b, overlap)) return INDEPENDENT;
    if (a.levels.some(({ stride }, at) => stride !== b.levels[at].stride)) return UNKNOWN;
    const ranges = a.levels.map(({ last }, at) => ({ min: 0 - last, max: b.levels[at].last }));
    const vectors = solve(a.levels, ranges, overlap);
    return vectors.length === 0 ? INDEPENDENT : { kind: 'distances', vectors };
  }

  /** Offsets up to this add up without wrapping. */
  private get reach(): number {
    return Math.min(MAX_OFFSET, 2 ** (this.analyses.abi.pointerBits - 4));
  }

  private walkOf({ reference, block }: Site, outermost: Loop): Walk | undefined {
    const known = this.walks.get(reference);
    if (known?.block === block && known.outermost === outermost) return known.walk;
    const walk = this.trace(reference, block, outermost);
    this.walks.set(reference, { block, outermost, walk });
    return walk;
  }

  private trace(reference: Reference, block: BlockId, outermost: Loop): Walk | undefined {
    const { abi, loops } = this.analyses;
    const evolutions = this.analyses.get(EVOLUTIONS);
    const tripCounts = this.analyses.get(TRIP_COUNTS);
    const levels: Level[] = [];
    let base = this.analyses.formulas.addressOf(reference);
    for (let loop = loops.loopOf(block); loop && loop.depth >= outermost.depth; loop = loop.parent) {
      const evolution = base && evolutions.evolve(base, abi.pointerBits, loop);
      const step = evolution && tripCounts.proves(evolution, loop) ? constantValue(evolution.step) : undefined;
      if (step === undefined || magnitude(step) > this.reach || levels.length === MAX_LEVELS) return undefined;
      const stride = Number(step);
      const last = Math.max(0, Number(tripCounts.lastIteration(loop, block) ?? Infinity));
      const bounded = last <= this.reach && Math.abs(stride) * last <= this.reach;
      if (!bounded && !this.cannotWrap(stride, block, loop)) return undefined;
      levels.unshift({ stride, last: bounded ? last : Infinity });
      base = evolution?.base;
    }
    const { bitOffset, bitSize } = decompose(reference);
    const size = Math.ceil((bitOffset + bitSize) / 8) - Math.floor(bitOffset / 8);
    return base && size > 0 ? { base, size, levels } : undefined;
  }

  /** An address that is accessed in every iteration stays inside one object. */
  private cannotWrap(stride: number, block: BlockId, loop: Loop): boolean {
    if (stride === 0 || (this.analyses.abi.pointerBits === 64 && Math.abs(stride) <= SMALL_STRIDE)) return true;
    return this.analyses.get(LOOP_BODIES).runsEveryIteration(block, loop);
  }
}

/** The range of `stride * distance`. */
function travel(stride: number, { min, max }: Distance): Distance {
  if (stride === 0) return { min: 0, max: 0 };
  return stride > 0 ? { min: stride * min, max: stride * max } : { min: stride * max, max: stride * min };
}

function total(ranges: readonly Distance[]): Distance {
  return ranges.reduce((sum, { min, max }) => ({ min: sum.min + min, max: sum.max + max }), { min: 0, max: 0 });
}

/** The bounds test and the GCD test. */
function canDifferBy(a: Walk, b: Walk, amount: Distance): boolean {
  const levels = [...b.levels, ...a.levels.map(({ stride, last }) => ({ stride: -stride, last }))];
  const reach = total(levels.map(({ stride, last }) => travel(stride, { min: 0, max: last })));
  if (reach.max < amount.min || reach.min > amount.max) return false;
  const divisor = Number(levels.reduce((all, { stride }) => gcd(all, BigInt(stride)), 0n));
  return divisor === 0 || Math.ceil(amount.min / divisor) <= Math.floor(amount.max / divisor);
}

/** Narrows `ranges` to the distances whose strides sum to within `goal`, settling the longest stride first. */
function solve(levels: readonly Level[], ranges: DistanceVector, goal: Distance): DistanceVector[] {
  const order = [...levels.keys()].filter((at) => levels[at].stride !== 0);
  order.sort((a, b) => Math.abs(levels[b].stride) - Math.abs(levels[a].stride));
  let vectors = [ranges];
  for (const level of order) {
    vectors = vectors.flatMap((vector) => {
      const others = total(vector.map((range, at) => travel(at === level ? 0 : levels[at].stride, range)));
      const { stride } = levels[level];
      const ends = [(goal.min - others.max) / stride, (goal.max - others.min) / stride];
      // Adding 0 turns a negative zero into a plain one.
      const min = Math.max(vector[level].min, Math.ceil(Math.min(...ends))) + 0;
      const max = Math.min(vector[level].max, Math.floor(Math.max(...ends))) + 0;
      if (min > max) return [];
      if (max - min >= MAX_CHOICES || level === order.at(-1)) return [vector.with(level, { min, max })];
      return Array.from({ length: max - min + 1 }, (_, at) => vector.with(level, { min: min + at, max: min + at }));
    });
  }
  return vectors;
}
