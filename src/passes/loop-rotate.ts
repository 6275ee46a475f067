import type { Analyses } from '../analysis/analyses.ts';
import type { Loop } from '../analysis/loops.ts';
import { FunctionEditor } from '../ir/editor.ts';
import type { SsaName } from '../ir/operands.ts';
import { assign, type BlockId, incomingValue } from '../ir/statements.ts';
import { integer } from './options.ts';
import { definePass } from './pass.ts';
import { cloneBlocks, Renaming } from './transforms/clone.ts';
import { shapeLoops } from './transforms/loop-shape.ts';
import { repairSsa } from './transforms/ssa-repair.ts';

/**
 * Copies the test at the top of a loop in front of it, so that the original ends each iteration. That saves a jump an
 * iteration, and the body is then sure to run once the loop is entered, which lets `licm` move more out of it.
 *
 *   while (i < n) body;   =>   if (i < n) do body; while (i < n);
 */
export const loopRotate = definePass({
  name: 'loop-rotate',
  summary: 'turn loops that test at the top into guarded loops that test at the bottom',
  options: { maxHeader: integer(20, 'most statements to copy for one loop', { param: 'max-loop-header-insns' }) },
  run(fn, { analyses, options, permit, remarks }) {
    const chosen = analyses.loops.all.filter((loop) => {
      if (!testsAtTop(loop, analyses)) return false;
      const { statements, terminator } = fn.blocks[loop.header];
      if (statements.length <= options.maxHeader) return permit('rotated', terminator, 'rotated the loop');
      remarks.missed(terminator, `the loop's test takes ${statements.length} statements, too many to copy`);
      return false;
    });
    if (chosen.length === 0) return fn;

    // With every loop shaped, no header is the direct successor of another, where rotating would fuse two loops.
    const shaped = shapeLoops(analyses, analyses.loops.all);
    const editor = new FunctionEditor(shaped.analyses.fn);
    const redefinitions = new Map<SsaName, SsaName[]>();
    for (const { index } of chosen) {
      const loop = shaped.loops[index];
      const renaming = copyHeader(editor, loop.header, shaped.analyses.loops.preheaderOf(loop) as BlockId);
      for (const [name, copy] of renaming.values) redefinitions.set(name, [copy as SsaName]);
    }
    return repairSsa(shaped.analyses.after(editor.commit()), redefinitions);
  },
});

/** Whether the header can leave the loop, and no iteration ends in a test that can. */
function testsAtTop(loop: Loop, { fn, cfg, loops }: Analyses): boolean {
  const exits = (block: BlockId): boolean =>
    loops.loopOf(block) === loop && cfg.successors[block].some((to) => !loops.contains(loop, to));
  const endsInTest = (latch: BlockId): boolean => {
    const predecessors = cfg.predecessors[latch];
    return (
      exits(latch) || (fn.blocks[latch].statements.length === 0 && predecessors.length === 1 && exits(predecessors[0]))
    );
  };
  return fn.blocks[loop.header].terminator.kind === 'branch' && exits(loop.header) && !loop.latches.every(endsInTest);
}

function copyHeader(editor: FunctionEditor, header: BlockId, preheader: BlockId): Renaming {
  const block = editor.original.blocks[header];
  const renaming = new Renaming(editor);
  editor.append(
    preheader,
    block.phis.map((phi) => assign(renaming.define(phi.result), 'copy', [incomingValue(phi, preheader)], phi.location)),
  );
  const guard = cloneBlocks(editor, [block], preheader, renaming).get(header) as BlockId;
  editor.setCount(guard, editor.block(preheader).count);
  editor.redirectEdge(preheader, header, guard);
  return renaming;
}
