import { callGraphOf } from '../analysis/call-graph.ts';
import { findBuiltin } from '../ir/builtins.ts';
import { hasAttribute, type Module } from '../ir/module.ts';

/** The functions that no pass may change, each with the reason. */
export function untouchableFunctions(module: Module): Map<string, string> {
  const marked = [...module.declarations, ...module.functions].filter((fn) => hasAttribute(fn, 'returns_twice'));
  const returnsTwice = (callee: string): boolean =>
    findBuiltin(callee)?.flow === 'returns-twice' || marked.some(({ name }) => name === callee);
  const reasons = new Map<string, string>();
  for (const { name } of module.functions) {
    // Control can come back into such a function along edges that the IR lacks.
    if (callGraphOf(module).calleesOf(name).some(returnsTwice)) reasons.set(name, 'the function calls setjmp');
  }
  return reasons;
}
