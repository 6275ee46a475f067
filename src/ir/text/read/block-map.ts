/** A map with C's block scopes: what is set inside a block is undone at its end. */
export class BlockMap<Value> extends Map<string, Value> {
  /** For each open block, the values that it hides. */
  private readonly hidden: Map<string, Value | undefined>[] = [];

  override set(name: string, value: Value): this {
    this.remember(name);
    return super.set(name, value);
  }

  override delete(name: string): boolean {
    if (this.has(name)) this.remember(name);
    return super.delete(name);
  }

  /** The value, unless it comes from outside the current block. */
  getInnermost(name: string): Value | undefined {
    return this.hidden.at(-1)?.has(name) === false ? undefined : this.get(name);
  }

  enter(): void {
    this.hidden.push(new Map());
  }

  /** Returns what the block has set. */
  leave(): [string, Value][] {
    const own: [string, Value][] = [];
    for (const [name, outer] of this.hidden.pop() ?? []) {
      const value = this.get(name);
      if (value !== undefined) own.push([name, value]);
      if (outer === undefined) super.delete(name);
      else super.set(name, outer);
    }
    return own;
  }

  private remember(name: string): void {
    const block = this.hidden.at(-1);
    if (block && !block.has(name)) block.set(name, this.get(name));
  }
}
