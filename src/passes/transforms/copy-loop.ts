/** Copies of whole loops. Each loop must come from `shapeLoops`, and one editor can copy loops that do not nest. */
import type { Analyses } from '../../analysis/analyses.ts';
import type { Loop } from '../../analysis/loops.ts';
import type { FunctionEditor } from '../../ir/editor.ts';
import { addTo } from '../../ir/maps.ts';
import type { SsaName } from '../../ir/operands.ts';
import { type BlockId, type Incoming, incomingValue, phi } from '../../ir/statements.ts';
import { cloneBlocks, Renaming } from './clone.ts';
import type { Redefinitions } from './ssa-repair.ts';

export interface LoopCopy {
  /** Gives the copy of each name that the loop defines. */
  readonly renaming: Renaming;
  /** The copy of a block of the loop. Any other block stands for itself. */
  block(original: BlockId): BlockId;
}

/** A second loop with the same exits. Nothing leads to it until the preheader branches to the copy of the header. */
export function cloneLoop(editor: FunctionEditor, { fn, loops }: Analyses, loop: Loop): LoopCopy {
  const preheader = loops.preheaderOf(loop);
  if (preheader === undefined || loop.latches.length > 1)
    throw new RangeError('the loop needs a preheader and a single latch, which shapeLoops gives it');
  const renaming = new Renaming(editor);
  const originals = loops.blocksOf(loop).map((id) => fn.blocks[id]);
  const copies = cloneBlocks(editor, originals, preheader, renaming);
  return { renaming, block: (original) => copies.get(original) ?? original };
}

/** Puts `count` iterations in front of the loop, each with its exit tests. Returns them in order. */
export function peelLoop(editor: FunctionEditor, analyses: Analyses, loop: Loop, count: number): LoopCopy[] {
  const copies = Array.from({ length: count }, () => cloneLoop(editor, analyses, loop));
  const { header, latches } = loop;
  const { phis } = analyses.fn.blocks[header];
  let from = analyses.loops.preheaderOf(loop) as BlockId;
  let oldTarget = header;
  let values = phis.map((each) => incomingValue(each, from));
  const enter = (block: BlockId, otherEdges: (at: number) => Incoming[]): void => {
    editor.redirectEdge(from, oldTarget, block);
    const entered = editor
      .block(block)
      .phis.map(({ result, location }, at) => phi(result, [{ from, value: values[at] }, ...otherEdges(at)], location));
    editor.setPhis(block, entered);
  };
  for (const copy of copies) {
    enter(copy.block(header), () => []);
    [from, oldTarget] = [copy.block(latches[0]), copy.block(header)];
    values = phis.map((each) => copy.renaming.operand(incomingValue(each, latches[0])));
  }
  if (count > 0) enter(header, (at) => [{ from: latches[0], value: incomingValue(phis[at], latches[0]) }]);
  return copies;
}

/** For `repairSsa`: the names that the copies define again. */
export function redefinitionsIn(copies: readonly Pick<LoopCopy, 'renaming'>[]): Redefinitions {
  const redefinitions = new Map<SsaName, SsaName[]>();
  for (const { renaming } of copies)
    for (const [name, copy] of renaming.values) addTo(redefinitions, name, copy as SsaName);
  return redefinitions;
}
