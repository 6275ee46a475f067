import { decompose } from '../ir/access.ts';
import { mayFault } from '../ir/effects.ts';
import type { Global } from '../ir/module.ts';
import type { Variable } from '../ir/operands.ts';
import type { Statement } from '../ir/statements.ts';
import type { Analyses } from './analyses.ts';
import { mayBeReplaced } from './symbols.ts';

/**
 * Whether a statement may run where the program would not have run it: it has no effect, and on no operands is it
 * undefined, nor does it trap. Signed `x + 1` is not safe, and a load is only within a variable. A pass's context will do
 * as the second argument.
 */
export function isSafeToSpeculate(
  statement: Statement,
  { analyses, globalOf }: { readonly analyses: Analyses; globalOf(variable: Variable): Global | undefined },
): boolean {
  if (statement.kind !== 'load') return !mayFault(statement, analyses.fn.wrapv);
  const { base, terms, bitOffset, bitSize } = decompose(statement.source);
  if (statement.volatile || (base.kind !== 'variable' && base.kind !== 'string') || terms.length > 0) return false;
  // The byte of a `_Bool` may hold another member of a union, and a compiler takes a loaded one to be 0 or 1.
  if (statement.result.type.kind === 'int' && statement.result.type.bits < bitSize) return false;
  const global = base.kind === 'variable' ? globalOf(base) : undefined;
  return bitOffset >= 0 && bitOffset + bitSize <= base.type.size * 8 && !(global && mayBeReplaced(global));
}
