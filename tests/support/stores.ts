import { blockFunctionOf } from '../../src/passes/store-merge/writes.ts';

function statementsOf(module, name) {
  const fn = module.functions.find((candidate) => candidate.name === name);
  if (!fn) throw new Error(`no function '${name}'`);
  return fn.blocks.flatMap(({ statements }) => statements);
}

const writes = (statement) => ['store', 'copy', 'clear'].includes(statement.kind) || blockFunctionOf(statement);

export const countStores = (module, name) => statementsOf(module, name).filter(writes).length;
export const countLoads = (module, name) => statementsOf(module, name).filter(({ kind }) => kind === 'load').length;
