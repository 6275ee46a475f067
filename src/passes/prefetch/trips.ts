/** How often a loop goes round. These are estimates: they decide only what pays. */
import { EVOLUTIONS } from '../../analysis/evolutions.ts';
import { countsDown } from '../../analysis/exit-tests.ts';
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import type { Loop } from '../../analysis/loops.ts';
import { constantValue, intervalOf, type MinMax, subtract } from '../../analysis/polynomial.ts';
import { RANGES } from '../../analysis/ranges/index.ts';
import { TRIP_COUNTS } from '../../analysis/trip-counts.ts';
import { magnitude } from '../../ir/integers.ts';
import { type Operand, type Reference, rootOf, type SsaName } from '../../ir/operands.ts';
import type { ArrayType, IntegralType } from '../../ir/types.ts';
import { forEachReference } from '../../ir/walk.ts';
import type { LoopContext } from './options.ts';

const MAX_POINTER_STEPS = 8;

/** The iterations of a loop that always runs the same number. */
export function constantTrips(loop: Loop, { analyses }: LoopContext): number | undefined {
  const tripCounts = analyses.get(TRIP_COUNTS);
  const count = tripCounts.of(loop);
  if (count?.constant === undefined || !count.onlyExit) return undefined;
  return Number(tripCounts.lastIteration(loop, loop.latches[0]) ?? count.constant) + 1;
}

/** The most iterations that the loop is likely to run, from its tests, ranges, a measured profile and its arrays. */
export function likelyMaxTrips(context: LoopContext): number {
  const { loop, analyses } = context;
  const { blocks } = analyses.fn;
  const last = analyses.get(TRIP_COUNTS).lastIteration(loop, loop.latches[0]);
  let most = Math.min(Number(last ?? Infinity) + 1, tripsWithinRanges(context));
  const header = blocks[loop.header].count;
  const latch = blocks[loop.latches[0]].count;
  if (header && latch && !header.local && header.value > latch.value)
    most = Math.min(most, Math.ceil(header.value / (header.value - latch.value)));
  const bound = (reference: Reference): void => {
    most = Math.min(most, tripsWithinArrays(reference, context));
  };
  for (const id of loop.ownBlocks) {
    if (!analyses.get(LOOP_BODIES).runsEveryIteration(id, loop)) continue;
    for (const statement of blocks[id].statements) forEachReference(statement, bound);
  }
  return most;
}

/** The most iterations in which a reference stays inside its arrays. An array of one element counts as flexible. */
function tripsWithinArrays(reference: Reference, context: LoopContext): number {
  const { loop, analyses } = context;
  let most = Infinity;
  const root = rootOf(reference);
  const array = root.kind === 'dereference' ? arrayBehind(root.pointer, context) : undefined;
  const walk = array && (array.length ?? 0) > 1 ? analyses.get(EVOLUTIONS).likelyAddress(reference, loop) : undefined;
  const stride = walk && constantValue(walk.step);
  if (array && stride) most = Math.ceil(array.size / Number(magnitude(stride)));
  for (let part = reference; 'of' in part; part = part.of) {
    if (part.kind !== 'element' || part.of.type.kind !== 'array') continue;
    const { length = 0 } = part.of.type;
    const evolution = length > 1 ? analyses.get(EVOLUTIONS).likely(part.index, loop) : undefined;
    const step = evolution && constantValue(evolution.step);
    if (step) most = Math.min(most, Math.ceil(length / Number(magnitude(step))));
  }
  return most;
}

/** From what the tests on the way to the loop say of its start and its bound. */
function tripsWithinRanges({ loop, analyses }: LoopContext): number {
  const count = analyses.get(TRIP_COUNTS).of(loop);
  const step = count && constantValue(count.step);
  if (!count || !step || count.constant !== undefined) return Infinity;
  const boundsOf = (name: SsaName): MinMax => {
    const range = name.type.kind === 'int' ? analyses.get(RANGES).at(name, count.exit.from) : undefined;
    return range && !range.isEmpty ? range : (name.type as IntegralType);
  };
  const gap = intervalOf(
    countsDown(count) ? subtract(count.start, count.bound) : subtract(count.bound, count.start),
    boundsOf,
  );
  // A counter that must meet its bound goes the long way round from beyond it.
  if (!gap || (count.comparison === 'ne' && gap.min < -magnitude(step))) return Infinity;
  return Math.max(0, Number(gap.max / magnitude(step))) + 2;
}

/** The array that a pointer was taken from, as in `p = bucket->slots`. */
function arrayBehind(start: Operand, { loop, analyses }: LoopContext): ArrayType | undefined {
  let pointer: Operand | undefined = start;
  for (let steps = 0; pointer && steps < MAX_POINTER_STEPS; steps++) {
    const definition = analyses.definitions.of(pointer);
    const place: Reference | undefined =
      pointer.kind === 'address'
        ? pointer.reference
        : definition?.kind === 'address-of'
          ? definition.reference
          : undefined;
    if (place) {
      const { type } = place.kind === 'element' ? place.of : place;
      return type.kind === 'array' ? type : undefined;
    }
    if (definition?.kind === 'phi')
      pointer = definition.incoming.find(({ from }) => !analyses.loops.contains(loop, from))?.value;
    else
      pointer =
        definition?.kind === 'assign' ? definition.operands.find(({ type }) => type.kind === 'pointer') : undefined;
  }
  return undefined;
}
