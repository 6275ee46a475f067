import type { FunctionEditor } from '../../ir/editor.ts';
import type { BlockId, Incoming, Phi } from '../../ir/statements.ts';
import { mapSame } from '../../ir/substitution.ts';

/**
 * Tells the PHIs of the original blocks that some terminators have moved, each from a key of `moves` to its value.
 * Unlike `moveIncoming` for each edge, it visits a wide PHI once.
 */
export function moveEdgeSources(editor: FunctionEditor, moves: ReadonlyMap<BlockId, BlockId>): void {
  if (moves.size === 0) return;
  const moveArgument = (entry: Incoming): Incoming => {
    const from = moves.get(entry.from);
    return from === undefined ? entry : { from, value: entry.value };
  };
  const moveArguments = (phi: Phi): Phi => {
    const incoming = mapSame(phi.incoming, moveArgument);
    return incoming === phi.incoming ? phi : { ...phi, incoming };
  };
  for (const { id } of editor.original.blocks) {
    const { phis } = editor.block(id);
    const moved = mapSame(phis, moveArguments);
    if (moved !== phis) editor.setPhis(id, moved);
  }
}
