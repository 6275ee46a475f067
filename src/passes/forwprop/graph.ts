import type { Analyses } from '../../analysis/analyses.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import type { IrFunction } from '../../ir/module.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import type { Sequence } from '../../ir/sequence.ts';
import {
  type Assign,
  assign,
  type BlockId,
  type Instruction,
  resultOf,
  type Statement,
  type Terminator,
} from '../../ir/statements.ts';
import { forEachOperand, type Substitution, substitute } from '../../ir/walk.ts';
import { Worklist } from './worklist.ts';

/**
 * A function while it is rewritten: its instructions as they now stand, with definitions and use counts kept exact.
 * Each instruction has a slot; the original ones are numbered in reverse postorder. A statement that loses its last use
 * goes at once, so that what it read is seen to be unshared.
 */
export class Graph {
  readonly editor: FunctionEditor;
  readonly worklist: Worklist;
  private readonly instructions: (Instruction | undefined)[] = [];
  private readonly blocks: BlockId[] = [];
  /** For a slot, the new statement that stands just before it. */
  private readonly inserted = new Map<number, number>();
  private readonly firstStatement: Int32Array;
  private readonly changedBlocks: Uint8Array;
  /** By name: the slot that defines it, or -1; and how often it is read. */
  private readonly slots: number[];
  private readonly useCounts: number[];
  private readonly unused: SsaName[] = [];
  private replacedAny = false;
  private readonly substitution: Substitution = { name: (name) => this.editor.resolve(name) };

  constructor(readonly analyses: Analyses) {
    const { fn } = analyses;
    this.editor = new FunctionEditor(fn);
    this.slots = new Array<number>(fn.nameCount).fill(-1);
    this.useCounts = new Array<number>(fn.nameCount).fill(0);
    this.firstStatement = new Int32Array(fn.blocks.length);
    this.changedBlocks = new Uint8Array(fn.blocks.length);
    for (const id of analyses.cfg.reversePostorder) {
      const { phis, statements, terminator } = fn.blocks[id];
      for (const phi of phis) this.add(phi, id);
      this.firstStatement[id] = this.instructions.length;
      for (const statement of statements) this.add(statement, id);
      this.add(terminator, id);
    }
    this.worklist = new Worklist(this.instructions.length, fn.nameCount);
  }

  /** The instruction in a slot, reading what its operands have been replaced by. A PHI is left to the commit. */
  at(slot: number): Instruction | undefined {
    const instruction = this.instructions[slot];
    if (!this.replacedAny || !instruction || instruction.kind === 'phi') return instruction;
    const current = substitute(instruction, this.substitution);
    this.instructions[slot] = current;
    return current;
  }

  blockAt(slot: number): BlockId {
    return this.blocks[slot];
  }

  slotOf(name: SsaName): number {
    return this.slots[name.id];
  }

  definitionOf(operand: Operand): Instruction | undefined {
    const slot = operand.kind === 'ssa' ? this.slots[operand.id] : -1;
    return slot < 0 ? undefined : this.instructions[slot];
  }

  assignmentOf(operand: Operand): Assign | undefined {
    const definition = this.definitionOf(operand);
    return definition?.kind === 'assign' ? definition : undefined;
  }

  useCount(name: SsaName): number {
    return this.useCounts[name.id];
  }

  /** Whether a name is computed in the same loop as a slot, so that moving its work there costs nothing. */
  inLoopOf(name: SsaName, slot: number): boolean {
    const from = this.blocks[this.slots[name.id]];
    const to = this.blocks[slot];
    return from === to || this.analyses.loops.loopOf(from) === this.analyses.loops.loopOf(to);
  }

  /** Makes the name that a slot defines equal `value`, which `sequence` computes. */
  redefine(slot: number, value: Operand, sequence?: Sequence): void {
    const name = resultOf(this.instructions[slot] as Instruction) as SsaName;
    const statements = sequence?.statements ?? [];
    const last = statements.at(-1);
    if (last?.kind === 'assign' && last.result === value) {
      this.replace(slot, assign(name, last.operator, last.operands, last.location), statements.slice(0, -1));
      return;
    }
    const added = this.insertBefore(slot, statements);
    const final = this.editor.resolve(value);
    if (final.kind === 'ssa') this.useCounts[final.id] += this.useCounts[name.id];
    this.editor.replaceUses(name, final);
    this.replacedAny = true;
    this.worklist.wake(name);
    this.remove(slot);
    this.settle(added);
  }

  /** Puts another instruction in a slot, after some new statements. It defines the same name. */
  replace(slot: number, instruction: Instruction, before: readonly Statement[] = []): void {
    const added = this.insertBefore(slot, before);
    forEachOperand(instruction, this.retain);
    forEachOperand(this.instructions[slot] as Instruction, this.release);
    this.instructions[slot] = instruction;
    this.changedBlocks[this.blocks[slot]] = 1;
    const name = resultOf(instruction);
    if (name) this.worklist.wake(name);
    this.worklist.takeNext(slot);
    this.settle(added);
  }

  commit(): IrFunction {
    const { editor, changedBlocks } = this;
    for (let id = 0; id < changedBlocks.length; id++) {
      if (!changedBlocks[id]) continue;
      const block = editor.block(id);
      const statements: Statement[] = [];
      const end = this.firstStatement[id] + block.statements.length;
      for (let slot = this.firstStatement[id]; slot <= end; slot++) {
        if (this.inserted.has(slot)) this.listInserted(slot, statements);
        if (slot < end && this.instructions[slot]) statements.push(this.instructions[slot] as Statement);
      }
      editor.setStatements(id, statements);
      if (this.instructions[end] !== block.terminator) editor.setTerminator(id, this.instructions[end] as Terminator);
    }
    return editor.commit();
  }

  private listInserted(anchor: number, statements: Statement[]): void {
    const backwards: Statement[] = [];
    for (let slot = this.inserted.get(anchor); slot !== undefined; slot = this.inserted.get(slot)) {
      if (this.instructions[slot]) backwards.push(this.instructions[slot] as Statement);
    }
    for (const statement of backwards.reverse()) statements.push(statement);
  }

  private add(instruction: Instruction, block: BlockId): number {
    const name = resultOf(instruction);
    if (name) {
      while (this.slots.length <= name.id) {
        this.slots.push(-1);
        this.useCounts.push(0);
      }
      this.slots[name.id] = this.instructions.length;
    }
    forEachOperand(instruction, this.retain);
    this.blocks.push(block);
    return this.instructions.push(instruction) - 1;
  }

  private insertBefore(anchor: number, statements: readonly Statement[]): number[] {
    return statements.map((statement) => {
      const slot = this.add(statement, this.blocks[anchor]);
      const earlier = this.inserted.get(anchor);
      if (earlier !== undefined) this.inserted.set(slot, earlier);
      this.inserted.set(anchor, slot);
      return slot;
    });
  }

  /** Queues new statements, and removes all that a change has left unused. */
  private settle(added: number[]): void {
    for (const slot of added.reverse()) {
      this.worklist.takeNext(slot);
      this.unused.push((this.instructions[slot] as Assign).result);
    }
    for (let name = this.unused.pop(); name; name = this.unused.pop()) {
      const definition = this.definitionOf(name);
      if (definition && this.useCounts[name.id] === 0 && onlyComputes(definition)) this.remove(this.slots[name.id]);
    }
  }

  private remove(slot: number): void {
    const instruction = this.instructions[slot] as Instruction;
    this.instructions[slot] = undefined;
    if (instruction.kind === 'phi') this.editor.remove(instruction);
    else this.changedBlocks[this.blocks[slot]] = 1;
    forEachOperand(instruction, this.release);
  }

  private readonly retain = (operand: Operand): void => {
    const read = this.replacedAny ? this.editor.resolve(operand) : operand;
    if (read.kind === 'ssa') this.useCounts[read.id]++;
  };

  private readonly release = (operand: Operand): void => {
    const read = this.editor.resolve(operand);
    if (read.kind !== 'ssa') return;
    const remaining = --this.useCounts[read.id];
    if (remaining === 0) this.unused.push(read);
    else if (remaining === 1) this.worklist.wake(read);
  };
}

function onlyComputes(definition: Instruction): boolean {
  return definition.kind === 'load' ? !definition.volatile : definition.kind !== 'call';
}
