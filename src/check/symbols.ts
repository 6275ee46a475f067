/** What is wrong with a new version of a module before anything runs: what the linker, the loader or another file sees. */
import { findBuiltin } from '../ir/builtins.ts';
import { globalSize, initialImage } from '../ir/image.ts';
import { type Attributes, type Global, hasAttribute, type Linkage, type Module } from '../ir/module.ts';
import { addedPromise, essentialAttributes } from './attributes.ts';
import { keyOfImage } from './contents.ts';
import type { Refutation } from './execution/index.ts';
import { usesOfSymbols } from './mentions.ts';

export function symbolDifferences(before: Module, after: Module): { name: string; refutation: Refutation }[] {
  const [old, now] = [before, after].map(bindingsOf);
  const differences = new Map<string, string>();
  for (const [name, was] of old) {
    const difference = compareBindings(was, now.get(name), after);
    if (difference) differences.set(name, difference);
  }
  for (const [name, is] of now) if (!old.has(name) && is.isRoot) differences.set(name, `it is a new ${is.traits}`);
  return [...differences].map(([name, difference]) => ({ name, refutation: { difference } }));
}

/** How the linker and the loader treat a symbol. */
interface Binding {
  readonly name: string;
  readonly kind: 'function' | 'variable' | 'function that the IR cannot express';
  readonly defined: boolean;
  readonly exported: boolean;
  /** It matters although nothing mentions it, as a constructor does. */
  readonly isRoot: boolean;
  readonly attributes: Attributes;
  readonly traits: string;
  readonly global: Global | undefined;
}

function compareBindings(was: Binding, is: Binding | undefined, after: Module): string | undefined {
  if (was.exported && !is?.exported) return 'other files can no longer link to it';
  if (was.defined && !is?.defined && usesOfSymbols(after).has(was.name))
    return 'it is no longer defined, but is still used';
  if (was.isRoot && !is?.defined) return `it was ${was.traits}, and is now gone`;
  if (!is || (was.defined && !is.defined)) return undefined;
  if (!was.defined && is.defined) return 'it came from another file, and is now defined here';
  if (was.kind !== is.kind) return `it was a ${was.kind}, and is now a ${is.kind}`;
  if (was.traits !== is.traits) return `it was ${was.traits}, and is now ${is.traits}`;
  if (was.global && is.global)
    return was.global === is.global ? undefined : compareStorage(was.global, is.global, after);
  const promise = is.defined || findBuiltin(is.name) ? undefined : addedPromise(was.attributes, is.attributes);
  return promise && `it is now declared ${promise}, which nothing shows to be true`;
}

function compareStorage(was: Global, is: Global, after: Module): string | undefined {
  const [old, now] = [was.variable, is.variable];
  const exported = was.linkage === 'external';
  const realigned = `it was aligned to ${old.align} bytes, and is now aligned to ${now.align}`;
  if (exported && now.constant && !old.constant) return 'it is now constant, but other files may write it';
  // A declaration gives no storage. It says what the code may take for granted.
  if (!was.defined) return now.align > old.align ? realigned : undefined;

  const use = exported ? 'addressed' : usesOfSymbols(after).get(now.name);
  if (use === 'addressed' && now.align < old.align) return realigned;
  const [oldSize, newSize] = [was, is].map(globalSize);
  if (exported && oldSize !== newSize) return `it had ${oldSize} bytes, and now has ${newSize}`;
  // Each function that reads a replaced table has changed with it, and gets a verdict.
  if (!use || (use === 'direct' && old.constant && now !== old)) return undefined;
  const [oldContents, newContents] = [was, is].map((global) => keyOfImage(initialImage(global, after.abi.byteOrder)));
  return oldContents === newContents ? undefined : 'its initial value differs';
}

function bindingsOf({ functions, declarations, globals }: Module): Map<string, Binding> {
  const bindings = [
    ...functions.map((fn) => bindingOf(fn.name, 'function', fn, true)),
    ...declarations.map(({ name, unsupported, ...declaration }) =>
      bindingOf(name, unsupported ? 'function that the IR cannot express' : 'function', declaration, !!unsupported),
    ),
    ...globals.map((global) => bindingOf(global.variable.name, 'variable', global, global.defined, global)),
  ];
  return new Map(bindings.map((binding) => [binding.name, binding]));
}

function bindingOf(
  name: string,
  kind: Binding['kind'],
  symbol: { readonly linkage: Linkage; readonly attributes: Attributes },
  hasContents: boolean,
  global?: Global,
): Binding {
  const { linkage, attributes } = symbol;
  const hasAny = (...names: string[]): boolean => names.some((attribute) => hasAttribute(symbol, attribute));
  const defined = hasContents || hasAny('alias', 'ifunc');
  const traits = [...essentialAttributes(attributes), ...(global?.threadLocal ? ['__thread'] : [])];
  return {
    name,
    kind,
    defined,
    exported: defined && linkage === 'external',
    isRoot: defined && hasAny('constructor', 'destructor', 'used', 'retain'),
    attributes,
    traits: traits.sort().join(' ') || 'ordinary',
    global,
  };
}
