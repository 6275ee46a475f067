/**
 * Bounds the difference of two integers, which their ranges alone cannot. The tests that hold at a block and the
 * definitions of the names in them give facts of the form `x - y <= k`, and a chain of such facts is a path in a graph.
 *
 *   if (i + 4 < n)   gives   i - sum <= -4   and   sum - n <= -1,   so   i - n <= -5
 */

import type { Operand, SsaName } from '../../ir/operands.ts';
import type { Comparison, Operator } from '../../ir/operators.ts';
import type { Assign } from '../../ir/statements.ts';
import type { IntegralType } from '../../ir/types.ts';
import { intType, MAX_INT_BITS } from '../../ir/types.ts';
import type { MinMax } from '../polynomial.ts';
import { within } from '../polynomial.ts';
import type { Fact } from './conditions.ts';
import { Range } from './range.ts';

/** The facts about further names are left out. */
const MAX_NAMES = 12;

/** `from - to <= most`, in whole numbers. */
interface Bound {
  readonly from: SsaName;
  readonly to: SsaName;
  readonly most: bigint;
}

/** Bounds on a difference. One that is missing is not known. */
type Gap = Partial<MinMax>;

/** The difference of two integers for which each comparison holds. `ne` excludes one value and bounds none. */
const GAPS: Partial<Record<Comparison, Gap>> = {
  lt: { max: -1n },
  le: { max: 0n },
  eq: { min: 0n, max: 0n },
  ge: { min: 0n },
  gt: { min: 1n },
};

/** A type that holds the differences that are worth bounding. */
export const DIFFERENCE = intType(MAX_INT_BITS, true);

/** What is known at one block. */
export interface Knowledge {
  readonly wrapv: boolean;
  rangeOf(operand: Operand): Range;
  operationOf(operand: Operand): Assign | undefined;
  /** The comparisons that hold, with the name on their left. */
  factsAbout(name: SsaName): readonly Fact[];
}

/** The values of `left - right` as a whole number. */
export function differenceOf(left: SsaName, right: SsaName, knowledge: Knowledge): Range {
  if (left === right) return Range.single(DIFFERENCE, 0n);
  if (left.type.bits >= DIFFERENCE.bits - 1) return Range.full(DIFFERENCE);
  const names = new Set([left, right]);
  const bounds: Bound[] = [];
  const relate = (from: SsaName, to: Operand, gap: Gap | undefined): void => {
    if (!gap || to.kind !== 'ssa' || (names.size >= MAX_NAMES && !names.has(to))) return;
    names.add(to);
    if (gap.max !== undefined) bounds.push({ from, to, most: gap.max });
    if (gap.min !== undefined) bounds.push({ from: to, to: from, most: -gap.min });
  };
  let differ = false;
  for (const name of names) {
    for (const { comparison, other } of knowledge.factsAbout(name)) {
      relate(name, other, GAPS[comparison]);
      differ ||= comparison === 'ne' && name === left && other === right;
    }
    const operation = knowledge.operationOf(name);
    operation?.operands.forEach((operand, position) => {
      if (operand.kind === 'ssa') relate(name, operand, gapToOperand(operation, position, knowledge));
    });
  }
  const most = shortestPath(left, right, bounds) ?? DIFFERENCE.max;
  const least = -(shortestPath(right, left, bounds) ?? DIFFERENCE.max);
  const difference = Range.between(DIFFERENCE, least, most);
  return differ ? difference.without(0n) : difference;
}

/** Bellman and Ford's algorithm. Facts that contradict each other hold only where no run gets to. */
function shortestPath(start: SsaName, end: SsaName, bounds: readonly Bound[]): bigint | undefined {
  const distances = new Map([[start, 0n]]);
  for (let round = 0, improved = true; improved && round < MAX_NAMES; round++) {
    improved = false;
    for (const { from, to, most } of bounds) {
      const [before, old] = [distances.get(from), distances.get(to)];
      if (before === undefined || (old !== undefined && old <= before + most)) continue;
      distances.set(to, before + most);
      improved = true;
    }
  }
  return distances.get(end);
}

/** What the result of an operation less one of its operands can be. */
function gapToOperand({ operator, operands, result }: Assign, position: number, knowledge: Knowledge): Gap | undefined {
  const type = result.type as IntegralType;
  if (operator === 'min' || operator === 'max') return operator === 'min' ? GAPS.le : GAPS.ge;
  if (!RELATING.has(operator)) return undefined;
  const own = knowledge.rangeOf(operands[position]);
  const other = operands.length > 1 ? knowledge.rangeOf(operands[1 - position]) : own;
  if (own.isEmpty || other.isEmpty) return undefined;
  switch (operator) {
    case 'add':
    case 'sub': {
      if (operator === 'sub' && position === 1) return undefined;
      const step = operator === 'add' ? other : { min: -other.max, max: -other.min };
      const mayWrap = !type.signed || knowledge.wrapv;
      return mayWrap && !within({ min: own.min + step.min, max: own.max + step.max }, type) ? undefined : step;
    }
    case 'div':
    case 'shr':
      return position === 0 && own.min >= 0n && other.min >= 0n ? GAPS.le : undefined;
    case 'rem':
      if (position === 1) return own.min >= 0n ? GAPS.lt : undefined;
      if (-other.min < own.min && own.max < other.min) return GAPS.eq;
      return own.min >= 0n ? GAPS.le : undefined;
    case 'and':
      return own.min >= 0n ? GAPS.le : undefined;
    case 'or':
      return other.min >= 0n ? GAPS.ge : undefined;
    default:
      return own.fits(type) ? GAPS.eq : undefined;
  }
}

const RELATING: ReadonlySet<Operator> = new Set(['copy', 'convert', 'add', 'sub', 'div', 'shr', 'rem', 'and', 'or']);
