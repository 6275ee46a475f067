/** Code that is not emitted yet, so that its cost can be known first. */
import { intConstant, type Operand } from '../../ir/operands.ts';
import type { Operator } from '../../ir/operators.ts';
import type { Statement } from '../../ir/statements.ts';
import { INT32, type IntegralType, type IntType } from '../../ir/types.ts';
import type { Address } from './places.ts';
import type { Read } from './timeline.ts';

export type Recipe = Given | WideLoad | Operation;

interface Costed {
  readonly type: IntegralType;
  /** In simple operations, those of the ingredients included. */
  readonly cost: number;
}

interface Given extends Costed {
  readonly kind: 'given';
  readonly operand: Operand;
}

export interface WideLoad extends Costed {
  readonly kind: 'load';
  readonly address: Address;
  readonly before: Statement;
  readonly replaces: readonly Read[];
}

interface Operation extends Costed {
  readonly kind: 'operation';
  readonly operator: Operator;
  readonly ingredients: readonly Recipe[];
}

export function given(operand: Operand): Recipe {
  return { kind: 'given', type: operand.type as IntegralType, cost: 0, operand };
}

export function literal(type: IntType, value: bigint): Recipe {
  return given(intConstant(type, value));
}

/** An operation whose result has the type of its first ingredient. */
export function operation(operator: Operator, ...ingredients: Recipe[]): Recipe {
  let cost = operator === 'mul' ? 2 : 1;
  for (const ingredient of ingredients) cost += ingredient.cost;
  return { kind: 'operation', type: ingredients[0].type, cost, operator, ingredients };
}

export function shifted(operator: 'shl' | 'shr' | 'rotl', value: Recipe, count: number): Recipe {
  return count === 0 ? value : operation(operator, value, literal(INT32, BigInt(count)));
}

/** Conversions are free: they are mostly part of a load, or no instruction at all. */
export function converted(value: Recipe, type: IntegralType): Recipe {
  if (value.type === type) return value;
  return { kind: 'operation', type, cost: value.cost, operator: 'convert', ingredients: [value] };
}

export function loadsIn(recipe: Recipe): WideLoad[] {
  if (recipe.kind === 'operation') return recipe.ingredients.flatMap(loadsIn);
  return recipe.kind === 'load' ? [recipe] : [];
}
