/** The classes of machine operation. Each statement counts as one operation of one class. */
import { effectOf } from '../../ir/builtins.ts';
import { isComparison } from '../../ir/operators.ts';
import type { Assign, Statement, Terminator } from '../../ir/statements.ts';
import { isIntegral } from '../../ir/types.ts';

/** Each class, and the one that it is treated as when a description says nothing about it. */
export const CLASS_FALLBACKS = {
  alu: undefined,
  move: 'alu',
  shift: 'alu',
  multiply: undefined,
  divide: undefined,
  load: undefined,
  store: undefined,
  branch: undefined,
  call: 'branch',
  'float-load': 'load',
  'float-store': 'store',
  'float-add': undefined,
  'float-multiply': undefined,
  'float-divide': undefined,
  'double-add': 'float-add',
  'double-multiply': 'float-multiply',
  'double-divide': 'float-divide',
  'float-compare': 'float-add',
  'float-convert': 'float-add',
  'float-move': 'float-add',
} as const;

export type OperationClass = keyof typeof CLASS_FALLBACKS;

export const OPERATION_CLASSES = Object.keys(CLASS_FALLBACKS) as readonly OperationClass[];

/** An index into `OPERATION_CLASSES`. */
export type Operation = number;

/** The operation of what emits no code: a clobber, or a jump that block layout may remove. PHIs are free as well. */
export const FREE: Operation = -1;

export function operationOf(instruction: Statement | Terminator): Operation {
  const name = classOf(instruction);
  return name === undefined ? FREE : OPERATION_CLASSES.indexOf(name);
}

function classOf(instruction: Statement | Terminator): OperationClass | undefined {
  switch (instruction.kind) {
    case 'assign':
      return classOfAssignment(instruction);
    case 'address-of':
      return 'alu';
    case 'load':
      return isIntegral(instruction.result.type) ? 'load' : 'float-load';
    case 'store':
      return isIntegral(instruction.value.type) ? 'store' : 'float-store';
    case 'copy':
    case 'clear':
      return 'store';
    case 'call':
      return effectOf(instruction) === 'hint' ? 'load' : 'call';
    case 'branch':
    case 'switch':
    case 'return':
      return 'branch';
    case 'clobber':
    case 'goto':
    case 'unreachable':
      return undefined;
  }
}

function classOfAssignment({ operator, result: { type }, operands }: Assign): OperationClass {
  if (type.kind === 'float' || operands[0].type.kind === 'float') {
    const precision = type.bits === 64 ? 'double' : 'float';
    if (operator === 'add' || operator === 'sub') return `${precision}-add`;
    if (operator === 'mul') return `${precision}-multiply`;
    if (operator === 'div') return `${precision}-divide`;
    if (operator === 'convert') return 'float-convert';
    return isComparison(operator) ? 'float-compare' : 'float-move';
  }
  switch (operator) {
    case 'copy':
    case 'reinterpret':
      return 'move';
    case 'shl':
    case 'shr':
    case 'rotl':
    case 'rotr':
      return 'shift';
    case 'mul':
    case 'mulHigh':
    case 'mulWrapped':
    case 'mulOverflows':
      return 'multiply';
    case 'div':
    case 'exactDiv':
    case 'rem':
      return 'divide';
    default:
      return 'alu';
  }
}
