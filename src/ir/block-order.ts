import { type Block, ENTRY } from './module.ts';
import { type BlockId, goto, type Incoming, type Phi } from './statements.ts';
import { mapSame, mapSuccessors, successorsOf } from './walk.ts';

/**
 * Puts blocks in the given order, drops those that the first cannot reach, and numbers the rest densely.
 * PHIs lose their arguments for edges that no longer exist.
 */
export function arrangeBlocks(blocks: readonly Block[], order: readonly BlockId[]): readonly Block[] {
  const predecessors = reachablePredecessors(blocks, order[ENTRY]);
  const kept = order.filter((id) => predecessors[id]);
  const newIds = new Int32Array(blocks.length);
  kept.forEach((id, newId) => {
    newIds[id] = newId;
  });
  const renumber = (id: BlockId): BlockId => newIds[id];
  const leadsTo = new Int32Array(blocks.length).fill(-1);

  const prune = (phi: Phi, block: BlockId): Phi => {
    const { incoming } = phi;
    if (
      incoming.every(
        ({ from }, at) =>
          leadsTo[from] === block && newIds[from] === from && (at === 0 || incoming[at - 1].from < from),
      )
    )
      return phi;
    const live = incoming.filter(({ from }) => leadsTo[from] === block);
    const renumbered = live.map(({ from, value }): Incoming => ({ from: newIds[from], value }));
    return { ...phi, incoming: renumbered.sort((a, b) => a.from - b.from) };
  };

  return kept.map((old, id) => {
    const block = blocks[old];
    for (const from of predecessors[old] ?? []) leadsTo[from] = old;
    const phis = mapSame(block.phis, (phi) => prune(phi, old));
    const terminator = mapSuccessors(block.terminator, renumber);
    return id === block.id && phis === block.phis && terminator === block.terminator
      ? block
      : { ...block, id, phis, terminator };
  });
}

/** The predecessors of each block that `entry` reaches; undefined for the others. */
function reachablePredecessors(blocks: readonly Block[], entry: BlockId): (BlockId[] | undefined)[] {
  const predecessors = new Array<BlockId[] | undefined>(blocks.length).fill(undefined);
  predecessors[entry] = [];
  const reached = [entry];
  for (const from of reached) {
    for (const to of successorsOf(blocks[from].terminator)) {
      const known = predecessors[to];
      if (known) known.push(from);
      else {
        predecessors[to] = [from];
        reached.push(to);
      }
    }
  }
  return predecessors;
}

/** A block that only jumps on. */
export function forwardingBlock(id: BlockId, number: number, to: BlockId): Block {
  return { id, number, label: undefined, count: undefined, phis: [], statements: [], terminator: goto(to) };
}
