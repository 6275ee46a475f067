import { expect, test } from 'vitest';
import { Random } from '../../src/check/random.ts';
import { optimize } from '../../src/driver/optimize.ts';
import { isUndefined, OPERATORS } from '../../src/ir/operators.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { print } from '../../src/ir/text/print.ts';
import { INT32, INT64, intType, UINT8, UINT16, UINT32, UINT64 } from '../../src/ir/types.ts';
import { expressionProgram, MIXED, SUMS } from '../support/expressions.ts';
import { checkPass, runFactor, seedOffset } from './harness.ts';

test('forwprop keeps the meaning of whole programs', () => {
  checkPass({ passes: 'forwprop', features: { plusMinusMult: 10, arithmetic: 10, pointers: 5 }, runs: 70 });
});

test('plusminus-mult alone keeps the meaning of sums at real widths', () => {
  const types = [UINT8, UINT16, UINT32, UINT32, UINT64, UINT64, intType(128, false), INT32, INT64];
  const programs = (random, abi) => expressionProgram(random, types, SUMS, abi);
  checkPass({ passes: 'plusminus-mult', programs, runs: 120 });
});

/** Undefined where the function is. */
function compile({ parameters, blocks: [{ statements, terminator }], wrapv }) {
  const signatures = statements.map(({ result, operands }) => {
    return { result: result.type, operands: operands.map(({ type }) => type), wrapv };
  });
  const values = [];
  const read = (operand) => (operand.kind === 'ssa' ? values[operand.id] : operand.value);
  return (args) => {
    for (const [at, { value }] of parameters.entries()) values[value.id] = args[at];
    for (const [at, { result, operator, operands }] of statements.entries()) {
      values[result.id] = OPERATORS[operator].evaluate(operands.map(read), signatures[at]);
      if (isUndefined(values[result.id])) return undefined;
    }
    return read(terminator.value);
  };
}

const countOf = (fn, counts) => fn.blocks[0].statements.filter(({ operator }) => counts(operator)).length;
const isOperation = (operator) => operator !== 'convert' && operator !== 'copy';

test.each([
  ['sums', SUMS],
  ['all operators', MIXED],
])('%s agree on every input at a few bits, with no new overflow and no more operations', (_, operations) => {
  const types = [3, 3, 5].flatMap((bits) => [intType(bits, true), intType(bits, false)]);
  const runs = Math.ceil(200 * runFactor);
  let [changed, defined] = [0, 0];
  for (let seed = 0; seed < runs; seed++) {
    const random = new Random(seed + seedOffset);
    const before = parse(expressionProgram(random, types, operations));
    const { module: after } = optimize(before, { passes: 'forwprop', verifyEach: true });
    if (after.functions[0] === before.functions[0]) continue;
    changed++;
    const [fn] = before.functions;
    const [original, rewritten] = [fn, after.functions[0]].map(compile);
    // Each value of a 3-bit parameter, and eight of a wider one.
    const [as, bs, cs] = fn.parameters.map(({ value: { type } }) => {
      return random.shuffled(Array.from({ length: 2 ** type.bits }, (_, at) => type.min + BigInt(at))).slice(0, 8);
    });
    const inputs = as
      .flatMap((a) => bs.flatMap((b) => cs.map((c) => [a, b, c])))
      .filter((args) => original(args) !== undefined);
    const wrong = inputs.find((args) => rewritten(args) !== original(args));
    if (wrong) expect.fail(`seed ${seed}, f (${wrong}):\n${print(before)}\n${print(after)}`);
    if (inputs.length > 0) defined++;
    expect(countOf(after.functions[0], isOperation), `seed ${seed}`).toBeLessThanOrEqual(countOf(fn, isOperation));
  }
  expect(changed / runs).toBeGreaterThan(0.3);
  expect(defined / changed).toBeGreaterThan(0.8);
});
