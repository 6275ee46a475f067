/** What a pass may do with a statement. Each answer is derived from the instruction and operator tables. */
import { descriptionOf, type Effect } from './instructions.ts';
import type { Operand } from './operands.ts';
import { OPERATORS, type Value } from './operators.ts';
import { type Assign, type Instruction, type Statement, signatureOf } from './statements.ts';

function effect(instruction: Instruction): Effect {
  return descriptionOf(instruction).effect(instruction);
}

/** Whether its result depends on its operands alone, and it does nothing else. */
export function onlyComputes(instruction: Instruction): boolean {
  return effect(instruction) === 'computes';
}

/** Whether it does more than give its result, and so must stay when nothing uses that. */
export function hasEffect(statement: Statement): boolean {
  const most = effect(statement);
  return most !== 'computes' && most !== 'reads';
}

export function touchesMemory(statement: Statement): boolean {
  const most = effect(statement);
  return most !== 'computes' && most !== 'hints';
}

export function writesMemory(statement: Statement): boolean {
  const most = effect(statement);
  return most === 'writes' || most === 'anything' || (most === 'volatile' && statement.kind !== 'load');
}

export function isVolatile(statement: Statement): boolean {
  return effect(statement) === 'volatile';
}

/** Whether it may touch memory that it does not name, or never return, as an unknown function may. */
export function mayDoAnything(instruction: Instruction): boolean {
  return effect(instruction) === 'anything';
}

/** Whether the program may end in it, or show the world that it got there. */
export function isObservable(statement: Statement): boolean {
  const most = effect(statement);
  return most === 'volatile' || most === 'anything';
}

const knownValue = (operand: Operand): Value | undefined => (operand.kind === 'int' ? operand.value : undefined);

/** Whether some operands make the operation undefined. */
export function mayBeUndefined(statement: Assign, wrapv: boolean): boolean {
  const { mayBeUndefined } = OPERATORS[statement.operator];
  return mayBeUndefined?.(signatureOf(statement, wrapv), statement.operands.map(knownValue)) ?? false;
}

/** Whether the operation can raise a floating-point exception, which a program may trap or test for. */
export function mayTrap(statement: Assign): boolean {
  return OPERATORS[statement.operator].mayTrap?.(signatureOf(statement, false)) ?? false;
}

/** Whether a statement that only computes can be undefined or trap, so that it must not run where it did not before. */
export function mayFault(statement: Statement, wrapv: boolean): boolean {
  if (statement.kind === 'address-of') return false;
  return statement.kind !== 'assign' || mayBeUndefined(statement, wrapv) || mayTrap(statement);
}
