/** Lines up two versions of a function, and puts each remark at its statement. */
import { diffArrays } from 'diff';
import type { FunctionHistory, Place, ReportBlock, ReportRemark, Version } from '../data.ts';

export interface Line {
  readonly text: string;
  readonly place: Place;
  /** The number of its block. */
  readonly block: number;
  readonly isHeading: boolean;
}

export interface Row {
  readonly before: Line | undefined;
  readonly after: Line | undefined;
  readonly changed: boolean;
  readonly remarks: ReportRemark[];
}

/** Lists that differ in more places than this are shown as wholly different, since comparing is quadratic in it. */
const MAX_EDITS = 1500;
/** Strings, names and numbers, runs of spaces, and single signs. */
const TOKEN = /"(?:[^"\\]|\\.)*"|<bb \d+>|[\p{L}\p{N}_$][\p{L}\p{N}_$.]*(?:\(D\))?|\s+|./gu;

export function tokensOf(text: string): string[] {
  return text.match(TOKEN) ?? [];
}

export function blocksOf({ blocks }: FunctionHistory, version: Version): ReportBlock[] {
  return version.blocks.map((index) => blocks[index]);
}

/** Blocks with the same number anchor the comparison; the lines from one anchor to the next are compared alone. */
export function alignVersions(before: readonly ReportBlock[], after: readonly ReportBlock[]): Row[] {
  const rows: Row[] = [];
  let left: Line[] = [];
  let right: Line[] = [];
  const flush = (): void => {
    for (const [a, b] of align(left, right, ({ text }) => text, true)) {
      rows.push({ before: a, after: b, changed: a?.text !== b?.text, remarks: [] });
    }
    left = [];
    right = [];
  };
  const inBefore = new Set(before.map(({ number }) => number));
  const inAfter = new Set(after.map(({ number }) => number));
  const anchors = new Set(
    align(
      before.filter(({ number }) => inAfter.has(number)),
      after.filter(({ number }) => inBefore.has(number)),
      ({ number }) => number,
    ).flatMap(([a, b]) => (a && b ? a.number : [])),
  );
  for (let inLeft = 0, inRight = 0; inLeft < before.length || inRight < after.length; ) {
    if (inLeft < before.length && !anchors.has(before[inLeft].number)) addLines(left, before[inLeft++]);
    else if (!anchors.has(after[inRight].number)) addLines(right, after[inRight++]);
    else {
      flush();
      addLines(left, before[inLeft++]);
      addLines(right, after[inRight++]);
    }
  }
  flush();
  return rows;
}

function addLines(list: Line[], { number, lines, places }: ReportBlock): void {
  list.push({ text: `<bb ${number}>:`, place: 0, block: number, isHeading: true });
  for (const [at, text] of lines.entries()) list.push({ text, place: places[at], block: number, isHeading: false });
}

type Pair<Item> = [Item | undefined, Item | undefined];

/** Pairs equal items. With `sideBySide`, those removed at one spot also pair up with those added there. */
export function align<Item>(
  left: readonly Item[],
  right: readonly Item[],
  keyOf: (item: Item) => string | number,
  sideBySide = false,
): Pair<Item>[] {
  const changes = diffArrays(left.map(keyOf), right.map(keyOf), { maxEditLength: MAX_EDITS }) ?? [
    { removed: true, added: false, count: left.length },
    { removed: false, added: true, count: right.length },
  ];
  const pairs: Pair<Item>[] = [];
  let [inLeft, inRight, unmatched] = [0, 0, 0];
  for (const { added, removed, count } of changes) {
    for (let done = 0; done < count; done++) {
      if (added && sideBySide && unmatched > 0) pairs[pairs.length - unmatched--][1] = right[inRight++];
      else pairs.push([added ? undefined : left[inLeft++], removed ? undefined : right[inRight++]]);
    }
    unmatched = removed ? count : 0;
  }
  return pairs;
}

/**
 * A source line gives many statements, so a change goes to the first of them that changed, and any other remark to the
 * last, which consumes the rest. Returns the remarks that belong to no statement.
 */
export function placeRemarks(rows: readonly Row[], remarks: readonly ReportRemark[]): ReportRemark[] {
  const changed = new Map<Place, Row[]>();
  const last = new Map<Place, number>();
  for (const [at, row] of rows.entries()) {
    const place = (row.before ?? row.after)?.place;
    if (!place) continue;
    if (row.changed && !changed.get(place)?.push(row)) changed.set(place, [row]);
    if ((last.get(place) ?? at - 1) === at - 1) last.set(place, at);
  }
  const counts = new Map<Place, number>();
  return remarks.filter((remark) => {
    const candidates = remark.kind === 'applied' ? changed.get(remark.place) : undefined;
    const earlier = counts.get(remark.place) ?? 0;
    if (candidates) counts.set(remark.place, earlier + 1);
    const row = candidates?.[Math.min(earlier, candidates.length - 1)] ?? rows[last.get(remark.place) ?? -1];
    row?.remarks.push(remark);
    return !row;
  });
}
