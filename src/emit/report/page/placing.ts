/** Finds the statement that a remark is about. A remark has only a source line, and one line gives many statements. */
import type { Place, ReportRemark } from '../data.ts';
import { defines, isName, lineOf, mentions, type Row, tokensOf } from './rows.ts';

/** Of the statements from one source line, this many are considered. */
const MAX_CANDIDATES = 200;

/** Adds each remark to its row, and returns those that belong to none. */
export function placeRemarks(
  rows: readonly Row[],
  remarks: readonly ReportRemark[],
  types: ReadonlyMap<string, string>,
): ReportRemark[] {
  const byPlace = new Map<Place, Row[]>();
  const headings = new Map<string, Row>();
  for (const row of rows) {
    const { place, isHeading, text } = lineOf(row);
    if (isHeading && row.before) headings.set(text, row);
    else if (place && !byPlace.get(place)?.push(row)) byPlace.set(place, [row]);
  }
  return remarks.filter((remark) => {
    const name = tokensOf(remark.message).find((token) => isName(token, types));
    const row = headings.get(`${name}:`) ?? likeliest(byPlace.get(remark.place) ?? [], remark, name);
    row?.remarks.push(remark);
    return !row;
  });
}

/**
 * A change belongs to a statement that changed, best the one defining the first name in the message. Anything else
 * belongs to the last statement that uses that name, since the ones before only compute its operands.
 */
function likeliest(candidates: readonly Row[], { kind }: ReportRemark, name: string | undefined): Row | undefined {
  const applied = kind === 'applied';
  const scoreOf = (row: Row): number => {
    const line = lineOf(row);
    const mention = name && mentions(line, name) ? (defines(line, name) === applied ? 8 : 4) : 0;
    if (!applied) return mention + Number(!line.text.startsWith('goto'));
    return (row.changed ? 16 : 0) + mention + (row.before ? 2 : 0) + Number(row.remarks.length === 0);
  };
  let best: Row | undefined;
  let bestScore = -1;
  for (const row of candidates.slice(0, MAX_CANDIDATES)) {
    const score = scoreOf(row);
    if (score > bestScore || (score === bestScore && !applied)) [best, bestScore] = [row, score];
  }
  return best;
}
