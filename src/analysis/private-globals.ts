/** The globals that only a module's own code can name, and those among them that no pointer can reach. */

import { treatmentOf } from '../ir/attributes.ts';
import { forEachInitialValue } from '../ir/image.ts';
import { cached } from '../ir/maps.ts';
import { type Global, hasAttribute, type IrFunction, type Module } from '../ir/module.ts';
import type { FunctionAddress, Variable } from '../ir/operands.ts';
import { forEachInstruction, forEachSymbol, forEachSymbolIn } from '../ir/walk.ts';
import { aliasTargets } from './call-graph.ts';
import { showsEveryUse } from './closed-functions.ts';
import { isHolds } from './ranges/held.ts';
import { isUnchanging } from './unchanging.ts';

/** Whether an attribute is one in which `statics` records what it has found. */
export function isAboutContents(attribute: string): boolean {
  return isUnchanging(attribute) || isHolds(attribute);
}

/** Whether only the code of the module can name a global. */
export function isNamedOnlyIn({ variable, linkage, defined, attributes }: Global, module: Module): boolean {
  const isPlain = attributes.every((attribute) => treatmentOf(attribute) === 'ignored' || isAboutContents(attribute));
  return linkage === 'internal' && defined && isPlain && !aliasedNames(module).has(variable.name);
}

/** Whether, besides, the world does not see the accesses to it. */
export function isPrivate(global: Global, module: Module): boolean {
  return !global.variable.volatile && isNamedOnlyIn(global, module);
}

const aliased = new WeakMap<Module, Set<string>>();

function aliasedNames(module: Module): Set<string> {
  return cached(
    aliased,
    module,
    ({ globals, declarations }) =>
      new Set([...globals, ...declarations].flatMap(({ attributes }) => aliasTargets(attributes))),
  );
}

const candidates = new WeakMap<Module, Set<Variable>>();
const unaddressed = new WeakMap<Module, Set<Variable>>();
const addressedByData = new WeakMap<readonly Global[], Set<Variable>>();
const addressedBy = new WeakMap<IrFunction, Variable[]>();

/**
 * The statics whose address is never taken. A listing that holds only some of their uses, as under `optc cc`, says so with
 * the attribute `unaddressed`.
 */
export function unaddressedGlobals(module: Module): ReadonlySet<Variable> {
  return cached(unaddressed, module, () => {
    const found = new Set(cached(candidates, module, candidatesIn));
    for (const fn of found.size > 0 ? module.functions : [])
      for (const variable of cached(addressedBy, fn, addressesIn)) found.delete(variable);
    return found;
  });
}

/** Most globals are ruled out without a look at the functions. */
export function isUnaddressed(global: Variable, module: Module): boolean {
  return cached(candidates, module, candidatesIn).has(global) && unaddressedGlobals(module).has(global);
}

/** The statics whose address only a function of the module could take. */
function candidatesIn(module: Module): Set<Variable> {
  const isWhole = showsEveryUse(module);
  const inData = cached(addressedByData, module.globals, addressesInData);
  const qualifies = (global: Global): boolean =>
    !global.variable.constant &&
    !inData.has(global.variable) &&
    (hasAttribute(global, 'unaddressed') || (isWhole && isPrivate(global, module)));
  return new Set(module.globals.filter(qualifies).map(({ variable }) => variable));
}

function addressesInData(globals: readonly Global[]): Set<Variable> {
  const taken = new Set<Variable>();
  const note = (symbol: Variable | FunctionAddress): unknown => taken.add(symbol as Variable);
  for (const { initializer, variable } of globals)
    if (initializer) forEachInitialValue(initializer, variable.type, (value) => forEachSymbolIn(value, false, note));
  return taken;
}

function addressesIn({ blocks }: IrFunction): Variable[] {
  const taken = new Set<Variable>();
  const note = (symbol: Variable | FunctionAddress, isDirect: boolean): void => {
    if (!isDirect && symbol.kind === 'variable' && symbol.storage === 'global') taken.add(symbol);
  };
  for (const block of blocks) forEachInstruction(block, (instruction) => forEachSymbol(instruction, note));
  return [...taken];
}
