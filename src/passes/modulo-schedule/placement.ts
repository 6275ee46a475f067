/** Finds a time for each node such that iterations can start every `interval` cycles. */
import type { Pipeline } from '../../target/pipeline/pipeline.ts';
import { findRecurrences, type Recurrence, resourceBound, Separations } from './bounds.ts';
import type { LoopGraph } from './graph.ts';
import { BRANCH, KernelRows } from './kernel-rows.ts';
import { type Layering, layer, swingOrder } from './swing-order.ts';

export interface Bounds {
  readonly resources: number;
  readonly recurrences: readonly Recurrence[];
  /** The greater of the two bounds: MII. */
  readonly minimum: number;
}

export interface ModuloSchedule {
  readonly interval: number;
  readonly stages: number;
  /** Each node's cycle from the start of its iteration's first stage. */
  readonly times: readonly number[];
  /** The exit test is the last entry of the last row. */
  readonly kernel: KernelRows;
}

interface SearchLimits {
  readonly maxInterval: number;
  readonly maxStages: number;
  /** Bounds the interval by a multiple of the least that the bounds and `maxStages` allow. */
  readonly maxIiFactor: number;
}

/** Orders tried at one interval before it is raised. */
const MAX_ATTEMPTS = 60;
const MAX_SHIFTS = 8;
/** After this many steps of the automaton on one loop, each interval gets one attempt; after twice as many, none. */
const MAX_WORK = 4_000_000;

export function boundsOf(graph: LoopGraph, pipeline: Pipeline): Bounds {
  const resources = resourceBound(graph, pipeline);
  const recurrences = findRecurrences(graph);
  return { resources, recurrences, minimum: Math.max(resources, recurrences[0].bound) };
}

/** The schedule with the least interval that the search finds. */
export function findSchedule(
  graph: LoopGraph,
  pipeline: Pipeline,
  bounds: Bounds,
  { maxInterval, maxStages, maxIiFactor }: SearchLimits,
): ModuloSchedule | undefined {
  const search = new Search(graph, pipeline);
  const first = Math.max(bounds.minimum, Math.floor(search.length / maxStages) + 1);
  const last = Math.min(maxInterval, first * maxIiFactor);
  let swing: number[] | undefined;
  for (let interval = first; interval <= last && search.work < 2 * MAX_WORK; interval++) {
    const paths = new Separations(graph, interval);
    swing ??= swingOrder(search.layering, bounds.recurrences, paths);
    const schedule = search.withFewestStages(interval, paths, swing);
    if (schedule && schedule.stages <= maxStages) return schedule;
  }
  return undefined;
}

class Search {
  readonly layering: Layering;
  /** The cycles on the longest path through one iteration. */
  readonly length: number;
  work = 0;

  constructor(
    private readonly graph: LoopGraph,
    private readonly pipeline: Pipeline,
  ) {
    this.layering = layer(graph);
    this.length = Math.max(...this.layering.depth);
  }

  /** A stage too many costs code, registers and short trips, so the first node is tried in other rows as well. */
  withFewestStages(interval: number, paths: Separations, order: readonly number[]): ModuloSchedule | undefined {
    const fewest = Math.floor(this.length / interval) + 1;
    let best = this.withRetries(interval, paths, order, 0);
    for (let shift = 1; shift < Math.min(interval, MAX_SHIFTS); shift++) {
      if (!best || best.stages === fewest || this.work > MAX_WORK) break;
      const other = this.withRetries(interval, paths, order, shift);
      if (other && other.stages < best.stages) best = other;
    }
    return best;
  }

  /** When a node finds no place, it goes to the front of the order for the next attempt. */
  private withRetries(
    interval: number,
    paths: Separations,
    first: readonly number[],
    shift: number,
  ): ModuloSchedule | undefined {
    let order = first;
    for (let attempt = 0; attempt < (this.work < MAX_WORK ? MAX_ATTEMPTS : 1); attempt++) {
      const placement = new Placement(new KernelRows(this.graph, this.pipeline, interval), this.layering, paths, shift);
      if (!placement.placeBranch(interval - 1)) break;
      const failed = order.find((node) => !placement.place(node));
      this.work += placement.kernel.work + order.length ** 2;
      if (failed === undefined) return placement.rotated();
      if (failed === order[0]) break;
      order = [failed, ...order.filter((node) => node !== failed)];
    }
    return undefined;
  }
}

class Placement {
  private readonly interval: number;
  private readonly times = new Map<number, number>();

  constructor(
    readonly kernel: KernelRows,
    private readonly layering: Layering,
    private readonly paths: Separations,
    /** Where an iteration would start, were there no hazards. */
    private readonly shift: number,
  ) {
    this.interval = kernel.rows.length;
  }

  placeBranch(time: number): boolean {
    const row = this.kernel.rowAt(time);
    return this.kernel.insert(BRANCH, row, row.length, row.length);
  }

  place(node: number): boolean {
    const time = this.window(node).find((candidate) => this.insert(node, candidate));
    if (time !== undefined) this.times.set(node, time);
    return time !== undefined;
  }

  /**
   * The times that the placed nodes leave open, one for each row at most, nearest to the node's neighbours first. The
   * limits come from whole paths rather than single edges, so every node still to come keeps a window too.
   */
  private window(node: number): number[] {
    const { predecessors, successors, depth } = this.layering;
    let [earliest, latest] = [-Infinity, Infinity];
    for (const [other, time] of this.times) {
      earliest = Math.max(earliest, time + this.paths.between(other, node));
      latest = Math.min(latest, time - this.paths.between(node, other));
    }
    const isPlaced = (other: number): boolean => this.times.has(other);
    let start = Math.min(Math.max(earliest, depth[node] + this.shift), latest);
    if (predecessors[node].some(isPlaced)) start = earliest;
    else if (successors[node].some(isPlaced)) start = latest;

    const times: number[] = [];
    for (let time = start; time <= latest && times.length < this.interval; time++) times.push(time);
    for (let time = start - 1; time >= earliest && times.length < this.interval; time--) times.push(time);
    return times;
  }

  /** The ends of a dependence with no latency may issue in one cycle, and must then stand in order in their row. */
  private insert(node: number, time: number): boolean {
    const row = this.kernel.rowAt(time);
    let first = 0;
    let last = row.length - Number(row.includes(BRANCH));
    for (const { from, to, distance } of this.layering.instantEdges[node]) {
      const gap = distance * this.interval;
      if (to === node && this.times.get(from) === time + gap) first = Math.max(first, row.indexOf(from) + 1);
      if (from === node && this.times.get(to) === time - gap) last = Math.min(last, row.indexOf(to));
    }
    return this.kernel.insert(node, row, first, last);
  }

  /**
   * Any row can end the kernel if the exit test fits there. The nearer that row is to the one just before the first
   * operation, the fewer stages an iteration spans.
   */
  rotated(): ModuloSchedule {
    const { interval, kernel } = this;
    const first = Math.min(...this.times.values());
    const last = Math.max(...this.times.values());
    const stagesFrom = (origin: number): number => Math.floor((last - origin) / interval) + 1;
    let origin = Math.floor(first / interval) * interval;

    kernel.rows[interval - 1].pop();
    let better = first;
    while (stagesFrom(better) < stagesFrom(origin) && !this.placeBranch(better - 1)) better--;
    if (stagesFrom(better) < stagesFrom(origin)) origin = better;
    else kernel.rows[interval - 1].push(BRANCH);

    kernel.rows.push(...kernel.rows.splice(0, kernel.rows.indexOf(kernel.rowAt(origin))));
    const times = this.layering.depth.map((_, node) => (this.times.get(node) as number) - origin);
    return { interval, stages: stagesFrom(origin), times, kernel };
  }
}
