/**
 * Decides a comparison whose operands depend on one name in more than one way, by trying the cases of that name apart.
 *
 *   (x != 0) > x   is false for x = 0, and for x from 1 up
 */

import { cached } from '../../ir/maps.ts';
import type { Operand } from '../../ir/operands.ts';
import type { Comparison } from '../../ir/operators.ts';
import { isComparison } from '../../ir/operators.ts';
import type { Assign } from '../../ir/statements.ts';
import { isIntegral } from '../../ir/types.ts';
import { satisfying } from './backward.ts';
import { applyOperator, decide } from './forward.ts';
import { Range } from './range.ts';
import type { Knowledge } from './relations.ts';

/** How many operations are followed from the comparison, and how many values are tried one by one. */
const MAX_OPERATIONS = 12;
const MAX_VALUES = 8;

export function decideByCases(
  comparison: Comparison,
  left: Operand,
  right: Operand,
  knowledge: Knowledge,
): boolean | undefined {
  const operations = new Map<Operand, Assign>();
  const met = new Set<Operand>();
  let shared: Operand | undefined;
  const pending = [left, right];
  for (const operand of pending) {
    if (operand.kind !== 'ssa') continue;
    if (met.has(operand)) shared ??= operand;
    const operation =
      met.has(operand) || operations.size === MAX_OPERATIONS ? undefined : knowledge.operationOf(operand);
    met.add(operand);
    if (!operation?.operands.every(({ type }) => isIntegral(type))) continue;
    operations.set(operand, operation);
    pending.push(...operation.operands);
  }
  if (!shared) return undefined;

  let answer: boolean | undefined;
  for (const part of casesOf(shared, knowledge.rangeOf(shared), operations.values())) {
    const known = new Map([[shared, part]]);
    const evaluate = (operand: Operand): Range =>
      cached(known, operand, () => {
        const operation = operations.get(operand);
        const range = knowledge.rangeOf(operand);
        if (!operation) return range;
        return range.intersect(
          applyOperator(operation.operator, range.type, operation.operands.map(evaluate), knowledge.wrapv),
        );
      });
    const [a, b] = [left, right].map(evaluate);
    if (a.isEmpty || b.isEmpty) continue;
    const truth = decide(comparison, a, b);
    if (truth === undefined || truth === !(answer ?? truth)) return undefined;
    answer = truth;
  }
  return answer;
}

/** Each of a few values, or else the stretches on either side of a constant that the name is compared with. */
function casesOf(name: Operand, range: Range, operations: Iterable<Assign>): Range[] {
  const { type } = range;
  const values = range.values(MAX_VALUES);
  if (values) return values.map((value) => Range.single(type, value));
  for (const {
    operator,
    operands: [tested, limit],
  } of operations) {
    if (!isComparison(operator) || tested !== name || limit.kind !== 'int') continue;
    return (['lt', 'eq', 'gt'] as const).map((order) => satisfying(order, range, Range.single(type, limit.value)));
  }
  return [];
}
