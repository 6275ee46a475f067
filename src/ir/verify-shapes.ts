/** Checks what the type checker would have, for a pass that was written without one. The other checks rest on it. */
import type { Location } from './errors.ts';
import { descriptionOf, edgesOf, type PartVisitor } from './instructions.ts';
import type { IrFunction } from './module.ts';
import { isOperand, type Operand, type Reference } from './operands.ts';
import { isComparison, OPERATORS } from './operators.ts';
import type { Instruction, Terminator } from './statements.ts';
import { forEachPart, resultOf } from './walk.ts';

type Place = 'PHI' | 'statement' | 'terminator';

export function checkShapes(fn: IrFunction, report: (message: string, location: Location | undefined) => void): void {
  const check = (instruction: Instruction, place: Place): void => {
    const fault = faultIn(instruction, place);
    if (fault) report(fault, instruction?.location);
  };
  for (const { phis, statements, terminator } of fn.blocks) {
    for (const phi of phis) check(phi, 'PHI');
    for (const statement of statements) check(statement, 'statement');
    check(terminator, 'terminator');
  }
}

function placeOf(instruction: Instruction): Place | undefined {
  if (!instruction || !descriptionOf(instruction)) return undefined;
  if (instruction.kind === 'phi') return 'PHI';
  return 'successors' in edgesOf(instruction as Terminator) ? 'terminator' : 'statement';
}

function faultIn(instruction: Instruction, place: Place): string | undefined {
  if (placeOf(instruction) !== place) return `${describe(instruction)} stands where a ${place} is needed`;
  if (instruction.kind === 'assign' && !Object.hasOwn(OPERATORS, instruction.operator))
    return `'${instruction.operator}' is not an operator`;
  if (instruction.kind === 'branch' && !isComparison(instruction.comparison))
    return `'${instruction.comparison}' is not a comparison`;
  if (instruction.kind === 'call' && instruction.result && instruction.target) return 'a call has two destinations';
  if (instruction.kind === 'call' && !instruction.args.every(Boolean)) return 'an argument of a call is missing';
  const result = resultOf(instruction);
  if (result && result.kind !== 'ssa')
    return `the result of the ${instruction.kind} is ${describe(result)}, not an SSA name`;
  const found: { fault?: string } = {};
  forEachPart(instruction, checkPart, found);
  return found.fault && `the ${instruction.kind} has ${found.fault}`;
}

const checkPart: PartVisitor<{ fault?: string }> = (part, role, found) => {
  const isPlace = role === 'read' || role === 'written' || role === 'addressed';
  found.fault ??= isPlace ? faultInReference(part as Reference) : faultInOperand(part as Operand);
};

function faultInOperand(operand: Operand): string | undefined {
  if (!operand || !isOperand(operand)) return `${describe(operand)} where an operand is needed`;
  return operand.kind === 'address' ? faultInReference(operand.reference) : undefined;
}

function faultInReference(reference: Reference): string | undefined {
  let part = reference;
  for (; part?.kind === 'field' || part?.kind === 'element' || part?.kind === 'part'; part = part.of) {
    const fault = part.kind === 'element' && faultInOperand(part.index);
    if (fault) return fault;
  }
  if (part?.kind === 'dereference') return faultInOperand(part.pointer) ?? (part.index && faultInOperand(part.index));
  return part?.kind === 'variable' || part?.kind === 'string'
    ? undefined
    : `${describe(part)} where a reference is needed`;
}

function describe(value: unknown): string {
  if (typeof value !== 'object' || value === null)
    return value === undefined ? 'nothing' : `the plain value '${value}'`;
  return 'kind' in value ? `something of the kind '${value.kind}'` : 'an object without a kind';
}
