/** A switch as the switch passes see it: runs of the values that its operand can have, each going to one block. */
import { gaps, type Interval } from '../../analysis/ranges/intervals.ts';
import type { Range } from '../../analysis/ranges/range.ts';
import { intConstant, type Operand } from '../../ir/operands.ts';
import type { Sequence } from '../../ir/sequence.ts';
import { type BlockId, type Branch, branch, type Case, type Switch } from '../../ir/statements.ts';
import { type IntegralType, intType, unsignedType } from '../../ir/types.ts';

/**
 * Covers the values in `range` with as few runs as can be, in ascending order; the default's values get runs too.
 * Both ends of a run can occur, and no value between two runs can.
 */
export function runsOf({ cases, otherwise }: Pick<Switch, 'cases' | 'otherwise'>, range: Range): Case[] {
  const runs: Case[] = [];
  const add = ({ low, high }: Interval, to: BlockId, probability: number | undefined): void => {
    const reached = range.clip(low, high);
    if (!reached) return;
    const last = runs.at(-1);
    if (last?.to !== to) runs.push({ low: reached.low, high: reached.high, to, probability });
    else runs[runs.length - 1] = { ...last, high: reached.high, probability: sumOf(last.probability, probability) };
  };
  const unlabelled = gaps(cases, range.type.min, range.type.max);
  let next = 0;
  for (const label of cases) {
    if (next < unlabelled.length && unlabelled[next].low < label.low) add(unlabelled[next++], otherwise, undefined);
    add(label, label.to, label.probability);
  }
  if (next < unlabelled.length) add(unlabelled[next], otherwise, undefined);
  return runs;
}

function sumOf(a: number | undefined, b: number | undefined): number | undefined {
  return a === undefined || b === undefined ? (a ?? b) : Math.min(1, a + b);
}

/** How far an operand lies above `origin`, modulo 2^bits: unsigned, so that values below it come out large. */
export function distanceFrom(code: Sequence, operand: Operand, origin: bigint): Operand {
  const type = unsignedType(operand.type);
  return code.binary('add', code.convert(operand, type), intConstant(type, -origin));
}

/** A branch on whether an operand, known to lie in `range`, is in a run. */
export function rangeTest(code: Sequence, operand: Operand, range: Range, run: Case, otherwise: BlockId): Branch {
  const type = operand.type as IntegralType;
  const test = (comparison: Branch['comparison'], left: Operand, right: bigint): Branch => {
    const bound = intConstant(left === operand ? type : intType(type.bits, false), right);
    return branch(comparison, left, bound, run.to, otherwise, code.location, run.probability);
  };
  if (run.low === run.high) return test('eq', operand, run.low);
  if (run.low <= range.min) return test('le', operand, run.high);
  if (run.high >= range.max) return test('ge', operand, run.low);
  return test('le', distanceFrom(code, operand, run.low), run.high - run.low);
}
