import type { Analyses } from '../../analysis/analyses.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { countStatements, type IrFunction } from '../../ir/module.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import type { Sequence } from '../../ir/sequence.ts';
import {
  type Assign,
  assign,
  type BlockId,
  type Instruction,
  type Phi,
  type Statement,
  type Terminator,
} from '../../ir/statements.ts';
import type { Substitution } from '../../ir/substitution.ts';
import { forEachOperand, resultOf, substitute } from '../../ir/walk.ts';
import { Worklist } from './worklist.ts';

/**
 * A function while it is rewritten: its instructions as they now stand, with definitions and use counts kept exact.
 * Each instruction has a slot; the original ones are numbered in reverse postorder. A statement that loses its last use
 * goes at once, so that what it read is seen to be unshared.
 */
export class UseGraph {
  readonly editor: FunctionEditor;
  readonly worklist: Worklist;
  private readonly instructions: (Instruction | undefined)[];
  private readonly originalCount: number;
  private readonly blocks: BlockId[];
  /** For a slot, the new statement that stands just before it. */
  private readonly inserted = new Map<number, number>();
  private originalSlots: Map<Statement, number> | undefined;
  private readonly firstSlots: number[];
  private readonly changedBlocks: boolean[];
  /** By name: the slot that defines it, or -1; how often it is read; and what it has been replaced by. */
  private readonly slots: number[];
  private readonly useCounts: number[];
  private readonly replacements: (Operand | undefined)[];
  private readonly unused: SsaName[] = [];
  private readonly substitution: Substitution = { name: (name) => this.resolve(name) };
  /** The slot whose operands are being visited. */
  private reader = 0;

  /** `isWorthVisit` picks the instructions for the worklist's sweep. */
  constructor(
    readonly analyses: Analyses,
    isWorthVisit: (instruction: Instruction) => boolean = () => false,
  ) {
    const { fn } = analyses;
    const slotCount = countStatements(fn);
    this.originalCount = slotCount;
    this.editor = new FunctionEditor(fn);
    this.worklist = new Worklist(slotCount, fn.nameCount);
    this.instructions = new Array<Instruction | undefined>(slotCount).fill(undefined);
    this.blocks = new Array<BlockId>(slotCount).fill(0);
    this.slots = new Array<number>(fn.nameCount).fill(-1);
    this.useCounts = new Array<number>(fn.nameCount).fill(0);
    this.replacements = new Array<Operand | undefined>(fn.nameCount).fill(undefined);
    this.firstSlots = new Array<number>(fn.blocks.length).fill(0);
    this.changedBlocks = new Array<boolean>(fn.blocks.length).fill(false);
    for (const id of analyses.cfg.reversePostorder) {
      const { phis, statements, terminator } = fn.blocks[id];
      this.firstSlots[id] = this.reader;
      for (let at = 0; at < phis.length; at++) this.enter(phis[at], id, true);
      for (let at = 0; at < statements.length; at++) this.enter(statements[at], id, isWorthVisit(statements[at]));
      this.enter(terminator, id, isWorthVisit(terminator));
    }
  }

  /** The instruction in a slot, reading what its operands have been replaced by. */
  at(slot: number): Instruction | undefined {
    const instruction = this.instructions[slot];
    if (!instruction || !this.worklist.wasDisturbed(slot)) return instruction;
    const current = substitute(instruction, this.substitution);
    if (current !== instruction) this.changedBlocks[this.blocks[slot]] = true;
    this.instructions[slot] = current;
    this.reader = slot;
    forEachOperand(current, this.watch);
    return current;
  }

  blockAt(slot: number): BlockId {
    return this.blocks[slot];
  }

  isNew(slot: number): boolean {
    return slot >= this.originalCount;
  }

  slotOf(name: SsaName): number {
    return this.slots[name.id];
  }

  /** The slot of one of the function's own statements. */
  slotHolding(statement: Statement): number {
    this.originalSlots ??= new Map(
      this.analyses.fn.blocks.flatMap(({ id, phis, statements }) =>
        statements.map((each, at) => [each, this.firstSlots[id] + phis.length + at] as const),
      ),
    );
    return this.originalSlots.get(statement) as number;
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
    const final = this.resolve(value);
    if (final.kind === 'ssa') this.useCounts[final.id] += this.useCounts[name.id];
    this.replacements[name.id] = final;
    this.worklist.wake(name);
    this.remove(slot);
    this.settle(added);
  }

  /** Takes out a statement whose result, if it has one, is unused. */
  delete(slot: number): void {
    this.remove(slot);
    this.settle([]);
  }

  /** Puts another instruction in a slot, after some new statements. It defines the same name. */
  replace(slot: number, instruction: Instruction, before: readonly Statement[] = []): void {
    const added = this.insertBefore(slot, before);
    forEachOperand(instruction, this.retain);
    forEachOperand(this.instructions[slot] as Instruction, this.release);
    this.instructions[slot] = instruction;
    this.changedBlocks[this.blocks[slot]] = true;
    const name = resultOf(instruction);
    if (name) this.worklist.wake(name);
    this.worklist.takeNext(slot);
    this.settle(added);
  }

  /** Puts statements directly after one of the function's own. */
  insertAfter(slot: number, statements: readonly Statement[]): void {
    let next = slot + 1;
    while (this.inserted.has(next)) next = this.inserted.get(next) as number;
    this.insertBefore(next, statements);
  }

  /** Returns the slots of the new statements. */
  insertBefore(anchor: number, statements: readonly Statement[]): number[] {
    return statements.map((statement) => {
      const slot = this.add(statement, this.blocks[anchor]);
      const earlier = this.inserted.get(anchor);
      this.changedBlocks[this.blocks[slot]] = true;
      if (earlier !== undefined) this.inserted.set(slot, earlier);
      this.inserted.set(anchor, slot);
      return slot;
    });
  }

  /** After a `redefine` the worklist must be emptied first, so that nothing still reads a name that was replaced. */
  commit(): IrFunction {
    for (let id = 0; id < this.changedBlocks.length; id++) if (this.changedBlocks[id]) this.commitBlock(id);
    return this.editor.commit();
  }

  private commitBlock(id: BlockId): void {
    const { editor, instructions } = this;
    const block = editor.block(id);
    const start = this.firstSlots[id] + block.phis.length;
    const end = start + block.statements.length;
    if (block.phis.some((phi, at) => phi !== instructions[this.firstSlots[id] + at]))
      editor.setPhis(id, instructions.slice(this.firstSlots[id], start).filter(Boolean) as Phi[]);
    const statements: Statement[] = [];
    for (let slot = start; slot <= end; slot++) {
      if (this.inserted.size > 0 && this.inserted.has(slot)) this.listInserted(slot, statements);
      if (slot < end && instructions[slot]) statements.push(instructions[slot] as Statement);
    }
    editor.setStatements(id, statements);
    if (instructions[end] !== block.terminator) editor.setTerminator(id, instructions[end] as Terminator);
  }

  private listInserted(anchor: number, statements: Statement[]): void {
    const backwards: Statement[] = [];
    for (let slot = this.inserted.get(anchor); slot !== undefined; slot = this.inserted.get(slot)) {
      if (this.instructions[slot]) backwards.push(this.instructions[slot] as Statement);
    }
    for (const statement of backwards.reverse()) statements.push(statement);
  }

  private enter(instruction: Instruction, block: BlockId, visits: boolean): void {
    const slot = this.reader;
    this.instructions[slot] = instruction;
    this.blocks[slot] = block;
    const name = resultOf(instruction);
    if (name) this.slots[name.id] = slot;
    if (visits) this.worklist.includeInSweep(slot);
    forEachOperand(instruction, this.countAndWatch);
    this.reader++;
  }

  private add(statement: Statement, block: BlockId): number {
    const name = resultOf(statement);
    while (name && this.slots.length <= name.id) {
      this.slots.push(-1);
      this.useCounts.push(0);
      this.replacements.push(undefined);
    }
    if (name) this.slots[name.id] = this.instructions.length;
    forEachOperand(statement, this.retain);
    this.blocks.push(block);
    return this.instructions.push(statement) - 1;
  }

  private resolve(operand: Operand): Operand {
    let final = operand;
    while (final.kind === 'ssa' && this.replacements[final.id]) final = this.replacements[final.id] as Operand;
    if (final !== operand) this.replacements[(operand as SsaName).id] = final;
    return final;
  }

  /** Queues new statements, and removes all that a change has left unused. */
  private settle(added: number[]): void {
    for (const slot of added.reverse()) {
      this.worklist.takeNext(slot);
      this.unused.push((this.instructions[slot] as Assign).result);
    }
    for (let name = this.unused.pop(); name; name = this.unused.pop()) {
      const definition = this.definitionOf(name);
      if (definition && this.useCounts[name.id] === 0 && isRemovable(definition)) this.remove(this.slots[name.id]);
    }
  }

  private remove(slot: number): void {
    const instruction = this.instructions[slot] as Instruction;
    this.instructions[slot] = undefined;
    this.changedBlocks[this.blocks[slot]] = true;
    forEachOperand(instruction, this.release);
  }

  private readonly countAndWatch = (operand: Operand): void => {
    if (operand.kind !== 'ssa') return;
    this.useCounts[operand.id]++;
    this.worklist.watch(operand, this.reader);
  };

  private readonly watch = (operand: Operand): void => {
    if (operand.kind === 'ssa') this.worklist.watch(operand, this.reader);
  };

  private readonly retain = (operand: Operand): void => {
    const read = this.resolve(operand);
    if (read.kind === 'ssa') this.useCounts[read.id]++;
  };

  private readonly release = (operand: Operand): void => {
    const read = this.resolve(operand);
    if (read.kind !== 'ssa') return;
    const remaining = --this.useCounts[read.id];
    if (remaining === 0) this.unused.push(read);
    else if (remaining === 1) this.worklist.wake(read);
  };
}

/** A call stays even if it has no effect, for `dce` to judge. */
function isRemovable(definition: Instruction): boolean {
  return definition.kind === 'load' ? !definition.volatile : definition.kind !== 'call';
}
