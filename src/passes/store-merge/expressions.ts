/** Code that is not emitted yet, so that its cost can be known first. */
import { intConstant, type Operand } from '../../ir/operands.ts';
import type { Operator } from '../../ir/operators.ts';
import type { Statement } from '../../ir/statements.ts';
import { INT32, type IntegralType, type IntType } from '../../ir/types.ts';
import type { Address } from './places.ts';
import type { Read } from './timeline.ts';

export type Expression = Given | WideLoad | Operation;

interface Costed {
  readonly type: IntegralType;
  /** The cost in simple operations, that of the operands included. */
  readonly cost: number;
}

/** A name or a constant that exists already. */
interface Given extends Costed {
  readonly kind: 'given';
  readonly operand: Operand;
}

/** A load that takes the place of the reads in `replaces`, and goes just before the statement `before`. */
export interface WideLoad extends Costed {
  readonly kind: 'load';
  readonly address: Address;
  readonly before: Statement;
  readonly replaces: readonly Read[];
}

interface Operation extends Costed {
  readonly kind: 'operation';
  readonly operator: Operator;
  readonly operands: readonly Expression[];
}

export function given(operand: Operand): Expression {
  return { kind: 'given', type: operand.type as IntegralType, cost: 0, operand };
}

export function literal(type: IntType, value: bigint): Expression {
  return given(intConstant(type, value));
}

/** An operation whose result has the type of its first operand. */
export function operation(operator: Operator, ...operands: Expression[]): Expression {
  let cost = operator === 'mul' ? 2 : 1;
  for (const operand of operands) cost += operand.cost;
  return { kind: 'operation', type: operands[0].type, cost, operator, operands };
}

export function shifted(operator: 'shl' | 'shr' | 'rotl', value: Expression, count: number): Expression {
  return count === 0 ? value : operation(operator, value, literal(INT32, BigInt(count)));
}

/** Conversions are free: they are mostly part of a load, or no instruction at all. */
export function converted(value: Expression, type: IntegralType): Expression {
  if (value.type === type) return value;
  return { kind: 'operation', type, cost: value.cost, operator: 'convert', operands: [value] };
}

export function loadsIn(expression: Expression): WideLoad[] {
  if (expression.kind === 'operation') return expression.operands.flatMap(loadsIn);
  return expression.kind === 'load' ? [expression] : [];
}
