/** Finds the row that a remark is about. */
import { addTo } from '../../../ir/maps.ts';
import type { Place, ReportRemark } from '../data.ts';
import { lineOf, type Row } from './rows.ts';

/**
 * Adds each remark to its row, and returns those that belong to none. One that names only a source line goes to that
 * line's statements if one block holds them all, since anything else would be a guess.
 */
export function placeRemarks(rows: readonly Row[], remarks: readonly ReportRemark[]): ReportRemark[] {
  const byBlock = new Map<number, Row[]>();
  const byPlace = new Map<Place, Row[]>();
  for (const row of rows) {
    if (row.before) addTo(byBlock, row.before.block, row);
    if (row.before?.place) addTo(byPlace, row.before.place, row);
  }
  const soleRow = (place: Place): Row | undefined => {
    const found = byPlace.get(place) ?? [];
    const isOneBlock = found.length > 0 && lineOf(found[0]).block === lineOf(found[found.length - 1]).block;
    return isOneBlock ? (found.find(({ changed }) => changed) ?? found[0]) : undefined;
  };
  return remarks.filter((remark) => {
    const { block, position = -1, place } = remark;
    const row = block === undefined ? soleRow(place) : byBlock.get(block)?.[position + 1];
    row?.remarks.push(remark);
    return !row;
  });
}
