import { builtinOf } from '../ir/builtins.ts';
import { fold, foldComparison } from '../ir/fold.ts';
import { ENTRY, type IrFunction } from '../ir/module.ts';
import {
  type Constant,
  intConstant,
  type Operand,
  type Reference,
  rootOf,
  type SsaName,
  sameOperand,
} from '../ir/operands.ts';
import { isComparison } from '../ir/operators.ts';
import {
  type Assign,
  type BlockId,
  type Instruction,
  incomingValue,
  type Statement,
  switchTarget,
  type Terminator,
} from '../ir/statements.ts';
import { type Substitution, substituteReference } from '../ir/substitution.ts';
import { isIntegral, isScalar, type PointerType } from '../ir/types.ts';
import { forEachOperand, hasConstantAddress, resultOf, successorsOf } from '../ir/walk.ts';
import type { ConstantMemory } from './constant-memory.ts';

const UNREACHED = -1;
const EVERY_WAY = -2;

/**
 * Sparse conditional constant propagation, after Wegman and Zadeck.
 *
 * A block is evaluated only after its dominators, so a name has a value before anything reads it, and that value can
 * change only once: from a constant to the name itself. Only the readers of constants therefore need recording.
 */
export class Constants implements Substitution {
  /** A constant, the name itself when it varies, or undefined while its block is not reached. */
  private readonly values: (Operand | undefined)[];
  private readonly readers: ({ instruction: Instruction; block: BlockId }[] | undefined)[];
  /** The only successor that each block is known to go to, or one of the two marks above. */
  private readonly taken: Int32Array;
  private readonly lowered: SsaName[] = [];
  /** Pairs of source and target. */
  private readonly newEdges: BlockId[] = [];

  constructor(
    private readonly fn: IrFunction,
    private readonly memory: ConstantMemory,
  ) {
    this.values = new Array<Operand | undefined>(fn.nameCount).fill(undefined);
    this.readers = new Array(fn.nameCount).fill(undefined);
    this.taken = new Int32Array(fn.blocks.length).fill(UNREACHED);
    this.visitBlock(ENTRY);
    const { lowered, newEdges } = this;
    while (lowered.length + newEdges.length > 0) {
      const name = lowered.pop();
      if (name) for (const { instruction, block } of this.readers[name.id] ?? []) this.revisit(instruction, block);
      else this.visitEdge(newEdges.pop() as BlockId, newEdges.pop() as BlockId);
    }
  }

  /** The constant that a name always holds, or else the name. */
  name(name: SsaName): Operand {
    return this.values[name.id] ?? name;
  }

  reaches(block: BlockId): boolean {
    return this.taken[block] !== UNREACHED;
  }

  /** The one successor that a block ever goes to. */
  onlySuccessor(block: BlockId): BlockId | undefined {
    return this.taken[block] >= 0 ? this.taken[block] : undefined;
  }

  private valueOf(operand: Operand): Operand {
    return operand.kind === 'ssa' ? this.name(operand) : operand;
  }

  private visitEdge(to: BlockId, from: BlockId): void {
    for (const phi of this.fn.blocks[to].phis) {
      const argument = incomingValue(phi, from);
      const value = this.valueOf(argument);
      if (value.kind !== 'ssa' && argument.kind === 'ssa') this.addReader(argument, phi, to);
      this.update(phi.result, value);
    }
    if (!this.reaches(to)) this.visitBlock(to);
  }

  private visitBlock(block: BlockId): void {
    const { statements, terminator } = this.fn.blocks[block];
    for (const statement of statements) {
      const result = resultOf(statement);
      if (!result) continue;
      const value = this.evaluate(statement);
      this.values[result.id] = value ?? result;
      if (value) this.watchOperands(statement, block);
    }
    this.visitTerminator(terminator, block);
    if (this.taken[block] >= 0 && terminator.kind !== 'goto') this.watchOperands(terminator, block);
  }

  private visitTerminator(terminator: Terminator, block: BlockId): void {
    const before = this.taken[block];
    const target = this.decide(terminator) ?? EVERY_WAY;
    if (target === before || before === EVERY_WAY) return;
    this.taken[block] = before === UNREACHED ? target : EVERY_WAY;
    if (this.taken[block] !== EVERY_WAY) this.newEdges.push(block, target);
    else for (const to of successorsOf(terminator)) if (to !== before) this.newEdges.push(block, to);
  }

  /** Called when an operand of the instruction has turned out to vary. */
  private revisit(instruction: Instruction, block: BlockId): void {
    const result = resultOf(instruction);
    if (!result) this.visitTerminator(instruction as Terminator, block);
    else if (instruction.kind === 'phi') this.update(result, result);
    else this.update(result, this.evaluate(instruction as Statement) ?? result);
  }

  private update(name: SsaName, value: Operand): void {
    const old = this.values[name.id];
    if (!old) this.values[name.id] = value.kind === 'ssa' ? name : value;
    else if (old !== name && !sameOperand(old, value)) {
      this.values[name.id] = name;
      this.lowered.push(name);
    }
  }

  private watchOperands(instruction: Instruction, block: BlockId): void {
    forEachOperand(instruction, (operand) => {
      if (operand.kind === 'ssa' && this.name(operand) !== operand) this.addReader(operand, instruction, block);
    });
  }

  private addReader({ id }: SsaName, instruction: Instruction, block: BlockId): void {
    this.readers[id] ??= [];
    this.readers[id].push({ instruction, block });
  }

  private decide(terminator: Terminator): BlockId | undefined {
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

  private evaluate(statement: Statement): Constant | undefined {
    switch (statement.kind) {
      case 'assign':
        return this.evaluateAssignment(statement);
      case 'address-of': {
        const reference = this.constantReference(statement.reference);
        return reference && { kind: 'address', type: statement.result.type as PointerType, reference };
      }
      case 'load': {
        const root = rootOf(statement.source);
        if (statement.volatile || (root.kind === 'variable' && !root.constant)) return undefined;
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
    const folded = fold(operator, type, operands.length > 1 ? [left, right] : [left], this.fn.wrapv);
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
