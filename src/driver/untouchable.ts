import { callGraphOf } from '../analysis/call-graph.ts';
import { attributeName } from '../ir/attributes.ts';
import { findBuiltin } from '../ir/builtins.ts';
import { type Attributes, hasAttribute, type Module } from '../ir/module.ts';

/** The functions that no pass may change, each with the reason. */
export function untouchableFunctions(module: Module): Map<string, string> {
  const marked = [...module.declarations, ...module.functions].filter((fn) => hasAttribute(fn, 'returns_twice'));
  const returnsTwice = (callee: string): boolean =>
    findBuiltin(callee)?.flow === 'returns-twice' || marked.some(({ name }) => name === callee);
  const reasons = new Map<string, string>();
  for (const { name, attributes } of module.functions) {
    if (askedLevel(attributes) === '0') reasons.set(name, 'the function asks for no optimization');
    // Control can come back into such a function along edges that the IR lacks.
    if (callGraphOf(module).calleesOf(name).some(returnsTwice)) reasons.set(name, 'the function calls setjmp');
  }
  return reasons;
}

/** The last level in the `optimize` attributes, where `"O0"`, `"-O0"`, `"0"` and `0` all mean the same. */
function askedLevel(attributes: Attributes): string | undefined {
  const settings = attributes.filter((attribute) => attributeName(attribute) === 'optimize').join();
  return [...settings.matchAll(/[(",\s](?:-?O(\w*)|(\d+))(?=[)",\s])/g)].at(-1)?.slice(1).join('');
}
