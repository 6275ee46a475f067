/**
 * Counts the cycles that a run would take on an in-order pipeline. This is a model: each statement is one operation,
 * every load hits the cache, every branch is predicted and ends its cycle, and PHIs and jumps are free. A block is
 * timed as a whole when it starts, so the functions that it calls are timed after it.
 */
import { type Block, ENTRY, type IrFunction } from '../../ir/module.ts';
import { type BlockId, incomingValue, type Statement, type Terminator } from '../../ir/statements.ts';
import { forEachOperand, resultOf } from '../../ir/walk.ts';
import { pipelineOf } from '../../target/pipeline/built-in.ts';
import { FREE, type Operation, operationOf } from '../../target/pipeline/operations.ts';
import type { Pipeline } from '../../target/pipeline/pipeline.ts';
import type { Target } from '../../target/target.ts';
import type { Monitor } from '../monitor.ts';
import { Scoreboard } from './scoreboard.ts';

export interface CycleCounts {
  readonly pipeline: string;
  readonly total: number;
  /** Each function that ran, without its callees; the slowest comes first. */
  readonly functions: readonly { readonly name: string; readonly cycles: number }[];
}

/** An operation, with SSA names as their ids. */
interface Step {
  readonly operation: Operation;
  readonly inputs: readonly number[];
  readonly result: number | undefined;
  readonly isBranch: boolean;
}

/** One function's registers. Recursive calls share them. */
interface Registers {
  /** For each name, when the operation that made its value issued, and which it was; `FREE` when none did. */
  readonly issuedAt: Float64Array;
  readonly producers: Int8Array;
  readonly steps: (readonly Step[] | undefined)[];
  block: BlockId;
  cycles: number;
}

export class CycleModel implements Monitor {
  /** Up to and including the last cycle in which something issued. */
  private cycles = 0;
  private readonly pipeline: Pipeline;
  private readonly scoreboard: Scoreboard;
  private readonly functions = new Map<IrFunction, Registers>();
  private slotsLeft = 0;
  private readonly inTransit: number[] = [];

  constructor(target: Target) {
    this.pipeline = pipelineOf(target);
    const { units, operations, constraints, nondeterministic } = this.pipeline;
    const reservations = operations.map(({ tables }) => tables);
    this.scoreboard = new Scoreboard(units.length, reservations, constraints, nondeterministic);
  }

  result(): CycleCounts {
    const functions = [...this.functions].map(([{ name }, { cycles }]) => ({ name, cycles }));
    return {
      pipeline: this.pipeline.name,
      total: this.cycles,
      functions: functions.sort((a, b) => b.cycles - a.cycles),
    };
  }

  enter(fn: IrFunction, block: Block): void {
    const registers = this.registersOf(fn);
    if (block.id !== ENTRY) this.carry(block, registers);
    registers.block = block.id;
    const steps = registers.steps[block.id] ?? stepsOf(block);
    registers.steps[block.id] = steps;
    const start = this.cycles;
    for (const step of steps) this.issue(step, registers);
    registers.cycles += this.cycles - start;
  }

  resume(fn: IrFunction, block: Block): void {
    this.registersOf(fn).block = block.id;
  }

  /** All of a block's PHIs read before any writes. */
  private carry({ phis }: Block, { issuedAt, producers, block: from }: Registers): void {
    const { inTransit } = this;
    for (let at = 0; at < phis.length; at++) {
      const value = incomingValue(phis[at], from);
      inTransit[2 * at] = value.kind === 'ssa' ? issuedAt[value.id] : 0;
      inTransit[2 * at + 1] = value.kind === 'ssa' ? producers[value.id] : FREE;
    }
    for (let at = 0; at < phis.length; at++) {
      issuedAt[phis[at].result.id] = inTransit[2 * at];
      producers[phis[at].result.id] = inTransit[2 * at + 1];
    }
  }

  private issue({ operation, inputs, result, isBranch }: Step, { issuedAt, producers }: Registers): void {
    const { latencies, issueWidth } = this.pipeline;
    let cycle = this.slotsLeft > 0 ? this.cycles - 1 : this.cycles;
    for (const input of inputs) {
      if (producers[input] !== FREE) cycle = Math.max(cycle, issuedAt[input] + latencies[producers[input]][operation]);
    }
    while (!this.scoreboard.tryIssue(operation, cycle)) cycle++;

    if (cycle >= this.cycles) this.slotsLeft = issueWidth;
    this.slotsLeft = isBranch ? 0 : this.slotsLeft - 1;
    this.cycles = cycle + 1;
    if (result === undefined) return;
    issuedAt[result] = cycle;
    producers[result] = operation;
  }

  private registersOf(fn: IrFunction): Registers {
    let registers = this.functions.get(fn);
    if (!registers) {
      const issuedAt = new Float64Array(fn.nameCount);
      const producers = new Int8Array(fn.nameCount).fill(FREE);
      const steps = new Array<Step[] | undefined>(fn.blocks.length).fill(undefined);
      registers = { issuedAt, producers, steps, block: ENTRY, cycles: 0 };
      this.functions.set(fn, registers);
    }
    return registers;
  }
}

function stepsOf({ statements, terminator }: Block): Step[] {
  const stepOf = (instruction: Statement | Terminator): Step => {
    const inputs: number[] = [];
    forEachOperand(instruction, (operand) => operand.kind === 'ssa' && inputs.push(operand.id));
    const isBranch = instruction === terminator;
    return { operation: operationOf(instruction), inputs, result: resultOf(instruction)?.id, isBranch };
  };
  return [...statements, terminator].map(stepOf).filter(({ operation }) => operation !== FREE);
}
