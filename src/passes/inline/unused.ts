import { showsEveryUse } from '../../analysis/closed-functions.ts';
import { edit } from '../../ir/editor.ts';
import type { Module } from '../../ir/module.ts';
import type { ModuleContext } from '../pass.ts';

/** Drops the internal functions that nothing reachable calls or takes the address of. */
export function removeUnusedFunctions(module: Module, { callGraph, permit }: ModuleContext): Module {
  if (!showsEveryUse(module)) return module;
  const used = callGraph.reachable();
  const unused = callGraph.calleesFirst().filter((name) => !used.has(name));
  // Callers go first, so that a refusal keeps only what the refused function needs.
  const refused = unused.reverse().filter((name) => !permit('functions removed', name, `removed unused ${name}`));
  const kept = callGraph.reachable(refused);
  if (unused.every((name) => kept.has(name))) return module;
  return edit(module, (draft) => {
    draft.functions = draft.functions.filter(({ name }) => kept.has(name));
  });
}
