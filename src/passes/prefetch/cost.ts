/** Estimates for one loop: its size, and the least time that an iteration is likely to take. */

import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import { decompose } from '../../ir/access.ts';
import { isPowerOfTwo } from '../../ir/integers.ts';
import { ENTRY, hasAttribute } from '../../ir/module.ts';
import type { Reference } from '../../ir/operands.ts';
import type { Assign, BlockId, Statement } from '../../ir/statements.ts';
import { forEachReference } from '../../ir/walk.ts';
import type { LoopContext } from './options.ts';
import { constantTrips } from './trips.ts';

export interface LoopCost {
  /** The number of instructions, inner loops included. */
  readonly size: number;
  /** Cycles for one iteration, with each block weighted by how often it runs. */
  readonly time: number;
  /** For each of the loop's own blocks, the share of iterations that run it. */
  readonly frequencies: ReadonlyMap<BlockId, number>;
}

const CYCLES = { simple: 1, load: 2, multiply: 3, float: 3, divide: 15, call: 20 } as const;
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
    // A prefetch that comes too early costs little, and one that comes too late is lost.
    const trips = constantTrips(child, context) ?? 1;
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

export function whyCold({ loop, analyses: { fn } }: LoopContext): string | undefined {
  if (hasAttribute(fn, 'cold')) return 'its function is marked cold';
  const header = fn.blocks[loop.header].count;
  const entry = fn.blocks[ENTRY].count;
  if (!header || (header.value > 0 && header.value * COLD_RATIO >= (entry?.value ?? 0))) return undefined;
  return `it is cold: its count is ${header.value} against ${entry?.value ?? 0} for the function`;
}
