/** Which functions a check of two versions of a module must compare. */
import { isAboutContents } from '../analysis/private-globals.ts';
import { hasAttribute, type IrFunction, type Module, parameterName } from '../ir/module.ts';
import type { Variable } from '../ir/operands.ts';
import { compatible, fitsRegister, type Type } from '../ir/types.ts';
import { mentionsIn, usesOfSymbols } from './mentions.ts';

/** A function, with the module that gives its globals and callees. */
export interface Version {
  readonly module: Module;
  readonly fn: IrFunction;
}

export interface Change {
  readonly before: Version;
  readonly after: Version;
}

/** The functions that both modules have, in the order of the first. */
export function commonFunctions(before: Module, after: Module): Change[] {
  const successors = new Map(after.functions.map((fn) => [fn.name, fn]));
  return before.functions.flatMap((fn) => {
    const successor = successors.get(fn.name);
    return successor ? { before: { module: before, fn }, after: { module: after, fn: successor } } : [];
  });
}

/** Whether values of two types pass alike. Two files each have their own records, so only the size of those counts. */
export function alike(a: Type, b: Type): boolean {
  return fitsRegister(a) ? compatible(a, b) : a.kind === b.kind && a.size === b.size;
}

export function sameType({ type: a }: IrFunction, { type: b }: IrFunction): boolean {
  return (
    alike(a.result, b.result) &&
    a.variadic === b.variadic &&
    a.parameters.length === b.parameters.length &&
    a.parameters.every((type, at) => alike(type, b.parameters[at]))
  );
}

/**
 * Whether the new version of a function is called in another way, and every call of it is in sight. Its versions cannot
 * be given the same arguments, so it is checked as a part of its callers.
 */
export function isReshaped({ before, after }: Change): boolean {
  const names = after.fn.parameters.map(parameterName);
  const hasMoved = (name: string, at: number): boolean => name !== names[at] && names.includes(name);
  if (sameType(before.fn, after.fn) && !before.fn.parameters.map(parameterName).some(hasMoved)) return false;
  // Whatever took the address of the old version has changed too, and gets its own check.
  return before.fn.linkage === 'internal' && isPrivate(after);
}

function isPrivate({ module, fn }: Version): boolean {
  return (
    fn.linkage === 'internal' &&
    !['used', 'constructor', 'destructor'].some((attribute) => hasAttribute(fn, attribute)) &&
    usesOfSymbols(module).get(fn.name) !== 'addressed' &&
    !module.declarations.some(({ unsupported }) => unsupported)
  );
}

/** The statics of whose contents the new version says something new. */
export function newlyMarked(before: Module, after: Module): Variable[] {
  if (before.globals === after.globals) return [];
  const old = new Map(before.globals.map(({ variable, attributes }) => [variable.name, attributes]));
  return after.globals
    .filter(({ variable, attributes }) =>
      attributes.some((attribute) => isAboutContents(attribute) && !old.get(variable.name)?.includes(attribute)),
    )
    .map(({ variable }) => variable);
}

/** The functions that differ or name a newly marked static, with the callers of those that are reshaped in their place. */
export function changesToCheck(
  before: Module,
  after: Module,
  differs = (change: Change): boolean => change.before.fn !== change.after.fn,
): Change[] {
  const common = commonFunctions(before, after);
  const changed = new Set(common.filter(differs));
  const reshaped = new Set([...changed].filter(isReshaped));
  const telling = new Set<unknown>([...newlyMarked(before, after), ...[...reshaped].map(({ after }) => after.fn.name)]);
  const isAffected = ({ after: { fn } }: Change): boolean => {
    const mentioned = mentionsIn({ ...after, functions: [fn], globals: [] });
    return [...mentioned].some((what) => telling.has(what));
  };
  return common.filter(
    (change) => !reshaped.has(change) && (changed.has(change) || (telling.size > 0 && isAffected(change))),
  );
}
