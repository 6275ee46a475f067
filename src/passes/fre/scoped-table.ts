import type { Dominators } from '../../ir/flow-graph.ts';
import type { BlockId } from '../../ir/statements.ts';

export interface Entry<Value> {
  readonly value: Value;
  readonly block: BlockId;
  /** The entry before it under the same key. Its block dominates this one's. */
  readonly previous: Entry<Value> | undefined;
}

/** Lists under small whole keys, for a preorder walk of the dominator tree: an entry lasts while its block dominates. */
export class ScopedTable<Value> {
  private readonly lists: (Entry<Value> | undefined)[] = [];

  constructor(private readonly dominators: Dominators) {}

  latest(key: number, block: BlockId): Entry<Value> | undefined {
    while (key >= this.lists.length) this.lists.push(undefined);
    let entry = this.lists[key];
    while (entry && !this.dominators.dominates(entry.block, block)) entry = entry.previous;
    this.lists[key] = entry;
    return entry;
  }

  add(key: number, block: BlockId, value: Value): void {
    const previous = this.latest(key, block);
    this.lists[key] = { value, block, previous };
  }
}
