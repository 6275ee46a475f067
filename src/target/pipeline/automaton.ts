import type { Constraint } from './description.ts';
import { admits, type Claim, type Occupancy, OccupancyLayout } from './occupancy.ts';
import type { Alternatives } from './reservations.ts';

/** An index into an automaton's states, in the order that they were first reached. */
export type State = number;

/** The state in which no unit is held. */
export const IDLE: State = 0;
/** What issuing an operation gives when it has to wait. */
export const BLOCKED: State = -1;
const UNEXPLORED = -2;

interface Hazards {
  /** The reservation of each operation; an operation is an index into this list. */
  readonly operations: readonly Alternatives[];
  readonly constraints: readonly Constraint[];
  readonly nondeterministic: boolean;
  /** The units that `queriedUnits` reports. */
  readonly queried?: readonly number[];
}

/**
 * Recognizes which operations can issue together. States and transitions are made on first use, so an automaton
 * costs only as much as is visited. A state is the set of occupancies that the machine may be in: always one, unless
 * the description is nondeterministic, where this is the subset construction.
 */
export class Automaton {
  /** The occupancies stored in all states: a measure of memory. */
  weight = 0;
  private readonly layout: OccupancyLayout;
  private readonly claims: readonly (readonly Claim[])[];
  private readonly queriedBits: Occupancy;
  private readonly nondeterministic: boolean;
  private readonly members: (readonly Occupancy[])[] = [];
  /** Keyed by text, because V8 hashes only the low word of a BigInt. */
  private readonly states = new Map<string, State>();
  /** A row for each state: a column for each operation, then one for advancing a cycle. */
  private transitions = new Int32Array(0);
  private readonly columns: number;

  constructor({ operations, constraints, nondeterministic, queried = [] }: Hazards) {
    this.layout = new OccupancyLayout(operations, constraints, queried);
    this.claims = operations.map((tables) => tables.map((table) => this.layout.claimOf(table)));
    this.queriedBits = this.layout.bitsOf(queried, 0);
    this.nondeterministic = nondeterministic;
    this.columns = operations.length + 1;
    this.stateOf([0n]);
  }

  /** How many states have been made. */
  get size(): number {
    return this.members.length;
  }

  /** The state after an operation issues in the current cycle, or `BLOCKED`. */
  issue(state: State, operation: number): State {
    const known = this.transitions[state * this.columns + operation];
    return known === UNEXPLORED ? this.record(state, operation, this.afterIssue(state, operation)) : known;
  }

  advance(state: State): State {
    const column = this.columns - 1;
    const known = this.transitions[state * this.columns + column];
    if (known !== UNEXPLORED) return known;
    const later = this.members[state].map((held) => this.layout.advance(held));
    return this.record(state, column, later);
  }

  /** The fewest cycles to wait before an operation can issue; Infinity for one that needs another beside it. */
  delay(state: State, operation: number): number {
    let cycles = 0;
    for (let later = state; this.issue(later, operation) === BLOCKED; later = this.advance(later)) {
      if (later === IDLE) return Infinity;
      cycles++;
    }
    return cycles;
  }

  /** The alternative that an operation takes: the first that fits. It is -1 when none does. */
  alternativeTaken(state: State, operation: number): number {
    return this.claims[operation].findIndex((claim) => this.members[state].some((held) => admits(held, claim)));
  }

  /** A key for the queried units that may be held in the current cycle. */
  queriedUnits(state: State): string {
    return (this.members[state].reduce((all, held) => all | held, 0n) & this.queriedBits).toString(32);
  }

  private afterIssue(state: State, operation: number): Occupancy[] {
    const outcomes: Occupancy[] = [];
    for (const held of this.members[state]) {
      for (const claim of this.claims[operation]) {
        if (!admits(held, claim)) continue;
        outcomes.push(held | claim.takes);
        if (!this.nondeterministic) break;
      }
    }
    return outcomes;
  }

  private record(from: State, column: number, outcomes: Occupancy[]): State {
    const to = outcomes.length === 0 ? BLOCKED : this.stateOf(outcomes);
    this.transitions[from * this.columns + column] = to;
    return to;
  }

  private stateOf(outcomes: Occupancy[]): State {
    const members = outcomes.length === 1 ? outcomes : distinct(outcomes);
    const key = members.length === 1 ? members[0].toString(32) : members.map((held) => held.toString(32)).join();
    const known = this.states.get(key);
    if (known !== undefined) return known;

    const state = this.members.push(members) - 1;
    this.states.set(key, state);
    this.weight += members.length;
    if (this.size * this.columns > this.transitions.length) {
      const grown = new Int32Array(this.size * this.columns * 2).fill(UNEXPLORED);
      grown.set(this.transitions);
      this.transitions = grown;
    }
    return state;
  }
}

function distinct(occupancies: Occupancy[]): Occupancy[] {
  occupancies.sort((a, b) => (a < b ? -1 : Number(a > b)));
  return occupancies.filter((held, at) => held !== occupancies[at - 1]);
}
