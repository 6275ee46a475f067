/** Which units are held in which of the coming cycles, as the bits of one number. It is what an automaton's state means. */

import { isPowerOfTwo } from '../../ir/integers.ts';
import { addTo } from '../../ir/maps.ts';
import type { Constraint } from './description.ts';
import type { Alternatives, ReservationTable } from './reservations.ts';

export type Occupancy = bigint;

/** A reservation table and the constraints on its units, as tests on an occupancy. */
export interface Claim {
  readonly takes: Occupancy;
  /** None of these bits may be set. */
  readonly conflicts: Occupancy;
  /** In each list, some pattern must be wholly set. */
  readonly requires: readonly (readonly Occupancy[])[];
  /** None of these patterns may be wholly set. */
  readonly forbids: readonly Occupancy[];
}

export function admits(held: Occupancy, { conflicts, requires, forbids }: Claim): boolean {
  if ((held & conflicts) !== 0n) return false;
  for (const pattern of forbids) if ((held & pattern) === pattern) return false;
  for (const patterns of requires) if (!patterns.some((pattern) => (held & pattern) === pattern)) return false;
  return true;
}

/**
 * Each unit has a run of bits, from the first cycle in which anything looks at it to the last. Forgetting the earlier
 * cycles merges states that could not be told apart anyway.
 */
export class OccupancyLayout {
  private readonly spans = new Map<number, { first: number; last: number; start: number }>();
  private readonly constraints = new Map<number, Constraint[]>();
  private readonly survivors: Occupancy;

  constructor(operations: readonly Alternatives[], constraints: readonly Constraint[], queried: readonly number[]) {
    for (const constraint of constraints) {
      addTo(this.constraints, constraint.unit, constraint);
    }
    for (const unit of queried) this.cover(unit, 0);
    for (const table of operations.flat()) {
      table.forEach((units, cycle) => {
        for (const unit of units) {
          this.cover(unit, cycle);
          const inspected = this.constraints.get(unit)?.flatMap(({ patterns }) => patterns.flat());
          for (const other of inspected ?? []) this.cover(other, cycle);
        }
      });
    }

    let start = 0;
    let firstBits = 0n;
    for (const span of this.spans.values()) {
      span.start = start;
      firstBits |= 1n << BigInt(start);
      start += span.last - span.first + 1;
    }
    this.survivors = ((1n << BigInt(start)) - 1n) ^ firstBits;
  }

  /** The occupancy one cycle later. */
  advance(held: Occupancy): Occupancy {
    return (held & this.survivors) >> 1n;
  }

  bitsOf(units: readonly number[], cycle: number): Occupancy {
    let bits = 0n;
    for (const unit of units) {
      const span = this.spans.get(unit);
      if (span) bits |= 1n << BigInt(span.start + cycle - span.first);
    }
    return bits;
  }

  claimOf(table: ReservationTable): Claim {
    const takes = table.reduce((bits, units, cycle) => bits | this.bitsOf(units, cycle), 0n);
    const requires: Occupancy[][] = [];
    const forbids: Occupancy[] = [];
    let conflicts = takes;
    table.forEach((units, cycle) => {
      for (const { kind, final, patterns } of units.flatMap((unit) => this.constraints.get(unit) ?? [])) {
        const masks = patterns.map((pattern) => this.bitsOf(pattern, cycle) & (final ? ~takes : -1n));
        if (kind === 'presence') requires.push(masks);
        else {
          for (const mask of masks) {
            if (isPowerOfTwo(mask)) conflicts |= mask;
            else forbids.push(mask);
          }
        }
      }
    });
    return { takes, conflicts, requires, forbids };
  }

  private cover(unit: number, cycle: number): void {
    const span = this.spans.get(unit);
    if (!span) this.spans.set(unit, { first: cycle, last: cycle, start: 0 });
    else {
      span.first = Math.min(span.first, cycle);
      span.last = Math.max(span.last, cycle);
    }
  }
}
