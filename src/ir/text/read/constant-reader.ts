import type { Constant } from '../../operands.ts';
import type { Type } from '../../types.ts';
import type { Expression } from './syntax.ts';

/** What initializers need from the evaluator of constants, which in turn needs them for compound literals. */
export interface ConstantReader {
  operand(expression: Expression): Constant;
  convert(value: Constant, type: Type, at: number): Constant;
  spell(type: Type): string;
  fail(reason: string, at: number): never;
}
