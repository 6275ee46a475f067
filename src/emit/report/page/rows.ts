/** Lines up two versions of a function. */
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
/** Strings, blocks, names with the sign that makes one a field, runs of spaces, and single signs. */
const TOKEN = /"(?:[^"\\]|\\.)*"|<bb \d+>|(?:->|\.)?[\p{L}\p{N}_$][\p{L}\p{N}_$.]*(?:\(D\))?|\s+|./gu;

export function tokensOf(text: string): string[] {
  return text.match(TOKEN) ?? [];
}

/** Whether a token is an SSA name or a block, which can be lit. */
export function isName(token: string, types: ReadonlyMap<string, string>): boolean {
  return types.has(token) || token.startsWith('<bb ');
}

export function mentions({ text }: Line, name: string): boolean {
  return text.includes(name) && tokensOf(text).includes(name);
}

export function defines({ text, isHeading }: Line, name: string): boolean {
  return isHeading ? text === `${name}:` : text.startsWith(`${name} =`, text.startsWith('# ') ? 2 : 0);
}

export function lineOf({ before, after }: Row): Line {
  return (before ?? after) as Line;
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

function addLines(list: Line[], { number, lines, places }: ReportBlock): void {
  list.push({ text: `<bb ${number}>:`, place: 0, block: number, isHeading: true });
  for (const [at, text] of lines.entries()) list.push({ text, place: places[at], block: number, isHeading: false });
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
