import { attributeName, treatmentOf } from '../ir/attributes.ts';
import { type Attributes, hasAttribute } from '../ir/module.ts';

/** Whether a symbol may have no definition at all, and so a null address. */
export function mayBeAbsent(symbol: { readonly attributes: Attributes }): boolean {
  return hasAttribute(symbol, 'weak') || hasAttribute(symbol, 'weakref');
}

/**
 * Whether the linker or the loader may put another definition of a function or a global in place of this one, or
 * none at all. Nothing may then be concluded from the body, the initializer or the size that the module gives it.
 */
export function mayBeReplaced(symbol: { readonly attributes: Attributes }): boolean {
  return mayBeAbsent(symbol) || hasAttribute(symbol, 'interposable');
}

/** These keep a body from being copied, but it still means what it says. */
const ONLY_AGAINST_COPYING = ['noinline', 'optimize'];

/**
 * Whether a caller may rely on a function's body, or a reader on a global's initializer. It may not if the symbol can be
 * replaced, or has an attribute such as `noipa` or `naked`, whose effect optc does not know. A `common` global is
 * sure to exist, but another file may give it an initializer.
 */
export function meansWhatItSays(symbol: { readonly attributes: Attributes }): boolean {
  const isUnknown = (attribute: string): boolean =>
    treatmentOf(attribute) === 'binding' && !ONLY_AGAINST_COPYING.includes(attributeName(attribute));
  return !mayBeReplaced(symbol) && !hasAttribute(symbol, 'common') && !symbol.attributes.some(isUnknown);
}
