import type { Analyses } from '../analysis/analyses.ts';
import { FunctionEditor } from '../ir/editor.ts';
import { decidedTarget, fold } from '../ir/fold.ts';
import { addTo } from '../ir/maps.ts';
import type { Block } from '../ir/module.ts';
import type { SsaName } from '../ir/operands.ts';
import { type BlockId, goto, incomingValue, phi } from '../ir/statements.ts';
import { substitute } from '../ir/walk.ts';
import { integer } from './options.ts';
import { definePass } from './pass.ts';
import { cloneBlocks, Renaming } from './transforms/clone.ts';
import { repairSsa } from './transforms/ssa-repair.ts';

/** Each copy rewrites the terminators before it and the PHIs after it, so these may not be wider. */
const MAX_WIDTH = 100;

/**
 * Where the way into a block decides the way out, gives that way a copy of the block without the test. Inlined
 * predicates and `&&` used as a value leave such blocks.
 *
 *   2: goto 4;   4: x = PHI <0(2), y(3)>; if (x != 0) goto 5; else goto 6;   =>   2: goto 6;
 */
export const threadJumps = definePass({
  name: 'thread-jumps',
  summary: 'jump past tests whose outcome the incoming edge decides',
  options: {
    maxCopied: integer(6, 'most statements to copy for one jump', { param: 'max-jump-thread-duplication-stmts' }),
  },
  run(fn, { analyses, options, permit, remarks }) {
    const editor = new FunctionEditor(fn);
    const redefinitions = new Map<SsaName, SsaName[]>();
    const { cfg } = analyses;
    for (const id of cfg.reversePostorder) {
      const { phis, statements, terminator } = fn.blocks[id];
      if (phis.length === 0 || cfg.successors[id].length < 2) continue;
      if (statements.length > options.maxCopied) continue;
      for (const [target, sources] of decidingEdges(editor, id)) {
        if (cfg.isCycleEntry(id) && !leavesLoop(id, target, analyses)) continue;
        const { number, phis: targetPhis } = editor.block(target);
        if (targetPhis.length > 0 && targetPhis[0].incoming.length > MAX_WIDTH) {
          remarks.missed(terminator, `<bb ${number}> has too many predecessors to thread jumps to`);
        } else if (
          permit(
            'threaded',
            terminator,
            () => `threaded ${sources.length} of the edges into <bb ${fn.blocks[id].number}> to <bb ${number}>`,
          )
        ) {
          for (const [name, copy] of thread(editor, editor.block(id), sources, target).values)
            addTo(redefinitions, name, copy as SsaName);
        }
      }
    }
    return repairSsa(analyses.after(editor.commit()), redefinitions);
  },
});

/** Any other jump past a loop's header would enter the loop in its middle. */
function leavesLoop(header: BlockId, target: BlockId, { loops }: Analyses): boolean {
  const loop = loops.loopOf(header);
  return loop?.header === header && !loops.contains(loop, target);
}

/** For each successor, the predecessors from which the block is sure to go there. */
function decidingEdges(editor: FunctionEditor, id: BlockId): Map<BlockId, BlockId[]> {
  const { phis, statements, terminator } = editor.block(id);
  const edges = new Map<BlockId, BlockId[]>();
  phis[0].incoming.forEach(({ from }, at) => {
    // In a copy of the block, its edge to itself would lead from the copy.
    if (from === id) return;
    const source = editor.block(from).terminator;
    if (source.kind === 'switch' && source.cases.length > MAX_WIDTH) return;
    const known = new Renaming(editor);
    for (const { result, incoming } of phis)
      if (incoming[at].value.kind !== 'ssa') known.values.set(result, incoming[at].value);
    if (known.values.size === 0) return;
    for (const statement of statements) {
      if (statement.kind !== 'assign') continue;
      const { operator, result, operands } = substitute(statement, known);
      const value = fold(operator, result.type, operands, editor.original.wrapv);
      if (value) known.values.set(result, value);
    }
    const target = decidedTarget(substitute(terminator, known));
    if (target !== undefined) addTo(edges, target, from);
  });
  return edges;
}

function thread(editor: FunctionEditor, block: Block, sources: readonly BlockId[], target: BlockId): Renaming {
  const phis = block.phis.map((old) => {
    const incoming = sources.map((from) => ({ from, value: incomingValue(old, from) }));
    return phi(old.result, incoming, old.location);
  });
  const model = { ...block, count: undefined, phis, terminator: goto(target, block.terminator.location) };
  const renaming = new Renaming(editor);
  const copy = cloneBlocks(editor, [model], block.id, renaming).get(block.id) as BlockId;
  for (const source of sources) editor.redirectEdge(source, block.id, copy);
  return renaming;
}
