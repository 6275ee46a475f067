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
}

export const DEFAULT_STATE_LIMIT = 250_000;

export function buildAutomaton(description: Description, name: string, limit = DEFAULT_STATE_LIMIT): FullAutomaton {
  const { units, constraints, nondeterministic } = description;
  const groups = groupInstructions(description, name);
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
  return { name, states: automaton.size, symbols: groups.map(({ names }) => names), minimal };
}

/** Groups the instructions that use an automaton's units in the same way, leaving out those that use none. */
function groupInstructions(
  { instructions, units }: Description,
  automaton: string,
): { names: string[]; tables: Alternatives }[] {
  const groups = new Map<string, { names: string[]; tables: Alternatives }>();
  for (const { name, tables } of instructions) {
    const distinct = new Map<string, number[][]>();
    for (const table of tables) {
      const own = table.map((held) => held.filter((unit) => units[unit].automaton === automaton).sort((a, b) => a - b));
      while (own.at(-1)?.length === 0) own.pop();
      distinct.set(own.join(';'), own);
    }
    const key = [...distinct.keys()].sort().join('|');
    if (key !== '' && !groups.get(key)?.names.push(name)) {
      groups.set(key, { names: [name], tables: [...distinct.values()] });
    }
  }
  return [...groups.values()];
}
