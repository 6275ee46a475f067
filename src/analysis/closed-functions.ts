/** The functions of which a module shows every call, so that a pass may reason from the callers to the body. */

import type { IrFunction, Module } from '../ir/module.ts';
import { hasAttribute } from '../ir/module.ts';
import { callGraphOf } from './call-graph.ts';
import { matchesCallee } from './callees.ts';
import { meansWhatItSays } from './symbols.ts';

/** Code that optc cannot read may name any static. */
export function showsEveryUse({ declarations }: Module): boolean {
  return !declarations.some((declaration) => declaration.unsupported || hasAttribute(declaration, 'file_scope_asm'));
}

/** Each is internal, has a fixed number of parameters, and is only ever called directly and at its own type. */
export function closedFunctions(module: Module): Map<string, IrFunction> {
  if (!showsEveryUse(module)) return new Map();
  const isCandidate = (fn: IrFunction): boolean =>
    fn.linkage === 'internal' && !fn.type.variadic && meansWhatItSays(fn);
  const closed = new Map(module.functions.filter(isCandidate).map((fn) => [fn.name, fn]));
  if (closed.size === 0) return closed;
  const calls = new Map<string, number>();
  for (const { blocks } of module.functions) {
    for (const { statements } of blocks) {
      for (const call of statements) {
        const callee = call.kind === 'call' && call.callee.kind === 'function' && closed.get(call.callee.name);
        if (callee && matchesCallee(call, callee)) calls.set(callee.name, (calls.get(callee.name) ?? 0) + 1);
      }
    }
  }
  const graph = callGraphOf(module);
  for (const name of closed.keys()) if (graph.mentionCount(name) !== (calls.get(name) ?? 0)) closed.delete(name);
  return closed;
}
