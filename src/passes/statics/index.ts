import { showsEveryUse } from '../../analysis/closed-functions.ts';
import type { Constants } from '../../analysis/constants.ts';
import { isPrivate } from '../../analysis/private-globals.ts';
import { rebuiltBlock } from '../../ir/block-order.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import type { Global, Initializer, IrFunction, Module } from '../../ir/module.ts';
import type { Constant, Variable } from '../../ir/operands.ts';
import type { Phi, Statement } from '../../ir/statements.ts';
import { goto } from '../../ir/statements.ts';
import type { Substitution } from '../../ir/substitution.ts';
import { mapSame, substituteEach, substituteOperand } from '../../ir/substitution.ts';
import { forEachInstruction, forEachSymbol, substitute } from '../../ir/walk.ts';
import type { ModuleContext } from '../pass.ts';
import { defineModulePass } from '../pass.ts';
import { removeUnread } from './unread.ts';
import { findUnchanging } from './writes.ts';

/**
 * Makes constants of the statics that nothing can change, and removes those that nothing reads.
 *
 *   static int debug; ... if (debug) debug = 2;   =>   static const int debug; ...
 *
 * writes.ts finds the former, with the pointers that points-to.ts follows.
 */
export const statics = defineModulePass({
  name: 'statics',
  summary: 'make constants of the statics that never change, and remove those that are never read',
  run(module, context) {
    if (!module.globals.some((global) => isPrivate(global, module))) return module;
    if (showsEveryUse(module) && module.functions.every(context.mayChange))
      return removeUnread(freezeUnchanging(module, context), context);
    context.remarks.missed('', 'some function cannot be read or changed, and may use any static');
    return module;
  },
});

function freezeUnchanging(module: Module, { permit, remarks, count }: ModuleContext): Module {
  const isCandidate = (global: Global): boolean =>
    isPrivate(global, module) && !global.variable.constant && !global.threadLocal;
  const candidates = module.globals.filter(isCandidate).map(({ variable }) => variable);
  if (candidates.length === 0) return module;
  const { statics, changing, constants, idleStores } = findUnchanging(module, candidates);
  for (const [{ name }, reason] of changing) remarks.missed(name, `${name} is no constant: ${reason}`);

  // Each may rest on the others, so they change together.
  const names = [...statics].map(({ name }) => name);
  const describe = (): string => `${names.join(', ')} never ${names.length === 1 ? 'changes' : 'change'}`;
  if (names.length === 0 || !permit('groups', names[0], describe)) return module;
  count('constants', names.length);

  const frozen = new Map([...statics].map((variable) => [variable, { ...variable, constant: true }]));
  const renaming: Substitution = { name: (name) => name, variable: (variable) => frozen.get(variable) ?? variable };
  const functions = mapSame(module.functions, (fn) =>
    renamed(withoutIdleCode(fn, constants.get(fn) as Constants, statics, idleStores), renaming),
  );
  const globals = mapSame(module.globals, (global) => {
    const variable = frozen.get(global.variable) ?? global.variable;
    const initializer = global.initializer && renamedInitializer(global.initializer, renaming);
    return variable === global.variable && initializer === global.initializer
      ? global
      : { ...global, variable, initializer };
  });
  return { ...module, globals, functions };
}

/** Takes out the writes to the statics: those that change nothing, and the branches to those that never run. */
function withoutIdleCode(
  fn: IrFunction,
  constants: Constants,
  statics: ReadonlySet<Variable>,
  idleStores: ReadonlySet<Statement>,
): IrFunction {
  const editor = new FunctionEditor(fn);
  let namesOne = false;
  for (const block of fn.blocks) {
    for (const statement of block.statements) if (idleStores.has(statement)) editor.remove(statement);
    if (constants.reaches(block.id)) continue;
    forEachInstruction(block, (instruction) =>
      forEachSymbol(instruction, (symbol) => {
        namesOne ||= symbol.kind === 'variable' && statics.has(symbol);
      }),
    );
  }
  for (const { id, terminator } of namesOne ? fn.blocks : []) {
    const target = constants.onlySuccessor(id);
    if (target !== undefined && terminator.kind !== 'goto') editor.setTerminator(id, goto(target, terminator.location));
  }
  return editor.commit();
}

function renamed(fn: IrFunction, renaming: Substitution): IrFunction {
  const blocks = mapSame(fn.blocks, (block) => {
    const phis = substituteEach<Phi>(block.phis, renaming, substitute);
    const statements = substituteEach<Statement>(block.statements, renaming, substitute);
    const terminator = substitute(block.terminator, renaming);
    const same = phis === block.phis && statements === block.statements && terminator === block.terminator;
    return same ? block : rebuiltBlock(block, block.id, phis, statements, terminator);
  });
  return blocks === fn.blocks ? fn : { ...fn, blocks };
}

/** It recurses only as deep as the type is nested. */
function renamedInitializer(initializer: Initializer, renaming: Substitution): Initializer {
  if (initializer.kind === 'address') return substituteOperand(initializer, renaming) as Constant;
  if (initializer.kind !== 'aggregate') return initializer;
  const members = mapSame(initializer.members, (member) => {
    const value = renamedInitializer(member.value, renaming);
    return value === member.value ? member : { position: member.position, value };
  });
  return members === initializer.members ? initializer : { kind: 'aggregate', members };
}
