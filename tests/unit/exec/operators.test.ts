import { describe, expect, test } from 'vitest';
import { Random } from '../../../src/check/random.ts';
import { anyFloat, anyInteger, boundaryInteger } from '../../../src/check/values.ts';
import { execute } from '../../../src/exec/execute.ts';
import { Machine } from '../../../src/exec/machine.ts';
import { toRegister } from '../../../src/exec/registers.ts';
import { Stop } from '../../../src/exec/stop.ts';
import { DEFAULT_ABI } from '../../../src/ir/abi.ts';
import { forwardingBlock } from '../../../src/ir/block-order.ts';
import { constantOf } from '../../../src/ir/fold.ts';
import { isUndefined, OPERATORS } from '../../../src/ir/operators.ts';
import { assign, returning } from '../../../src/ir/statements.ts';
import { DOUBLE, FLOAT, functionType, intType, pointerType, VOID, wrap } from '../../../src/ir/types.ts';

const TYPES = [
  ...[1, 5, 8, 16, 17, 31, 32, 33, 53, 64, 128].flatMap((bits) => [intType(bits, true), intType(bits, false)]),
  ...[FLOAT, DOUBLE, pointerType(VOID, 32), pointerType(VOID, 64)],
];
const SIGNATURES_PER_OPERATOR = 90;
const INPUTS_PER_SIGNATURE = 50;

const machine = new Machine({ abi: DEFAULT_ABI, globals: [], declarations: [], functions: [] });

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
  if (type.kind === 'float') return constantOf(type, anyFloat(random, false)).value;
  const nearExactLimit =
    (random.chance(0.5) ? 1n : -1n) * 2n ** BigInt(random.integer(52, 53)) + BigInt(random.integer(-2, 2));
  const small = BigInt(random.integer(-2, random.pick([2, type.bits + 1, 65])));
  return wrap(
    random.pick([small, small, nearExactLimit, boundaryInteger(random, type), anyInteger(random, type)]),
    type,
  );
}

/** Loads a function of one statement. Operands given in `constants` are literals instead of parameters. */
function load(operator, { result, operands, wrapv }, constants = []) {
  const name = (type, id) => ({ kind: 'ssa', type, id, base: 'x', version: id, isDefault: id < 3 });
  const parameters = operands.map(name);
  const used = parameters.map((value, index) =>
    constants[index] === undefined ? value : constantOf(value.type, constants[index]),
  );
  const statement = assign(name(result, 3), operator, used);
  const fn = {
    name: 'f',
    type: functionType(result, operands),
    wrapv,
    parameters: parameters.map((value) => ({ value })),
    locals: [],
    nameCount: 4,
    blocks: [{ ...forwardingBlock(0, 2, 0), statements: [statement], terminator: returning(statement.result) }],
  };
  machine.switchTo({ ...machine.module, functions: [fn] });
  return fn;
}

function agree(operator, signature, fn, values) {
  const expected = OPERATORS[operator].evaluate(values, signature);
  machine.restart(10);
  const ending = execute(
    machine,
    fn,
    signature.operands.map((type, at) => ({ type, value: toRegister(values[at], type) })),
  );
  const actual = ending instanceof Stop ? ending.reason : ending.result;
  const wanted = isUndefined(expected) ? expected.reason : toRegister(expected, signature.result);
  if (Object.is(actual, wanted)) return;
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
        const fn = load(operator, signature);
        for (let count = signatures.length > 100 ? 12 : INPUTS_PER_SIGNATURE; count > 0; count--)
          agree(operator, signature, fn, draw());
        const values = draw();
        agree(operator, signature, load(operator, signature, values), values);
      }
    }
  });
});
