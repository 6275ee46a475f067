/** Chooses the cheapest stores that write some bytes: a shortest path from the first byte to the last. */
import { type Alignment, alignmentAt } from './places.ts';

/** Bytes that must be written, and what it costs to leave that to the original stores. */
export interface Cluster {
  readonly start: number;
  readonly end: number;
  readonly cost: number;
}

export interface Word {
  readonly start: number;
  readonly size: number;
  readonly cost: number;
}

interface SplitProblem<C extends Cluster, W extends Word> {
  /** The clusters are disjoint, and in ascending order. */
  readonly clusters: readonly C[];
  /** The bytes that may be written, which include the clusters. Words may overlap each other. */
  readonly start: number;
  readonly end: number;
  readonly maxSize: number;
  /** Undefined where words may be misaligned. */
  readonly alignment: Alignment | undefined;
  /** A word of this cost is taken without trying shorter ones. The split is exact if no word costs less. */
  readonly goodEnough: number;
  /** The word at a place, unless it cannot be made. It may also be withheld if it would cost `limit` or more. */
  wordAt(start: number, size: number, limit: number): W | undefined;
}

interface Split<C, W> {
  readonly kept: readonly C[];
  readonly words: readonly W[];
  readonly cost: number;
}

/** The cheapest known way to write all that is needed below `offset`. */
interface State<C, W> {
  /** The first byte still to write, in the cluster numbered `cluster`. At the end, both are past the last. */
  readonly offset: number;
  readonly cluster: number;
  readonly cost: number;
  readonly previous: State<C, W> | undefined;
  readonly kept: C | undefined;
  readonly word: W | undefined;
}

export function split<C extends Cluster, W extends Word>(problem: SplitProblem<C, W>): Split<C, W> {
  const offset = problem.clusters[0]?.start ?? problem.end;
  let state: State<C, W> = { offset, cluster: 0, cost: 0, previous: undefined, kept: undefined, word: undefined };
  /** The states still to be expanded, in descending order of offset. */
  const open: State<C, W>[] = [];
  for (; state.cluster < problem.clusters.length; state = open.pop() as State<C, W>) expand(state, problem, open);

  const kept: C[] = [];
  const words: W[] = [];
  for (let step: State<C, W> | undefined = state; step; step = step.previous) {
    if (step.kept) kept.push(step.kept);
    if (step.word && step.previous) words.push(narrowest(step.word, step.previous, problem));
  }
  return { kept: kept.reverse(), words: words.reverse(), cost: state.cost };
}

/**
 * Offers the ways to write the next byte, from the one that reaches furthest. Since words may overlap, having written
 * more never hurts, so a shorter reach is worth trying only if it is cheaper.
 */
function expand<C extends Cluster, W extends Word>(
  state: State<C, W>,
  problem: SplitProblem<C, W>,
  open: State<C, W>[],
): void {
  const { clusters, maxSize, alignment, goodEnough } = problem;
  const current = clusters[state.cluster];
  const step = (end: number, cost: number, kept: C | undefined, word: W | undefined): void => {
    let cluster = state.cluster;
    while (cluster < clusters.length && clusters[cluster].end <= end) cluster++;
    const offset = Math.max(end, clusters[cluster]?.start ?? problem.end);
    offer(open, { offset, cluster, cost: state.cost + cost, previous: state, kept, word });
  };

  let limit = Infinity;
  let settled = false;
  for (let end = Math.min(state.offset + maxSize, problem.end); end > state.offset && limit > goodEnough; end--) {
    if (end <= current.end) limit = Math.min(limit, current.cost);
    for (let size = 1; size <= maxSize && limit > goodEnough; size *= 2) {
      const start = end - size;
      if (start > state.offset || start < problem.start || (alignment && alignmentAt(alignment, start) < size))
        continue;
      const word = problem.wordAt(start, size, limit);
      if (!word || word.cost >= limit) continue;
      step(end, word.cost, undefined, word);
      limit = word.cost;
      settled = limit <= goodEnough && end > current.end;
    }
  }
  if (!settled) step(current.end, current.cost, current, undefined);
}

/** A word of the same cost that does the same job with fewer bytes, if there is one. */
function narrowest<C extends Cluster, W extends Word>(word: W, before: State<C, W>, problem: SplitProblem<C, W>): W {
  const { clusters, alignment } = problem;
  const reach = word.start + word.size;
  let last = before.cluster;
  while (clusters[last + 1]?.start < reach) last++;
  const needed = Math.min(reach, clusters[last].end);
  for (let size = 1; size < word.size; size *= 2) {
    for (let start = before.offset; start + size >= needed && start >= word.start; start--) {
      if (start + size > reach || (alignment && alignmentAt(alignment, start) < size)) continue;
      const narrower = problem.wordAt(start, size, Infinity);
      if (narrower?.cost === word.cost) return narrower;
    }
  }
  return word;
}

/** Keeps only states that no other beats in both reach and cost. */
function offer<C, W>(open: State<C, W>[], state: State<C, W>): void {
  let at = 0;
  for (; at < open.length && open[at].offset >= state.offset; at++) if (open[at].cost <= state.cost) return;
  if (open[at - 1]?.offset === state.offset) at--;
  let beaten = 0;
  while (at + beaten < open.length && open[at + beaten].cost >= state.cost) beaten++;
  open.splice(at, beaten, state);
}
