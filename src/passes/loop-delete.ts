import type { Analyses } from '../analysis/analyses.ts';
import type { Loop } from '../analysis/loops.ts';
import { TRIP_COUNTS } from '../analysis/trip-counts.ts';
import { FunctionEditor } from '../ir/editor.ts';
import type { Operand } from '../ir/operands.ts';
import { goto, type Statement } from '../ir/statements.ts';
import { forEachInstruction, forEachOperand } from '../ir/walk.ts';
import { definePass } from './pass.ts';

/**
 * Makes a loop that is sure to end, and leaves nothing behind, exit at its first test. `dce` then removes the rest.
 *
 *   for (i = 0; i < n; i++) x = a[i];   =>   i = 0;   when nothing reads i or x afterwards
 */
export const loopDelete = definePass({
  name: 'loop-delete',
  summary: 'remove loops that end and have no effect',
  run(fn, { analyses, permit, remarks }) {
    const editor = new FunctionEditor(fn);
    /** The loops that have no effect and are sure to end. */
    const inert = new Set<Loop>();
    const hasEffect = (statement: Statement): boolean => analyses.callees.hasEffect(statement);
    let leaking: Set<Loop> | undefined;
    for (const loop of analyses.loops.all.toReversed()) {
      if (loop.holdsIrreducible || !loop.children.every((child) => inert.has(child))) continue;
      if (loop.ownBlocks.some((block) => fn.blocks[block].statements.some(hasEffect))) continue;
      leaking ??= loopsReadOutside(analyses);
      if (leaking.has(loop) && !loop.parent) continue;
      const count = analyses.get(TRIP_COUNTS).of(loop);
      if (count?.max === undefined || !count.onlyExit) {
        if (!leaking.has(loop))
          remarks.missed(fn.blocks[loop.header].terminator, 'the loop has no effect, but its trips cannot be counted');
        continue;
      }
      inert.add(loop);
      const { from, to } = count.exit;
      const { location } = fn.blocks[from].terminator;
      if (!leaking.has(loop) && permit('deleted', fn.blocks[from].terminator, 'deleted a loop with no effect'))
        editor.setTerminator(from, goto(to, location));
    }
    return editor.commit();
  },
});

/** The loops that define a name which is read outside them, be it by a PHI on an exit. */
function loopsReadOutside({ fn, loops, definitions }: Analyses): Set<Loop> {
  // A loop and those inside it have consecutive indices, so the extremes among its readers' loops tell.
  const lowest = loops.all.map(({ index }) => index);
  const highest = lowest.slice();
  const noteReaders = (loop: Loop | undefined, low: number, high: number): void => {
    if (!loop) return;
    lowest[loop.index] = Math.min(lowest[loop.index], low);
    highest[loop.index] = Math.max(highest[loop.index], high);
  };
  for (const block of fn.blocks) {
    const reader = loops.loopOf(block.id)?.index ?? -1;
    const read = (operand: Operand): void => {
      if (operand.kind === 'ssa') noteReaders(loops.loopOf(definitions.blockOf(operand)), reader, reader);
    };
    forEachInstruction(block, (instruction) => forEachOperand(instruction, read));
  }
  for (const { parent, index } of loops.all.toReversed()) noteReaders(parent, lowest[index], highest[index]);
  return new Set(
    loops.all.filter(({ index, descendants }) => lowest[index] < index || highest[index] > index + descendants),
  );
}
