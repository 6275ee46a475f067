import { describe, expect, it } from 'vitest';
import { AttributeEvaluator } from '../../src/target/pipeline/attributes.ts';
import { Automaton, BLOCKED, IDLE } from '../../src/target/pipeline/automaton.ts';
import { BUILT_IN_PIPELINES, pipelineOf } from '../../src/target/pipeline/built-in.ts';
import { readDescription } from '../../src/target/pipeline/description.ts';
import { buildAutomaton } from '../../src/target/pipeline/full-automaton.ts';
import { matchesGlob } from '../../src/target/pipeline/glob.ts';
import { OPERATION_CLASSES } from '../../src/target/pipeline/operations.ts';

const read = (text, includes = {}) =>
  readDescription([{ name: 'x.md', text }], (name) => includes[name] && { name, text: includes[name] });
const insn = (name, reservation, condition = '(const_int 1)') =>
  `(define_insn_reservation "${name}" 1 ${condition} "${reservation}")`;
const UNITS = '(define_cpu_unit "a, b, c")';
const machine = (reservations, extra = '') =>
  read(`${UNITS} ${extra} ${reservations.map((reservation, at) => insn(`i${at}`, reservation)).join('')}`);

/** Runs a script such as '0 1 . 0': numbers issue that reservation, and a dot advances a cycle. */
function accepts(description, script) {
  const automaton = new Automaton({ ...description, operations: description.instructions.map(({ tables }) => tables) });
  let state = IDLE;
  for (const step of script.split(' ')) {
    state = step === '.' ? automaton.advance(state) : automaton.issue(state, Number(step));
    if (state === BLOCKED) return false;
  }
  return true;
}

describe('reservations', () => {
  it.each([
    ['a, b + c', ['a,bc']],
    ['a | b + c, a', ['a,a', 'bc,a']],
    ['(a | b) * 2', ['a,a', 'a,b', 'b,a', 'b,b']],
    ['a + b * 3', ['ab,b,b']],
    ['(a, nothing, b) + (c | (nothing, c))', ['ac,,b', 'a,c,b']],
    ['a,\\\n   b', ['a,b']],
    ['nothing', ['']],
  ])('expands %j', (reservation, expected) => {
    const { instructions, units } = machine([reservation]);
    const spell = (held) =>
      held
        .map((unit) => units[unit].name)
        .toSorted()
        .join('');
    expect(instructions[0].tables.map((table) => table.map(spell).join())).toEqual(expected);
  });
});

describe('the reader', () => {
  it('skips other forms with their C code, and follows includes, constants and later declarations', () => {
    const description = read(
      `; "a comment (
       /* another ) */
       (define_insn "add" [(set (reg:SI 0) (const_int 1))] "c == '\\"'" { if (c == '}') return "}"; // don't }
       } [(set_attr "type" "alu")])
       (define_constants [(SLOW 7)])
       (define_insn_reservation "slow" SLOW (const_int 1) ("both"))
       (include "units.md")`,
      { 'units.md': '(define_reservation "both" "a+b") (define_cpu_unit "a,b" "m") (define_automaton "m")' },
    );
    expect(description.automata).toEqual(['m']);
    expect(description.instructions).toMatchObject([{ name: 'slow', latency: 7, tables: [[[0, 1]]] }]);
  });

  it.each([
    [`${UNITS}\n${insn('i', 'a, bb')}`, "2:50: undeclared unit or reservation 'bb'; did you mean 'b'?"],
    [`${UNITS}\n(define_reservation "b" "a")`, "2:22: 'b' is already declared at x.md:1"],
    [
      '(define_reservation "r" "s")\n(define_reservation "s" "nothing, r")',
      "2:35: reservation 'r' is defined in terms",
    ],
    ['(define_cpu_unit "a" "m")', "1:23: undeclared automaton 'm'"],
    ['(define_automaton "m")\n(define_cpu_unit "a")', '2:1: define_cpu_unit lacks the name of its automaton'],
    [`${UNITS}\n${insn('i', 'a')}\n${insn('i', 'b')}`, "3:27: 'i' is already declared at x.md:2"],
    [`${UNITS}\n${insn('i', '(a | b')}`, "2:53: expected ')', found the end of the reservation"],
    [`${UNITS}\n${insn('i', 'a * 0')}`, '2:51: expected a number of cycles'],
    [`${UNITS}\n${insn('i', '(a | b) * 40')}`, '2:47: this reservation'],
    [`${UNITS}\n${insn('i', 'a * 999999999999')}`, '2:47: this reservation is longer than the limit of 4096'],
    ['(define_bypass 1 "x*" "y")', "1:19: no instruction reservation matches 'x*'"],
    [`${UNITS}\n(exclusion_set "a" "b, a")`, "2:17: unit 'a' excludes itself"],
    ['(automata_option "nfda")', "1:19: unknown automata option 'nfda'; did you mean 'ndfa'?"],
    ['(include "gone.md")', "1:11: cannot find the included file 'gone.md'"],
    ['(define_automaton "m"', "1:1: this '(' is never closed"],
    ['(define_automaton "m)', '1:19: this string never ends'],
    ['('.repeat(100_000), '1:257: forms nest deeper than the limit of 256'],
    ['# Read me', "1:1: expected '('"],
  ])('refuses %#', (text, message) => {
    expect(() => read(text)).toThrow(`x.md:${message}`);
  });

  it('refuses a file that includes itself', () => {
    expect(() => read('(include "y.md")', { 'y.md': '(include "y.md")' })).toThrow("y.md:1:11: 'y.md' includes itself");
  });

  it('warns of an unused unit', () => {
    expect(machine(['a | c']).warnings.map(({ message }) => message)).toEqual(["x.md:1:22: unit 'b' is not used"]);
  });

  it.each([
    ['alu*', 'alu', true],
    ['*_ld?', 'a_ld_ld2', true],
    ['ld[1-3x]', 'ldx', true],
    ['ld[!1-3]', 'ld2', false],
    ['a*b', 'abc', false],
  ])('matches the glob %s against %s', (pattern, name, expected) => {
    expect(matchesGlob(pattern, name)).toBe(expected);
  });
});

describe('attributes', () => {
  const DEFINITIONS = `
    (define_attr "type" "alu,load,mul" (const_string "alu"))
    (define_attr "cpu" "old,new" (const (symbol_ref "tuning")))
    (define_attr "length" "" (if_then_else (eq_attr "type" "load") (const_int 8) (const_int 4)))
    (define_attr "speed" "slow,fair,fast"
      (cond [(eq_attr "type" "mul") (const_string "slow") (eq_attr "cpu" "old") (const_string "fair")]
            (const_string "fast")))
    (define_attr "ring" "" (attr "ring"))`;
  const simplify = (condition, given) => {
    const { attributes, instructions } = read(DEFINITIONS + insn('i', 'nothing', condition));
    return new AttributeEvaluator(attributes, new Map(Object.entries(given))).simplify(instructions[0].condition);
  };

  it.each([
    ['(eq_attr "type" "load, alu")', {}, true],
    ['(eq_attr "type" "!load")', { type: 'load' }, false],
    ['(eq_attr "speed" "slow")', { type: 'mul' }, true],
    ['(eq_attr "speed" "slow")', { type: 'load' }, false],
    ['(eq_attr "speed" "fair")', { cpu: 'old' }, true],
    ['(eq_attr "speed" "fair")', {}, '(eq_attr "speed" "fair")'],
    ['(eq_attr "cpu" "old,new")', {}, true],
    ['(gt (attr "length") (const_int 4))', { type: 'load' }, true],
    ['(and (match_test "f ()") (eq_attr "type" "mul"))', {}, false],
    ['(ior (eq_attr "type" "mul") (and (not (eq_attr "cpu" "old")) (const_int 1)))', {}, '(not (eq_attr "cpu" "old"))'],
  ])('simplifies %s given %j', (condition, given, expected) => {
    expect(simplify(condition, given)).toBe(expected);
  });

  it('refuses a circular definition', () => {
    expect(() => simplify('(eq_attr "ring" "1")', {})).toThrow(
      "x.md:8:35: attribute 'ring' is defined in terms of itself",
    );
  });
});

describe('automata', () => {
  it('takes alternatives in order, unless they are nondeterministic', () => {
    expect(accepts(machine(['a | b', 'a']), '1 0')).toBe(true);
    expect(accepts(machine(['a | b', 'a']), '0 1')).toBe(false);
    expect(accepts(machine(['a | b', 'a'], '(automata_option "ndfa")'), '0 1')).toBe(true);
    expect(accepts(machine(['a | b', 'a'], '(automata_option "ndfa")'), '0 1 0')).toBe(false);
  });

  it.each([
    ['(exclusion_set "a" "b")', ['0 . 1', '0 2'], ['0 1', '1 0']],
    ['(presence_set "b" "a")', ['0 1'], ['1', '3', '0 . 1']],
    ['(final_presence_set "b" "a")', ['0 1', '3'], ['1']],
    ['(presence_set "c" "a b")', ['0 1 2'], ['0 2', '1 2']],
    ['(presence_set "c" "a") (presence_set "c" "b")', ['0 2', '1 2'], ['2']],
    ['(absence_set "a" "b")', ['0 1', '3'], ['1 0']],
    ['(final_absence_set "a" "b")', ['0 1'], ['1 0', '3']],
    ['(absence_set "c" "a b")', ['0 2', '1 2'], ['3 2']],
  ])('honours %s', (constraint, allowed, refused) => {
    const description = machine(['a', 'b', 'c', 'a + b'], constraint);
    expect([...allowed, ...refused].filter((script) => accepts(description, script))).toEqual(allowed);
  });

  it('gives the least delay', () => {
    const { instructions } = machine(['a, b * 3', 'b', 'c']);
    const automaton = new Automaton({ operations: instructions.map(({ tables }) => tables), constraints: [] });
    const busy = automaton.advance(automaton.issue(IDLE, 0));
    expect([0, 1, 2].map((operation) => automaton.delay(busy, operation))).toEqual([2, 3, 0]);
  });

  it('merges states that behave alike, and numbers the rest breadth-first', () => {
    const { states, minimal } = buildAutomaton(machine(['a + b', 'a, a']), 'default');
    expect(states).toBe(4);
    expect([...minimal.targets]).toEqual([1, 2, 0, -1, -1, 0, -1, -1, 1]);
  });

  it('keeps states apart that differ in a queried unit', () => {
    const text = `(define_cpu_unit "a") (define_query_cpu_unit "b") ${insn('i', 'a + b')} ${insn('j', 'a, a')}`;
    expect(buildAutomaton(read(text), 'default').minimal.states).toBe(4);
  });

  it('says when it counts differently ordered alternatives as one', () => {
    expect(buildAutomaton(machine(['a | b', 'b | a']), 'default').notes).toEqual([
      "'i1' is counted as 'i0', which has the same alternatives in another order",
    ]);
  });

  it('stops at the state limit, while a lazy automaton makes only the states that it visits', () => {
    const description = machine(['a, nothing * 60, b', 'b']);
    expect(() => buildAutomaton(description, 'default', 1000)).toThrow("'default' outgrows the limit of 1000 states");
    expect(accepts(description, `0 ${'. '.repeat(60)}1`)).toBe(true);
    expect(accepts(description, `0 ${'. '.repeat(61)}1`)).toBe(false);
  });
});

describe('built-in pipelines', () => {
  it.each(Object.entries(BUILT_IN_PIPELINES))('%s uses all its units', (_, { text }) => {
    expect(read(text).warnings).toEqual([]);
  });

  it('applies bypasses, and treats a class that is not described as its fallback', () => {
    const { latencies, operations } = pipelineOf({ pipeline: 'dual-issue' });
    const [load, shift, doubleAdd] = ['load', 'shift', 'double-add'].map((name) => OPERATION_CLASSES.indexOf(name));
    expect([latencies[load][shift], latencies[load][load]]).toEqual([2, 3]);
    expect(operations[doubleAdd].reservation).toBe('float');
  });
});

describe("the name 'nothing'", () => {
  it('can name an instruction reservation, also in a bypass', () => {
    const text = `${UNITS} ${insn('nothing', 'a, b, c')} (define_bypass 3 "nothing" "nothing")`;
    expect(read(text)).toMatchObject({ instructions: [{ name: 'nothing' }], bypasses: [{ latency: 3 }], warnings: [] });
  });

  it('holds no unit in a reservation, whatever is declared', () => {
    const { instructions, warnings } = machine(['nothing', 'a, b, c'], '(define_reservation "nothing" "a")');
    expect(instructions[0].tables).toEqual([[[]]]);
    expect(warnings.map(({ reason }) => reason)).toEqual([expect.stringContaining('holds no unit')]);
  });
});
