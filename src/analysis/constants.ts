import { ENTRY, type IrFunction } from '../ir/module.ts';
import { type Operand, type SsaName, sameOperand } from '../ir/operands.ts';
import { type BlockId, type Instruction, incomingValue, type Statement, type Terminator } from '../ir/statements.ts';
import { forEachOperand, resultOf, successorsOf } from '../ir/walk.ts';
import type { ConstantMemory } from './constant-memory.ts';
import { Evaluator } from './evaluator.ts';

const UNREACHED = -1;
const EVERY_WAY = -2;

/**
 * Sparse conditional constant propagation, after Wegman and Zadeck.
 *
 * A block is evaluated only after its dominators, so a name has a value before anything reads it, and that value can
 * change only once: from a constant to the name itself. Only the readers of constants therefore need recording.
 */
export class Constants extends Evaluator {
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
    memory: ConstantMemory,
  ) {
    super(memory, fn.wrapv);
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
}
