import { builtinOf } from '../ir/builtins.ts';
import { fold, foldComparison } from '../ir/fold.ts';
import type { Constant, Operand, Reference, SsaName } from '../ir/operands.ts';
import { intConstant, rootOf } from '../ir/operands.ts';
import { isComparison } from '../ir/operators.ts';
import type { Assign, BlockId, Statement, Terminator } from '../ir/statements.ts';
import { switchTarget } from '../ir/statements.ts';
import type { Substitution } from '../ir/substitution.ts';
import { substituteReference } from '../ir/substitution.ts';
import type { PointerType } from '../ir/types.ts';
import { isIntegral, isScalar } from '../ir/types.ts';
import { hasConstantAddress } from '../ir/walk.ts';
import type { ConstantMemory } from './constant-memory.ts';

/** Computes with constants, addresses among them. A subclass says which names hold one. */
export abstract class Evaluator implements Substitution {
  constructor(
    private readonly memory: ConstantMemory,
    private readonly wrapv: boolean,
  ) {}

  /** The constant that a name holds, or else the name. */
  abstract name(name: SsaName): Operand;

  valueOf(operand: Operand): Operand {
    return operand.kind === 'ssa' ? this.name(operand) : operand;
  }

  /** Where a terminator is sure to go. */
  decide(terminator: Terminator): BlockId | undefined {
    if (terminator.kind === 'goto') return terminator.to;
    if (terminator.kind === 'switch') {
      const operand = this.valueOf(terminator.operand);
      return operand.kind === 'int' ? switchTarget(terminator, operand.value) : undefined;
    }
    if (terminator.kind !== 'branch') return undefined;
    const left = this.valueOf(terminator.left);
    const right = this.valueOf(terminator.right);
    if (left.kind === 'ssa' || right.kind === 'ssa') return undefined;
    const { comparison, ifTrue, ifFalse } = terminator;
    const holds = foldComparison(comparison, left, right) ?? this.memory.compare(comparison, left, right);
    if (holds === undefined) return undefined;
    return holds ? ifTrue : ifFalse;
  }

  /** The constant that a statement gives its result. */
  evaluate(statement: Statement): Constant | undefined {
    switch (statement.kind) {
      case 'assign':
        return this.evaluateAssignment(statement);
      case 'address-of': {
        const reference = this.constantReference(statement.reference);
        return reference && { kind: 'address', type: statement.result.type as PointerType, reference };
      }
      case 'load': {
        const root = rootOf(statement.source);
        if (statement.volatile || (root.kind === 'variable' && !root.constant && !this.memory.assumes))
          return undefined;
        const source = this.constantReference(statement.source);
        const { type } = statement.result;
        return source && isScalar(type) ? this.memory.load(source, type) : undefined;
      }
      case 'call':
        if (!builtinOf(statement)?.name.startsWith('expect')) return undefined;
        return asConstant(this.valueOf(statement.args[0] as Operand));
      default:
        return undefined;
    }
  }

  private constantReference(reference: Reference): Reference | undefined {
    const root = rootOf(reference);
    if (root.kind === 'dereference' && this.valueOf(root.pointer).kind !== 'address') return undefined;
    const known = substituteReference(reference, this);
    return hasConstantAddress(known) ? known : undefined;
  }

  private evaluateAssignment({ operator, operands, result: { type } }: Assign): Constant | undefined {
    const left = this.valueOf(operands[0]);
    const right = operands.length > 1 ? this.valueOf(operands[1]) : left;
    if (operator === 'copy') return asConstant(left);
    if (operator === 'select') {
      if (left.kind !== 'int') return undefined;
      return asConstant(left.value !== 0n ? right : this.valueOf(operands[2]));
    }
    if (left.kind === 'ssa' || right.kind === 'ssa') {
      const known = left.kind === 'ssa' ? right : left;
      return known.kind === 'int' && (operator === 'and' || operator === 'mul') && known.value === 0n
        ? known
        : undefined;
    }
    const folded = fold(operator, type, operands.length > 1 ? [left, right] : [left], this.wrapv);
    if (folded || left.type.kind !== 'pointer' || !isIntegral(type)) return folded;

    if (operator === 'convert') return type.kind === 'pointer' ? left : undefined;
    if (operator === 'pointerAdd' && left.kind === 'address' && right.kind === 'int')
      return this.memory.advance(left, right.value, type as PointerType);
    let answer: number | boolean | undefined;
    if (operator === 'pointerDiff') answer = this.memory.distance(left, right);
    else if (isComparison(operator)) answer = this.memory.compare(operator, left, right);
    return answer === undefined ? undefined : intConstant(type, Number(answer));
  }
}

function asConstant(operand: Operand): Constant | undefined {
  return operand.kind === 'ssa' ? undefined : operand;
}
