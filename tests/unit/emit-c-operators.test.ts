/** Holds the C of each operator, at each kind of type, to the table of what the operators mean. */
import { expect, test } from 'vitest';
import { emitC } from '../../src/emit/c/index.ts';
import { DEFAULT_ABI as abi, pointerTo } from '../../src/ir/abi.ts';
import { constantOf } from '../../src/ir/fold.ts';
import { numberOf } from '../../src/ir/nan.ts';
import { dereference } from '../../src/ir/operands.ts';
import { fromBits, isUndefined, OPERATORS, toBits } from '../../src/ir/operators.ts';
import { assign, load, returning, store } from '../../src/ir/statements.ts';
import { BOOL, DOUBLE, FLOAT, functionType, INT32, intType, UINT8, UINT64, VOID, wrap } from '../../src/ir/types.ts';
import { runC, TRAP_UNDEFINED } from '../support/native.ts';
import { describeWith } from '../support/tools.ts';

const POINTER = pointerTo(VOID, abi);
const INTEGERS = [1, 8, 13, 16, 32, 40, 64, 100, 128].flatMap((bits) => [intType(bits, true), intType(bits, false)]);
const TYPES = [...INTEGERS, FLOAT, DOUBLE, POINTER];
const FLOATS = [0, -0, 1.5, -0.75, -1, 16777217, 4e9, -3e18, 1e30, 5e-324, Infinity, Number.NaN];
const SLOT = 16;

function samples(type) {
  if (type.kind === 'float') return FLOATS.map((value) => constantOf(type, value).value);
  const pattern = 0x9e3779b97f4a7c15f39cc0605cedc834n;
  const values = [0n, 1n, -1n, 5n, BigInt(type.bits - 1), type.min, type.max, type.max / 2n + 1n, pattern];
  return [...new Set(values.map((value) => wrap(value, type)))];
}

/** For each type, the signatures around it that the operator's own type rule accepts. */
function signaturesOf({ arity, typeError }) {
  return TYPES.flatMap((type, at) => {
    const other = TYPES[(at * 8 + 5) % TYPES.length];
    const flipped = intType(type.bits, !type.signed);
    const related = [type, flipped, other, FLOAT, DOUBLE, POINTER];
    const candidates = [
      related.flatMap((from) => [
        [type, from],
        [from, type],
      ]),
      [
        [type, type, type],
        [type, other, flipped],
        [type, type, UINT8],
        [type, type, UINT64],
        [BOOL, type, type],
        [other, type, type],
        [type, POINTER, POINTER],
      ],
      [[type, INT32, type, type]],
    ][arity - 1];
    const accepted = candidates.filter(([result, ...operands]) => !typeError(result, operands));
    return accepted.slice(0, arity === 1 ? 6 : 2).map(([result, ...operands]) => ({ result, operands }));
  });
}

function allCases() {
  const cases = new Map();
  for (const [operator, info] of Object.entries(OPERATORS)) {
    for (const { result, operands } of signaturesOf(info)) {
      const types = [result, ...operands].map((type) => `${type.signed ? 's' : type.kind[0]}${type.bits}`);
      const mayOverflow = result.signed && /^(neg|abs|add|sub|mul|div|exactDiv|rem)$/.test(operator);
      for (const wrapv of mayOverflow ? [false, true] : [false]) {
        const name = [operator, ...types, ...(wrapv ? ['wrapv'] : [])].join('_');
        cases.set(name, { name, operator, result, operands, wrapv });
      }
    }
  }
  return [...cases.values()];
}

/** Reads the operands from consecutive slots, and writes the result over the first. */
function functionFor({ name, operator, result, operands, wrapv }) {
  const names = [POINTER, result, ...operands].map((type, id) => {
    return { kind: 'ssa', type, id, base: 'x', version: id, isDefault: id === 0 };
  });
  const [slots, output, ...inputs] = names;
  const slot = (type, at) => dereference(type, slots, at * SLOT, 1, abi);
  const statements = [
    ...inputs.map((input, at) => load(input, slot(input.type, at))),
    assign(output, operator, inputs),
    store(slot(result, 0), output),
  ];
  return {
    ...{ name, type: functionType(VOID, [POINTER]), linkage: 'external', attributes: [], wrapv, locals: [] },
    parameters: [{ value: slots, restrict: false }],
    blocks: [{ id: 0, number: 2, phis: [], statements, terminator: returning(undefined) }],
    nameCount: names.length,
  };
}

function definedRuns({ operator, result, operands, wrapv }, index) {
  const combinations = operands.reduce(
    (rows, type) => rows.flatMap((row) => samples(type).map((value) => [...row, value])),
    [[]],
  );
  return combinations.flatMap((values) => {
    const expected = OPERATORS[operator].evaluate(values, { result, operands, wrapv });
    return isUndefined(expected) ? [] : [{ index, values, expected }];
  });
}

function driver(cases) {
  return `
    static void (*const cases[])(void *) = { ${cases.map(({ name }) => name).join(', ')} };
    extern void *stdin, *stdout;
    unsigned long fread(void *, unsigned long, unsigned long, void *), fwrite(void *, unsigned long, unsigned long, void *);
    int main(void) {
      for (unsigned run[16]; fread(run, sizeof run, 1, stdin); fwrite(run, ${SLOT}, 1, stdout)) cases[run[12]](run);
    }`;
}

function check(compiler, cases) {
  const runs = cases.flatMap(definedRuns);
  const input = Buffer.alloc(runs.length * 4 * SLOT);
  runs.forEach(({ index, values }, run) => {
    values.forEach((value, at) => {
      const bits = BigInt.asUintN(128, typeof value === 'bigint' ? value : toBits(value, cases[index].operands[at]));
      input.writeBigUInt64LE(BigInt.asUintN(64, bits), (run * 4 + at) * SLOT);
      input.writeBigUInt64LE(bits >> 64n, (run * 4 + at) * SLOT + 8);
    });
    input.writeUInt32LE(index, (run * 4 + 3) * SLOT);
  });
  const text = emitC({ abi, globals: [], declarations: [], functions: cases.map(functionFor) });
  const output = runC(text + driver(cases), compiler, input);

  const faults = runs.flatMap(({ index, values, expected }, run) => {
    const { name, result } = cases[index];
    const bits = output.readBigUInt64LE(run * SLOT) | (output.readBigUInt64LE(run * SLOT + 8) << 64n);
    // Reading the whole of the memory also shows an odd width that is not extended properly.
    const actual = fromBits(
      BigInt.asUintN(result.size * 8, bits),
      result.kind === 'int' ? intType(result.size * 8, result.signed) : result,
    );
    // The sign and payload of a computed NaN are open.
    const isComputed = result.kind === 'float' && !/^(copy|reinterpret|select|neg|abs)/.test(name);
    const isSameNaN = isComputed && [actual, expected].every((value) => Number.isNaN(numberOf(value)));
    return Object.is(actual, expected) || isSameNaN
      ? []
      : [`${name} (${values.join(', ')}) is ${actual}, not ${expected}`];
  });
  expect(faults.slice(0, 20)).toEqual([]);
}

describeWith(['GCC'], 'operators as C', () => {
  test('every operator is covered', () => {
    expect(new Set(allCases().map(({ operator }) => operator))).toEqual(new Set(Object.keys(OPERATORS)));
  });

  test('GCC computes what the table says, and meets nothing undefined', () => {
    check(['gcc', ...TRAP_UNDEFINED], allCases());
  });
});

describeWith(['Clang'], 'operators as C', () => {
  test('Clang computes what the table says, and meets nothing undefined', () => {
    check(['clang-19', ...TRAP_UNDEFINED], allCases());
  });
});
