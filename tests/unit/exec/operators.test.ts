import { describe, expect, test } from 'vitest';
import { Random } from '../../../src/check/random.ts';
import { anyFloat, anyInteger, anyNan, boundaryInteger } from '../../../src/check/values.ts';
import { toRegister } from '../../../src/exec/registers.ts';
import { constantOf } from '../../../src/ir/fold.ts';
import { signMask } from '../../../src/ir/nan.ts';
import { isUndefined, OPERATORS } from '../../../src/ir/operators.ts';
import { DOUBLE, FLOAT, intType, pointerType, VOID, wrap } from '../../../src/ir/types.ts';
import { executeOperation, loadOperation } from '../../support/operations.ts';

const TYPES = [
  ...[1, 5, 8, 16, 17, 31, 32, 33, 53, 64, 128].flatMap((bits) => [intType(bits, true), intType(bits, false)]),
  ...[FLOAT, DOUBLE, pointerType(VOID, 32), pointerType(VOID, 64)],
];
const SIGNATURES_PER_OPERATOR = 60;
const INPUTS_PER_SIGNATURE = 50;

function signaturesOf({ arity, typeError }) {
  const widths = (types) => new Set(types.filter(({ kind }) => kind === 'pointer').map(({ bits }) => bits));
  let lists = TYPES.map((type) => [type]);
  for (let count = 0; count < Math.min(arity, 2); count++)
    lists = lists.flatMap((list) => TYPES.map((type) => [...list, type]));
  return lists
    .map(([result, ...operands]) => ({ result, operands: arity === 3 ? [...operands, operands[1]] : operands }))
    .filter(({ result, operands }) => !typeError(result, operands) && widths([result, ...operands]).size < 2);
}

function anyValue(random, type) {
  if (type.kind === 'float')
    return random.chance(0.1) ? anyNan(random, type) : constantOf(type, anyFloat(random, false)).value;
  const nearExactLimit =
    (random.chance(0.5) ? 1n : -1n) * 2n ** BigInt(random.integer(52, 53)) + BigInt(random.integer(-2, 2));
  const small = BigInt(random.integer(-2, random.pick([2, type.bits + 1, 65])));
  return wrap(
    random.pick([small, small, nearExactLimit, boundaryInteger(random, type), anyInteger(random, type)]),
    type,
  );
}

function agree(operator, signature, fn, values) {
  const expected = OPERATORS[operator].evaluate(values, signature);
  const actual = executeOperation(fn, values);
  const wanted = isUndefined(expected) ? expected.reason : toRegister(expected, signature.result);
  // A NaN that comes of numbers is the target's, and x86 makes it negative.
  const isNewNan = Number.isNaN(expected) && values.every((value) => typeof value === 'number' && !Number.isNaN(value));
  if (isNewNan ? actual === wanted + signMask(signature.result) : Object.is(actual, wanted)) return;
  const types = [signature.result, ...signature.operands].map(
    ({ kind, bits, signed }) => `${signed ? 's' : ''}${kind}${bits}`,
  );
  expect(actual, `${operator} (${values}) at ${types}`).toBe(wanted);
}

describe('the interpreter computes what the operator table does', () => {
  test.each(Object.entries(OPERATORS))('%s', (operator, info) => {
    const random = new Random(1);
    const signatures = random
      .shuffled(signaturesOf(info))
      .slice(0, info.arity === 1 ? undefined : SIGNATURES_PER_OPERATOR);
    expect(signatures.length).toBeGreaterThan(0);
    for (const types of signatures) {
      for (const wrapv of signatures.length < 30 ? [false, true] : [false]) {
        const signature = { ...types, wrapv };
        const draw = () => types.operands.map((type) => anyValue(random, type));
        const fn = loadOperation(operator, signature);
        for (let count = signatures.length > 100 ? 12 : INPUTS_PER_SIGNATURE; count > 0; count--)
          agree(operator, signature, fn, draw());
        const values = draw();
        agree(operator, signature, loadOperation(operator, signature, values), values);
      }
    }
  });
});
