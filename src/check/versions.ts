import type { Module } from '../ir/module.ts';
import type { Version } from './execution/index.ts';

export interface Change {
  readonly before: Version;
  readonly after: Version;
}

/** The functions that both modules have, and not as the same object, in the order of the first. */
export function changedFunctions(before: Module, after: Module): Change[] {
  const successors = new Map(after.functions.map((fn) => [fn.name, fn]));
  return before.functions.flatMap((fn) => {
    const successor = successors.get(fn.name);
    if (!successor || successor === fn) return [];
    return { before: { module: before, fn }, after: { module: after, fn: successor } };
  });
}
