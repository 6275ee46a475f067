/** The remark on a pipelined loop. */
import type { Abi } from '../../ir/abi.ts';
import type { IrFunction } from '../../ir/module.ts';
import type { Statement } from '../../ir/statements.ts';
import { formatInstruction, formatOperand, formatReference } from '../../ir/text/format.ts';
import { resultOf } from '../../ir/walk.ts';
import type { Pipeline } from '../../target/pipeline/pipeline.ts';
import { counted, type Remark, type Table } from '../remarks.ts';
import { formatCycles } from '../schedule/timing.ts';
import { BRANCH } from './kernel-rows.ts';
import { describeBounds, type Plan } from './plan.ts';

export function describePlan(
  plan: Plan,
  fn: IrFunction,
  abi: Abi,
  pipeline: Pipeline,
): Pick<Remark, 'message' | 'details'> {
  const { interval, stages } = plan.schedule;
  const shape = `${counted(stages, 'stage')}, at most ${mostLiveValues(plan)} live values`;
  const before = `an iteration took ${formatCycles(plan.cyclesBefore)}`;
  return {
    message: `pipelined at II ${interval}, ${describeBounds(plan.bounds)}: ${shape}; ${before}`,
    details: [reservationTable(plan, fn, abi, pipeline), timetable(plan, fn, abi)],
  };
}

/** A value lives from its definition's issue to its last use's. Invariants are not counted. */
function mostLiveValues({ graph, schedule: { interval, times } }: Plan): number {
  const ends = times.slice();
  for (const { from, to, distance, isRegister } of graph.edges) {
    if (isRegister) ends[from] = Math.max(ends[from], times[to] + distance * interval);
  }
  const live = new Int32Array(interval);
  times.forEach((start, node) => {
    for (let time = start; time < ends[node]; time++) live[time % interval]++;
  });
  return live.reduce((most, count) => Math.max(most, count));
}

/** Which statement holds each unit in each cycle of the kernel. */
function reservationTable({ counted, schedule }: Plan, fn: IrFunction, abi: Abi, pipeline: Pipeline): Table {
  const { interval, kernel, times } = schedule;
  const holders = new Map<number, string[]>();
  kernel.forEachAlternative((node, operation, alternative) => {
    const label = node === BRANCH ? 'if' : labelOf(counted.statements[node], abi);
    const start = node === BRANCH ? interval - 1 : times[node];
    pipeline.operations[operation].tables[alternative].forEach((units, offset) => {
      for (const unit of units) {
        const column = holders.get(unit) ?? new Array<string>(interval).fill('');
        holders.set(unit, column);
        column[(start + offset) % interval] = label;
      }
    });
  });
  const used = [...holders].sort(([a], [b]) => a - b);
  return {
    kind: 'table',
    title: `reservation table for the loop at <bb ${counted.path[0].number}> of ${fn.name}`,
    style: 'chart',
    columns: ['cycle', ...used.map(([unit]) => pipeline.units[unit])],
    rows: kernel.rows.map((_, cycle) => [cycle, ...used.map(([, column]) => column[cycle])]),
  };
}

function labelOf(statement: Statement, abi: Abi): string {
  const result = resultOf(statement);
  if (result) return formatOperand(result, abi);
  return 'target' in statement && statement.target ? formatReference(statement.target, abi) : 'call';
}

function timetable({ counted, schedule: { interval, kernel, times } }: Plan, fn: IrFunction, abi: Abi): Table {
  const nodes = kernel.rows.flat().filter((node) => node !== BRANCH);
  const rows = nodes.map((node) => [
    times[node] % interval,
    Math.floor(times[node] / interval),
    formatInstruction(counted.statements[node], fn, abi),
  ]);
  return { kind: 'table', title: 'kernel', style: 'list', columns: ['cycle', 'stage', 'statement'], rows };
}
