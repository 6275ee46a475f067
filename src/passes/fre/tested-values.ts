import type { Analyses } from '../../analysis/analyses.ts';
import { cached } from '../../ir/maps.ts';
import { type IntConstant, intConstant, type Operand } from '../../ir/operands.ts';
import type { BlockId, Branch, Switch } from '../../ir/statements.ts';
import { fits } from '../../ir/types.ts';
import { ScopedTable } from './scoped-table.ts';

/** The integers that a dominating test has found equal to a constant. An equal pointer or float is not the same one. */
export class TestedValues {
  private readonly values: ScopedTable<IntConstant>;
  /** For a switch, the one value that leads to each block that has one. */
  private readonly labels = new Map<Switch, Map<BlockId, bigint | undefined>>();

  constructor({ dominators }: Analyses) {
    this.values = new ScopedTable(dominators);
  }

  /** Records that `block` runs only right after `test`. */
  enter(block: BlockId, test: Branch | Switch): void {
    const tested = test.kind === 'switch' ? test.operand : test.left;
    if (tested.kind !== 'ssa' || tested.type.kind !== 'int') return;
    const value = test.kind === 'switch' ? cached(this.labels, test, soleLabels).get(block) : valueOnEdge(test, block);
    if (value !== undefined && fits(value, tested.type))
      this.values.add(tested.id, block, intConstant(tested.type, value));
  }

  /** The operands as constants, if all of them are known to be. */
  constantsFor(operands: readonly Operand[], block: BlockId): Operand[] | undefined {
    let constants: Operand[] | undefined;
    for (const operand of operands) {
      const constant = operand.kind === 'ssa' ? this.values.latest(operand.id, block)?.value : operand;
      if (!constant) return undefined;
      constants ??= [];
      constants.push(constant);
    }
    return constants;
  }
}

function soleLabels({ cases, otherwise }: Switch): Map<BlockId, bigint | undefined> {
  const labels = new Map<BlockId, bigint | undefined>([[otherwise, undefined]]);
  for (const { low, high, to } of cases) labels.set(to, low === high && !labels.has(to) ? low : undefined);
  return labels;
}

function valueOnEdge({ comparison, right, ifTrue, ifFalse }: Branch, to: BlockId): bigint | undefined {
  const isEqual = comparison === 'eq' ? to !== ifFalse : comparison === 'ne' && to !== ifTrue;
  return isEqual && right.kind === 'int' ? right.value : undefined;
}
