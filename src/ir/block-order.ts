import { type Block, ENTRY } from './module.ts';
import { type BlockId, goto, type Incoming, type Phi, phi, type Statement, type Terminator } from './statements.ts';
import { mapSame } from './substitution.ts';
import { mapSuccessors, successorsOf } from './walk.ts';

/**
 * Puts blocks in the given order, drops those that the first cannot reach, and numbers the rest densely.
 * PHIs lose their arguments for edges that no longer exist.
 */
export function arrangeBlocks(blocks: readonly Block[], order: readonly BlockId[]): readonly Block[] {
  const reached = reachableBlocks(blocks, order[ENTRY]);
  const kept = order.filter((id) => reached[id]);
  const newIds = new Int32Array(blocks.length).fill(-1);
  for (let id = 0; id < kept.length; id++) newIds[kept[id]] = id;
  const renumber = (id: BlockId): BlockId => newIds[id];
  /** A switch may have too many labels to search for each argument. */
  const switchTargets = new Map<BlockId, Set<BlockId>>();
  const isEdge = (from: BlockId, to: BlockId): boolean => {
    if (!reached[from]) return false;
    const { terminator } = blocks[from];
    if (terminator.kind === 'goto') return terminator.to === to;
    if (terminator.kind === 'branch') return terminator.ifTrue === to || terminator.ifFalse === to;
    const targets = switchTargets.get(from) ?? new Set(successorsOf(terminator));
    switchTargets.set(from, targets);
    return targets.has(to);
  };

  const prune = (old: Phi, block: BlockId): Phi => {
    const incoming: Incoming[] = [];
    let same = true;
    let sorted = true;
    for (const entry of old.incoming) {
      const from = isEdge(entry.from, block) ? newIds[entry.from] : -1;
      same &&= from === entry.from;
      if (from < 0) continue;
      sorted &&= incoming.length === 0 || incoming[incoming.length - 1].from < from;
      incoming.push(from === entry.from ? entry : { from, value: entry.value });
    }
    if (same && sorted) return old;
    return phi(old.result, sorted ? incoming.slice() : incoming.toSorted((a, b) => a.from - b.from), old.location);
  };
  const pruneAll = (phis: readonly Phi[], block: BlockId) => mapSame(phis, (each) => prune(each, block));

  return kept.map((old, id) => {
    const block = blocks[old];
    const phis = block.phis.length > 0 ? pruneAll(block.phis, old) : block.phis;
    const terminator = mapSuccessors(block.terminator, renumber);
    const same = id === block.id && phis === block.phis && terminator === block.terminator;
    return same ? block : rebuiltBlock(block, id, phis, block.statements, terminator);
  });
}

function reachableBlocks(blocks: readonly Block[], entry: BlockId): Uint8Array {
  const reached = new Uint8Array(blocks.length);
  const pending = [entry];
  for (let block = pending.pop(); block !== undefined; block = pending.pop()) {
    if (reached[block]) continue;
    reached[block] = 1;
    const { terminator } = blocks[block];
    if (terminator.kind === 'goto') pending.push(terminator.to);
    else if (terminator.kind === 'branch') pending.push(terminator.ifTrue, terminator.ifFalse);
    else for (const to of successorsOf(terminator)) pending.push(to);
  }
  return reached;
}

/** A block with the number, label and count of another. Spreading that one instead is several times slower. */
export function rebuiltBlock(
  { number, label, count }: Block,
  id: BlockId,
  phis: readonly Phi[],
  statements: readonly Statement[],
  terminator: Terminator,
): Block {
  return { id, number, label, count, phis, statements, terminator };
}

/** A block that only jumps on. */
export function forwardingBlock(id: BlockId, number: number, to: BlockId): Block {
  return { id, number, label: undefined, count: undefined, phis: [], statements: [], terminator: goto(to) };
}
