/** What a symbol's attributes mean for a check. An attribute that is not listed here is taken to matter. */
import type { Attributes, Module } from '../ir/module.ts';

/** These steer optimizers and warnings. */
const HINTS = new Set(
  `always_inline artificial cold deprecated flatten format format_arg hot noclone no_icf noinline noipa nonstring
  sentinel unused warn_unused_result`.split(/\s+/),
);

/** A compiler may rely on these. To drop one is right, and to add one is right only if it is true. */
const PROMISES = new Set(
  'alloc_align alloc_size assume_aligned const leaf malloc nonnull noreturn nothrow pure returns_nonnull'.split(' '),
);

const nameOf = (attribute: string): string => attribute.replace(/ ?\(.*/s, '');

/** The attributes that two versions of a symbol must agree on. */
export function essentialAttributes(attributes: Attributes): string[] {
  return attributes.filter((attribute) => !HINTS.has(nameOf(attribute)) && !PROMISES.has(nameOf(attribute)));
}

export function addedPromise(before: Attributes, after: Attributes): string | undefined {
  return after.find((attribute) => PROMISES.has(nameOf(attribute)) && !before.includes(attribute));
}

/** What the attributes of a directly called function let a pass assume about the call. */
export function promiseAbout(
  name: string,
  { functions, declarations }: Module,
): 'const' | 'pure' | 'malloc' | undefined {
  const isNamed = (symbol: { name: string }): boolean => symbol.name === name;
  const attributes = (declarations.find(isNamed) ?? functions.find(isNamed))?.attributes;
  return (['const', 'pure', 'malloc'] as const).find((promise) => attributes?.includes(promise));
}
