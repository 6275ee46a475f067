import type { Analyses } from '../../analysis/analyses.ts';
import { type Operand, type Reference, sameOperand, sameReference } from '../../ir/operands.ts';
import { invertComparison, isComparison, OPERATORS, type Operator, swapComparison } from '../../ir/operators.ts';
import type { AddressOf, Assign, BlockId, Branch, Phi } from '../../ir/statements.ts';
import { compatible } from '../../ir/types.ts';
import { ScopedTable } from './scoped-table.ts';

type Computation = Assign | AddressOf | Phi;

/** A branch and the way it went. */
interface Outcome {
  readonly branch: Branch;
  readonly holds: boolean;
}

/** The computations and branch outcomes that dominate the block being visited. */
export class AvailableExpressions {
  private readonly computations: ScopedTable<Computation>;
  private readonly outcomes: ScopedTable<Outcome>;
  private readonly mask: number;

  constructor({ dominators, fn }: Analyses) {
    this.mask = (1 << (32 - Math.clz32(Math.max(fn.nameCount, fn.blocks.length)))) - 1;
    this.computations = new ScopedTable(dominators, this.mask + 1);
    this.outcomes = new ScopedTable(dominators, this.mask + 1);
  }

  /** An earlier name with the same value. Failing that, this computation becomes available. */
  findOrAdd(computation: Computation, block: BlockId): Operand | undefined {
    const key = hashComputation(computation, block) & this.mask;
    for (let entry = this.computations.latest(key, block); entry; entry = entry.previous) {
      const { value } = entry;
      if (sameComputation(value, computation) && (value.kind !== 'phi' || entry.block === block)) return value.result;
    }
    this.computations.add(key, block, computation);
    return undefined;
  }

  /** Records that `block` runs only after the branch went one way. */
  addOutcome(branch: Branch, holds: boolean, block: BlockId): void {
    this.outcomes.add(hashBranch(branch) & this.mask, block, { branch, holds });
  }

  outcomeOf(branch: Branch, block: BlockId): boolean | undefined {
    const { comparison, left, right } = branch;
    for (let entry = this.outcomes.latest(hashBranch(branch) & this.mask, block); entry; entry = entry.previous) {
      const { branch: known, holds } = entry.value;
      const straight = sameOperand(known.left, left) && sameOperand(known.right, right);
      if (!straight && !(sameOperand(known.left, right) && sameOperand(known.right, left))) continue;
      const asked = straight ? comparison : swapComparison(comparison);
      if (asked === known.comparison) return holds;
      if (asked === invertComparison(known.comparison, left.type)) return !holds;
    }
    return undefined;
  }
}

function sameComputation(a: Computation, b: Computation): boolean {
  if (!compatible(a.result.type, b.result.type)) return false;
  if (a.kind === 'address-of') return b.kind === 'address-of' && sameReference(a.reference, b.reference);
  if (a.kind === 'phi') {
    if (b.kind !== 'phi' || a.incoming.length !== b.incoming.length) return false;
    return a.incoming.every(({ value }, at) => sameOperand(value, b.incoming[at].value));
  }
  if (b.kind !== 'assign') return false;
  if (a.operator === b.operator && a.operands.every((operand, at) => sameOperand(operand, b.operands[at]))) return true;
  return (
    mirrored(a.operator) === b.operator &&
    sameOperand(a.operands[0], b.operands[1]) &&
    sameOperand(a.operands[1], b.operands[0])
  );
}

/** The operator that gives the same result with two operands exchanged. */
function mirrored(operator: Operator): Operator | undefined {
  if (OPERATORS[operator].commutative) return operator;
  return isComparison(operator) ? swapComparison(operator) : undefined;
}

/** Leaves out the operator and the operands' order, so that mirrored forms meet. */
function hashComputation(computation: Computation, block: BlockId): number {
  let hash = 0;
  if (computation.kind === 'address-of') return hashReference(computation.reference);
  if (computation.kind === 'assign')
    for (const operand of computation.operands) hash = (hash + hashOperand(operand)) | 0;
  else for (const { value } of computation.incoming) hash = mix(hash + block + hashOperand(value));
  return hash;
}

function hashBranch({ left, right }: Branch): number {
  return hashOperand(left) + hashOperand(right);
}

function hashOperand(operand: Operand): number {
  switch (operand.kind) {
    case 'ssa':
      return mix(operand.id);
    case 'int':
      return hashInteger(operand.value);
    case 'float':
      return hashNumber(operand.value);
    case 'address':
      return hashReference(operand.reference);
    case 'function':
      return hashText(operand.name);
  }
}

function hashReference(reference: Reference): number {
  switch (reference.kind) {
    case 'variable':
      return hashText(reference.name);
    case 'string':
      return hashText(reference.bytes);
    case 'dereference':
      return (
        mix(hashOperand(reference.pointer) + reference.offset) + (reference.index ? hashOperand(reference.index) : 0)
      );
    case 'field':
      return mix(hashReference(reference.of) + reference.field.bitOffset);
    case 'element':
      return mix(hashReference(reference.of)) + hashOperand(reference.index);
    case 'part':
      return mix(hashReference(reference.of) + reference.bitOffset);
  }
}

function hashInteger(value: bigint): number {
  const number = Number(value);
  if (number === (number | 0)) return mix(~number);
  return mix(Number(BigInt.asIntN(32, value)) + hashInteger(value >> 32n));
}

const scratch = new DataView(new ArrayBuffer(8));

function hashNumber(value: number): number {
  scratch.setFloat64(0, value);
  return mix(mix(scratch.getInt32(0)) ^ scratch.getInt32(4));
}

function hashText(text: string): number {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = mix(hash + text.charCodeAt(at));
  return hash;
}

function mix(value: number): number {
  const product = Math.imul(value + 1, 0x9e3779b1);
  return product ^ (product >>> 15);
}
