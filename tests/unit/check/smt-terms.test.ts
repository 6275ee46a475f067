import { afterAll, describe, expect, test } from 'vitest';
import { Random } from '../../../src/check/random.ts';
import { BitVectors } from '../../../src/check/smt/bit-vectors.ts';
import { encodeOperator } from '../../../src/check/smt/operators.ts';
import { ask } from '../../../src/check/smt/script.ts';
import { openSolver } from '../../../src/check/smt/solver.ts';
import { constantIn } from '../../../src/check/smt/terms.ts';
import { isComparison, isUndefined, OPERATORS, toBits } from '../../../src/ir/operators.ts';
import { parse } from '../../../src/ir/text/parse.ts';
import { DOUBLE, FLOAT, intType, pointerType, VOID, wrap } from '../../../src/ir/types.ts';
import { runFactor, seedOffset } from '../../property/harness.ts';
import { expressionProgram, MIXED } from '../../support/expressions.ts';

const INTEGERS = [1, 5, 32, 64, 128].flatMap((bits) => [intType(bits, true), intType(bits, false)]);
const TYPES = [...INTEGERS, pointerType(VOID, 64), FLOAT, DOUBLE];
const FLOATS = [Number.NaN, -Infinity, -2.5, -0, 0, 1, 2.5, 2 ** 40, Infinity];

function sampleOf(random, type) {
  if (type.kind === 'float') return random.pick(FLOATS);
  const small = BigInt(random.integer(-2, 6));
  const root = 1n << BigInt(type.bits >> 1);
  return wrap(
    random.pick([small, small, type.min, type.max, type.max - 1n, root + small, random.bits(type.bits)]),
    type,
  );
}

/** Operands, some of them constants and the rest unknowns, with the outcome that the table gives. */
function* casesOf(operator, terms, count) {
  const { arity, typeError, evaluate } = OPERATORS[operator];
  const random = new Random(seedOffset + count);
  for (let made = 0; made < count; ) {
    const result = random.pick(TYPES);
    const first = random.chance(0.5) ? result : random.pick(TYPES);
    const types = [first, random.pick([first, result, random.pick(TYPES)]), result].slice(0, arity);
    if (typeError(result, types)) continue;
    const values = types.map((type) => sampleOf(random, type));
    const signature = { result, operands: types, wrapv: random.chance(0.3) };
    // Float arithmetic has a meaning on constants only.
    const moves = ['copy', 'select', 'reinterpret'].includes(operator) || isComparison(operator);
    const opaque = !moves && [result, first].some(({ kind }) => kind === 'float');
    const constants = values.map((value, at) => terms.constant(toBits(value, types[at]), types[at].bits));
    const operands = constants.map((term, at) =>
      opaque || random.chance(0.3) ? term : terms.symbol(`${operator}${made}_${at}`, term.bits),
    );
    const outcome = evaluate(values, signature);
    made++;
    const expected = isUndefined(outcome) ? 'undefined' : toBits(outcome, result);
    const label = `${operator} (${values}) from ${types.map(({ bits, signed }) => `${signed ? 's' : 'u'}${bits}`)} to ${result.bits}`;
    yield { operands, constants, expected, label, ...encodeOperator(terms, operator, operands, signature) };
  }
}

test.each(Object.keys(OPERATORS))('the formula for %s agrees with the operator table', (operator) => {
  const terms = new BitVectors();
  for (const { operands, constants, value, undefinedIf, expected, label } of casesOf(operator, terms, 40)) {
    const known = (term) =>
      constantIn(terms.evaluate(term, (symbol) => constantIn(constants[operands.indexOf(symbol)])));
    expect(known(undefinedIf) ? 'undefined' : known(value), label).toBe(expected);
  }
});

/** Encodes a generated function on unknowns, and runs it on one input. */
function encodeAndRun(terms, seed) {
  const random = new Random(seed + seedOffset);
  const [fn] = parse(expressionProgram(random, INTEGERS.slice(2, 8), MIXED)).functions;
  const names = new Map();
  for (const { value: name } of fn.parameters)
    names.set(name, { term: terms.symbol(`${name.base}${seed}`, name.type.bits), value: sampleOf(random, name.type) });
  const inputs = new Map([...names].map(([{ type }, { term, value }]) => [term, toBits(value, type)]));
  const read = (x) => names.get(x) ?? { term: terms.constant(x.value, x.type.bits), value: x.value };
  for (const { result, operator, operands } of fn.blocks[0].statements) {
    const signature = { result: result.type, operands: operands.map(({ type }) => type), wrapv: true };
    const term = encodeOperator(
      terms,
      operator,
      operands.map((x) => read(x).term),
      signature,
    ).value;
    names.set(result, {
      term,
      value: OPERATORS[operator].evaluate(
        operands.map((x) => read(x).value),
        signature,
      ),
    });
  }
  const { term, value } = read(fn.blocks[0].terminator.value);
  return { term, inputs, expected: toBits(value, fn.type.result) };
}

test('normalizing keeps the value of a term', () => {
  for (let seed = 0; seed < 200 * runFactor; seed++) {
    const terms = new BitVectors();
    const { term, inputs, expected } = encodeAndRun(terms, seed);
    expect(constantIn(terms.evaluate(term, (symbol) => inputs.get(symbol))), `seed ${seed}`).toBe(expected);
  }
});

test('equal polynomials are one term', () => {
  const terms = new BitVectors();
  const [a, b] = ['a', 'b'].map((name) => terms.symbol(name, 64));
  const product = terms.multiply(terms.add(a, b), terms.subtract(a, b));
  const [x, y] = [a, b].map((term) => terms.resize(term, 32, false));
  expect(terms.resize(product, 32, false)).toBe(terms.subtract(terms.multiply(x, x), terms.multiply(y, y)));
});

const solver = openSolver();
afterAll(() => solver?.close());

describe.skipIf(!solver)('Z3', () => {
  test('reads the formula for each operator as the operator table does', async () => {
    const terms = new BitVectors();
    const cases = Object.keys(OPERATORS).flatMap((operator) => [...casesOf(operator, terms, 4)]);
    const given = cases.flatMap(({ operands, constants }) =>
      operands.map((operand, at) => terms.equal(operand, constants[at])),
    );
    const wanted = [...new Set(cases.flatMap(({ value, undefinedIf }) => [value, undefinedIf]))];
    const { model } = await ask(solver, { formula: terms.all(given), wanted, timeLimit: 60_000 });
    for (const { value, undefinedIf, expected, label } of cases)
      expect(model.get(undefinedIf) ? 'undefined' : model.get(value), label).toBe(expected);
  });

  test('reads normalized terms with their meaning', async () => {
    const terms = new BitVectors();
    const cases = Array.from({ length: 40 }, (_, seed) => encodeAndRun(terms, seed));
    const given = cases.flatMap(({ inputs }) =>
      [...inputs].map(([symbol, bits]) => terms.equal(symbol, terms.constant(bits, symbol.bits))),
    );
    const wanted = [...new Set(cases.map(({ term }) => term))];
    const { model } = await ask(solver, { formula: terms.all(given), wanted, timeLimit: 60_000 });
    expect(cases.map(({ term }) => model.get(term))).toEqual(cases.map(({ expected }) => expected));
  });

  const FACTORING = `(declare-const a (_ BitVec 256)) (declare-const b (_ BitVec 256))
    (assert (bvult a (bvshl (_ bv1 256) (_ bv127 256)))) (assert (bvult b (bvshl (_ bv1 256) (_ bv127 256))))
    (assert (= (bvmul a b) (_ bv${2n ** 221n - 3n} 256))) (check-sat)`;

  test.each([
    ['heeds its time limit', FACTORING],
    ['is stopped when it does not', `(set-option :timeout 1000000) ${FACTORING}`],
  ])('%s, and then answers again', async (_, script) => {
    expect(await solver.run(script, '', 50)).toMatch(/^unknown/);
    expect(await solver.run('(check-sat)', '', 60_000)).toMatch(/^sat/);
  });
});
