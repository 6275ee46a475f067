import { forEachInitialValue } from '../../ir/image.ts';
import type { Module } from '../../ir/module.ts';
import { type Operand, type Reference, rootOf, type Variable } from '../../ir/operands.ts';
import { forEachInstruction, forEachOperand, forEachOperandIn, forEachReference } from '../../ir/walk.ts';

/** One way to make a module smaller, at any of several sites. */
export type Cut = (module: Module) => Sites;

export interface Sites {
  readonly count: number;
  /** The module with the sites from `start` to below `end` cut. It need not be valid. */
  cut(start: number, end: number): Module;
}

export function sitesIn<Site>(sites: readonly Site[], cut: (chosen: ReadonlySet<Site>) => Module): Sites {
  return { count: sites.length, cut: (start, end) => cut(new Set(sites.slice(start, end))) };
}

/** The variables, names and function names that a module's code and initializers mention. */
export function mentionsIn({ functions, globals }: Module): Set<Variable | Operand | string> {
  const mentioned = new Set<Variable | Operand | string>();
  const noteReference = (reference: Reference): void => {
    const root = rootOf(reference);
    if (root.kind === 'variable') mentioned.add(root);
    forEachOperandIn(reference, noteOperand);
  };
  const noteOperand = (operand: Operand): void => {
    if (operand.kind === 'address') noteReference(operand.reference);
    else mentioned.add(operand.kind === 'function' ? operand.name : operand);
  };
  for (const block of functions.flatMap(({ blocks }) => blocks)) {
    forEachInstruction(block, (instruction) => {
      forEachOperand(instruction, noteOperand);
      forEachReference(instruction, noteReference);
      if (instruction.kind === 'address-of') noteReference(instruction.reference);
    });
  }
  for (const { initializer, variable } of globals)
    if (initializer)
      forEachInitialValue(initializer, variable.type, (value) => value.kind === 'string' || noteOperand(value));
  return mentioned;
}
