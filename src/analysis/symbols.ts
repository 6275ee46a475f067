import { type Attributes, hasAttribute } from '../ir/module.ts';

const REPLACEABLE = ['weak', 'weakref', 'interposable'];

/**
 * Whether the linker or the loader may put another definition of a function or a global in place of this one, or
 * none at all. Nothing may then be concluded from the body, the initializer or the size that the module gives it.
 */
export function mayBeReplaced(symbol: { readonly attributes: Attributes }): boolean {
  return REPLACEABLE.some((attribute) => hasAttribute(symbol, attribute));
}
