/** Cycle-by-cycle list scheduling of a dependence graph. */
import type { Uses } from '../../analysis/uses.ts';
import type { SsaName } from '../../ir/operands.ts';
import type { Statement } from '../../ir/statements.ts';
import { forEachOperand, resultOf } from '../../ir/walk.ts';
import { type Automaton, BLOCKED, IDLE, type State } from '../../target/pipeline/automaton.ts';
import { FREE } from '../../target/pipeline/operations.ts';
import { automatonOf, type Pipeline } from '../../target/pipeline/pipeline.ts';
import type { Node } from './graph.ts';

/** Follows how many values are live as statements are scheduled, by counting down each name's uses. */
export class Pressure {
  private readonly consumed: Int32Array;

  constructor(
    private readonly uses: Uses,
    nameCount: number,
  ) {
    this.consumed = new Int32Array(nameCount);
  }

  /** How many more values are live after a statement that reads `inputs` than before it. */
  change(statement: Statement, inputs: readonly SsaName[]): number {
    let change = resultOf(statement) ? 1 : 0;
    for (const name of inputs) if (++this.consumed[name.id] === this.uses.count(name)) change--;
    for (const name of inputs) this.consumed[name.id]--;
    return change;
  }

  consume(inputs: readonly SsaName[]): void {
    for (const name of inputs) this.consumed[name.id]++;
  }
}

interface Task {
  readonly node: Node;
  readonly inputs: SsaName[];
  /** Cycles on the longest path from its issue to the end. */
  height: number;
  unscheduledPredecessors: number;
  /** The first cycle in which its operands are ready. */
  earliest: number;
  pressureChange: number;
}

export class ListScheduler {
  private readonly automaton: Automaton;
  private readonly tasks: readonly Task[];
  private readonly order: Statement[] = [];
  /** Tasks whose predecessors are all scheduled: those that could issue now, and those that wait for an operand. */
  private ready: Task[] = [];
  private stalled: Task[] = [];
  private cycle = 0;
  private state = IDLE;

  constructor(
    nodes: readonly Node[],
    private readonly pipeline: Pipeline,
    private readonly pressure: Pressure,
    private readonly lookahead: number,
  ) {
    this.automaton = automatonOf(pipeline);
    this.tasks = tasksOf(nodes, pipeline);
  }

  run(): Statement[] {
    this.stalled = this.tasks.filter((task) => task.unscheduledPredecessors === 0);
    while (this.order.length < this.tasks.length) {
      this.ready.push(...this.stalled.filter(({ earliest }) => earliest <= this.cycle));
      this.stalled = this.stalled.filter(({ earliest }) => earliest > this.cycle);
      this.fillCycle();
      this.state = this.automaton.advance(this.state);
      this.cycle++;
    }
    return this.order;
  }

  private fillCycle(): void {
    for (let slots = this.pipeline.issueWidth; slots > 0; ) {
      const task = this.ready.find(({ node }) => node.operation === FREE) ?? this.choose(slots);
      if (!task) return;
      if (task.node.operation !== FREE) {
        this.state = this.automaton.issue(this.state, task.node.operation);
        slots--;
      }
      this.schedule(task);
    }
  }

  /** The most urgent task that can issue does so in this cycle, but others go first if more then fit beside it. */
  private choose(slots: number): Task | undefined {
    const candidates: Task[] = [];
    for (const task of this.ready) {
      if (this.automaton.issue(this.state, task.node.operation) === BLOCKED) continue;
      task.pressureChange = this.pressure.change(task.node.statement, task.inputs);
      let place = candidates.length;
      while (place > 0 && compareUrgency(task, candidates[place - 1]) < 0) place--;
      if (place <= this.lookahead) candidates.splice(place, 0, task);
      if (candidates.length > this.lookahead + 1) candidates.pop();
    }
    return this.fullestGroup(candidates, candidates[0], this.state, slots)?.[0];
  }

  /** The longest run of candidates that can issue from `state`, with `required` among them. */
  private fullestGroup(candidates: readonly Task[], required: Task, state: State, slots: number): Task[] | undefined {
    let best: Task[] | undefined = candidates.includes(required) ? undefined : [];
    const most = Math.min(slots, candidates.length);
    for (const task of candidates) {
      if (most === 0 || best?.length === most) break;
      const next = this.automaton.issue(state, task.node.operation);
      if (next === BLOCKED) continue;
      const others = candidates.filter((other) => other !== task);
      const rest = this.fullestGroup(others, required, next, slots - 1);
      if (rest && rest.length >= (best?.length ?? 0)) best = [task, ...rest];
    }
    return best;
  }

  private schedule(task: Task): void {
    this.order.push(task.node.statement);
    this.pressure.consume(task.inputs);
    this.ready.splice(this.ready.indexOf(task), 1);
    for (const { node, latency } of task.node.dependents) {
      const dependent = this.tasks[node.position];
      dependent.earliest = Math.max(dependent.earliest, this.cycle + latency);
      if (--dependent.unscheduledPredecessors > 0) continue;
      (dependent.earliest > this.cycle ? this.stalled : this.ready).push(dependent);
    }
  }
}

function tasksOf(nodes: readonly Node[], { operations }: Pipeline): Task[] {
  const tasks = nodes.map((node): Task => {
    const inputs: SsaName[] = [];
    forEachOperand(node.statement, (operand) => operand.kind === 'ssa' && inputs.push(operand));
    const height = resultOf(node.statement) ? operations[node.operation].latency : 0;
    return { node, inputs, height, unscheduledPredecessors: 0, earliest: 0, pressureChange: 0 };
  });
  for (const task of tasks.toReversed()) {
    for (const { node, latency } of task.node.dependents) {
      task.height = Math.max(task.height, latency + tasks[node.position].height);
      tasks[node.position].unscheduledPredecessors++;
    }
  }
  return tasks;
}

/** Negative when `a` should go before `b`. */
function compareUrgency(a: Task, b: Task): number {
  return (
    b.height - a.height ||
    a.pressureChange - b.pressureChange ||
    b.node.dependents.length - a.node.dependents.length ||
    a.node.position - b.node.position
  );
}
