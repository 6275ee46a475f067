/** What is wrong with a new version of a module before anything runs. */
import { hasAttribute, type Module } from '../ir/module.ts';
import type { Refutation, Tester } from './execution/index.ts';

export function symbolDifferences(
  before: Module,
  after: Module,
  tester: Tester,
): { name: string; refutation: Refutation }[] {
  const differences: [name: string, difference: string][] = [];
  const kept = bindingsOf(after);
  for (const [name, was] of bindingsOf(before)) {
    const is = kept.get(name);
    if (was.exported && !is?.exported) differences.push([name, 'other files can no longer link to it']);
    else if (is ? is.traits !== was.traits : was.runsUnasked)
      differences.push([name, `it was ${was.traits}, and is now ${is?.traits ?? 'gone'}`]);
    kept.delete(name);
  }
  for (const [name, is] of kept) if (is.runsUnasked) differences.push([name, `it is a new ${is.traits}`]);
  for (const name of tester.reinitializedIn(after)) differences.push([name, 'its initial value differs']);
  return differences.map(([name, difference]) => ({ name, refutation: { difference } }));
}

/** How the linker and the loader treat a symbol. */
interface Binding {
  readonly exported: boolean;
  readonly runsUnasked: boolean;
  readonly traits: string;
}

const TRAIT = /^(weak|alias|constructor|destructor)\b/;

function bindingsOf({ functions, declarations, globals }: Module): Map<string, Binding> {
  const symbols = [
    ...functions.map((fn) => ({ ...fn, defined: true, threadLocal: false })),
    ...declarations.map((declaration) => ({ ...declaration, defined: false, threadLocal: false })),
    ...globals.map((global) => ({ ...global, name: global.variable.name })),
  ];
  return new Map(
    symbols.map((symbol) => {
      const { name, linkage, defined, threadLocal, attributes } = symbol;
      const traits = [...attributes.filter((attribute) => TRAIT.test(attribute)), ...(threadLocal ? ['__thread'] : [])];
      const binding = {
        exported: linkage === 'external' && (defined || hasAttribute(symbol, 'alias')),
        runsUnasked: defined && (hasAttribute(symbol, 'constructor') || hasAttribute(symbol, 'destructor')),
        traits: traits.sort().join(' ') || 'ordinary',
      };
      return [name, binding];
    }),
  );
}
