/**
 * Puts an unrolled copy of a counted loop in front of it.
 *
 *   for (; i < n; i++) f (i);   =>   for (r = count / 2; r > 0; r--, i += 2) { f (i); f (i + 1); }
 *                                    for (; i < n; i++) f (i);
 *
 * The copy runs only iterations whose exit test is sure to pass, so it needs no tests of its own. The original stays,
 * runs the rest and is the only way out. It is therefore right for any count, including one that the counter's type
 * cannot hold, and uses after the loop need no repair.
 */

import type { Analyses } from '../../analysis/analyses.ts';
import type { Loop } from '../../analysis/loops.ts';
import type { TripCount } from '../../analysis/trip-counts.ts';
import type { FunctionEditor } from '../../ir/editor.ts';
import { foldComparison } from '../../ir/fold.ts';
import type { Block, ProfileCount } from '../../ir/module.ts';
import { intConstant, type Operand } from '../../ir/operands.ts';
import type { Comparison } from '../../ir/operators.ts';
import { Sequence } from '../../ir/sequence.ts';
import { type BlockId, branch, goto, incomingValue, type Phi, phi } from '../../ir/statements.ts';
import type { IntType } from '../../ir/types.ts';
import { cloneBlocks, Renaming } from './clone.ts';
import type { LoopCopy } from './copy-loop.ts';
import { divide, emitTripCount } from './expand.ts';

export type Condition = (sequence: Sequence, passes: Operand) => Operand;

export interface Unrolling {
  readonly factor: number;
  /** The copy leaves at least this many passes of the exit test to the original. */
  readonly reserve: number;
  /** With a smaller trip count the copy does not run. */
  readonly leastCount: number;
  /** Further conditions, each computed once the count is enough and those before it hold. None may be zero. */
  readonly conditions?: readonly Condition[];
}

export interface UnrolledLoop {
  /** Blocks that run once, just before and just after the copy. */
  readonly before: BlockId;
  readonly after: BlockId;
  readonly iterations: readonly LoopCopy[];
}

/** The loop must have a preheader and one latch (see `shapeLoops`), and `count` must be that of its only exit. */
export function unrollLoop(
  editor: FunctionEditor,
  analyses: Analyses,
  loop: Loop,
  count: TripCount,
  unrolling: Unrolling,
): UnrolledLoop {
  const { fn, loops } = analyses;
  const preheader = loops.preheaderOf(loop) as BlockId;
  const [latch] = loop.latches;
  const { phis } = fn.blocks[loop.header];
  const { location } = fn.blocks[count.exit.from].terminator;
  const { before, rounds, bypasses } = guard(editor, analyses, loop, count, unrolling);

  const head = editor.newBlock(preheader);
  const carried = phis.map(({ result }) => editor.newName(result.type, result.base));
  const body = loops.blocksOf(loop).map((id) => withoutExit(fn.blocks[id], count, unrolling.factor));
  const iterations: LoopCopy[] = [];
  let values: readonly Operand[] = carried;
  for (let index = 0; index < unrolling.factor; index++) {
    const renaming = new Renaming(editor);
    for (const [at, { result }] of phis.entries()) renaming.values.set(result, values[at]);
    const copies = cloneBlocks(editor, body, preheader, renaming);
    iterations.push({ renaming, block: (original) => copies.get(original) ?? original });
    values = phis.map((old) => renaming.operand(incomingValue(old, latch)));
  }

  const tail = editor.newBlock(preheader);
  const after = editor.newBlock(preheader);
  const join = editor.newBlock(preheader);
  const starts = iterations.map((iteration) => iteration.block(loop.header));
  editor.setTerminator(before, goto(head));
  editor.setTerminator(head, goto(starts[0]));
  for (const [at, iteration] of iterations.entries())
    editor.redirectEdge(iteration.block(latch), starts[at], starts[at + 1] ?? tail);

  const roundsLeft = editor.newName(rounds.type, 'rounds');
  const countdown = new Sequence(editor, location);
  const next = countdown.binary('sub', roundsLeft, 1);
  editor.setStatements(tail, countdown.statements);
  editor.setTerminator(tail, branch('ne', next, intConstant(next.type as IntType, 0), head, after, location));
  const recurrence = (result: Phi['result'], first: Operand, later: Operand, model?: Phi): Phi =>
    phi(
      result,
      [
        { from: before, value: first },
        { from: tail, value: later },
      ],
      model?.location,
    );
  const recurrences = phis.map((old, at) => recurrence(carried[at], incomingValue(old, preheader), values[at], old));
  editor.setPhis(head, [...recurrences, recurrence(roundsLeft, rounds, next)]);

  editor.setTerminator(after, goto(join));
  for (const bypass of bypasses) editor.redirectEdge(bypass, loop.header, join);
  resume(editor, loop, preheader, join, bypasses, after, values);
  return { before, after, iterations };
}

function withoutExit(block: Block, { exit, stay }: TripCount, factor: number): Block {
  const count: ProfileCount | undefined = block.count && {
    ...block.count,
    value: Math.ceil(block.count.value / factor),
  };
  return { ...block, count, terminator: block.id === exit.from ? goto(stay) : block.terminator };
}

/** Adds the tests that lead to the copy. Each of `bypasses` goes on to the original's header when its test fails. */
function guard(
  editor: FunctionEditor,
  analyses: Analyses,
  loop: Loop,
  count: TripCount,
  { factor, reserve, leastCount, conditions = [] }: Unrolling,
): { before: BlockId; rounds: Operand; bypasses: BlockId[] } {
  const preheader = analyses.loops.preheaderOf(loop) as BlockId;
  const { location } = analyses.fn.blocks[count.exit.from].terminator;
  const bypasses: BlockId[] = [];
  let block = preheader;
  let sequence = new Sequence(editor, location);
  const demand = (comparison: Comparison, value: Operand, against: number): void => {
    const limit = intConstant(value.type as IntType, against);
    if (foldComparison(comparison, value, limit)) return;
    const passed = editor.newBlock(preheader);
    editor.append(block, sequence.statements);
    editor.setTerminator(block, branch(comparison, value, limit, passed, loop.header, location));
    bypasses.push(block);
    block = passed;
    sequence = new Sequence(editor, location);
  };

  const passes = emitTripCount(sequence, editor, count, loop, analyses);
  demand('ge', passes, Math.max(leastCount, reserve + factor));
  for (const condition of conditions) demand('ne', condition(sequence, passes), 0);
  const rounds = divide(sequence, sequence.binary('sub', passes, reserve), intConstant(passes.type as IntType, factor));
  editor.append(block, sequence.statements);
  return { before: block, rounds, bypasses };
}

/** Makes `join` the original's preheader, where it starts from `values` if the copy ran. */
function resume(
  editor: FunctionEditor,
  { header }: Loop,
  preheader: BlockId,
  join: BlockId,
  bypasses: readonly BlockId[],
  after: BlockId,
  values: readonly Operand[],
): void {
  const merges: Phi[] = [];
  const restarted = editor.block(header).phis.map((old, at) => {
    const initial = old.incoming.filter(({ from }) => from === preheader)[0].value;
    let value = values[at];
    if (bypasses.length > 0) {
      const merged = editor.newName(old.result.type, old.result.base);
      merges.push(
        phi(merged, [...bypasses.map((from) => ({ from, value: initial })), { from: after, value }], old.location),
      );
      value = merged;
    }
    const others = old.incoming.filter(({ from }) => from !== preheader);
    return phi(old.result, [...others, { from: join, value }], old.location);
  });
  editor.setPhis(header, restarted);
  editor.setPhis(join, merges);
  editor.setTerminator(join, goto(header));
}
