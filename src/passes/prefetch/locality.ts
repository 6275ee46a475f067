/** Whether data is used again, anywhere in the loop nest, before so much else has passed that it has left the L2 cache. */

import { DEPENDENCES, type Distance, type DistanceVector } from '../../analysis/dependences.ts';
import { EVOLUTIONS } from '../../analysis/evolutions.ts';
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import type { Loop } from '../../analysis/loops.ts';
import { constantValue } from '../../analysis/polynomial.ts';
import { decompose, isBitAccess } from '../../ir/access.ts';
import { isVolatile } from '../../ir/effects.ts';
import { magnitude } from '../../ir/integers.ts';
import type { Candidate } from './candidates.ts';
import { outermostCacheSize } from './hardware.ts';
import type { LoopContext } from './options.ts';
import type { MemoryReference } from './references.ts';
import { constantTrips } from './trips.ts';

interface Level {
  readonly loop: Loop;
  /** Bytes of cache that one iteration fills. */
  readonly volume: number;
}

export class Locality {
  /** The loop, and those round it that hold no other loop and have a constant count; outermost first. */
  private readonly nest: Level[] = [];
  /** The bytes of cache that the whole nest fills, or 0 when that is unknown. */
  private readonly volume: number;
  private readonly references: readonly MemoryReference[];

  constructor(
    private readonly context: LoopContext,
    candidates: readonly Candidate[],
  ) {
    this.references = candidates.map(({ subject }) => subject);
    const reachingNewLines = candidates
      .filter(({ missesUntil }) => missesUntil === Infinity)
      .map(({ subject }) => subject);
    const { lineSize } = context.target.memory;
    let volume = reachingNewLines.reduce(
      (sum, { walk }) => sum + Math.min(lineSize, Math.abs(walk?.stride ?? lineSize)),
      0,
    );
    for (let loop: Loop | undefined = context.loop; loop?.children.length === Math.min(1, this.nest.length); ) {
      const trips = constantTrips(loop, context);
      if (trips === undefined) break;
      this.nest.unshift({ loop, volume });
      volume *= trips;
      loop = loop.parent;
    }
    this.volume = this.nest.length > 0 ? volume : 0;
  }

  /** Whether more than the cache holds passes between two uses of a reference's data. What follows the nest may use it too. */
  isUsedOnce(subject: MemoryReference): boolean {
    const { analyses, options } = this.context;
    const outlastsCache = (bytes: number): boolean => bytes > outermostCacheSize(this.context);
    if (!options.nonTemporal || !outlastsCache(this.volume) || !outlastsCache(this.selfReuseDistance(subject)))
      return false;
    return this.references.every((other) => {
      if (other === subject) return true;
      const dependence = analyses.get(DEPENDENCES).between(subject, other, this.nest[0].loop);
      if (dependence.kind !== 'distances') return dependence.kind === 'independent';
      return dependence.vectors.every((vector) => outlastsCache(this.volumeAcross(vector)));
    });
  }

  /** Whether a store fills whole lines, in words, that nothing else in its nest or in a loop round it touches. */
  isStreamingStore(subject: MemoryReference): boolean {
    const { loop, analyses, target } = this.context;
    const { statement, reference, size, walk, block } = subject;
    const outermost = this.nest.at(0)?.loop;
    if (!target.nonTemporalStores || statement.kind !== 'store' || !outermost || outermost.parent) return false;
    if ((size !== 4 && size !== 8) || Math.abs(walk?.stride ?? 0) !== size || isBitAccess(decompose(reference)))
      return false;
    const bodies = analyses.get(LOOP_BODIES);
    // Another thread or a device could be told of the data before the fence.
    const signals =
      bodies.of(outermost)?.statements.some((other) => other.kind === 'call' || isVolatile(other)) ?? true;
    if (signals || !bodies.runsEveryIteration(block, loop)) return false;
    const independent = (other: MemoryReference): boolean =>
      other === subject || analyses.get(DEPENDENCES).between(subject, other, outermost).kind === 'independent';
    return this.selfReuseDistance(subject) === Infinity && this.references.every(independent);
  }

  /** The bytes that pass before an outer loop, which moves the reference by less than a line, comes back to its lines. */
  private selfReuseDistance({ walk }: MemoryReference): number {
    const { analyses, target } = this.context;
    let base = walk?.base;
    for (const { loop, volume } of this.nest.toReversed().slice(1)) {
      const evolution = base && analyses.get(EVOLUTIONS).evolve(base, analyses.abi.pointerBits, loop);
      const step = evolution && constantValue(evolution.step);
      if (step === undefined) return 0;
      if (magnitude(step) < target.memory.lineSize) return volume;
      base = evolution?.base;
    }
    return base ? Infinity : 0;
  }

  private volumeAcross(vector: DistanceVector): number {
    const nearest = ({ min, max }: Distance): number => Math.min(Math.max(0, min), max);
    return Math.abs(vector.reduce((sum, distance, level) => sum + nearest(distance) * this.nest[level].volume, 0));
  }
}
