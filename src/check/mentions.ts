/** What a module's code and initializers mention. */
import { aliasTargets } from '../analysis/call-graph.ts';
import { forEachInitialValue } from '../ir/image.ts';
import type { Module } from '../ir/module.ts';
import type { FunctionAddress, Operand, Variable } from '../ir/operands.ts';
import { forEachInstruction, forEachOperand, forEachSymbol, forEachSymbolIn } from '../ir/walk.ts';

/** A function is mentioned by its name. */
type Mentioned = Variable | Operand | string;

/** `isDirect` says that the mention is the callee of a call, or a variable that is accessed and not pointed at. */
function forEachMention({ functions, globals }: Module, visit: (what: Mentioned, isDirect: boolean) => void): void {
  const note = (symbol: Variable | FunctionAddress, isDirect: boolean): void =>
    visit(symbol.kind === 'function' ? symbol.name : symbol, isDirect);
  for (const block of functions.flatMap(({ blocks }) => blocks)) {
    forEachInstruction(block, (instruction) => {
      forEachSymbol(instruction, note);
      forEachOperand(instruction, (operand) => visit(operand, true));
    });
  }
  for (const { initializer, variable } of globals)
    if (initializer) forEachInitialValue(initializer, variable.type, (value) => forEachSymbolIn(value, false, note));
}

/** The variables, names and function names that are mentioned. */
export function mentionsIn(module: Module): Set<Mentioned> {
  const mentioned = new Set<Mentioned>();
  forEachMention(module, (what) => mentioned.add(what));
  return mentioned;
}

/** A symbol is `addressed` when something other than a call or an access names it. */
export type SymbolUse = 'direct' | 'addressed';

const symbolUses = new WeakMap<Module, Map<string, SymbolUse>>();

/** How each function and global that is used at all is used, by name. */
export function usesOfSymbols(module: Module): ReadonlyMap<string, SymbolUse> {
  const known = symbolUses.get(module);
  if (known) return known;
  const uses = new Map<string, SymbolUse>();
  forEachMention(module, (what, isDirect) => {
    const name = typeof what === 'string' ? what : what.kind === 'variable' && what.storage === 'global' && what.name;
    if (name && uses.get(name) !== 'addressed') uses.set(name, isDirect ? 'direct' : 'addressed');
  });
  for (const { attributes } of [...module.declarations, ...module.globals])
    for (const name of aliasTargets(attributes)) uses.set(name, 'addressed');
  symbolUses.set(module, uses);
  return uses;
}
