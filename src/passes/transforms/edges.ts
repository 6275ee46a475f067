/** Keeps PHIs in step with many changed edges at once, so that a wide PHI is rebuilt once and not for each edge. */

import type { FunctionEditor } from '../../ir/editor.ts';
import type { Operand } from '../../ir/operands.ts';
import type { BlockId, Incoming, Phi } from '../../ir/statements.ts';
import { mapSame } from '../../ir/substitution.ts';

/** Tells the PHIs of the original blocks that some terminators have moved, each from a key of `moves` to its value. */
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

/** Gathers the PHI arguments of new edges. They replace any that an older edge between the same blocks had. */
export class NewEdges {
  private readonly arriving = new Map<BlockId, Map<BlockId, readonly Operand[]>>();

  /** `values` has an argument for each PHI of `to`. */
  add(from: BlockId, to: BlockId, values: readonly Operand[]): void {
    if (values.length > 0) this.arriving.set(to, (this.arriving.get(to) ?? new Map()).set(from, values));
  }

  applyTo(editor: FunctionEditor): void {
    for (const [block, edges] of this.arriving) {
      const extend = (phi: Phi, at: number): Phi => {
        const incoming = phi.incoming.filter(({ from }) => !edges.has(from));
        for (const [from, values] of edges) incoming.push({ from, value: values[at] });
        return { ...phi, incoming };
      };
      editor.setPhis(block, editor.block(block).phis.map(extend));
    }
  }
}
