import { FunctionEditor } from '../../ir/editor.ts';
import type { BlockId } from '../../ir/statements.ts';
import { formatName } from '../../ir/text/format.ts';
import { successorsOf } from '../../ir/walk.ts';
import { definePass, type PassContext } from '../pass.ts';
import { moveEdgeSources } from '../transforms/edges.ts';
import { soleArgument } from '../transforms/sole-argument.ts';
import { shortenEdges } from './shortcuts.ts';

type Permit = PassContext['permit'];

/** Removing a PHI can empty a block or decide a branch, which the next round sees. */
const MAX_ROUNDS = 4;

/**
 * Folds branches that can go only one way, jumps past empty blocks, and joins blocks that always run together.
 *
 *   2: if (c) goto 3; else goto 4;   3: goto 4;   4: f ();   =>   2: f ();
 */
export const cfgCleanup = definePass({
  name: 'cfg-cleanup',
  summary: 'fold decided branches, bypass empty blocks and join straight-line blocks',
  run(_, context) {
    let { analyses } = context;
    for (let round = 0; round < MAX_ROUNDS && analyses.fn.blocks.length > 1; round++) {
      const editor = new FunctionEditor(shortenEdges(analyses, context.permit));
      const removedPhis = removeTrivialPhis(editor, context.permit);
      joinBlocks(editor, context.permit);
      analyses = analyses.after(editor.commit());
      if (!removedPhis) break;
    }
    return analyses.fn;
  },
});

function removeTrivialPhis(editor: FunctionEditor, permit: Permit): boolean {
  let any = false;
  for (const { id, phis } of editor.original.blocks) {
    if (phis.length === 0) continue;
    const kept = phis.filter((each) => {
      const value = soleArgument(each, (argument) => editor.resolve(argument));
      if (!value || !permit('phis', each, () => `${formatName(each.result)} has one value`)) return true;
      editor.replaceUses(each.result, value);
      return false;
    });
    if (kept.length === phis.length) continue;
    editor.setPhis(id, kept);
    any = true;
  }
  return any;
}

/** Appends each block whose only predecessor jumps straight to it to that predecessor. */
function joinBlocks(editor: FunctionEditor, permit: Permit): void {
  const { blocks } = editor.original;
  const predecessorCounts = new Int32Array(blocks.length);
  for (const { terminator } of blocks) for (const to of successorsOf(terminator)) predecessorCounts[to]++;
  const isJoined = new Uint8Array(blocks.length);
  for (const { terminator } of blocks) {
    if (terminator.kind !== 'goto' || predecessorCounts[terminator.to] > 1) continue;
    const { id, number, phis } = editor.block(terminator.to);
    if (
      phis.length === 0 &&
      permit(
        'joined',
        { block: number, location: terminator.location },
        () => `joined <bb ${number}> to its predecessor`,
      )
    )
      isJoined[id] = 1;
  }

  const moves = new Map<BlockId, BlockId>();
  for (const head of blocks) {
    if (isJoined[head.id] || head.terminator.kind !== 'goto' || !isJoined[head.terminator.to]) continue;
    const statements = head.statements.slice();
    let last = head;
    while (last.terminator.kind === 'goto' && isJoined[last.terminator.to]) {
      last = blocks[last.terminator.to];
      for (const statement of last.statements) statements.push(statement);
    }
    editor.setStatements(head.id, statements);
    editor.setTerminator(head.id, last.terminator);
    moves.set(last.id, head.id);
  }
  moveEdgeSources(editor, moves);
}
