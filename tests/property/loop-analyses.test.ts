/** Evolutions, trip counts and dependences against what small loops really do, on every input. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Analyses } from '../../src/analysis/analyses.ts';
import { DEPENDENCES } from '../../src/analysis/dependences.ts';
import { EVOLUTIONS } from '../../src/analysis/evolutions.ts';
import { TRIP_COUNTS } from '../../src/analysis/trip-counts.ts';
import { FunctionEditor } from '../../src/ir/editor.ts';
import { fold, foldComparison } from '../../src/ir/fold.ts';
import { intConstant } from '../../src/ir/operands.ts';
import { Sequence } from '../../src/ir/sequence.ts';
import { incomingValue } from '../../src/ir/statements.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { fits, wrap } from '../../src/ir/types.ts';
import { emitTripCount } from '../../src/passes/transforms/expand.ts';
import { runFactor, seedOffset } from './harness.ts';

const spell = (signed, bits) => `<unnamed-${signed ? 'signed' : 'unsigned'}:${bits}>`;
const small = fc.integer({ min: -4, max: 7 });

const counters = fc.record({
  signed: fc.boolean(),
  wrapv: fc.constantFrom(false, false, true),
  stepsUnsigned: fc.boolean(),
  comparedAs: fc.constantFrom('itself', 'itself', spell(true, 4), spell(false, 4)),
  comparison: fc.constantFrom('<', '<=', '>', '>=', '!='),
  testsNext: fc.boolean(),
  leavesEarly: fc.boolean(),
  start: fc.option(small, { freq: 2 }),
  step: fc.constantFrom(1, 1, -1, -1, 2, -2, 3, -3, null),
  bound: fc.oneof(fc.constant(null), small, fc.constant('relative')),
});

function counterLoop(shape) {
  const type = spell(shape.signed, 3);
  const stepType = shape.stepsUnsigned ? spell(false, 3) : type;
  const compared = shape.comparedAs === 'itself' ? type : shape.comparedAs;
  const given = (value, parameter) => (value === null ? parameter : `_Literal (int) ${value}`);
  const bound =
    shape.bound === 'relative'
      ? `from = (${compared}) first;\n limit = from + 2;`
      : `limit = (${compared}) ${given(shape.bound, 'end')};`;
  return `void f (${type} start, ${compared} end, ${stepType} by)
{
  ${type} i;
  ${type} trailing;
  int k;
  first = (${type}) ${given(shape.start, 'start')};
  step = (${stepType}) ${given(shape.step, 'by')};
  ${bound}
  whole = (int) first;
  less = whole + -1;
  behind = (${type}) less;
  <bb 3> :
  # i = PHI <first(2), next(5)>
  # trailing = PHI <behind(2), i(5)>
  # k = PHI <0(2), later(5)>
  wide = (int) i;
  previous = (int) trailing;
  scaled = wide * 3;
  ${shape.leavesEarly ? 'mixed = k ^ 1;\n if (mixed == 6) goto <bb 6>; else goto <bb 4>;' : ''}
  <bb 4> :
  operand = (${stepType}) i;
  sum = operand + step;
  next = (${type}) sum;
  tested = (${compared}) ${shape.testsNext ? 'next' : 'i'};
  if (tested ${shape.comparison} limit) goto <bb 5>; else goto <bb 6>;
  <bb 5> :
  widened = (long) next;
  later = k + 1;
  goto <bb 3>;
  <bb 6> :
  return;
}`;
}

const MOST_ITERATIONS = 20;

/** Runs straight-line arithmetic, and tells whether it was defined. */
function evaluate(statements, values, wrapv, onValue?) {
  for (const { result, operator, operands } of statements) {
    const value = fold(
      operator,
      result.type,
      operands.map((operand) => values.get(operand) ?? operand),
      wrapv,
    );
    if (!value) return false;
    values.set(result, value);
    onValue?.(result, value.value);
  }
  return true;
}

/** Every value that the loop computes, and where it was left. Undefined if the run is. */
function trace(fn, loop, values) {
  const seen = [];
  const read = (operand) => values.get(operand) ?? operand;
  let iteration = -1;
  for (let [from, id] = [-1, 0]; ; ) {
    const { phis, statements, terminator } = fn.blocks[id];
    if (id === loop.header) iteration++;
    if (terminator.kind === 'return' || iteration > MOST_ITERATIONS) return { seen, iteration, from };
    const record = (name, value) => iteration >= 0 && seen.push({ name, value, iteration, block: id });
    for (const [name, value] of phis.map((phi) => [phi.result, read(incomingValue(phi, from))])) {
      values.set(name, value);
      record(name, value.value);
    }
    if (!evaluate(statements, values, fn.wrapv, record)) return undefined;
    const { kind, comparison, left, right, ifTrue, ifFalse, to } = terminator;
    [from, id] = [id, kind === 'goto' ? to : foldComparison(comparison, read(left), read(right)) ? ifTrue : ifFalse];
  }
}

function* inputsOf(fn, { start, bound, step }) {
  const [starts, ends, steps] = fn.parameters.map(({ value: { type } }, at) => {
    const count = [start, bound, step][at] === null ? 2 ** type.bits : 1;
    return Array.from({ length: count }, (_, value) => intConstant(type, value));
  });
  for (const a of starts)
    for (const b of ends)
      for (const c of steps) yield new Map(fn.parameters.map(({ value }, at) => [value, [a, b, c][at]]));
}

const evaluatePolynomial = ({ terms, constant }, values) =>
  terms.reduce(
    (sum, { factors, coefficient }) =>
      factors.reduce((all, { atom }) => all * values.get(atom).value, coefficient) + sum,
    constant,
  );

function check(holds, what, values) {
  if (!holds)
    throw new Error(`${what}, with ${[...values].slice(0, 3).map(([{ base }, { value }]) => `${base}=${value}`)}`);
}

test('counts, evolutions and ranges hold on every input of 3-bit loops', () => {
  const found = { counts: 0, exact: 0, inexact: 0, ranges: 0, provedByTest: 0 };
  const property = fc.property(counters, (shape) => {
    const {
      functions: [fn],
      abi,
    } = parse(counterLoop(shape), { wrapv: shape.wrapv });
    const analyses = new Analyses(fn, abi);
    const [loop] = analyses.loops.all;
    const tripCounts = analyses.get(TRIP_COUNTS);
    const count = tripCounts.of(loop);
    const editor = new FunctionEditor(fn);
    const ahead = new Sequence(editor, undefined);
    const emitted = count && emitTripCount(ahead, editor, count, loop, analyses);
    if (count) found[count.exact ? 'exact' : 'inexact']++;
    const facts = new Map();
    const factsOf = (name, block) => {
      const likely = analyses.get(EVOLUTIONS).likely(name, loop);
      const evolution = likely && tripCounts.proves(likely, loop) ? likely : undefined;
      const range = tripCounts.rangeOf(name);
      if (evolution?.presumes.length) found.provedByTest++;
      if (range) found.ranges++;
      return facts.set(name, { evolution, range, last: tripCounts.lastIteration(loop, block) }).get(name);
    };

    for (const values of inputsOf(fn, shape)) {
      const run = trace(fn, loop, values);
      if (!run) continue;
      for (const { name, value, iteration, block } of run.seen) {
        const { evolution, range, last } = facts.get(name) ?? factsOf(name, block);
        check(last === undefined || iteration <= last, `${name.base} is computed after the last iteration`, values);
        check(!range || fits(value, range), `${name.base} is out of range`, values);
        if (!evolution) continue;
        const predicted =
          evaluatePolynomial(evolution.base, values) + evaluatePolynomial(evolution.step, values) * BigInt(iteration);
        check(
          value === (evolution.exact ? predicted : wrap(predicted, name.type)),
          `${name.base} evolves otherwise`,
          values,
        );
      }
      if (!count) continue;
      check(evaluate(ahead.statements, values, false), 'the count is undefined', values);
      const passes = Number((values.get(emitted) ?? emitted).value);
      const failed = run.from === count.exit.from && run.iteration <= MOST_ITERATIONS;
      check(!failed || passes <= run.iteration, `the test fails before ${passes} passes`, values);
      check(
        !count.exact || (failed ? run.iteration === passes : run.iteration <= passes + 1),
        'the count is not exact',
        values,
      );
      found.counts++;
    }
  });
  fc.assert(property, { seed: 1 + seedOffset, numRuns: 1500 * runFactor });
  for (const [what, times] of Object.entries(found)) expect(times, what).toBeGreaterThan(100);
}, 60_000);

const access = fc.record({
  type: fc.constantFrom(['char', 1], ['short', 2], ['long', 8]),
  outer: fc.constantFrom(0, 8, 40, -40, 12),
  inner: fc.constantFrom(0, 1, 8, -8, 4, 40),
  offset: fc.integer({ min: -48, max: 48 }),
});

test('dependence vectors cover each overlap in a nest, and claim none where strides agree and there is none', () => {
  const [ROWS, COLUMNS] = [3, 5];
  const kinds = { independent: 0, distances: 0, unknown: 0 };
  const property = fc.property(access, access, fc.integer({ min: 0, max: 3 }), (first, other, differs) => {
    const second = differs === 0 ? other : { ...other, outer: first.outer, inner: first.inner };
    const statements = [first, second].map(
      ({ type: [type], outer, inner, offset }, n) => `x${n} = i * ${outer}; y${n} = j * ${inner}; z${n} = x${n} + y${n};
        o${n} = (sizetype) z${n}; q${n} = p + o${n}; MEM[(${type} *)q${n} + ${offset}B] = 0;`,
    );
    const {
      functions: [fn],
      abi,
    } = parse(`void f (char * p)
{
  int i; int j;
  <bb 2> :
  <bb 3> :
  # i = PHI <0(2), i1(6)>
  <bb 4> :
  # j = PHI <0(3), j1(5)>
  if (j < ${COLUMNS}) goto <bb 5>; else goto <bb 6>;
  <bb 5> :
  ${statements.join('\n')}
  j1 = j + 1;
  goto <bb 4>;
  <bb 6> :
  i1 = i + 1;
  if (i1 != ${ROWS}) goto <bb 3>; else goto <bb 7>;
  <bb 7> :
  return;
}`);
    const analyses = new Analyses(fn, abi);
    const [a, b] = fn.blocks.flatMap(({ id, statements }) =>
      statements.filter(({ kind }) => kind === 'store').map(({ target }) => ({ reference: target, block: id })),
    );
    const dependence = analyses.get(DEPENDENCES).between(a, b, analyses.loops.all[0]);
    kinds[dependence.kind]++;

    const points = Array.from({ length: ROWS * COLUMNS }, (_, at) => [Math.floor(at / COLUMNS), at % COLUMNS]);
    const addressOf = ({ outer, inner, offset }, [i, j]) => outer * i + inner * j + offset;
    const overlaps = points.flatMap((x) =>
      points
        .filter((y) => {
          const gap = addressOf(second, y) - addressOf(first, x);
          return -second.type[1] < gap && gap < first.type[1];
        })
        .map((y) => [y[0] - x[0], y[1] - x[1]]),
    );
    const allows = (vector, distance) => vector.every(({ min, max }, at) => min <= distance[at] && distance[at] <= max);
    if (dependence.kind === 'unknown') return differs === 0;
    const vectors = dependence.vectors ?? [];
    const single = vectors.filter((vector) => vector.every(({ min, max }) => min === max));
    return (
      overlaps.every((distance) => vectors.some((vector) => allows(vector, distance))) &&
      single.every((vector) => overlaps.some((distance) => allows(vector, distance)))
    );
  });
  fc.assert(property, { seed: 1 + seedOffset, numRuns: 600 * runFactor });
  for (const [kind, times] of Object.entries(kinds)) expect(times, kind).toBeGreaterThan(30);
}, 60_000);
