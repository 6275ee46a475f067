/** Finds out whether a switch does nothing but choose values. */
import type { Analyses } from '../../analysis/analyses.ts';
import type { Block } from '../../ir/module.ts';
import { isOperand, type Operand } from '../../ir/operands.ts';
import { type BlockId, incomingValue } from '../../ir/statements.ts';

export const RETURN: BlockId = -1;

/** Where an arm of a switch gets to without doing anything, and the values that it brings there. */
export interface Choice {
  /** A block, whose PHIs take the values, or `RETURN`. */
  readonly destination: BlockId;
  readonly values: readonly Operand[];
  /** The last block of the arm. */
  readonly via: BlockId;
}

const MAX_ARM_BLOCKS = 8;

/** Follows the edge from a switch through blocks that only copy values. */
export function followArm(from: BlockId, to: BlockId, { fn, definitions }: Analyses): Choice {
  let via = from;
  let block = fn.blocks[to];
  for (let steps = 0; steps < MAX_ARM_BLOCKS && onlyCopies(block); steps++) {
    const { terminator } = block;
    if (terminator.kind === 'return' && terminator.value && isOperand(terminator.value)) {
      return { destination: RETURN, values: [definitions.throughCopies(terminator.value)], via: block.id };
    }
    if (terminator.kind !== 'goto') break;
    via = block.id;
    block = fn.blocks[terminator.to];
  }
  const values = block.phis.map((phi) => definitions.throughCopies(incomingValue(phi, via)));
  return { destination: block.id, values, via };
}

function onlyCopies({ phis, statements }: Block): boolean {
  return (
    phis.length === 0 && statements.every((statement) => statement.kind === 'assign' && statement.operator === 'copy')
  );
}

/** Whether reaching a block is undefined straight away. */
export function isDeadEnd(block: Block): boolean {
  return block.terminator.kind === 'unreachable' && block.statements.length === 0;
}
