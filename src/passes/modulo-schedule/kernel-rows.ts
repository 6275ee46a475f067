import { type Automaton, BLOCKED, IDLE, type State } from '../../target/pipeline/automaton.ts';
import { FREE, type Operation } from '../../target/pipeline/operations.ts';
import { automatonOf, type Pipeline } from '../../target/pipeline/pipeline.ts';
import type { LoopGraph } from './graph.ts';

/** Stands for the exit test among the nodes. */
export const BRANCH = -1;

/** A kernel that has not settled into a repeating state after this many rounds counts as not fitting. */
const MAX_ROUNDS = 256;

/** The modulo reservation table: what issues in each cycle of the kernel, in order. */
export class KernelRows {
  readonly rows: number[][];
  /** Steps of the automaton so far. */
  work = 0;
  private readonly automaton: Automaton;

  constructor(
    private readonly graph: LoopGraph,
    private readonly pipeline: Pipeline,
    interval: number,
  ) {
    this.rows = Array.from({ length: interval }, (): number[] => []);
    this.automaton = automatonOf(pipeline);
  }

  rowAt(time: number): number[] {
    return this.rows.at(time % this.rows.length) as number[];
  }

  /** Adds a node to a row at the last position from `first` to `last` that leaves the whole kernel free of hazards. */
  insert(node: number, row: number[], first: number, last: number): boolean {
    const issuing = [...row, node].filter((member) => this.operationOf(member) !== FREE);
    if (issuing.length > this.pipeline.issueWidth) return false;
    for (let position = last; position >= first; position--) {
      row.splice(position, 0, node);
      if (this.steadyState() !== BLOCKED) return true;
      row.splice(position, 1);
    }
    return false;
  }

  /** The state at the start of the kernel once it repeats, or `BLOCKED` if an operation would ever have to wait. */
  steadyState(): State {
    const seen: State[] = [];
    let state = IDLE;
    while (state !== BLOCKED && !seen.includes(state)) {
      if (seen.push(state) > MAX_ROUNDS) return BLOCKED;
      state = this.runOnce(state);
    }
    return state;
  }

  /** Calls `visit` with the index of the alternative that each node takes in a steady round. */
  forEachAlternative(visit: (node: number, operation: Operation, alternative: number) => void): void {
    this.runOnce(this.steadyState(), (node, state) => {
      const operation = this.operationOf(node);
      visit(node, operation, this.automaton.alternativeTaken(state, operation));
    });
  }

  private runOnce(start: State, beforeIssue?: (node: number, state: State) => void): State {
    let state = start;
    for (const row of this.rows) {
      this.work += row.length + 1;
      for (const node of row) {
        const operation = this.operationOf(node);
        if (operation === FREE) continue;
        beforeIssue?.(node, state);
        state = this.automaton.issue(state, operation);
        if (state === BLOCKED) return BLOCKED;
      }
      state = this.automaton.advance(state);
    }
    return state;
  }

  private operationOf(node: number): Operation {
    return node === BRANCH ? this.graph.branch : this.graph.operations[node];
  }
}
