/** What the caches and the hardware's own prefetcher do without help. Each figure here comes from measurement. */

import { EVOLUTIONS } from '../../analysis/evolutions.ts';
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import { constantValue, namesIn } from '../../analysis/polynomial.ts';
import { RANGES } from '../../analysis/ranges/index.ts';
import { decompose } from '../../ir/access.ts';
import { magnitude } from '../../ir/integers.ts';
import type { SsaName } from '../../ir/operands.ts';
import type { LoopContext } from './options.ts';
import type { MemoryReference } from './references.ts';

/** A table must be this many times the L2 cache before look-ahead costs less than the misses that it hides. */
const TABLE_TO_L2_RATIO = 2;
/** A target does not describe its third level, which is about this much larger than the second. */
const L3_TO_L2_RATIO = 64;
/** The lines of a column crowd into few sets and each needs a TLB entry, so it keeps only this share of L2. */
const COLUMN_SHARE_OF_L2 = 1 / 4;
/** Even with no help from the hardware, a shorter row is over before its prefetches pay. */
const MIN_LINES = 8;
/** A prefetch adds to the hardware's only when it runs at least this many lines ahead. */
const HARDWARE_LEAD = 40;
/** The time of an iteration is only a guess, so no look-ahead comes nearer than this. */
const MIN_LOOK_AHEAD = 16;

/** Whether a reference visits every line on its way, as hardware prefetchers expect. */
export function isSequential({ walk, size }: MemoryReference, { target }: LoopContext): boolean {
  return walk?.stride !== undefined && Math.abs(walk.stride) <= Math.max(size, target.memory.lineSize);
}

/** Data that comes back within this many bytes is worth keeping in the cache. */
export function outermostCacheSize({ options, target }: LoopContext): number {
  return (options.skipCached ? L3_TO_L2_RATIO : 1) * target.memory.l2Size * 1024;
}

export function cachedTableSize({ target }: LoopContext): number {
  return TABLE_TO_L2_RATIO * target.memory.l2Size * 1024;
}

/** The fewest lines ahead at which a prefetch of a reference is of use. */
export function leastLinesAhead(subject: MemoryReference, context: LoopContext): number {
  const { skipCached, maxLinesAhead } = context.options;
  if (!subject.walk) return skipCached ? Math.min(MIN_LOOK_AHEAD, maxLinesAhead) : 0;
  return isStreamed(subject, context) ? Math.min(HARDWARE_LEAD, maxLinesAhead) : 0;
}

/** The fewest iterations at which a walk outgrows the cache. */
export function leastUncachedTrips(subject: MemoryReference, context: LoopContext): number {
  const { l2Size, lineSize, prefetchesStreams } = context.target.memory;
  if (!context.options.skipCached) return 0;
  if (isSequential(subject, context)) {
    const bytes = prefetchesStreams ? l2Size * 1024 : MIN_LINES * lineSize;
    return Math.ceil(bytes / Math.abs(subject.walk?.stride ?? 1));
  }
  return isRevisitedColumn(subject, context) ? Math.ceil((COLUMN_SHARE_OF_L2 * l2Size * 1024) / lineSize) : 0;
}

export function reliesOnHardware({ options, target }: LoopContext): boolean {
  return options.skipCached && target.memory.prefetchesStreams;
}

/** Whether the hardware's prefetcher follows a reference by itself. */
export function isStreamed(subject: MemoryReference, context: LoopContext): boolean {
  return reliesOnHardware(context) && isSequential(subject, context);
}

/** Whether the next iteration of the outer loop walks the same lines again, as `a[i][j + 1]` does after `a[i][j]`. */
export function isRevisitedColumn(subject: MemoryReference, { loop, analyses, target }: LoopContext): boolean {
  const { lineSize } = target.memory;
  if (!loop.parent || !subject.walk) return false;
  const outer = analyses.get(EVOLUTIONS).evolve(subject.walk.base, analyses.abi.pointerBits, loop.parent);
  const step = outer && constantValue(outer.step);
  return step !== undefined && magnitude(step) < lineSize;
}

/** A bound on the bytes that an irregular reference can reach in one run of the loop. */
export function spanOf({ reference, address, size }: MemoryReference, context: LoopContext): number {
  const { loop, analyses } = context;
  let span = size;
  for (const { factors, coefficient } of address.terms) {
    const varying = namesIn({ terms: [{ factors, coefficient }], constant: 0n }).filter(
      (name) => analyses.get(LOOP_BODIES).invariance(name, loop) === 'varies',
    );
    if (varying.length === 0) continue;
    span += factors.length === 1 ? Number(magnitude(coefficient)) * widthOf(varying[0], context) : Infinity;
  }
  const { base } = decompose(reference);
  const isObject = (base.kind === 'variable' || base.kind === 'string') && base.type.size > 0;
  return isObject ? Math.min(span, base.type.size) : span;
}

/** The difference between the greatest and the least value of a name. */
function widthOf(name: SsaName, { analyses }: LoopContext): number {
  const range = name.type.kind === 'int' ? analyses.get(RANGES).of(name) : undefined;
  return range && !range.isEmpty ? Number(range.max - range.min) : Infinity;
}
