/**
 * A dump has no scopes, and does not say what was inlined. The source bounds both: this works out whose code a dumped
 * function can hold, and whether two of its variables can be alive at once.
 */
import type { Type } from '../../../types.ts';

/** A parameter, or a variable that is not static. */
export interface Automatic {
  readonly name: string;
  /** Absent where the declaration cannot be read. */
  readonly type: Type | undefined;
  mayBeInMemory: boolean;
  /** The offsets of its scope in the source. */
  readonly start: number;
  end: number;
}

/** A function or a global that the source names, or `INDIRECT_CALL`. */
export interface Mention {
  readonly name: string;
  readonly at: number;
  /** A function that is not called here can be inlined only at an indirect call, and not from a table that may change. */
  readonly role: 'used' | 'pointed-at' | 'stored';
}

export const INDIRECT_CALL = '*';

/** What a function's body or a global's initializer holds. */
export interface Code {
  readonly mentions: Mention[];
  readonly automatics: Automatic[];
}

/** GCC leaves a function of more statements out of line, unless it is declared inline or has no other use. */
const LARGEST_INLINED = 100;

/** The function that GCC made a clone from. */
export function originOf(name: string): string {
  return name.replace(/\..*/, '');
}

export class Inlining {
  readonly code = new Map<string, Code>();
  readonly declaredInline = new Set<string>();
  private readonly outOfLine = new Set<string>();

  /** Takes the number of statements in each function of the dump. */
  measure(sizes: ReadonlyMap<string, number>): void {
    for (const [name, size] of sizes)
      if (size > LARGEST_INLINED && !this.declaredInline.has(originOf(name))) this.outOfLine.add(originOf(name));
    // A function is split so that its first part can be inlined.
    for (const name of sizes.keys()) if (name.includes('.part')) this.outOfLine.delete(originOf(name));
  }

  /** The functions whose code a dump of `fn` can hold, and the globals that it can mention. */
  within(fn: string, flattens: boolean): Set<string> {
    const origin = originOf(fn);
    // A clone may have been given any function as a constant argument.
    const passed = fn.includes('.constprop') ? this.pointedAtBy(this.code.keys()) : [];
    return this.reachedFrom([...this.mentionsIn(origin), ...passed], flattens).add(origin);
  }

  /** The variables of that name in `owners` that may be in memory, unless two of them can be alive at once. */
  disjointNamesakes(
    name: string,
    owners: ReadonlySet<string>,
    suits: (type: Type) => boolean,
  ): Automatic[] | undefined {
    const byOwner = new Map<string, Automatic[]>();
    for (const owner of owners) {
      const namesakes = this.code
        .get(owner)
        ?.automatics.filter((each) => each.name === name && each.mayBeInMemory && (!each.type || suits(each.type)));
      if (namesakes?.length) byOwner.set(owner, namesakes);
    }
    const pointedAt = this.pointedAtBy(owners);
    for (const [owner, namesakes] of byOwner) {
      for (const { start, end } of namesakes) {
        if (namesakes.some((other) => other.start > start && other.start < end)) return undefined;
        if (owners.size === 1) continue;
        const inScope = this.mentionsIn(owner).filter(({ at }) => at >= start && at < end);
        for (const callee of this.reachedFrom([...inScope, ...pointedAt], false))
          if (byOwner.has(callee)) return undefined;
      }
    }
    return [...byOwner.values()].flat();
  }

  mentionsIn(owner: string): readonly Mention[] {
    return this.code.get(owner)?.mentions ?? [];
  }

  private pointedAtBy(owners: Iterable<string>): Mention[] {
    return [...owners].flatMap((owner) => this.mentionsIn(owner).filter(({ role }) => role === 'pointed-at'));
  }

  private reachedFrom(mentions: readonly Mention[], flattens: boolean): Set<string> {
    const reached = new Set<string>();
    const waiting: Mention[] = [];
    const add = (mention: Mention): void => {
      const { name, role } = mention;
      if (role === 'stored' || (this.outOfLine.has(name) && !flattens)) return;
      if (role === 'pointed-at' && !reached.has(INDIRECT_CALL)) waiting.push(mention);
      else reached.add(name);
    };
    mentions.forEach(add);
    for (const name of reached) (name === INDIRECT_CALL ? waiting : this.mentionsIn(name)).forEach(add);
    return reached;
  }
}
