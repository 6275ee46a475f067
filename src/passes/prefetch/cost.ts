/** Estimates for one loop: its size, the time of an iteration, and how often it goes round. */

import { EVOLUTIONS } from '../../analysis/evolutions.ts';
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import type { Loop } from '../../analysis/loops.ts';
import { constantValue } from '../../analysis/polynomial.ts';
import { TRIP_COUNTS } from '../../analysis/trip-counts.ts';
import { decompose } from '../../ir/access.ts';
import { isPowerOfTwo, magnitude } from '../../ir/integers.ts';
import { ENTRY, hasAttribute } from '../../ir/module.ts';
import type { Reference } from '../../ir/operands.ts';
import type { Assign, BlockId, Statement } from '../../ir/statements.ts';
import { forEachReference } from '../../ir/walk.ts';
import type { LoopContext } from './options.ts';

export interface LoopCost {
  /** The number of instructions, inner loops included. */
  readonly size: number;
  /** Cycles for one iteration, with each block weighted by how often it runs. */
  readonly time: number;
  /** For each of the loop's own blocks, the share of iterations that run it. */
  readonly frequencies: ReadonlyMap<BlockId, number>;
}

const CYCLES = { simple: 1, load: 2, multiply: 3, float: 3, divide: 15, call: 20 } as const;
const TYPICAL_TRIPS = 10;
/** A loop whose header runs once in more calls of its function than this is cold. */
const COLD_RATIO = 100;

export function costOf(context: LoopContext): LoopCost {
  const { loop, analyses } = context;
  const { fn, cfg, loops } = analyses;
  const frequencies = new Map<BlockId, number>();
  const arriving = (block: BlockId, sources: readonly BlockId[]): number =>
    Math.min(
      1,
      sources.reduce((sum, from) => sum + (frequencies.get(from) ?? 0.5) * probability(from, block, context), 0),
    );

  let size = 0;
  let time = 0;
  for (const id of loop.ownBlocks) {
    const { statements, terminator } = fn.blocks[id];
    const always = analyses.get(LOOP_BODIES).runsEveryIteration(id, loop);
    const frequency = always ? 1 : arriving(id, cfg.predecessors[id]);
    frequencies.set(id, frequency);
    // A conditional jump is a comparison and a branch.
    const jump = terminator.kind === 'goto' ? 0 : 2;
    const cycles = statements.map((statement) => cyclesOf(statement, context)).filter((taken) => taken > 0);
    size += cycles.length + jump + countIndices(statements);
    time += frequency * cycles.reduce((sum, taken) => sum + taken, jump);
  }
  for (const child of loop.children) {
    const inner = costOf({ ...context, loop: child });
    const trips = constantTrips(child, context) ?? TYPICAL_TRIPS;
    size += inner.size;
    time += arriving(child.header, loops.entriesOf(child)) * trips * inner.time;
  }
  return { size, time: Math.max(1, Math.round(time)), frequencies };
}

/** `a[i]` hides the address arithmetic that a dereference spells out. */
function countIndices(statements: readonly Statement[]): number {
  let count = 0;
  const tally = (reference: Reference): void => {
    count += decompose(reference).terms.length;
  };
  for (const statement of statements) forEachReference(statement, tally);
  return count;
}

/** The probability of going from one block to another, given that the iteration goes on. */
function probability(from: BlockId, to: BlockId, { loop, analyses }: LoopContext): number {
  const { terminator } = analyses.fn.blocks[from];
  const staying = analyses.cfg.successors[from].filter((next) => analyses.loops.contains(loop, next)).length;
  if (staying === 2 && terminator.kind === 'branch' && terminator.probability !== undefined)
    return to === terminator.ifTrue ? terminator.probability : 1 - terminator.probability;
  return 1 / staying;
}

function cyclesOf(statement: Statement, { analyses }: LoopContext): number {
  switch (statement.kind) {
    case 'assign':
      return cyclesOfOperation(statement);
    case 'load':
      return CYCLES.load;
    case 'call':
      return analyses.callees.sizeOf(statement) ?? CYCLES.call;
    case 'clobber':
      return 0;
    default:
      return CYCLES.simple;
  }
}

function cyclesOfOperation({ operator, operands: [left, right], result: { type } }: Assign): number {
  if (operator === 'copy' || (operator === 'convert' && type.kind !== 'float' && left.type.kind !== 'float')) return 0;
  if (right?.kind === 'int' && isPowerOfTwo(right.value)) return CYCLES.simple;
  if (operator === 'div' || operator === 'rem') return right.kind === 'int' ? 2 * CYCLES.multiply : CYCLES.divide;
  if (type.kind === 'float') return CYCLES.float;
  return operator === 'mul' ? CYCLES.multiply : CYCLES.simple;
}

/** The iterations of a loop that always runs the same number. */
export function constantTrips(loop: Loop, { analyses }: LoopContext): number | undefined {
  const tripCounts = analyses.get(TRIP_COUNTS);
  const count = tripCounts.of(loop);
  if (count?.constant === undefined || !count.onlyExit) return undefined;
  return Number(tripCounts.lastIteration(loop, loop.latches[0]) ?? count.constant) + 1;
}

/** The most iterations that the loop is likely to run, from its tests, a measured profile and the arrays it indexes. */
export function likelyMaxTrips(context: LoopContext): number {
  const { loop, analyses } = context;
  const { blocks } = analyses.fn;
  let most = Number(analyses.get(TRIP_COUNTS).lastIteration(loop, loop.latches[0]) ?? Infinity) + 1;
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
function tripsWithinArrays(reference: Reference, { loop, analyses }: LoopContext): number {
  let most = Infinity;
  for (let part = reference; 'of' in part; part = part.of) {
    if (part.kind !== 'element' || part.of.type.kind !== 'array') continue;
    const { length = 0 } = part.of.type;
    const evolution = length > 1 ? analyses.get(EVOLUTIONS).likely(part.index, loop) : undefined;
    const step = evolution && constantValue(evolution.step);
    if (step) most = Math.min(most, Math.ceil(length / Number(magnitude(step))));
  }
  return most;
}

export function whyCold({ loop, analyses: { fn } }: LoopContext): string | undefined {
  if (hasAttribute(fn, 'cold')) return 'its function is marked cold';
  const header = fn.blocks[loop.header].count;
  const entry = fn.blocks[ENTRY].count;
  if (!header || (header.value > 0 && header.value * COLD_RATIO >= (entry?.value ?? 0))) return undefined;
  return `it is cold: its count is ${header.value} against ${entry?.value ?? 0} for the function`;
}
