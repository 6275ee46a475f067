/** The dependences among a loop's statements, within and across iterations. A node is an index into the statements. */
import { mayOverlap, mayOverlapAcrossIterations } from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import { DEPENDENCES, type Distance, type Site } from '../../analysis/dependences.ts';
import type { Loop } from '../../analysis/loops.ts';
import { isVolatile } from '../../ir/effects.ts';
import type { Operand } from '../../ir/operands.ts';
import { forEachOperand, forEachReference, resultOf } from '../../ir/walk.ts';
import { FREE, type Operation, operationOf } from '../../target/pipeline/operations.ts';
import type { Pipeline } from '../../target/pipeline/pipeline.ts';
import type { ReservationTable } from '../../target/pipeline/reservations.ts';
import type { CountedLoop } from './counted-loop.ts';

/** `to`, `distance` iterations later, issues after `from` and at least `latency` cycles later. */
export interface Edge {
  readonly from: number;
  readonly to: number;
  readonly latency: number;
  readonly distance: number;
  /** It carries the value that `from` defines. */
  readonly isRegister: boolean;
}

export interface LoopGraph {
  readonly operations: readonly Operation[];
  /** An edge of distance 0 goes from a lower node to a higher. */
  readonly edges: readonly Edge[];
  /** The class of the exit test. It is no node: nothing depends on it, and it can test the counter of any stage. */
  readonly branch: Operation;
  /** The node that steps the counter. */
  readonly increment: number;
}

/** Treating a longer distance as this one only forbids schedules with absurdly many stages. */
const MAX_DISTANCE = 1024;
const ANY_DISTANCE: readonly Distance[] = [{ min: -Infinity, max: Infinity }];
const OTHER_ITERATIONS: readonly Distance[] = [
  { min: -Infinity, max: -1 },
  { min: 1, max: Infinity },
];

export function buildLoopGraph(counted: CountedLoop, analyses: Analyses, pipeline: Pipeline): LoopGraph {
  const { statements, carried, counter, test } = counted;
  const operations = statements.map(operationOf);
  const producers = new Map<Operand | undefined, number>(statements.map((statement, at) => [resultOf(statement), at]));
  const edges = memoryEdges(counted, analyses);
  statements.forEach((statement, to) => {
    forEachOperand(statement, (operand) => {
      let source = operand;
      let distance = 0;
      // PHIs may pass values round in a ring that no statement feeds.
      for (; carried.has(source) && distance <= carried.size; distance++) source = carried.get(source) as Operand;
      const from = producers.get(source);
      if (from === undefined) return;
      const latency = operations[to] === FREE ? 0 : pipeline.latencies[operations[from]][operations[to]];
      edges.push({ from, to, latency, distance, isRegister: true });
    });
  });
  const separate = (edge: Edge): Edge =>
    edge.latency === 0 && neverShareCycle(operations[edge.from], operations[edge.to], pipeline)
      ? { ...edge, latency: 1 }
      : edge;
  const increment = producers.get(carried.get(counter.name)) as number;
  return { operations, edges: edges.map(separate), branch: operationOf(test), increment };
}

/** Then keeping their order costs a cycle, which the recurrence bound should know. */
function neverShareCycle(first: Operation, second: Operation, { operations, issueWidth }: Pipeline): boolean {
  if (first === FREE || second === FREE) return false;
  const clash = ([units]: ReservationTable): boolean =>
    operations[second].tables.every(([others]) => others.some((unit) => units.includes(unit)));
  return issueWidth === 1 || operations[first].tables.every(clash);
}

interface Access extends Site {
  readonly node: number;
  readonly writes: boolean;
  readonly volatile: boolean;
}

function memoryEdges({ path, loop }: CountedLoop, analyses: Analyses): Edge[] {
  const accesses: Access[] = [];
  let node = 0;
  for (const { id: block, statements } of path) {
    for (const statement of statements) {
      const volatile = isVolatile(statement);
      forEachReference(statement, (reference, writes) => accesses.push({ node, reference, block, writes, volatile }));
      node++;
    }
  }

  const edges: Edge[] = [];
  const order = (from: Access, to: Access, distance: number): void => {
    edges.push({
      from: from.node,
      to: to.node,
      latency: 0,
      distance: Math.min(distance, MAX_DISTANCE),
      isRegister: false,
    });
  };
  for (const first of accesses) {
    for (const second of accesses) {
      if (second.node <= first.node) continue;
      for (const { min, max } of conflictDistances(first, second, loop, analyses)) {
        if (max >= 0) order(first, second, Math.max(min, 0));
        if (min < 0) order(second, first, Math.max(-max, 1));
      }
    }
  }
  return edges;
}

/** The values of the second access's iteration minus the first's at which the two must keep their order. */
function conflictDistances(first: Access, second: Access, loop: Loop, analyses: Analyses): readonly Distance[] {
  if (first.volatile && second.volatile) return ANY_DISTANCE;
  if (!first.writes && !second.writes) return [];
  const [a, b] = [first, second].map(({ reference }) => analyses.alias.extentOf(reference));
  if (!mayOverlapAcrossIterations(a, b)) return [];
  const dependence = analyses.get(DEPENDENCES).between(first, second, loop);
  if (dependence.kind === 'distances') return dependence.vectors.map(([distance]) => distance);
  if (dependence.kind === 'independent') return [];
  return mayOverlap(a, b) ? ANY_DISTANCE : OTHER_ITERATIONS;
}
