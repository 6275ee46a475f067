/** Decides a comparison of two names from earlier branches on the same two, which their ranges alone cannot. */
import type { SsaName } from '../../ir/operands.ts';
import { type Comparison, swapComparison } from '../../ir/operators.ts';
import type { BlockId } from '../../ir/statements.ts';
import type { Analyses } from '../analyses.ts';
import { type Conditions, NO_BLOCK } from './conditions.ts';

const BELOW = 1;
const EQUAL = 2;
const ABOVE = 4;
/** The orders of two integers in which each comparison holds. */
const ORDERS: Partial<Record<Comparison, number>> = {
  lt: BELOW,
  le: BELOW | EQUAL,
  eq: EQUAL,
  ne: BELOW | ABOVE,
  ge: EQUAL | ABOVE,
  gt: ABOVE,
};
/** How many of the tests of the left name are looked at, nearest first. */
const MAX_SITES = 8;

export function decideByRelation(
  comparison: Comparison,
  left: SsaName,
  right: SsaName,
  block: BlockId,
  conditions: Conditions,
  { fn, cfg, dominators }: Analyses,
): boolean | undefined {
  let possible = left === right ? EQUAL : BELOW | EQUAL | ABOVE;
  let site = conditions.siteOf(left, block);
  for (let seen = 0; site !== NO_BLOCK && seen < MAX_SITES; seen++) {
    const fork = dominators.parent[site];
    const test = fn.blocks[fork].terminator;
    if (test.kind === 'branch' && test.ifTrue !== test.ifFalse && cfg.predecessors[site].length === 1) {
      const swapped = test.left === right && test.right === left;
      if (swapped || (test.left === left && test.right === right)) {
        const holding = ORDERS[swapped ? swapComparison(test.comparison) : test.comparison] as number;
        possible &= site === test.ifTrue ? holding : ~holding;
      }
    }
    site = conditions.siteOf(left, fork);
  }
  const holding = ORDERS[comparison] as number;
  return (possible & ~holding) === 0 || ((possible & holding) === 0 ? false : undefined);
}
