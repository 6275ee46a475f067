import { type Operand, sameOperand } from '../../ir/operands.ts';
import type { Phi } from '../../ir/statements.ts';

/** The one value that a PHI can take apart from its own, which makes it a copy. `resolve` gives an argument's value. */
export function soleArgument({ result, incoming }: Phi, resolve = (value: Operand) => value): Operand | undefined {
  let sole: Operand | undefined;
  for (const entry of incoming) {
    const value = resolve(entry.value);
    if (value === result) continue;
    if (sole && !sameOperand(sole, value)) return undefined;
    sole ??= value;
  }
  return sole;
}
