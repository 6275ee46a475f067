/** How far ahead a loop is sure to go on. A look-ahead may repeat a load only for an iteration within the horizon. */

import type { Analyses } from '../../analysis/analyses.ts';
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import type { Loop } from '../../analysis/loops.ts';
import { TRIP_COUNTS, type TripCount } from '../../analysis/trip-counts.ts';
import { isVolatile } from '../../ir/effects.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import { type Comparison, invertComparison } from '../../ir/operators.ts';
import type { BlockId, Branch, Call, Load, Statement } from '../../ir/statements.ts';
import type { Slice } from './look-ahead.ts';
import type { LoopContext } from './options.ts';

export type Horizon = Counted | WorkList | Rows;

/** `for (i = 0; i < n; i++)` runs to its trip count. */
export interface Counted {
  readonly kind: 'counted';
  readonly count: TripCount;
}

/** `while (head < tail)`, where `tail` only grows, runs at least to the present `tail`. See work-list.ts. */
export interface WorkList {
  readonly kind: 'work-list';
  readonly head: SsaName;
  readonly tail: SsaName;
  /** What an iteration adds to `head`. */
  readonly stride: bigint;
  /** `tail` could wrap, if it were near the end of its type. */
  readonly mayWrap: boolean;
  /** Whether the loop writes what a load walks over only at the tail or beyond. */
  onlyAppendsTo(load: Load): boolean;
}

/** `for (k = start[r]; k < start[r + 1]; k++)` goes on, in later rows, to the end of the last row. See rows.ts. */
export interface Rows {
  readonly kind: 'rows';
  readonly outer: Loop;
  readonly outerCount: TripCount;
  /** The outer loop tests last, so it runs one more row than its count. */
  readonly testsLast: boolean;
  readonly position: SsaName;
  /** The bounds of a row, and how to compute each for another row. */
  readonly begin: SsaName;
  readonly end: SsaName;
  readonly beginSlice: Slice | undefined;
  readonly endSlice: Slice;
}

/** A narrower position cannot hold the distance ahead. */
export const MIN_POSITION_BITS = 32;

/** The loop in which the values that a look-ahead rests on must not change. */
export function scopeOf(horizon: Horizon | undefined, loop: Loop): Loop {
  return horizon?.kind === 'rows' ? horizon.outer : loop;
}

export function countedHorizon(context: LoopContext): Counted | undefined {
  const count = context.analyses.get(TRIP_COUNTS).of(context.loop);
  return count?.onlyExit && !unknownCallIn(context) && !waitIn(context) ? { kind: 'counted', count } : undefined;
}

/** A call that may not return, or may free memory. */
export function unknownCallIn({ loop, analyses }: LoopContext): Call | undefined {
  const statements = analyses.get(LOOP_BODIES).of(loop)?.statements ?? [];
  return statements.find(
    (statement): statement is Call => statement.kind === 'call' && !analyses.callees.returns(statement),
  );
}

/**
 * A volatile read in an inner loop, as in `while (ready <= i);`. The loop may be waiting there for a thread or a device to
 * write what its later iterations read.
 */
export function waitIn({ loop, analyses }: LoopContext): Statement | undefined {
  return loop.children
    .flatMap((inner) => analyses.get(LOOP_BODIES).of(inner)?.statements ?? [])
    .find((statement) => isVolatile(statement) && statement.kind !== 'store');
}

/** The last block that every iteration runs, apart from one that only jumps back. Look-ahead code goes at its end. */
export function lookAheadBlockOf({ loop, analyses }: LoopContext): BlockId {
  const bodies = analyses.get(LOOP_BODIES);
  const onlyJumps = (id: BlockId): boolean => {
    const { phis, statements, terminator } = analyses.fn.blocks[id];
    return id === loop.latches[0] && phis.length + statements.length === 0 && terminator.kind === 'goto';
  };
  return loop.ownBlocks.findLast((id) => bodies.runsEveryIteration(id, loop) && !onlyJumps(id)) ?? loop.header;
}

/** `left comparison right`. */
export type Test = readonly [comparison: Comparison, left: Operand, right: Operand];

/** What must hold for a branch to go to a block. */
export function testFor({ comparison, left, right, ifTrue }: Branch, to: BlockId): Test {
  return [ifTrue === to ? comparison : invertComparison(comparison, left.type), left, right];
}

/** Whether each iteration of a loop's parent enters it, or the one test that decides that. Undefined if there are more. */
export function entryTestOf(inner: Loop, analyses: Analyses): 'always' | Test | undefined {
  const isAlwaysRun = (block: BlockId): boolean =>
    analyses.get(LOOP_BODIES).runsEveryIteration(block, inner.parent as Loop);
  let block = analyses.loops.preheaderOf(inner) as BlockId;
  while (!isAlwaysRun(block)) {
    const [from, ...others] = analyses.cfg.predecessors[block];
    const { terminator } = analyses.fn.blocks[from];
    if (others.length > 0) return undefined;
    if (terminator.kind !== 'goto')
      return terminator.kind === 'branch' && isAlwaysRun(from) ? testFor(terminator, block) : undefined;
    block = from;
  }
  return 'always';
}

/** What must hold for a loop to go on, if one test in every iteration is its only way out. */
export function onlyExitTestOf(loop: Loop, analyses: Analyses): { test: Test; block: BlockId } | undefined {
  const bodies = analyses.get(LOOP_BODIES);
  const [exit, ...others] = bodies.of(loop)?.exits ?? [];
  if (!exit || others.length > 0 || !bodies.runsEveryIteration(exit.from, loop)) return undefined;
  const { terminator } = analyses.fn.blocks[exit.from];
  if (terminator.kind !== 'branch') return undefined;
  return {
    test: testFor(terminator, terminator.ifTrue === exit.to ? terminator.ifFalse : terminator.ifTrue),
    block: exit.from,
  };
}
