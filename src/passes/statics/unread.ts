import { isAboutContents, isPrivate } from '../../analysis/private-globals.ts';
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
 * Removes the statics that are at most written by name, and those writes. One whose contents are known loses only the
 * writes, since a check of the whole pipeline needs to know them.
 */
export function removeUnread(module: Module, { permit, mayChange }: ModuleContext): Module {
  const needed = new Set(
    module.globals
      .filter((global) => global.variable.constant || !isPrivate(global, module))
      .map(({ variable }) => variable),
  );
  const need = (symbol: Variable | FunctionAddress): unknown => symbol.kind === 'variable' && needed.add(symbol);
  const written = new Set<Variable | undefined>();
  for (const fn of module.functions) {
    for (const block of fn.blocks) {
      forEachInstruction(block, (instruction) => {
        const isPlain = mayChange(fn) && writtenVariable(instruction) !== undefined;
        if (isPlain) written.add(writtenVariable(instruction));
        forEachPart(
          instruction,
          (part, role) => (isPlain && role === 'written') || forEachSymbolIn(part, true, need),
          undefined,
        );
      });
    }
  }
  const globals = new Map(module.globals.map((global) => [global.variable, global]));
  const needInitializerOf = (variable: Variable): void => {
    const initializer = globals.get(variable)?.initializer;
    if (initializer) forEachInitialValue(initializer, variable.type, (value) => forEachSymbolIn(value, false, need));
  };
  const needInitializers = (): void => needed.forEach(needInitializerOf);
  const recorded = new Set(
    module.globals.filter(({ attributes }) => attributes.some(isAboutContents)).map(({ variable }) => variable),
  );
  for (const variable of recorded) needInitializerOf(variable);
  needInitializers();

  const unread = [...globals.keys()].filter(
    (variable) => !needed.has(variable) && (written.has(variable) || !recorded.has(variable)),
  );
  const refused = unread.filter((variable) => {
    const what = `${recorded.has(variable) ? 'the writes to ' : ''}${variable.name}`;
    return !permit('removed', variable.name, `removed ${what}, which is never read`);
  });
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
  const kept = module.globals.filter(({ variable }) => needed.has(variable) || recorded.has(variable));
  return { ...module, globals: kept, functions };
}

/** The global that an instruction names and writes, if that is all it does. */
function writtenVariable(instruction: Instruction): Variable | undefined {
  const { kind } = instruction;
  if ((kind !== 'store' && kind !== 'copy' && kind !== 'clear') || instruction.volatile) return undefined;
  const { base } = decompose(instruction.target);
  return base.kind === 'variable' && base.storage === 'global' ? base : undefined;
}
