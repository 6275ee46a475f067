/**
 * Where the pointers of a whole module may lead, after Andersen. The order of statements is not told apart, but the
 * constant offsets in a variable are. A variable that has escaped is one with all that the module cannot see.
 */

import type { Span } from '../../analysis/unchanging.ts';
import { cached } from '../../ir/maps.ts';
import type { Variable } from '../../ir/operands.ts';

/** The targets that a set has no room for escape, which bounds the work for each statement. */
const MAX_TARGETS = 128;
/** Further addresses in one variable are taken to lead anywhere in it. */
const MAX_OFFSETS = 16;

/** A variable, or the memory outside. */
export class Storage {
  /** Where the pointers that it holds may lead. */
  readonly contents = new Pointers();
  /** Those of them that were written within one aligned word, by the number of the word. */
  readonly words = new Map<number, Pointers>();
  /** The others, which any word may hold. */
  readonly scattered = new Pointers();
  readonly places = new Map<number | undefined, Pointee>();
  escapes = false;

  constructor(readonly variable?: Variable) {
    this.scattered.supersets.add(this.contents);
  }

  at(bitOffset: number | undefined): Pointee {
    const key = this.places.size < MAX_OFFSETS || this.places.has(bitOffset) ? bitOffset : undefined;
    return cached(this.places, key, () => ({ storage: this, bitOffset: key }));
  }
}

/** Without an offset, a pointer may lead anywhere in the storage. */
export interface Pointee {
  readonly storage: Storage;
  readonly bitOffset: number | undefined;
}

/** Where a register, or the pointers in some memory, may lead. */
export class Pointers {
  readonly targets = new Set<Pointee>();
  readonly watchers: ((target: Pointee) => void)[] = [];
  readonly supersets = new Set<Pointers>();
}

/** Constraints can be added at any time, and `solve` brings the sets up to date. */
export class PointsTo {
  private readonly outside = new Storage().at(undefined);
  /** Leads outside, and so to whatever has escaped. */
  readonly unknown = new Pointers();
  /** What is included in this set escapes. */
  readonly escaping = new Pointers();
  private readonly singletons = new Map<Pointee, Pointers>();
  private readonly displacements = new Map<Pointers, Pointers>();
  private readonly pending: [Pointers, Pointee][] = [];

  constructor(
    private readonly pointerBits: number,
    private readonly onEscape: (storage: Storage) => void,
  ) {
    this.add(this.unknown, this.outside);
    this.escape(this.outside.storage);
  }

  only(target: Pointee): Pointers {
    return cached(this.singletons, target, () => {
      const set = new Pointers();
      this.add(set, target);
      return set;
    });
  }

  /** Where the pointers of a set may lead once something is added to them. */
  displaced(set: Pointers): Pointers {
    return cached(this.displacements, set, () => {
      const moved = new Pointers();
      this.forEach(set, ({ storage }) => this.add(moved, storage.at(undefined)));
      return moved;
    });
  }

  include(set: Pointers, subset: Pointers): void {
    if (subset.supersets.has(set)) return;
    subset.supersets.add(set);
    for (const target of subset.targets) this.add(set, target);
  }

  /** Visits what a set holds now, and later what it gains. A target may be visited twice. */
  forEach(set: Pointers, visit: (target: Pointee) => void): void {
    set.watchers.push(visit);
    for (const target of set.targets) visit(target);
  }

  /** Without a part, any of the storage may be read. */
  read(storage: Storage, part: Span | undefined, into: Pointers): void {
    const word = this.wordOf(storage, part);
    if (word) this.include(into, storage.scattered);
    this.include(into, word ?? storage.contents);
  }

  write(storage: Storage, part: Span | undefined, value: Pointers): void {
    const isInside = storage !== this.outside.storage;
    this.include(isInside ? (this.wordOf(storage, part) ?? storage.scattered) : this.escaping, value);
  }

  solve(): void {
    for (let next = this.pending.pop(); next; next = this.pending.pop()) {
      const [set, target] = next;
      if (set === this.escaping) this.escape(target.storage);
      for (const superset of set.supersets) this.add(superset, target);
      for (const visit of set.watchers) visit(target);
    }
  }

  private add(set: Pointers, pointee: Pointee): void {
    // Sets stay small when `outside` stands for all that has escaped.
    const target = pointee.storage.escapes ? this.outside : pointee;
    if (set.targets.has(target)) return;
    const overflows = set.targets.size >= MAX_TARGETS && target !== this.outside;
    if (set !== this.escaping && !overflows) {
      set.targets.add(target);
      this.pending.push([set, target]);
      return;
    }
    this.pending.push([this.escaping, target]);
    if (overflows) this.add(set, this.outside);
  }

  /** What has been written to the word that a part lies within, if there is such a word. */
  private wordOf({ words, contents }: Storage, part: Span | undefined): Pointers | undefined {
    if (!part || (part.bitOffset % this.pointerBits) + part.bitSize > this.pointerBits) return undefined;
    return cached(words, Math.floor(part.bitOffset / this.pointerBits), () => {
      const word = new Pointers();
      word.supersets.add(contents);
      return word;
    });
  }

  private escape(storage: Storage): void {
    if (storage.escapes) return;
    storage.escapes = true;
    this.add(storage.scattered, this.outside);
    this.include(this.escaping, storage.contents);
    this.onEscape(storage);
  }
}
