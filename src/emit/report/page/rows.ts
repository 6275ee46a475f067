/** Lines up two versions of a function. */
import { diffArrays } from 'diff';
import type { Place, ReportRemark } from '../data.ts';
import { standsFor, tokensOf } from './names.ts';
import type { ListedBlock } from './versions.ts';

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

export function mentions({ text }: Line, name: string): boolean {
  return text.includes(name) && tokensOf(text).some((token) => standsFor(name, token));
}

export function defines({ text, isHeading }: Line, name: string): boolean {
  return isHeading ? text === `${name}:` : standsFor(name, /^(?:# )?(\S+) =/.exec(text)?.[1] ?? '');
}

export function lineOf({ before, after }: Row): Line {
  return (before ?? after) as Line;
}

export function linesOf(row: Row | undefined): Line[] {
  return [row?.before, row?.after].filter((line) => line !== undefined);
}

/** Blocks with the same number anchor the comparison; the lines from one anchor to the next are compared alone. */
export function alignVersions(before: readonly ListedBlock[], after: readonly ListedBlock[]): Row[] {
  const rows: Row[] = [];
  let left: Line[] = [];
  let right: Line[] = [];
  const flush = (): void => {
    for (const [a, b] of alignLines(left, right))
      rows.push({ before: a, after: b, changed: a?.text !== b?.text, remarks: [] });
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

function addLines(list: Line[], { number, lines }: ListedBlock): void {
  list.push({ text: `<bb ${number}>:`, place: 0, block: number, isHeading: true });
  for (const [text, place] of lines) list.push({ text, place, block: number, isHeading: false });
}

type Pair<Item> = [Item | undefined, Item | undefined];

/** Pairs equal lines; between those, lines that play the same part; and between those, whatever is left. */
function alignLines(left: readonly Line[], right: readonly Line[]): Pair<Line>[] {
  return align(
    left,
    right,
    ({ text }) => text,
    (removed, added) => align(removed, added, partOf, sideBySide),
  );
}

/** What stays the same when a pass rewrites a line: the name it defines, that it ends a block, or else its source line. */
export function partOf({ text, place, isHeading }: Line): string {
  if (isHeading) return text;
  if (/^(if|goto|switch|return)\b/.test(text)) return 'end';
  return /^(?:# )?([^\s*[>(]+) =/.exec(text)?.[1] ?? String(place);
}

/** Pairs the items with equal keys, and leaves each stretch that differs to `between`. */
export function align<Item>(
  left: readonly Item[],
  right: readonly Item[],
  keyOf: (item: Item) => string | number,
  between: (removed: Item[], added: Item[]) => Pair<Item>[] = oneAfterTheOther,
): Pair<Item>[] {
  const changes = diffArrays(left.map(keyOf), right.map(keyOf), { maxEditLength: MAX_EDITS }) ?? [];
  const stretches: Pair<Item>[][] = [];
  let [leftStart, leftEnd, rightStart, rightEnd] = [0, 0, 0, 0];
  for (const { added, removed, count } of changes) {
    if (!added) leftEnd += count;
    if (!removed) rightEnd += count;
    if (added || removed) continue;
    stretches.push(
      between(left.slice(leftStart, leftEnd - count), right.slice(rightStart, rightEnd - count)),
      sideBySide(left.slice(leftEnd - count, leftEnd), right.slice(rightEnd - count, rightEnd)),
    );
    [leftStart, rightStart] = [leftEnd, rightEnd];
  }
  return [...stretches, between(left.slice(leftStart), right.slice(rightStart))].flat();
}

function sideBySide<Item>(left: readonly Item[], right: readonly Item[]): Pair<Item>[] {
  return Array.from({ length: Math.max(left.length, right.length) }, (_, at) => [left[at], right[at]]);
}

function oneAfterTheOther<Item>(left: readonly Item[], right: readonly Item[]): Pair<Item>[] {
  return [...sideBySide(left, []), ...sideBySide([], right)];
}
