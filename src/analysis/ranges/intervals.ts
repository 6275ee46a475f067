/** Sets of whole numbers as lists of intervals: ascending, with a gap between each and the next. */
import { firstIndex, greatest, least } from '../../ir/integers.ts';

/** Both ends are included. */
export interface Interval {
  readonly low: bigint;
  readonly high: bigint;
}

export function byLow(a: Interval, b: Interval): number {
  return a.low < b.low ? -1 : Number(a.low > b.low);
}

/** The union of intervals that come in any order, and may touch or overlap. */
export function unite(intervals: readonly Interval[]): readonly Interval[] {
  if (intervals.length < 2) return intervals;
  const united: Interval[] = [];
  for (const next of intervals.toSorted(byLow)) {
    const last = united[united.length - 1];
    if (united.length === 0 || last.high + 1n < next.low) united.push(next);
    else if (last.high < next.high) united[united.length - 1] = { low: last.low, high: next.high };
  }
  return united;
}

export function overlap(a: readonly Interval[], b: readonly Interval[]): Interval[] {
  const common: Interval[] = [];
  for (let inA = 0, inB = 0; inA < a.length && inB < b.length; ) {
    const low = greatest(a[inA].low, b[inB].low);
    const high = least(a[inA].high, b[inB].high);
    if (low <= high) common.push({ low, high });
    if (a[inA].high < b[inB].high) inA++;
    else inB++;
  }
  return common;
}

/** The numbers from `low` to `high` that lie in none of the intervals, which may touch. */
export function gaps(intervals: readonly Interval[], low: bigint, high: bigint): Interval[] {
  const found: Interval[] = [];
  let next = low;
  for (const interval of intervals) {
    if (interval.low > high) break;
    if (interval.low > next) found.push({ low: next, high: interval.low - 1n });
    next = greatest(next, interval.high + 1n);
  }
  if (next <= high) found.push({ low: next, high });
  return found;
}

/** The position of the first interval that reaches `value`, or the length of the list. */
export function firstReaching(intervals: readonly Interval[], value: bigint): number {
  return firstIndex(intervals.length, (at) => intervals[at].high >= value);
}

/** A superset in at most `limit` intervals, made by filling the narrowest gaps. */
export function coarsen(intervals: readonly Interval[], limit: number): readonly Interval[] {
  if (intervals.length <= limit) return intervals;
  const widths = new Float64Array(intervals.length - 1);
  for (let at = 0; at < widths.length; at++) widths[at] = Number(intervals[at + 1].low - intervals[at].high);
  const ascending = widths.toSorted();
  const filled = intervals.length - limit;
  const widestFilled = ascending[filled - 1];
  let ties = filled - ascending.indexOf(widestFilled);

  const coarse = [intervals[0]];
  for (let at = 0; at < widths.length; at++) {
    const fill = widths[at] < widestFilled || (widths[at] === widestFilled && ties-- > 0);
    if (fill) coarse[coarse.length - 1] = { low: coarse[coarse.length - 1].low, high: intervals[at + 1].high };
    else coarse.push(intervals[at + 1]);
  }
  return coarse;
}

export function shifted(intervals: readonly Interval[], offset: bigint): Interval[] {
  return intervals.map(({ low, high }) => ({ low: low + offset, high: high + offset }));
}
