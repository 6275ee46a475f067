/** Decides whether and how to pipeline one loop. */
import type { Analyses } from '../../analysis/analyses.ts';
import type { Pipeline } from '../../target/pipeline/pipeline.ts';
import { formatCycles, timeIteration } from '../schedule/timing.ts';
import { type CountedLoop, type Declined, declined } from './counted-loop.ts';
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

export interface Limits {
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
  const graph = buildLoopGraph(counted, analyses, pipeline);
  const bounds = boundsOf(graph, pipeline);
  const cyclesBefore = timeIteration(counted.path, pipeline);
  const asItIs = `an iteration already takes ${formatCycles(cyclesBefore)}`;
  const limit = Math.min(bounds.minimum * limits.maxIiFactor, limits.always ? Infinity : Math.ceil(cyclesBefore) - 1);
  if (limit < bounds.minimum) return declined(`${asItIs}; ${describeBounds(bounds)}`);

  const schedule = findSchedule(graph, pipeline, bounds, limit, limits.maxStages);
  if (!schedule) return declined(`no schedule found with II up to ${limit}, and ${asItIs}; ${describeBounds(bounds)}`);
  const { interval, stages, times } = schedule;
  const { constant, max = constant } = counted.count;
  if (max !== undefined) {
    const trips = Number(constant ?? max) + Number(counted.runsToEnd);
    const pays = limits.always || (trips + stages - 1) * interval < (trips + 1) * cyclesBefore;
    if (trips < stages || !pays)
      return declined(`${trips} iterations are too few for ${stages} stages at II ${interval}`);
  }

  const counterReady = times[graph.increment] + pipeline.latencies[graph.operations[graph.increment]][graph.branch];
  const testAge = Math.min(Math.floor(counterReady / interval), stages);
  return { kind: 'plan', counted, graph, bounds, schedule, testAge, cyclesBefore };
}

export function describeBounds({ minimum, resources, recurrences }: Bounds): string {
  return `MII ${minimum} (resources ${resources}, recurrences ${recurrences[0].bound})`;
}
