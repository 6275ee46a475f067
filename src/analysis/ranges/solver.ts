/** Solves equations between ranges on demand. Those that depend on each other in a cycle are iterated from empty. */
import type { IntegralType } from '../../ir/types.ts';
import { Range } from './range.ts';

/** One unknown and its equation. */
export class Cell {
  value: Range;
  settled = false;
  /** Its place among the open cells, once the current round has reached it. */
  position = -1;
  /** Its equation is being evaluated, and whether its old value was read meanwhile. */
  state: 'idle' | 'running' | 'assumed' = 'idle';
  widens = false;
  ceiling: Range | undefined;

  constructor(
    type: IntegralType,
    readonly evaluate: () => Range,
    /** Set where a value goes round a loop: for how many rounds it may grow before it is widened. */
    readonly patience?: number,
    /** A bound found by other means, which is worth its cost only once the value has to be widened. */
    readonly findCeiling?: () => Range,
  ) {
    this.value = Range.empty(type);
  }
}

/** How many equations may wait on each other. What lies deeper counts as unknown. */
const MAX_DEPTH = 128;
/** A cycle that still grows this many rounds after widening began is given up. */
const MAX_WIDENING_ROUNDS = 12;
const NARROWING_ROUNDS = 2;

export class Solver {
  /** Whether a limit made some answer weaker than it could be. */
  capped = false;
  /** The cells of unfinished cycles, in the order they were reached. */
  private readonly open: Cell[] = [];
  private depth = 0;
  /** The first open cell that the running equation turned out to depend on. */
  private earliest = Infinity;
  /** How many times a cell outgrew the value that was assumed for it. */
  private revisions = 0;

  /** `budget` bounds the evaluations that repeat an earlier one. */
  constructor(private budget: number) {}

  solve(cell: Cell): Range {
    if (cell.settled) return cell.value;
    if (cell.position >= 0) {
      this.earliest = Math.min(this.earliest, cell.position);
      if (cell.state === 'running') cell.state = 'assumed';
      return cell.value;
    }
    if (this.depth === MAX_DEPTH) {
      this.capped = true;
      return Range.full(cell.value.type);
    }
    const { earliest } = this;
    this.depth++;
    this.iterate(cell);
    this.depth--;
    this.earliest = Math.min(earliest, this.earliest);
    return cell.value;
  }

  /** Settles a cell along with the cycle that starts at it, unless it belongs to a cycle that started earlier. */
  private iterate(root: Cell): void {
    const position = this.open.length;
    const { revisions } = this;
    for (let round = 0; ; round++) {
      root.position = position;
      this.open.push(root);
      this.earliest = Infinity;
      this.update(root);
      if (this.earliest < position) return;
      if (this.earliest === Infinity) {
        this.open.pop();
        root.settled = true;
        return;
      }

      const cycle = this.open.splice(position);
      const stable = this.revisions === revisions;
      this.revisions = revisions;
      if (stable || !this.prepareRound(cycle, round)) {
        this.settle(cycle, stable);
        return;
      }
    }
  }

  private update(cell: Cell): void {
    const old = cell.value;
    cell.state = 'running';
    const fresh = below(cell.ceiling, cell.evaluate());
    const assumed = (cell.state as Cell['state']) === 'assumed';
    cell.state = 'idle';
    if (!assumed && cell.patience === undefined) cell.value = fresh;
    else if (!old.includes(fresh)) {
      const grown = Range.union(old.type, [old, fresh]);
      if (cell.widens) cell.ceiling ??= cell.findCeiling?.();
      cell.value = cell.widens ? below(cell.ceiling, old.widen(grown)) : grown;
      if (assumed) this.revisions++;
    }
  }

  /** False when the cycle has used up its rounds. */
  private prepareRound(cycle: readonly Cell[], round: number): boolean {
    let patience = 0;
    for (const cell of cycle) patience = Math.max(patience, cell.patience ?? 0);
    for (const cell of cycle) {
      cell.position = -1;
      cell.widens = cell.patience !== undefined && round >= patience;
    }
    this.budget -= cycle.length;
    return this.budget > 0 && round < patience + MAX_WIDENING_ROUNDS;
  }

  /** Once every value is an upper bound, evaluating an equation again can only give another. */
  private settle(cycle: readonly Cell[], stable: boolean): void {
    this.capped ||= !stable;
    this.earliest = Infinity;
    for (const cell of cycle) {
      cell.settled = true;
      if (!stable) cell.value = Range.full(cell.value.type);
    }
    if (stable && !cycle.some(({ widens }) => widens)) return;

    for (let round = 0; round < NARROWING_ROUNDS && this.narrow(cycle); round++);
  }

  /** A cell was reached before those it reads, so the last goes first. */
  private narrow(cycle: readonly Cell[]): boolean {
    let narrowed = false;
    for (let at = cycle.length - 1; at >= 0; at--)
      narrowed = this.restrict(cycle[at], cycle[at].evaluate()) || narrowed;
    return narrowed;
  }

  private restrict(cell: Cell, bound: Range): boolean {
    // What rests on an outer cycle that is still growing is no upper bound yet.
    if (this.earliest !== Infinity) return false;
    const old = cell.value;
    cell.value = old.intersect(bound);
    return cell.value !== old;
  }
}

function below(ceiling: Range | undefined, range: Range): Range {
  return ceiling ? range.intersect(ceiling) : range;
}
