import type { Analyses } from '../analysis/analyses.ts';
import { Evaluator } from '../analysis/evaluator.ts';
import type { Loop } from '../analysis/loops.ts';
import { FunctionEditor } from '../ir/editor.ts';
import { addTo } from '../ir/maps.ts';
import type { Block } from '../ir/module.ts';
import type { Operand, SsaName } from '../ir/operands.ts';
import { sameOperand } from '../ir/operands.ts';
import type { BlockId } from '../ir/statements.ts';
import { assign, goto, incomingValue } from '../ir/statements.ts';
import { resultOf, successorsOf } from '../ir/walk.ts';
import type { OptionValues } from './options.ts';
import { integer } from './options.ts';
import { definePass } from './pass.ts';
import type { Declined } from './remarks.ts';
import { atLoop, counted, declined } from './remarks.ts';
import { cloneBlocks, Renaming } from './transforms/clone.ts';
import { repairSsa } from './transforms/ssa-repair.ts';

const OPTIONS = {
  maxTrips: integer(16, 'most iterations of a loop to unroll', { param: 'max-completely-peel-times' }),
  maxSize: integer(40, 'most statements that the copies may keep', { param: 'max-completely-peeled-insns' }),
};

/**
 * Replaces an innermost loop that is sure to end after a few iterations with a copy of each. The iterations are found by
 * running the loop on constants, so its counter may be a pointer, or move in any way.
 *
 *   for (i = 0; i < 3; i++) p[i] = v >> 8 * i;   =>   p[0] = v; p[1] = v >> 8; p[2] = v >> 16;
 */
export const loopUnroll = definePass({
  name: 'loop-unroll',
  summary: 'unroll short loops completely',
  options: OPTIONS,
  run(fn, { analyses, options, permit, remarks }) {
    const editor = new FunctionEditor(fn);
    const redefinitions = new Map<SsaName, SsaName[]>();
    const unrolled = new Set<BlockId>();
    for (const loop of analyses.loops.all) {
      const entries = analyses.loops.entriesOf(loop);
      if (loop.descendants > 0 || loop.holdsIrreducible || entries.length > 1 || loop.latches.length > 1) continue;
      // The copies of one loop would have to lead to those of the other.
      const neighbours = [...entries, ...analyses.loops.exitsOf(loop).map(({ to }) => to)];
      if (neighbours.some((block) => unrolled.has(block))) continue;
      const trips = runOnConstants(loop, entries[0], analyses, options);
      if (!Array.isArray(trips)) {
        if (trips) remarks.missed(atLoop(loop, analyses), `the loop is not unrolled: ${trips.reason}`);
      } else if (permit('unrolled', atLoop(loop, analyses), () => `unrolled ${counted(trips.length, 'iteration')}`)) {
        layOut(editor, loop, entries[0], trips, redefinitions);
        for (const block of loop.ownBlocks) unrolled.add(block);
      }
    }
    return repairSsa(analyses.after(editor.commit()), redefinitions);
  },
});

/** The blocks that can run in one iteration, with the terminators that are left of theirs. */
type Trip = Block[];

/** The constants of one iteration. */
class TripValues extends Evaluator {
  readonly values = new Map<SsaName, Operand>();

  name(name: SsaName): Operand {
    return this.values.get(name) ?? name;
  }

  /** Gives a name the constant that all the operands are, if there is one. */
  merge(name: SsaName, operands: readonly Operand[]): void {
    const [first] = operands;
    if (first.kind !== 'ssa' && operands.every((operand) => sameOperand(operand, first))) this.values.set(name, first);
  }
}

/** Undefined when constants decide none of the loop's tests, as in most loops. */
function runOnConstants(
  loop: Loop,
  entry: BlockId,
  analyses: Analyses,
  options: OptionValues<typeof OPTIONS>,
): Trip[] | Declined | undefined {
  const { fn, constantMemory, definitions, loops } = analyses;
  const {
    header,
    latches: [latch],
  } = loop;
  const trips: Trip[] = [];
  let carried = fn.blocks[header].phis.map((phi) => definitions.throughCopies(incomingValue(phi, entry)));
  let size = 0;
  for (let goesOn = true; goesOn; ) {
    if (trips.length === options.maxTrips) return declined(`it may run more than ${options.maxTrips} times`);
    const known = new TripValues(constantMemory, fn.wrapv);
    for (const [at, { result }] of fn.blocks[header].phis.entries()) known.merge(result, [carried[at]]);
    const sources = new Map<BlockId, BlockId[]>();
    const trip: Trip = [];
    let decidesExit = false;
    for (const id of loop.ownBlocks) {
      const block = fn.blocks[id];
      const from = sources.get(id);
      if (id !== header && !from) continue;
      for (const phi of from ? block.phis : [])
        known.merge(phi.result, from?.map((source) => known.valueOf(incomingValue(phi, source))) ?? []);
      for (const statement of block.statements) {
        const value = known.evaluate(statement);
        if (value) known.values.set(resultOf(statement) as SsaName, value);
        else if (statement.kind !== 'clobber') size++;
      }
      const target = known.decide(block.terminator);
      const terminator = target === undefined ? block.terminator : goto(target, block.terminator.location);
      if (target === undefined) size++;
      else decidesExit ||= successorsOf(block.terminator).some((to) => !loops.contains(loop, to));
      for (const to of successorsOf(terminator)) addTo(sources, to, id);
      trip.push({ ...block, count: undefined, terminator });
    }
    if (!decidesExit) return undefined;
    if (size > options.maxSize) return declined(`its copies would take more than ${options.maxSize} statements`);
    trips.push(trip);
    goesOn = sources.has(header);
    carried = fn.blocks[header].phis.map((phi) => known.valueOf(incomingValue(phi, latch)));
  }
  return trips;
}

/** Leads from the entry through a copy of each trip. Nothing leads to the loop itself afterwards. */
function layOut(
  editor: FunctionEditor,
  { header, latches: [latch] }: Loop,
  entry: BlockId,
  trips: readonly Trip[],
  redefinitions: Map<SsaName, SsaName[]>,
): void {
  const { phis } = editor.block(header);
  let values = phis.map((phi) => incomingValue(phi, entry));
  let previous = { from: entry, to: header };
  for (const trip of trips) {
    const renaming = new Renaming(editor);
    const start = phis.map(({ result, location }, at) =>
      assign(renaming.define(result), 'copy', [values[at]], location),
    );
    const copies = cloneBlocks(editor, trip, entry, renaming);
    const first = copies.get(header) as BlockId;
    editor.setStatements(first, [...start, ...editor.block(first).statements]);
    editor.redirectEdge(previous.from, previous.to, first);
    for (const [name, copy] of renaming.values) addTo(redefinitions, name, copy as SsaName);
    values = phis.map((phi) => renaming.operand(incomingValue(phi, latch)));
    previous = { from: copies.get(latch) as BlockId, to: first };
  }
}
