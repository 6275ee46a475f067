/** Searches every modulo schedule of a small loop. It uses neither the scheduler's windows nor the automata. */
import { Scoreboard } from '../../src/exec/cycles/scoreboard.ts';
import { findRecurrences } from '../../src/passes/modulo-schedule/bounds.ts';
import { FREE } from '../../src/target/pipeline/operations.ts';

/** Whether the graph has a schedule at this interval, or undefined when `budget` placements do not settle it. */
export function hasSchedule(graph, pipeline, interval, budget) {
  const { operations, edges, branch } = graph;
  const rows = Array.from({ length: interval }, () => []);
  const rowOf = new Map();
  const issued = (row) => [
    ...rows[row].map((node) => operations[node]).filter((operation) => operation !== FREE),
    ...(row === interval - 1 ? [branch] : []),
  ];

  /** With the rows fixed, the stages obey difference constraints, which hold unless they form a positive cycle. */
  const stagesExist = () => {
    const stages = operations.map(() => 0);
    const placed = edges.filter(({ from, to }) => rowOf.has(from) && rowOf.has(to));
    for (let round = 0; round <= rowOf.size; round++) {
      let changed = false;
      for (const { from, to, latency, distance } of placed) {
        const row = rows[rowOf.get(to)];
        const gap = Math.max(latency, row.indexOf(from) >= row.indexOf(to) ? 1 : 0);
        const least = stages[from] - distance + Math.ceil((gap + rowOf.get(from) - rowOf.get(to)) / interval);
        if (least > stages[to]) [stages[to], changed] = [least, true];
      }
      if (!changed) return true;
    }
    return false;
  };

  const reservations = pipeline.operations.map(({ tables }) => tables);
  const longest = Math.max(...[...operations, branch].map((operation) => reservations[operation]?.[0].length ?? 0));
  const isFreeOfHazards = () => {
    const board = new Scoreboard(pipeline.units.length, reservations, pipeline.constraints, pipeline.nondeterministic);
    for (let cycle = 0; cycle < 4 * (interval + longest); cycle++) {
      if (!issued(cycle % interval).every((operation) => board.tryIssue(operation, cycle))) return false;
    }
    return true;
  };

  /** Two operations that both need one unit as they issue, whichever alternative they take, cannot share a row. */
  const unavoidable = reservations.map((tables) =>
    tables[0][0].filter((unit) => tables.every(([units]) => units.includes(unit))),
  );
  const mayFit = (row) => {
    const units = issued(row).flatMap((operation) => unavoidable[operation]);
    return issued(row).length <= pipeline.issueWidth && new Set(units).size === units.length;
  };

  // Placing the recurrences first only makes dead ends show sooner.
  const order = [
    ...new Set([...findRecurrences(graph).flatMap(({ nodes }) => nodes.toReversed()), ...operations.keys()]),
  ];
  let left = budget;
  const search = (depth) => {
    if (depth === order.length) return isFreeOfHazards();
    const node = order[depth];
    for (const [index, row] of rows.entries()) {
      for (let position = 0; position <= row.length && left-- > 0; position++) {
        row.splice(position, 0, node);
        rowOf.set(node, index);
        if (mayFit(index) && stagesExist() && search(depth + 1)) return true;
        row.splice(position, 1);
        rowOf.delete(node);
      }
    }
    return false;
  };
  return search(0) || (left > 0 ? false : undefined);
}
