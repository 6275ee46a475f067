/** How long a given order of statements takes on an in-order pipeline. Both schedulers judge their work by it. */
import type { Analyses } from '../../analysis/analyses.ts';
import type { Loop } from '../../analysis/loops.ts';
import type { Block } from '../../ir/module.ts';
import type { Operand } from '../../ir/operands.ts';
import { incomingValue, type Statement, type Terminator } from '../../ir/statements.ts';
import { forEachOperand, resultOf } from '../../ir/walk.ts';
import { type Automaton, IDLE } from '../../target/pipeline/automaton.ts';
import { FREE, type Operation, operationOf } from '../../target/pipeline/operations.ts';
import { automatonOf, type Pipeline } from '../../target/pipeline/pipeline.ts';

interface BlockTime {
  /** Cycles until the last operation has issued. */
  readonly issued: number;
  /** Cycles until every result is ready as well. */
  readonly settled: number;
}

/** Times a block that starts on an idle pipeline, with all its inputs ready. */
export function timeBlock(block: Block, pipeline: Pipeline): BlockTime {
  const clock = new Clock(pipeline);
  clock.run(block);
  return { issued: clock.issued, settled: Math.max(clock.issued, clock.settled) };
}

/** The blocks of a loop that has just one path round it, in order. */
export function straightPath(loop: Loop, { fn, cfg, loops }: Analyses): Block[] | undefined {
  const forks = (id: number): boolean => cfg.successors[id].filter((to) => loops.contains(loop, to)).length > 1;
  return loop.descendants > 0 || loop.ownBlocks.some(forks) ? undefined : loop.ownBlocks.map((id) => fn.blocks[id]);
}

const WARM_UP_ROUNDS = 4;
const TIMED_ROUNDS = 6;

/** The mean cycles that an iteration of a straight loop takes, once it is under way. */
export function timeIteration(path: readonly Block[], pipeline: Pipeline): number {
  const clock = new Clock(pipeline);
  let start = 0;
  for (let round = 0; round < WARM_UP_ROUNDS + TIMED_ROUNDS; round++) {
    if (round === WARM_UP_ROUNDS) start = clock.issued;
    path.forEach((block, at) => {
      clock.carry(block, path.at(at - 1) as Block);
      clock.run(block);
    });
  }
  return (clock.issued - start) / TIMED_ROUNDS;
}

export function formatCycles(cycles: number): string {
  return `${Number(cycles.toFixed(1))} ${cycles === 1 ? 'cycle' : 'cycles'}`;
}

interface Production {
  readonly cycle: number;
  readonly operation: Operation;
}

class Clock {
  issued = 0;
  settled = 0;
  private cycle = 0;
  private state = IDLE;
  private slotsLeft: number;
  private readonly automaton: Automaton;
  private readonly productions = new Map<Operand, Production | undefined>();

  constructor(private readonly pipeline: Pipeline) {
    this.automaton = automatonOf(pipeline);
    this.slotsLeft = pipeline.issueWidth;
  }

  carry({ phis }: Block, from: Block): void {
    const values = phis.map((phi) => this.productions.get(incomingValue(phi, from.id)));
    for (const [at, { result }] of phis.entries()) this.productions.set(result, values[at]);
  }

  /** A branch is the last operation of its cycle. */
  run({ statements, terminator }: Block): void {
    for (const statement of statements) this.issue(statement);
    if (this.issue(terminator)) this.slotsLeft = 0;
  }

  private issue(instruction: Statement | Terminator): boolean {
    const operation = operationOf(instruction);
    if (operation === FREE) return false;
    const { latencies, operations } = this.pipeline;
    let earliest = this.slotsLeft > 0 ? this.cycle : this.cycle + 1;
    forEachOperand(instruction, (operand) => {
      const source = this.productions.get(operand);
      if (source) earliest = Math.max(earliest, source.cycle + latencies[source.operation][operation]);
    });
    this.waitUntil(earliest);
    this.waitUntil(this.cycle + this.automaton.delay(this.state, operation));
    this.state = this.automaton.issue(this.state, operation);
    this.slotsLeft--;
    this.issued = this.cycle + 1;

    const result = resultOf(instruction);
    if (result) {
      this.productions.set(result, { cycle: this.cycle, operation });
      this.settled = Math.max(this.settled, this.cycle + operations[operation].latency);
    }
    return true;
  }

  private waitUntil(cycle: number): void {
    if (cycle === this.cycle) return;
    for (; this.cycle < cycle && this.state !== IDLE; this.cycle++) this.state = this.automaton.advance(this.state);
    this.cycle = cycle;
    this.slotsLeft = this.pipeline.issueWidth;
  }
}
