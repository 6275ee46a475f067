/** The two lower bounds on the initiation interval. */

import { firstIndex } from '../../ir/integers.ts';
import { cached } from '../../ir/maps.ts';
import { FREE, type Operation } from '../../target/pipeline/operations.ts';
import type { Pipeline } from '../../target/pipeline/pipeline.ts';
import type { Alternatives } from '../../target/pipeline/reservations.ts';
import type { LoopGraph } from './graph.ts';

/** The cycles that the issue width needs, or the busiest unit, or the busiest group of units that stand in for each other. */
export function resourceBound({ operations, branch }: LoopGraph, pipeline: Pipeline): number {
  const counts = new Map<Operation, number>();
  const issued = [...operations.filter((operation) => operation !== FREE), branch];
  for (const operation of issued) counts.set(operation, (counts.get(operation) ?? 0) + 1);

  let bound = Math.ceil(issued.length / pipeline.issueWidth);
  const groups = [...counts.keys()].flatMap((operation) =>
    cached(knownGroups, pipeline.operations[operation].tables, unitGroups),
  );
  for (const group of new Map(groups.map((units) => [[...units].sort().join(), units])).values()) {
    let demand = 0;
    for (const [operation, count] of counts) demand += count * leastUse(pipeline.operations[operation].tables, group);
    bound = Math.max(bound, Math.ceil(demand / group.size));
  }
  return bound;
}

const knownGroups = new WeakMap<Alternatives, ReadonlySet<number>[]>();

/** Each unit, with those that take its place in the same cycle of the nearest alternatives without it. */
function unitGroups(tables: Alternatives): ReadonlySet<number>[] {
  const groups: ReadonlySet<number>[] = [];
  const [preferred] = tables;
  for (const unit of new Set(preferred.flat())) {
    const cycle = preferred.findIndex((units) => units.includes(unit));
    const substitutes = tables
      .map((table) => table[cycle] ?? [])
      .filter((units) => !units.includes(unit))
      .map((units) => units.filter((other) => !preferred[cycle].includes(other)));
    const fewest = substitutes.reduce((least, { length }) => Math.min(least, length), Infinity);
    groups.push(new Set([unit]), new Set([unit, ...substitutes.filter(({ length }) => length === fewest).flat()]));
  }
  return groups;
}

function leastUse(tables: Alternatives, group: ReadonlySet<number>): number {
  let least = Infinity;
  for (const table of tables) least = Math.min(least, table.flat().filter((unit) => group.has(unit)).length);
  return least;
}

/** For each pair of nodes, the fewest cycles from one's issue to the other's in the same iteration; it may be negative. */
export class Separations {
  /** No cycle of dependences takes longer than its iterations allow. */
  readonly feasible: boolean;
  private readonly size: number;
  private readonly cycles: Float64Array;

  /** Only paths within `nodes` count. */
  constructor({ operations, edges }: LoopGraph, interval: number, nodes: readonly number[] = [...operations.keys()]) {
    this.size = operations.length;
    this.cycles = new Float64Array(this.size ** 2).fill(-Infinity);
    for (const { from, to, latency, distance } of edges) {
      this.cycles[from * this.size + to] = Math.max(this.between(from, to), latency - distance * interval);
    }
    for (const middle of nodes) this.addPathsThrough(middle, nodes);
    this.feasible = nodes.every((node) => this.between(node, node) <= 0);
  }

  /** -Infinity when no path leads from one to the other. */
  between(from: number, to: number): number {
    return this.cycles[from * this.size + to];
  }

  reaches(from: number, to: number): boolean {
    return this.between(from, to) > -Infinity;
  }

  private addPathsThrough(middle: number, nodes: readonly number[]): void {
    const { cycles, size } = this;
    const onward = nodes.filter((to) => this.reaches(middle, to));
    for (const from of nodes) {
      const first = cycles[from * size + middle];
      if (first === -Infinity) continue;
      for (const to of onward) {
        const through = first + cycles[middle * size + to];
        if (through > cycles[from * size + to]) cycles[from * size + to] = through;
      }
    }
  }
}

/** Nodes that all depend on each other, and the least interval that their cycles allow. */
export interface Recurrence {
  readonly nodes: readonly number[];
  readonly bound: number;
}

/** The strongly connected components that hold a cycle, the one with the highest bound first. */
export function findRecurrences(graph: LoopGraph): Recurrence[] {
  const nodes = [...graph.operations.keys()];
  const ample = graph.edges.reduce((sum, { latency }) => sum + latency, 1);
  const paths = new Separations(graph, ample);
  const recurrences: Recurrence[] = [];
  for (const node of nodes) {
    const component = nodes.filter((other) => paths.reaches(node, other) && paths.reaches(other, node));
    if (component[0] !== node) continue;
    const bound = 1 + firstIndex(ample - 1, (at) => new Separations(graph, at + 1, component).feasible);
    recurrences.push({ nodes: component, bound });
  }
  return recurrences.sort((a, b) => b.bound - a.bound);
}
