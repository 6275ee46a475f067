/** What a symbol's attributes mean for a check. One that is not known to be harmless is taken to matter. */
import { type CalleePromise, promiseOf } from '../analysis/callees.ts';
import { attributeName, treatmentOf } from '../ir/attributes.ts';
import type { Attributes, Module } from '../ir/module.ts';

/** These only steer an optimizer. */
const HINTS = new Set('always_inline cold hot noinline noipa'.split(' '));

/** A compiler may rely on these. To drop one is right, and to add one is right only if it is true. */
const PROMISES = new Set(
  'alloc_align alloc_size assume_aligned const holds leaf malloc noreturn nothrow pure unchanging'.split(' '),
);

/** The attributes that two versions of a symbol must agree on. */
export function essentialAttributes(attributes: Attributes): string[] {
  return attributes.filter((attribute) => {
    const name = attributeName(attribute);
    return treatmentOf(attribute) !== 'ignored' && !HINTS.has(name) && !PROMISES.has(name);
  });
}

export function addedPromise(before: Attributes, after: Attributes): string | undefined {
  return after.find((attribute) => PROMISES.has(attributeName(attribute)) && !before.includes(attribute));
}

/** What the attributes of a directly called function let a pass assume about the call. */
export function promiseAbout(name: string, { functions, declarations }: Module): CalleePromise | undefined {
  const isNamed = (symbol: { name: string }): boolean => symbol.name === name;
  const symbol = declarations.find(isNamed) ?? functions.find(isNamed);
  return symbol && promiseOf(symbol);
}
