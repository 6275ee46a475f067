/** Decides whether and how to pipeline one loop. */

import type { Analyses } from '../../analysis/analyses.ts';
import type { Pipeline } from '../../target/pipeline/pipeline.ts';
import { type Declined, declined } from '../remarks.ts';
import { formatCycles, timeIteration } from '../schedule/timing.ts';
import type { CountedLoop } from './counted-loop.ts';
import { buildLoopGraph, type LoopGraph } from './graph.ts';
import { type Bounds, boundsOf, findSchedule, type ModuloSchedule } from './placement.ts';

export interface Plan {
  readonly kind: 'plan';
  readonly counted: CountedLoop;
  readonly graph: LoopGraph;
  readonly bounds: Bounds;
  readonly schedule: ModuloSchedule;
  /** The kernel tests the stepped counter of the iteration of this age: the newest whose counter is ready by then. */
  readonly testAge: number;
  /** What an iteration of the original takes. */
  readonly cyclesBefore: number;
}

interface Limits {
  readonly maxIiFactor: number;
  readonly maxStages: number;
  readonly always: boolean;
}

export function planLoop(
  counted: CountedLoop,
  analyses: Analyses,
  pipeline: Pipeline,
  limits: Limits,
): Plan | Declined {
  const { constant, max = constant } = counted.count;
  const mostTrips = Number(constant ?? max ?? Infinity) + Number(counted.runsToEnd);
  if (mostTrips < 2) return declined('it has no two iterations to overlap');

  const graph = buildLoopGraph(counted, analyses, pipeline);
  const bounds = boundsOf(graph, pipeline);
  const cyclesBefore = timeIteration(counted.path, pipeline);
  const asItIs = `an iteration already takes ${formatCycles(cyclesBefore)}; ${describeBounds(bounds)}`;
  const maxInterval = limits.always ? Infinity : Math.ceil(cyclesBefore) - 1;
  if (maxInterval < bounds.minimum) return declined(asItIs);

  const maxStages = Math.min(limits.maxStages, mostTrips);
  const schedule = findSchedule(graph, pipeline, bounds, { maxInterval, maxStages, maxIiFactor: limits.maxIiFactor });
  if (!schedule) return declined(`no faster schedule of at most ${maxStages} stages was found, and ${asItIs}`);

  const { interval, stages, times } = schedule;
  const counterReady = times[graph.increment] + pipeline.latencies[graph.operations[graph.increment]][graph.branch];
  const testAge = Math.min(Math.floor(counterReady / interval), stages);
  return { kind: 'plan', counted, graph, bounds, schedule, testAge, cyclesBefore };
}

export function describeBounds({ minimum, resources, recurrences }: Bounds): string {
  return `MII ${minimum} (resources ${resources}, recurrences ${recurrences[0].bound})`;
}
