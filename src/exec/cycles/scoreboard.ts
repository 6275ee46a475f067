/** Structural hazards, straight from the reservation tables. It shares no code with the automata, and is their oracle. */
import type { Constraint } from '../../target/pipeline/description.ts';
import type { Alternatives, ReservationTable } from '../../target/pipeline/reservations.ts';

/** A ring for each unit. The entry for a cycle holds that cycle's number when the unit is taken then, so none is cleared. */
type Bookings = Float64Array;

export class Scoreboard {
  /** The ways in which the units may be booked. There is only one unless the description is nondeterministic. */
  private possibilities: Bookings[];
  private readonly horizon: number;
  private readonly constraintsOn: readonly (readonly Constraint[])[];

  constructor(
    unitCount: number,
    private readonly operations: readonly Alternatives[],
    constraints: readonly Constraint[],
    private readonly nondeterministic: boolean,
  ) {
    this.horizon = operations.flat().reduce((most, { length }) => Math.max(most, length), 1);
    this.possibilities = [new Float64Array(unitCount * this.horizon).fill(-1)];
    this.constraintsOn = Array.from({ length: unitCount }, (_, index) =>
      constraints.filter(({ unit }) => unit === index),
    );
  }

  /** Books the units for an operation that issues in `cycle`, if they are free. `cycle` must never go down. */
  tryIssue(operation: number, cycle: number): boolean {
    if (this.nondeterministic) return this.tryEveryAlternative(operation, cycle);
    const [bookings] = this.possibilities;
    for (const table of this.operations[operation]) {
      if (!this.fits(bookings, table, cycle)) continue;
      this.book(bookings, table, cycle);
      return true;
    }
    return false;
  }

  private tryEveryAlternative(operation: number, cycle: number): boolean {
    const outcomes = new Map<string, Bookings>();
    for (const bookings of this.possibilities) {
      for (const table of this.operations[operation]) {
        if (!this.fits(bookings, table, cycle)) continue;
        const outcome = bookings.map((booked) => (booked < cycle ? -1 : booked));
        this.book(outcome, table, cycle);
        outcomes.set(outcome.join(), outcome);
      }
    }
    if (outcomes.size > 0) this.possibilities = [...outcomes.values()];
    return outcomes.size > 0;
  }

  private fits(bookings: Bookings, table: ReservationTable, start: number): boolean {
    for (let offset = 0; offset < table.length; offset++) {
      for (const unit of table[offset]) {
        if (this.isBooked(bookings, unit, start + offset)) return false;
        for (const constraint of this.constraintsOn[unit]) {
          if (!this.satisfies(bookings, constraint, table[offset], start + offset)) return false;
        }
      }
    }
    return true;
  }

  private satisfies(bookings: Bookings, constraint: Constraint, taking: readonly number[], cycle: number): boolean {
    const isHeld = (unit: number): boolean =>
      this.isBooked(bookings, unit, cycle) || (constraint.final && taking.includes(unit));
    return constraint.patterns.some((pattern) => pattern.every(isHeld)) === (constraint.kind === 'presence');
  }

  private isBooked(bookings: Bookings, unit: number, cycle: number): boolean {
    return bookings[unit * this.horizon + (cycle % this.horizon)] === cycle;
  }

  private book(bookings: Bookings, table: ReservationTable, start: number): void {
    for (let cycle = start; cycle < start + table.length; cycle++) {
      for (const unit of table[cycle - start]) bookings[unit * this.horizon + (cycle % this.horizon)] = cycle;
    }
  }
}
