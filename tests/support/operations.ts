/** Runs one operator in the interpreter. */

import { loadMachine } from '../../src/exec/calls.ts';
import { execute } from '../../src/exec/execute.ts';
import { toRegister } from '../../src/exec/registers.ts';
import { Stop } from '../../src/exec/stop.ts';
import { DEFAULT_ABI } from '../../src/ir/abi.ts';
import { forwardingBlock } from '../../src/ir/block-order.ts';
import { constantOf } from '../../src/ir/fold.ts';
import { assign, returning } from '../../src/ir/statements.ts';
import { functionType } from '../../src/ir/types.ts';

const machine = loadMachine({ abi: DEFAULT_ABI, globals: [], declarations: [], functions: [] }, {});

/** Loads a function of one statement. Operands given in `constants` are literals instead of parameters. */
export function loadOperation(operator, { result, operands, wrapv }, constants = []) {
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

/** The register that the function loaded last returns, or why the interpreter stopped. */
export function executeOperation(fn, values) {
  machine.restart(10);
  const ending = execute(
    machine,
    fn,
    fn.type.parameters.map((type, at) => ({ type, value: toRegister(values[at], type) })),
  );
  return ending instanceof Stop ? ending.reason : ending.result;
}
