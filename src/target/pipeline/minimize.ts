/** Hopcroft's minimization, for automata in which every state accepts and some transitions are missing. */
import { addTo } from '../../ir/maps.ts';

export interface TransitionTable {
  readonly states: number;
  readonly symbols: number;
  /** The target from a state on a symbol is at `state * symbols + symbol`; it is negative when there is none. */
  readonly targets: Int32Array;
}

/** Merges states that behave alike and have the same label. The result is numbered breadth-first from state 0. */
export function minimize(table: TransitionTable, labelOf: (state: number) => string): TransitionTable {
  const { states, symbols } = table;
  const partition = new Partition(states);
  const labelled = new Map<string, number[]>();
  for (let state = 0; state < states; state++) {
    const label = labelOf(state);
    addTo(labelled, label, state);
  }
  for (const members of labelled.values()) partition.split(members);

  // A split puts the smaller half in a new block at the end, so one sweep meets every splitter that is needed.
  const { starts, transitions } = incomingTransitions(table);
  const sources = Array.from({ length: symbols }, (): number[] => []);
  for (let block = 0; block < partition.count; block++) {
    for (const state of partition.membersOf(block)) {
      for (let at = starts[state]; at < starts[state + 1]; at++) {
        sources[transitions[at] % symbols].push(Math.floor(transitions[at] / symbols));
      }
    }
    for (const marked of sources) {
      if (marked.length === 0) continue;
      partition.split(marked);
      marked.length = 0;
    }
  }
  return quotient(table, partition);
}

/** The transitions into a state are `transitions[starts[state]]` up to `transitions[starts[state + 1]]`. */
function incomingTransitions({ states, targets }: TransitionTable): { starts: Int32Array; transitions: Int32Array } {
  const starts = new Int32Array(states + 1);
  for (const target of targets) if (target >= 0) starts[target]++;
  for (let state = 1; state <= states; state++) starts[state] += starts[state - 1];
  const transitions = new Int32Array(starts[states]);
  for (let at = 0; at < targets.length; at++) if (targets[at] >= 0) transitions[--starts[targets[at]]] = at;
  return { starts, transitions };
}

function quotient({ symbols, targets }: TransitionTable, { blockOf, count }: Partition): TransitionTable {
  const numbers = new Int32Array(count).fill(-1);
  const merged = new Int32Array(count * symbols).fill(-1);
  const representatives = [0];
  numbers[blockOf[0]] = 0;
  for (let number = 0; number < representatives.length; number++) {
    for (let symbol = 0; symbol < symbols; symbol++) {
      const target = targets[representatives[number] * symbols + symbol];
      if (target < 0) continue;
      if (numbers[blockOf[target]] < 0) numbers[blockOf[target]] = representatives.push(target) - 1;
      merged[number * symbols + symbol] = numbers[blockOf[target]];
    }
  }
  return { states: count, symbols, targets: merged };
}

/** Each block is a stretch of `elements`. */
class Partition {
  count = 1;
  readonly blockOf: Int32Array;
  private readonly elements: Int32Array;
  private readonly positions: Int32Array;
  private readonly starts: Int32Array;
  private readonly ends: Int32Array;
  /** During a split, how many elements have been moved to the front of each block. */
  private readonly marked: Int32Array;

  constructor(size: number) {
    this.blockOf = new Int32Array(size);
    this.elements = this.blockOf.map((_, element) => element);
    this.positions = this.elements.slice();
    this.starts = new Int32Array(size);
    this.ends = new Int32Array(size).fill(size);
    this.marked = new Int32Array(size);
  }

  membersOf(block: number): Int32Array {
    return this.elements.subarray(this.starts[block], this.ends[block]);
  }

  /** Separates some distinct elements from the others in their blocks. */
  split(chosen: readonly number[]): void {
    const { blockOf, elements, positions, starts, ends, marked } = this;
    const touched: number[] = [];
    for (const element of chosen) {
      const block = blockOf[element];
      if (marked[block] === 0) touched.push(block);
      const front = starts[block] + marked[block]++;
      const displaced = elements[front];
      elements[positions[element]] = displaced;
      positions[displaced] = positions[element];
      elements[front] = element;
      positions[element] = front;
    }
    for (const block of touched) {
      const middle = starts[block] + marked[block];
      marked[block] = 0;
      if (middle === ends[block]) continue;
      const added = this.count++;
      const frontIsSmaller = middle - starts[block] <= ends[block] - middle;
      starts[added] = frontIsSmaller ? starts[block] : middle;
      ends[added] = frontIsSmaller ? middle : ends[block];
      if (frontIsSmaller) starts[block] = middle;
      else ends[block] = middle;
      for (const element of this.membersOf(added)) blockOf[element] = added;
    }
  }
}
