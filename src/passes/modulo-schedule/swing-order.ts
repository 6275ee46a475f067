/**
 * The node order of Llosa, González, Ayguadé and Valero. Recurrences come first, the worst one foremost. Within each
 * set the order sweeps up and down the graph, so that a node is placed beside neighbours on one side only and values
 * stay short-lived.
 */
import type { Recurrence, Separations } from './bounds.ts';
import type { Edge, LoopGraph } from './graph.ts';

/** The graph of one iteration, in which only edges of distance 0 count. */
export interface Layering {
  readonly predecessors: readonly (readonly number[])[];
  readonly successors: readonly (readonly number[])[];
  /** The cycles on the longest path to each node, and from it. */
  readonly depth: readonly number[];
  readonly height: readonly number[];
  /** The edges of no latency at each node, whatever their distance. */
  readonly instantEdges: readonly (readonly Edge[])[];
}

export function layer({ operations, edges }: LoopGraph): Layering {
  const predecessors = operations.map((): number[] => []);
  const successors = operations.map((): number[] => []);
  const depth = operations.map(() => 0);
  const height = operations.map(() => 0);
  const local = edges.filter(({ distance }) => distance === 0).sort((a, b) => a.from - b.from);
  for (const { from, to, latency } of local) {
    predecessors[to].push(from);
    successors[from].push(to);
    depth[to] = Math.max(depth[to], depth[from] + latency);
  }
  for (const { from, to, latency } of local.toReversed()) height[from] = Math.max(height[from], height[to] + latency);
  const instantEdges = operations.map((): Edge[] => []);
  for (const edge of edges)
    if (edge.latency === 0) for (const end of [edge.from, edge.to]) instantEdges[end].push(edge);
  return { predecessors, successors, depth, height, instantEdges };
}

export function swingOrder(layering: Layering, recurrences: readonly Recurrence[], paths: Separations): number[] {
  const nodes = [...layering.depth.keys()];
  const ordered = new Set<number>();
  for (const recurrence of recurrences) {
    const [member] = recurrence.nodes;
    const earlier = [...ordered];
    const connects = (node: number): boolean =>
      (paths.reaches(node, member) && earlier.some((other) => paths.reaches(other, node))) ||
      (paths.reaches(member, node) && earlier.some((other) => paths.reaches(node, other)));
    orderSet([...recurrence.nodes, ...nodes.filter(connects)], ordered, layering);
  }
  orderSet(nodes, ordered, layering);
  return [...ordered];
}

function orderSet(set: readonly number[], ordered: Set<number>, layering: Layering): void {
  const { predecessors, successors, depth, height } = layering;
  const pending = new Set(set.filter((node) => !ordered.has(node)));
  const frontier = (upward: boolean): number[] =>
    [...pending].filter((node) => (upward ? successors : predecessors)[node].some((other) => ordered.has(other)));

  let upward = true;
  while (pending.size > 0) {
    let candidates = frontier(upward);
    if (candidates.length === 0) {
      upward = !upward;
      candidates = frontier(upward);
    }
    if (candidates.length === 0) {
      upward = true;
      candidates = [...pending];
    }
    // Ties go to the node with the least mobility, which is the one on the longest path.
    const [first, second] = upward ? [depth, height] : [height, depth];
    const [next] = candidates.sort((a, b) => first[b] - first[a] || second[b] - second[a] || a - b);
    ordered.add(next);
    pending.delete(next);
  }
}
