/** One of a description's automata built in full, as GCC's generator builds them. Scheduling never needs this. */
import { InputError } from '../../ir/errors.ts';
import { Automaton } from './automaton.ts';
import type { Description } from './description.ts';
import { minimize, type TransitionTable } from './minimize.ts';
import type { Alternatives } from './reservations.ts';

export interface FullAutomaton {
  readonly name: string;
  /** How many states there are before minimization. */
  readonly states: number;
  /** For each symbol but the last, the instruction reservations that it stands for. The last advances a cycle. */
  readonly symbols: readonly (readonly string[])[];
  readonly minimal: TransitionTable;
  readonly notes: readonly string[];
}

export const DEFAULT_STATE_LIMIT = 250_000;

export function buildAutomaton(description: Description, name: string, limit = DEFAULT_STATE_LIMIT): FullAutomaton {
  const { units, constraints, nondeterministic } = description;
  const { groups, notes } = groupInstructions(description, name);
  const queried = units.flatMap((unit, index) => (unit.queried && unit.automaton === name ? [index] : []));
  const operations = groups.map(({ tables }) => tables);
  const automaton = new Automaton({ operations, constraints, nondeterministic, queried });

  for (let state = 0; state < automaton.size; state++) {
    for (let operation = 0; operation < operations.length; operation++) automaton.issue(state, operation);
    automaton.advance(state);
    // A nondeterministic state is a set, so few states can still fill memory.
    if (automaton.size > limit || automaton.weight > limit * 8) {
      throw new InputError(
        `automaton '${name}' outgrows the limit of ${limit} states; raise it with --max-states, or divide the units ` +
          'among several automata. Scheduling makes states only as it needs them, and is not affected',
      );
    }
  }

  const symbols = operations.length + 1;
  const targets = new Int32Array(automaton.size * symbols).map((_, at) => {
    const state = Math.floor(at / symbols);
    return at % symbols < operations.length ? automaton.issue(state, at % symbols) : automaton.advance(state);
  });
  const minimal = minimize({ states: automaton.size, symbols, targets }, (state) => automaton.queriedUnits(state));
  return { name, states: automaton.size, symbols: groups.map(({ names }) => names), minimal, notes };
}

/** Instructions that an automaton cannot tell apart. */
interface Group {
  readonly names: string[];
  readonly tables: Alternatives;
  readonly order: string;
}

/**
 * Leaves out the instructions that use none of the automaton's units. GCC's state counts show that it groups by the
 * set of alternatives, whatever their order. This does the same so that counts compare, and says where it mattered.
 */
function groupInstructions(description: Description, automaton: string): { groups: Group[]; notes: string[] } {
  const { instructions, units, nondeterministic } = description;
  const groups = new Map<string, Group>();
  const notes: string[] = [];
  for (const { name, tables } of instructions) {
    const distinct = new Map<string, number[][]>();
    for (const table of tables) {
      const own = table.map((held) => held.filter((unit) => units[unit].automaton === automaton).sort((a, b) => a - b));
      while (own.at(-1)?.length === 0) own.pop();
      distinct.set(own.join(';'), own);
    }
    const order = [...distinct.keys()].join('|');
    if (order === '') continue;
    const key = [...distinct.keys()].sort().join('|');
    const group = groups.get(key) ?? { names: [], tables: [...distinct.values()], order };
    groups.set(key, group);
    group.names.push(name);
    if (group.order !== order && !nondeterministic) {
      notes.push(`'${name}' is counted as '${group.names[0]}', which has the same alternatives in another order`);
    }
  }
  return { groups: [...groups.values()], notes };
}
