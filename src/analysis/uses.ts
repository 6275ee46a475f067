import type { IrFunction } from '../ir/module.ts';
import type { Operand, SsaName } from '../ir/operands.ts';
import type { Assign, BlockId, Instruction, Phi, Statement } from '../ir/statements.ts';
import { forEachInstruction, forEachOperand, resultOf } from '../ir/walk.ts';

/** Where each SSA name is defined. Names made after the function was analysed have no definition here. */
export class Definitions {
  private readonly instructions: (Phi | Statement | undefined)[];
  private readonly blocks: Int32Array;

  constructor(fn: IrFunction) {
    this.instructions = new Array<Phi | Statement | undefined>(fn.nameCount).fill(undefined);
    this.blocks = new Int32Array(fn.nameCount);
    for (const block of fn.blocks) {
      for (const phi of block.phis) this.record(phi.result, phi, block.id);
      for (const statement of block.statements) {
        const result = resultOf(statement);
        if (result) this.record(result, statement, block.id);
      }
    }
  }

  /** Undefined for a constant, a parameter or an uninitialized name. */
  of(operand: Operand): Phi | Statement | undefined {
    return operand.kind === 'ssa' ? this.instructions[operand.id] : undefined;
  }

  assignmentOf(operand: Operand): Assign | undefined {
    const definition = this.of(operand);
    return definition?.kind === 'assign' ? definition : undefined;
  }

  /** The entry block for a name with no definition. */
  blockOf(name: SsaName): BlockId {
    return this.blocks[name.id];
  }

  /** The operand at the start of a chain of copies. */
  throughCopies(operand: Operand): Operand {
    let source = operand;
    for (let step = this.assignmentOf(source); step?.operator === 'copy'; step = this.assignmentOf(source))
      source = step.operands[0];
    return source;
  }

  private record(name: SsaName, definition: Phi | Statement, block: BlockId): void {
    this.instructions[name.id] = definition;
    this.blocks[name.id] = block;
  }
}

/** The instructions that read each SSA name. One that reads a name twice counts twice. */
export class Uses {
  /** The uses of a name form a list, threaded through `next` and ended by -1. */
  private readonly first: Int32Array;
  private readonly counts: Int32Array;
  private readonly next: number[] = [];
  private readonly users: Instruction[] = [];
  private readonly blocks: BlockId[] = [];

  constructor(fn: IrFunction) {
    this.first = new Int32Array(fn.nameCount).fill(-1);
    this.counts = new Int32Array(fn.nameCount);
    let user: Instruction;
    let block: BlockId;
    const recordOperand = (operand: Operand): void => {
      if (operand.kind !== 'ssa') return;
      this.next.push(this.first[operand.id]);
      this.first[operand.id] = this.users.length;
      this.counts[operand.id]++;
      this.users.push(user);
      this.blocks.push(block);
    };
    const recordInstruction = (instruction: Instruction): void => {
      user = instruction;
      forEachOperand(instruction, recordOperand);
    };
    for (block = 0; block < fn.blocks.length; block++) forEachInstruction(fn.blocks[block], recordInstruction);
  }

  count(name: SsaName): number {
    return this.counts[name.id];
  }

  /** Visits the users from the last listed to the first. The block of a PHI is the one that holds it. */
  forEach(name: SsaName, visit: (user: Instruction, block: BlockId) => void): void {
    for (let use = this.first[name.id]; use >= 0; use = this.next[use]) visit(this.users[use], this.blocks[use]);
  }
}
