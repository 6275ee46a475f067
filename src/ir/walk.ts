/** Visiting and rewriting the parts of instructions. A rewrite that changes nothing returns the same object. */

import { descriptionOf, edgesOf, type PartVisitor } from './instructions.ts';
import type { Block } from './module.ts';
import {
  type FunctionAddress,
  isOperand,
  type Operand,
  type Reference,
  rootOf,
  type SsaName,
  type Variable,
} from './operands.ts';
import type { BlockId, Instruction, Terminator } from './statements.ts';
import type { Substitution } from './substitution.ts';
import { VOLATILE } from './types.ts';

export function forEachInstruction(block: Block, visit: (instruction: Instruction) => void): void {
  const { phis, statements } = block;
  for (let at = 0; at < phis.length; at++) visit(phis[at]);
  for (let at = 0; at < statements.length; at++) visit(statements[at]);
  visit(block.terminator);
}

/** The name that an instruction defines, if any. */
export function resultOf(instruction: Instruction): SsaName | undefined {
  return descriptionOf(instruction).result(instruction);
}

/** Visits the operands and references that an instruction is made of, each with its role. */
export function forEachPart<Context>(instruction: Instruction, visit: PartVisitor<Context>, context: Context): void {
  descriptionOf(instruction).parts(instruction, visit, context);
}

const visitOperands: PartVisitor<(operand: Operand) => void> = (part, _, visit) => forEachOperandIn(part, visit);

/** Visits each operand that an instruction reads, including the pointers and indices in its references. */
export function forEachOperand(instruction: Instruction, visit: (operand: Operand) => void): void {
  // Most instructions are assignments, for which going through the table costs several times the visit itself.
  if (instruction.kind !== 'assign') forEachPart(instruction, visitOperands, visit);
  else for (let at = 0; at < instruction.operands.length; at++) visit(instruction.operands[at]);
}

/** Visits the pointers and indices in a reference, or an operand itself. */
export function forEachOperandIn(value: Operand | Reference, visit: (operand: Operand) => void): void {
  let part = value;
  while (part.kind === 'field' || part.kind === 'element' || part.kind === 'part') {
    if (part.kind === 'element') visit(part.index);
    part = part.of;
  }
  if (part.kind === 'dereference') {
    visit(part.pointer);
    if (part.index) visit(part.index);
  } else if (part.kind !== 'variable' && part.kind !== 'string') visit(part);
}

type AccessVisitor = (reference: Reference, writes: boolean) => void;

const visitAccess: PartVisitor<AccessVisitor> = (part, role, visit) => {
  if (role === 'read' || role === 'written') visit(part as Reference, role === 'written');
};

/** Visits each reference that an instruction names and accesses. What a callee does is not included. */
export function forEachReference(instruction: Instruction, visit: AccessVisitor): void {
  forEachPart(instruction, visitAccess, visit);
}

const visitMention: PartVisitor<(reference: Reference) => void> = (part, _, visit) => {
  if (!isOperand(part)) visit(part);
};

/** Visits each reference that an instruction names, whether it accesses the place or only takes its address. */
export function forEachMention(instruction: Instruction, visit: (reference: Reference) => void): void {
  forEachPart(instruction, visitMention, visit);
}

/** `isDirect` says that a variable is accessed or a function called, so that its address goes nowhere. */
type SymbolVisitor = (symbol: Variable | FunctionAddress, isDirect: boolean) => void;

/** Visits the variables and the functions in an operand or a reference. */
export function forEachSymbolIn(part: Operand | Reference, isDirect: boolean, visit: SymbolVisitor): void {
  const root = isOperand(part) ? part : rootOf(part);
  if (root.kind === 'variable' || root.kind === 'function') visit(root, isDirect);
  else if (root.kind === 'address') forEachSymbolIn(root.reference, false, visit);
  else if (root.kind === 'dereference') forEachSymbolIn(root.pointer, false, visit);
}

const visitSymbols: PartVisitor<SymbolVisitor> = (part, role, visit) => {
  if (part.kind !== 'ssa') forEachSymbolIn(part, role === 'read' || role === 'written', visit);
};

/** The only part that a call uses is its callee. */
const visitSymbolsOfCall: PartVisitor<SymbolVisitor> = (part, role, visit) =>
  role === 'used' ? forEachSymbolIn(part, true, visit) : visitSymbols(part, role, visit);

/** Visits each variable and each function that an instruction names. */
export function forEachSymbol(instruction: Instruction, visit: SymbolVisitor): void {
  forEachPart(instruction, instruction.kind === 'call' ? visitSymbolsOfCall : visitSymbols, visit);
}

/** Whether a reference mentions no SSA name, so that its address is a constant. */
export function hasConstantAddress(reference: Reference): boolean {
  let part = reference;
  for (; part.kind === 'field' || part.kind === 'element' || part.kind === 'part'; part = part.of)
    if (part.kind === 'element' && part.index.kind === 'ssa') return false;
  return part.kind !== 'dereference' || (part.pointer.kind !== 'ssa' && part.index?.kind !== 'ssa');
}

/** Rewrites what an instruction reads; the name it defines stays. */
export function substitute<T extends Instruction>(instruction: T, by: Substitution): T {
  return descriptionOf(instruction).substitute(instruction, by) as T;
}

/** The blocks that a terminator can go to, each once: two ways to one block are one edge. */
export function successorsOf(terminator: Terminator): readonly BlockId[] {
  return edgesOf(terminator).successors(terminator);
}

export function mapSuccessors(terminator: Terminator, change: (to: BlockId) => BlockId): Terminator {
  return edgesOf(terminator).redirect(terminator, change);
}

/** Whether the declaration of a reference's variable, of a field on its way, or of its pointer says `volatile`. */
export function isDeclaredVolatile(reference: Reference): boolean {
  let part = reference;
  for (; part.kind === 'field' || part.kind === 'element' || part.kind === 'part'; part = part.of) {
    if (part.kind === 'field' && part.field.qualifiers & VOLATILE) return true;
  }
  if (part.kind !== 'dereference') return part.kind === 'variable' && part.volatile;
  const { kind, type } = part.pointer;
  return (
    kind === 'ssa' && type.kind === 'pointer' && type.pointee === part.type && (type.pointeeQualifiers & VOLATILE) !== 0
  );
}
