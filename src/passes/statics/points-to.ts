/**
 * Which variables the pointers of a whole module may lead to, after Andersen. The order of statements and the parts of
 * a variable are not told apart. A variable that has escaped is one with all that the module cannot see.
 */

/** A variable, or the memory outside. */
export class Pointee {
  /** Where the pointers that it holds may lead. */
  readonly contents = new Pointers();
  escapes = false;
}

/** Where a register, or the pointers in some memory, may lead. */
export class Pointers {
  readonly targets = new Set<Pointee>();
  readonly watchers: ((target: Pointee) => void)[] = [];
  readonly supersets = new Set<Pointers>();
}

/** The targets that a set has no room for escape, which bounds the work for each statement. */
const MAX_TARGETS = 128;

/** Constraints can be added at any time, and `solve` brings the sets up to date. */
export class PointsTo {
  readonly outside = new Pointee();
  /** Leads outside, and so to whatever has escaped. */
  readonly unknown = new Pointers();
  /** What is included in this set escapes. */
  readonly escaping = new Pointers();
  private readonly pending: [Pointers, Pointee][] = [];

  constructor(private readonly onEscape: (target: Pointee) => void) {
    this.add(this.unknown, this.outside);
    this.escape(this.outside);
  }

  add(set: Pointers, pointee: Pointee): void {
    // Sets stay small when `outside` stands for all that has escaped.
    const target = pointee.escapes ? this.outside : pointee;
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

  /** The pointers that reading a target may give. */
  heldBy(target: Pointee): Pointers {
    return target === this.outside ? this.unknown : target.contents;
  }

  /** Where the pointers go that are written to a target. */
  receiverOf(target: Pointee): Pointers {
    return target === this.outside ? this.escaping : target.contents;
  }

  solve(): void {
    for (let next = this.pending.pop(); next; next = this.pending.pop()) {
      const [set, target] = next;
      if (set === this.escaping) this.escape(target);
      for (const superset of set.supersets) this.add(superset, target);
      for (const visit of set.watchers) visit(target);
    }
  }

  private escape(target: Pointee): void {
    if (target.escapes) return;
    target.escapes = true;
    this.add(target.contents, this.outside);
    this.include(this.escaping, target.contents);
    this.onEscape(target);
  }
}
