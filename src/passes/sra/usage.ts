import type { Span } from '../../analysis/unchanging.ts';
import { decompose } from '../../ir/access.ts';
import type { IrFunction } from '../../ir/module.ts';
import { type Operand, type Reference, rootOf, type Variable } from '../../ir/operands.ts';
import type { Clear, Clobber, Copy, Instruction, Load, Store } from '../../ir/statements.ts';
import { forEachInstruction, forEachOperand, forEachReference } from '../../ir/walk.ts';

export interface Use extends Span {
  readonly statement: Load | Store | Copy | Clear | Clobber;
  readonly writes: boolean;
}

/** How a function uses one variable of its frame. */
export interface Usage {
  readonly variable: Variable;
  readonly isParameter: boolean;
  readonly uses: Use[];
  /** Why it must stay in memory. */
  obstacle: string | undefined;
}

export function findUsages(fn: IrFunction): Usage[] {
  const usages = new Map<Variable, Usage>();
  const declare = (variable: Variable, isParameter: boolean): void => {
    usages.set(variable, {
      variable,
      isParameter,
      uses: [],
      obstacle: variable.volatile ? 'it is volatile' : undefined,
    });
  };
  for (const { value } of fn.parameters) if (value.kind === 'variable') declare(value, true);
  for (const local of fn.locals) declare(local, false);
  if (usages.size === 0) return [];

  const usageOf = (reference: Reference): Usage | undefined => {
    const root = rootOf(reference);
    if (root.kind === 'variable') return usages.get(root);
    return root.kind === 'dereference' && root.pointer.kind === 'address' ? usageOf(root.pointer.reference) : undefined;
  };
  const takeAddress = (reference: Reference): void => {
    const usage = usageOf(reference);
    if (usage) usage.obstacle ??= 'its address is taken';
  };

  const visit = (instruction: Instruction): void => {
    // The address in `MEM [&v + 4]` only names the variable.
    const named: Operand[] = [];
    forEachReference(instruction, (reference, writes) => {
      const usage = usageOf(reference);
      if (!usage) return;
      const root = rootOf(reference);
      if (root.kind === 'dereference') named.push(root.pointer);
      usage.obstacle ??= addUse(usage, instruction, reference, writes);
    });
    forEachOperand(instruction, (operand) => {
      if (operand.kind !== 'address') return;
      if (named.includes(operand)) named.splice(named.indexOf(operand), 1);
      else takeAddress(operand.reference);
    });
    if (instruction.kind === 'address-of') takeAddress(instruction.reference);
  };
  for (const block of fn.blocks) forEachInstruction(block, visit);
  return [...usages.values()];
}

/** Returns the obstacle, if the use is one. */
function addUse(usage: Usage, statement: Instruction, reference: Reference, writes: boolean): string | undefined {
  const { kind } = statement;
  if (kind !== 'load' && kind !== 'store' && kind !== 'copy' && kind !== 'clear' && kind !== 'clobber')
    return 'it is passed or returned in memory';
  if (kind !== 'clobber' && statement.volatile) return 'an access to it is volatile';
  const { terms, bitOffset, bitSize } = decompose(reference);
  if (terms.length > 0) return 'it is indexed by a variable';
  if (bitOffset < 0 || bitOffset + bitSize > usage.variable.type.size * 8) return 'it is accessed out of bounds';
  if (kind === 'copy' && usage.uses.at(-1)?.statement === statement) return 'it is copied to itself';
  usage.uses.push({ statement, writes, bitOffset, bitSize });
  return undefined;
}
