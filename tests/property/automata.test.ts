import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Scoreboard } from '../../src/exec/cycles/scoreboard.ts';
import { Automaton, BLOCKED, IDLE } from '../../src/target/pipeline/automaton.ts';
import { readDescription } from '../../src/target/pipeline/description.ts';
import { buildAutomaton } from '../../src/target/pipeline/full-automaton.ts';

const unit = fc.constantFrom('a', 'b', 'c', 'd');
const { reservation } = fc.letrec((tie) => ({
  reservation: fc.oneof(
    { maxDepth: 3 },
    fc.oneof({ weight: 6, arbitrary: unit }, fc.constant('nothing')),
    fc
      .tuple(tie('reservation'), fc.constantFrom(',', '|', '+'), tie('reservation'))
      .map((parts) => `(${parts.join('')})`),
    fc.tuple(unit, fc.integer({ min: 2, max: 3 })).map(([name, count]) => `${name}*${count}`),
  ),
}));
const constraint = fc
  .tuple(
    fc.constantFrom('exclusion', 'presence', 'final_presence', 'absence', 'final_absence'),
    fc.shuffledSubarray(['a', 'b', 'c', 'd'], { minLength: 2 }),
    fc.constantFrom(',', ' '),
  )
  .map(([kind, [first, ...others], separator]) => `(${kind}_set "${first}" "${others.join(separator)}")`);
const descriptions = fc
  .tuple(fc.array(reservation, { minLength: 3, maxLength: 3 }), fc.array(constraint, { maxLength: 2 }), fc.boolean())
  .map(([reservations, constraints, ndfa]) =>
    [
      '(define_cpu_unit "a,b,c,d")',
      ...reservations.map((text, at) => `(define_insn_reservation "i${at}" 1 (const_int 1) "${text}")`),
      ...constraints,
      ndfa ? '(automata_option "ndfa")' : '',
    ].join('\n'),
  );
const ADVANCE = 3;
const scripts = fc.array(fc.integer({ min: 0, max: ADVANCE }), { minLength: 40, maxLength: 40 });

it('the automaton issues exactly what the reservation tables allow', () => {
  const outcomes = { issued: 0, blocked: 0 };
  const agree = fc.property(descriptions, scripts, (text, script) => {
    const { instructions, constraints, nondeterministic } = readDescription([{ name: 'x.md', text }]);
    const operations = instructions.map(({ tables }) => tables);
    const automaton = new Automaton({ operations, constraints, nondeterministic });
    const scoreboard = new Scoreboard(4, operations, constraints, nondeterministic);
    let [state, cycle] = [IDLE, 0];
    for (const step of script) {
      if (step === ADVANCE) {
        [state, cycle] = [automaton.advance(state), cycle + 1];
        continue;
      }
      const next = automaton.issue(state, step);
      if (scoreboard.tryIssue(step, cycle) !== (next !== BLOCKED)) return false;
      outcomes[next === BLOCKED ? 'blocked' : 'issued']++;
      if (next !== BLOCKED) state = next;
    }
    return true;
  });
  fc.assert(agree, { seed: 8, numRuns: 1000 });
  expect(Math.min(outcomes.issued, outcomes.blocked)).toBeGreaterThan(5000);
});

/** The number of classes of states that no sequence of symbols tells apart, by naive refinement. */
function countBehaviours({ states, symbols, targets }) {
  let classes = new Array(states).fill(0);
  for (let count = 1; ; ) {
    const numbers = new Map();
    classes = classes.map((_, state) => {
      const key = [...targets.subarray(state * symbols, (state + 1) * symbols)].map((to) => classes[to]).join();
      if (!numbers.has(key)) numbers.set(key, numbers.size);
      return numbers.get(key);
    });
    if (numbers.size === count) return count;
    count = numbers.size;
  }
}

it('the minimal automaton accepts the same sequences, and no two of its states behave alike', () => {
  let shrunk = 0;
  const isMinimal = fc.property(descriptions, scripts, (text, script) => {
    const description = readDescription([{ name: 'x.md', text }]);
    const { states, symbols, minimal, notes } = buildAutomaton(description, 'default');
    fc.pre(notes.length === 0);
    if (minimal.states < states) shrunk++;
    expect(countBehaviours(minimal)).toBe(minimal.states);

    const lazy = new Automaton({ ...description, operations: description.instructions.map(({ tables }) => tables) });
    let [state, merged] = [IDLE, 0];
    for (const step of script) {
      const next = step === ADVANCE ? lazy.advance(state) : lazy.issue(state, step);
      const symbol = step === ADVANCE ? symbols.length : symbols.findIndex((names) => names.includes(`i${step}`));
      const nextMerged = symbol < 0 ? merged : minimal.targets[merged * minimal.symbols + symbol];
      if (nextMerged < 0 !== (next === BLOCKED)) return false;
      if (next !== BLOCKED) [state, merged] = [next, nextMerged];
    }
    return true;
  });
  fc.assert(isMinimal, { seed: 8, numRuns: 300 });
  expect(shrunk).toBeGreaterThan(90);
});
