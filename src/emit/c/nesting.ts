/**
 * Decides which temporaries need no variable, because their definition can be written where they are used.
 *
 *   _1 = a_2 * 4; _3 = *p_4; x_5 = _1 + _3;   =>   int x_5 = (a_2 * 4) + *p_4;
 */
import { foreignOf } from '../../ir/foreign.ts';
import type { Block, IrFunction } from '../../ir/module.ts';
import { type Operand, rootOf } from '../../ir/operands.ts';
import type { AddressOf, Assign, Instruction, Load, Statement } from '../../ir/statements.ts';
import { forEachInstruction, forEachOperand, forEachReference } from '../../ir/walk.ts';
import { mentionsOperandsOnce } from './operators.ts';

export type Nestable = Assign | AddressOf | Load;

/** Most statements folded into one, which keeps lines readable and recursion shallow. */
const MAX_NESTED = 5;

export class Nesting {
  /** By name id: the definition to write in the name's place. */
  readonly nested: (Nestable | undefined)[];
  private readonly useCount: Int32Array;
  private readonly accessCount: Int32Array;
  private readonly accessedWhereDefined: Uint8Array;
  private readonly definingBlock: Int32Array;

  constructor(private readonly fn: IrFunction) {
    this.nested = new Array<Nestable | undefined>(fn.nameCount).fill(undefined);
    this.useCount = new Int32Array(fn.nameCount);
    this.accessCount = new Int32Array(fn.nameCount);
    this.accessedWhereDefined = new Uint8Array(fn.nameCount);
    this.definingBlock = new Int32Array(fn.nameCount).fill(-1);
    for (const block of fn.blocks) forEachInstruction(block, (instruction) => this.count(instruction, block));
    for (const block of fn.blocks) this.nest(block);
  }

  isUsed(id: number): boolean {
    return this.useCount[id] > 0;
  }

  /** Whether a pointer lies in an object whenever its value matters. */
  isAccessed(id: number): boolean {
    return this.accessedWhereDefined[id] === 1 || (this.isUsed(id) && this.accessCount[id] === this.useCount[id]);
  }

  private count(instruction: Instruction, block: Block): void {
    forEachOperand(instruction, (operand) => {
      if (operand.kind === 'ssa') this.useCount[operand.id]++;
    });
    if (instruction.kind === 'assign') this.definingBlock[instruction.result.id] = block.id;
    if (instruction.kind === 'clobber') return;
    forEachReference(instruction, (reference) => {
      const root = rootOf(reference);
      if (root.kind !== 'dereference' || root.pointer.kind !== 'ssa') return;
      this.accessCount[root.pointer.id]++;
      if (this.definingBlock[root.pointer.id] === block.id) this.accessedWhereDefined[root.pointer.id] = 1;
    });
  }

  /** A load moves down to its use only while no statement between them has an effect. */
  private nest({ statements, terminator }: Block): void {
    const candidates = new Map<Operand, { statement: Nestable; size: number; loadsAt: number | undefined }>();
    let effects = 0;
    for (const instruction of [...statements, terminator]) {
      let size = 1;
      let loadsAt = instruction.kind === 'load' ? effects : undefined;
      if (this.acceptsNesting(instruction)) {
        forEachOperand(instruction, (operand) => {
          const candidate = candidates.get(operand);
          if (!candidate || size + candidate.size > MAX_NESTED || (candidate.loadsAt ?? effects) !== effects) return;
          this.nested[candidate.statement.result.id] = candidate.statement;
          size += candidate.size;
          loadsAt ??= candidate.loadsAt;
        });
      }
      if (instruction === terminator) break;
      const statement = instruction as Statement;
      if (!isPure(statement)) effects++;
      else if (this.mayMove(statement)) candidates.set(statement.result, { statement, size, loadsAt });
    }
  }

  /** A pointer read from memory keeps its variable, through which it can be followed with no cast. */
  private mayMove({ kind, result }: Nestable): boolean {
    return result.base === '' && this.useCount[result.id] === 1 && !(kind === 'load' && result.type.kind === 'pointer');
  }

  private acceptsNesting(instruction: Instruction): boolean {
    switch (instruction.kind) {
      case 'assign':
        return instruction.result.type.size <= 8 && mentionsOperandsOnce(instruction.operator, this.fn.wrapv);
      case 'store':
        return !instruction.nonTemporal;
      case 'call':
        // C leaves open whether the target is worked out before the call or after it. A foreign statement may repeat
        // an operand.
        return instruction.target === undefined && !foreignOf(instruction);
      case 'copy':
      case 'clobber':
        return false;
      default:
        return true;
    }
  }
}

function isPure(statement: Statement): statement is Nestable {
  return (
    statement.kind === 'assign' || statement.kind === 'address-of' || (statement.kind === 'load' && !statement.volatile)
  );
}
