import { isPrivate } from '../../analysis/private-globals.ts';
import { isUnchanging } from '../../analysis/unchanging.ts';
import { decompose } from '../../ir/access.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { forEachInitialValue } from '../../ir/image.ts';
import type { Module } from '../../ir/module.ts';
import type { FunctionAddress, Variable } from '../../ir/operands.ts';
import type { Instruction } from '../../ir/statements.ts';
import { mapSame } from '../../ir/substitution.ts';
import { forEachInstruction, forEachPart, forEachSymbolIn } from '../../ir/walk.ts';
import type { ModuleContext } from '../pass.ts';

/**
 * Removes the statics that are at most written by name, and those writes. An unused one that is known not to change stays,
 * since a check of the whole pipeline needs to know that.
 */
export function removeUnread(module: Module, { permit, mayChange }: ModuleContext): Module {
  const needed = new Set(
    module.globals
      .filter(
        (global) => global.variable.constant || global.attributes.some(isUnchanging) || !isPrivate(global, module),
      )
      .map(({ variable }) => variable),
  );
  const need = (symbol: Variable | FunctionAddress): unknown => symbol.kind === 'variable' && needed.add(symbol);
  for (const fn of module.functions) {
    for (const block of fn.blocks) {
      forEachInstruction(block, (instruction) => {
        const isPlain = mayChange(fn) && writtenVariable(instruction) !== undefined;
        forEachPart(
          instruction,
          (part, role) => (isPlain && role === 'written') || forEachSymbolIn(part, true, need),
          undefined,
        );
      });
    }
  }
  const globals = new Map(module.globals.map((global) => [global.variable, global]));
  const needInitializers = (): void => {
    for (const variable of needed) {
      const initializer = globals.get(variable)?.initializer;
      if (initializer) forEachInitialValue(initializer, variable.type, (value) => forEachSymbolIn(value, false, need));
    }
  };
  needInitializers();

  const unread = module.globals.map(({ variable }) => variable).filter((variable) => !needed.has(variable));
  const refused = unread.filter(({ name }) => !permit('removed', name, `removed ${name}, which is never read`));
  for (const variable of refused) needed.add(variable);
  if (refused.length > 0) needInitializers();
  if (unread.every((variable) => needed.has(variable))) return module;

  const functions = mapSame(module.functions, (fn) => {
    const editor = new FunctionEditor(fn);
    for (const { statements } of fn.blocks) {
      for (const statement of statements) {
        const variable = writtenVariable(statement);
        if (variable && !needed.has(variable)) editor.remove(statement);
      }
    }
    return editor.commit();
  });
  return { ...module, globals: module.globals.filter(({ variable }) => needed.has(variable)), functions };
}

/** The global that an instruction names and writes, if that is all it does. */
function writtenVariable(instruction: Instruction): Variable | undefined {
  const { kind } = instruction;
  if ((kind !== 'store' && kind !== 'copy' && kind !== 'clear') || instruction.volatile) return undefined;
  const { base } = decompose(instruction.target);
  return base.kind === 'variable' && base.storage === 'global' ? base : undefined;
}
