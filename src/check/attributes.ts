/** What a change to a symbol's attributes means for a check. An attribute that is not listed here is taken to matter. */
import type { Attributes } from '../ir/module.ts';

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
