import {
  exactValue,
  type FloatConstant,
  floatConstant,
  type IntConstant,
  intConstant,
  type Operand,
} from './operands.ts';
import { type Comparison, isUndefined, OPERATORS, type Operator, type Value } from './operators.ts';
import { type BlockId, switchTarget, type Terminator } from './statements.ts';
import { BOOL, type RegisterType, type ScalarType } from './types.ts';

export function constantOf(type: ScalarType, value: Value): IntConstant | FloatConstant {
  if (type.kind !== 'float') return intConstant(type, value);
  return typeof value === 'bigint'
    ? { kind: 'float', type, value: Number.NaN, nan: value }
    : floatConstant(type, value);
}

/** The result of an operator on numbers; undefined when an operand is not a number, or the operation has no meaning or is invalid. */
export function fold(
  operator: Operator,
  result: RegisterType,
  operands: readonly Operand[],
  wrapv: boolean,
): IntConstant | FloatConstant | undefined {
  if (result.kind === 'opaque') return undefined;
  for (const { kind } of operands) if (kind !== 'int' && kind !== 'float') return undefined;
  const numbers = operands as readonly (IntConstant | FloatConstant)[];
  const values = numbers.map(exactValue);
  const outcome = OPERATORS[operator].evaluate(values, { result, operands: numbers.map(({ type }) => type), wrapv });
  // The sign of the NaN that `0.0 / 0.0` gives is the target's.
  const isNewNan = Number.isNaN(outcome) && values.every((value) => typeof value === 'number' && !Number.isNaN(value));
  return isUndefined(outcome) || isNewNan ? undefined : constantOf(result, outcome);
}

export function foldComparison(comparison: Comparison, left: Operand, right: Operand): boolean | undefined {
  const folded = fold(comparison, BOOL, [left, right], false);
  return folded && folded.value !== 0n;
}

/** Where a terminator goes, if its own operands and targets leave no choice. */
export function decidedTarget(terminator: Terminator): BlockId | undefined {
  if (terminator.kind === 'switch') {
    const { operand, cases, otherwise } = terminator;
    if (operand.kind === 'int') return switchTarget(terminator, operand.value);
    return cases.every(({ to }) => to === otherwise) ? otherwise : undefined;
  }
  if (terminator.kind !== 'branch') return terminator.kind === 'goto' ? terminator.to : undefined;
  const { comparison, left, right, ifTrue, ifFalse } = terminator;
  if (ifTrue === ifFalse) return ifTrue;
  const holds = left.kind === 'ssa' ? undefined : foldComparison(comparison, left, right);
  if (holds === undefined) return undefined;
  return holds ? ifTrue : ifFalse;
}
