import type { Analyses } from '../analysis/analyses.ts';
import { EVOLUTIONS } from '../analysis/evolutions.ts';
import type { Loop } from '../analysis/loops.ts';
import type { Polynomial } from '../analysis/polynomial.ts';
import { namesIn } from '../analysis/polynomial.ts';
import type { TripCount } from '../analysis/trip-counts.ts';
import { TRIP_COUNTS } from '../analysis/trip-counts.ts';
import { FunctionEditor } from '../ir/editor.ts';
import type { Operand } from '../ir/operands.ts';
import { Sequence } from '../ir/sequence.ts';
import { goto, incomingValue, phi, type Statement } from '../ir/statements.ts';
import { unsignedType } from '../ir/types.ts';
import { forEachInstruction, forEachOperand } from '../ir/walk.ts';
import { definePass } from './pass.ts';
import { emitPolynomial, emitTripCount } from './transforms/expand.ts';

/**
 * Makes a loop that is sure to end, and has no effect, exit at its first test. `dce` then removes the rest. If its values
 * are read afterwards, it starts at its last iteration.
 *
 *   for (i = 0; i < n; i++) x = a[i];   =>   i = 0;   when nothing reads i or x afterwards
 *   for (i = 0; i < 9; i++) s += k;     =>   s += 9 * k;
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
      const count = analyses.get(TRIP_COUNTS).of(loop);
      if (count?.max === undefined || !count.onlyExit) {
        if (!leaking.has(loop))
          remarks.missed(fn.blocks[loop.header].terminator, 'the loop has no effect, but its trips cannot be counted');
        continue;
      }
      inert.add(loop);
      const { from, to } = count.exit;
      const { location } = fn.blocks[from].terminator;
      const steps = leaking.has(loop) ? stepsOf(loop, count, analyses) : [];
      const what = `deleted a loop with no effect${steps?.length ? ' but its final values' : ''}`;
      if (!steps || !permit('deleted', fn.blocks[from].terminator, what)) continue;
      if (steps.length > 0) startAtLastIteration(editor, loop, count, steps, analyses);
      editor.setTerminator(from, goto(to, location));
    }
    return editor.commit();
  },
});

/** What each PHI of the header gains in an iteration, if that and the count are known before the loop. */
function stepsOf(loop: Loop, count: TripCount, analyses: Analyses): Polynomial[] | undefined {
  const { fn, loops, definitions } = analyses;
  if (!count.exact || loops.entriesOf(loop).length > 1) return undefined;
  const steps = fn.blocks[loop.header].phis.map(({ result }) => analyses.get(EVOLUTIONS).of(result, loop)?.step);
  if (!steps.every((step) => step !== undefined)) return undefined;
  const names = [...steps, count.start, count.step, count.bound].flatMap(namesIn);
  return names.some((name) => loops.contains(loop, definitions.blockOf(name))) ? undefined : steps;
}

function startAtLastIteration(
  editor: FunctionEditor,
  loop: Loop,
  count: TripCount,
  steps: readonly Polynomial[],
  analyses: Analyses,
): void {
  const [entry] = analyses.loops.entriesOf(loop);
  const code = new Sequence(editor, analyses.fn.blocks[count.exit.from].terminator.location);
  const passes = emitTripCount(code, editor, count, loop, analyses);
  const phis = editor.block(loop.header).phis.map((old, at) => {
    const { type } = old.result;
    const unsigned = unsignedType(type);
    const gain = code.binary(
      'mul',
      code.convert(passes, unsigned),
      emitPolynomial(code, steps[at], unsigned, analyses.abi),
    );
    const first = incomingValue(old, entry);
    const value =
      type.kind === 'pointer'
        ? code.binary('pointerAdd', first, gain)
        : code.convert(code.binary('add', code.convert(first, unsigned), gain), type);
    return phi(
      old.result,
      old.incoming.map((each) => (each.from === entry ? { from: entry, value } : each)),
      old.location,
    );
  });
  editor.append(entry, code.statements);
  editor.setPhis(loop.header, phis);
}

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
