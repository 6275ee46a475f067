/** The forms that loop transformations start from: a preheader and a single latch. */
import type { Analyses } from '../../analysis/analyses.ts';
import type { Loop, Loops } from '../../analysis/loops.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { sameOperand } from '../../ir/operands.ts';
import { type BlockId, goto, type Phi, phi } from '../../ir/statements.ts';

/** Sends the edges from `sources` to `target` through one new block, which is listed after `after`. */
function funnelEdges(editor: FunctionEditor, sources: readonly BlockId[], target: BlockId, after: BlockId): BlockId {
  const funnel = editor.newBlock(after);
  const moved = new Set(sources);
  const funnelPhis: Phi[] = [];
  const split = ({ result, incoming, location }: Phi): Phi => {
    const merged = incoming.filter(({ from }) => moved.has(from));
    let { value } = merged[0];
    if (merged.some((entry) => !sameOperand(entry.value, value))) {
      value = editor.newName(result.type, result.base);
      funnelPhis.push(phi(value, merged, location));
    }
    return phi(result, [...incoming.filter(({ from }) => !moved.has(from)), { from: funnel, value }], location);
  };
  editor.setPhis(target, editor.block(target).phis.map(split));
  editor.setPhis(funnel, funnelPhis);
  editor.setTerminator(funnel, goto(target));
  for (const source of sources) editor.redirectEdge(source, target, funnel);
  return funnel;
}

/** The loop's preheader, added if it has none. Call it once a loop, before other edits to the loop's entries. */
export function ensurePreheader(editor: FunctionEditor, loops: Loops, loop: Loop): BlockId {
  return loops.preheaderOf(loop) ?? funnelEdges(editor, loops.entriesOf(loop), loop.header, loop.header - 1);
}

/** The source of the loop's only back edge, added if it has several. */
function ensureSingleLatch(editor: FunctionEditor, { header, latches }: Loop): BlockId {
  return latches.length === 1 ? latches[0] : funnelEdges(editor, latches, header, latches[latches.length - 1]);
}

/** A later version of a function, and in it the loops that were chosen in an earlier one, in the same order. */
export interface ShapedLoops {
  readonly analyses: Analyses;
  readonly loops: readonly Loop[];
}

/** Gives each chosen loop a preheader and a single latch. A pass that then declines returns its own input instead. */
export function shapeLoops(analyses: Analyses, chosen: readonly Loop[]): ShapedLoops {
  const editor = new FunctionEditor(analyses.fn);
  for (const loop of chosen) {
    ensurePreheader(editor, analyses.loops, loop);
    ensureSingleLatch(editor, loop);
  }
  const shaped = analyses.after(editor.commit());
  return { analyses: shaped, loops: findLoopsAgain(analyses, chosen, shaped) };
}

/** The same loops in a later version of their function that has kept their headers. */
export function findLoopsAgain(earlier: Analyses, chosen: readonly Loop[], later: Analyses): readonly Loop[] {
  if (later.loops === earlier.loops) return chosen;
  const byNumber = new Map(later.loops.all.map((loop) => [later.fn.blocks[loop.header].number, loop]));
  return chosen.map(({ header }) => byNumber.get(earlier.fn.blocks[header].number) as Loop);
}
