/** What a module's code and initializers mention. */
import { forEachInitialValue } from '../ir/image.ts';
import type { Attributes, Module } from '../ir/module.ts';
import { type Operand, type Reference, rootOf, type Variable } from '../ir/operands.ts';
import { forEachInstruction, forEachOperand, forEachOperandIn, forEachReference } from '../ir/walk.ts';

/** A function is mentioned by its name. */
type Mentioned = Variable | Operand | string;

/** `isDirect` says that the mention is the callee of a call, or a variable that is accessed and not pointed at. */
function forEachMention({ functions, globals }: Module, visit: (what: Mentioned, isDirect: boolean) => void): void {
  const noteRoot = (reference: Reference, isDirect: boolean): void => {
    const root = rootOf(reference);
    if (root.kind === 'variable') visit(root, isDirect);
  };
  const noteOperand = (operand: Operand, isDirect = false): void => {
    if (operand.kind === 'address') {
      noteRoot(operand.reference, false);
      forEachOperandIn(operand.reference, noteOperand);
    } else visit(operand.kind === 'function' ? operand.name : operand, isDirect);
  };
  for (const block of functions.flatMap(({ blocks }) => blocks)) {
    forEachInstruction(block, (instruction) => {
      const isCallee = (operand: Operand): boolean =>
        instruction.kind === 'call' && operand === instruction.callee && !instruction.args.includes(operand);
      forEachOperand(instruction, (operand) => noteOperand(operand, isCallee(operand)));
      if (instruction.kind === 'address-of') noteRoot(instruction.reference, false);
      else forEachReference(instruction, (reference) => noteRoot(reference, true));
    });
  }
  for (const { initializer, variable } of globals)
    if (initializer)
      forEachInitialValue(initializer, variable.type, (value) => value.kind === 'string' || noteOperand(value));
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
    for (const name of targetsIn(attributes)) uses.set(name, 'addressed');
  symbolUses.set(module, uses);
  return uses;
}

function targetsIn(attributes: Attributes): string[] {
  return attributes.flatMap((attribute) => /^(?:alias|ifunc|weakref) ?\("(.*)"\)$/.exec(attribute)?.[1] ?? []);
}
