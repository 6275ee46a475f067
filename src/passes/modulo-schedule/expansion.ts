/**
 * Writes out a schedule as prologue, kernel and epilogue in SSA.
 *
 * With S stages, round r of the pipeline runs stage s of iteration r - s. The prologue is rounds 0 to S - 2, and names
 * an iteration by its number. The kernel and the epilogue name one by its age: how many rounds before the kernel's
 * current or last round it began. The kernel runs stage s at age s; an older value arrives through a chain of PHIs,
 * and the epilogue makes the younger ones. Only iterations that the original runs ever start.
 */

import { fold } from '../../ir/fold.ts';
import { cached } from '../../ir/maps.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import type { NameSource } from '../../ir/sequence.ts';
import { type BlockId, type Incoming, type Phi, phi, type Statement } from '../../ir/statements.ts';
import { resultOf } from '../../ir/walk.ts';
import { cloneStatement } from '../transforms/clone.ts';
import type { CountedLoop } from './counted-loop.ts';
import { BRANCH } from './kernel-rows.ts';
import type { ModuloSchedule } from './placement.ts';

/** A name's copies, by iteration number or by age. */
type Copies = Map<Operand, Operand[]>;

export class Expansion {
  readonly prologue: Statement[] = [];
  readonly kernel: Statement[];
  readonly epilogue: Statement[] = [];
  /** The kernel's PHIs. `valueAtAge` may add more. */
  readonly phis: Phi[] = [];
  private readonly stageOf = new Map<Operand, number>();
  private readonly byNumber: Copies = new Map();
  private readonly byAge: Copies = new Map();
  private readonly oldest: number;

  constructor(
    private readonly counted: CountedLoop,
    { interval, stages, times, kernel }: ModuloSchedule,
    /** The value of each carried name on entry. */
    private readonly initial: ReadonlyMap<Operand, Operand>,
    private readonly blocks: { readonly prologue: BlockId; readonly kernel: BlockId },
    private readonly names: NameSource,
  ) {
    this.oldest = stages - 1;
    const order = kernel.rows
      .flat()
      .filter((node) => node !== BRANCH)
      .map((node) => ({ statement: counted.statements[node], stage: Math.floor(times[node] / interval) }));
    for (const { statement, stage } of order) {
      const result = resultOf(statement);
      if (result) this.stageOf.set(result, stage);
    }

    for (let round = 0; round < this.oldest; round++) {
      for (const { statement, stage } of order) {
        if (stage <= round) this.addToPrologue(statement, round - stage);
      }
    }
    this.kernel = order.map(({ statement, stage }) =>
      cloneStatement(statement, { name: (name) => this.valueAtAge(name, stage) }),
    );
    for (let round = 1; round < stages; round++) {
      for (const { statement, stage } of order) {
        if (stage >= round)
          this.epilogue.push(cloneStatement(statement, { name: (name) => this.valueAtAge(name, stage - round) }));
      }
    }
  }

  /** An operand's value in the kernel or after it. The last iteration has age 0. */
  valueAtAge(operand: Operand, age: number): Operand {
    const next = this.counted.carried.get(operand);
    // The oldest iteration may be the first, which has no iteration before it to take a value from.
    if (next && age < this.oldest) return this.valueAtAge(next, age + 1);
    const stage = this.stageOf.get(operand);
    if (operand.kind !== 'ssa' || (!next && stage === undefined)) return operand;
    const known = this.byAge.get(operand)?.[age];
    if (known) return known;

    const copy = this.copyOf(operand, this.byAge, age);
    if (stage === undefined || age > stage) {
      const incoming: Incoming[] = [{ from: this.blocks.prologue, value: this.valueIn(operand, this.oldest - age) }];
      this.phis.push(phi(copy as SsaName, incoming));
      const value = next ? this.valueAtAge(next, age) : this.valueAtAge(operand, age - 1);
      incoming.push({ from: this.blocks.kernel, value });
    }
    return copy;
  }

  /** Counters often start from constants, so some of the prologue folds away. */
  private addToPrologue(statement: Statement, iteration: number): void {
    const copy = cloneStatement(statement, { name: (name) => this.valueIn(name, iteration) });
    const known = copy.kind === 'assign' && fold(copy.operator, copy.result.type, copy.operands, false);
    if (known) cached(this.byNumber, resultOf(statement) as SsaName, (): Operand[] => [])[iteration] = known;
    else this.prologue.push(copy);
  }

  /** An operand's value in an iteration that the prologue starts. */
  private valueIn(operand: Operand, iteration: number): Operand {
    const next = this.counted.carried.get(operand);
    if (next) return iteration === 0 ? (this.initial.get(operand) as Operand) : this.valueIn(next, iteration - 1);
    return operand.kind === 'ssa' && this.stageOf.has(operand)
      ? this.copyOf(operand, this.byNumber, iteration)
      : operand;
  }

  private copyOf(name: SsaName, copies: Copies, index: number): Operand {
    const list = cached(copies, name, (): Operand[] => []);
    list[index] ??= this.names.newName(name.type, name.base);
    return list[index];
  }
}
