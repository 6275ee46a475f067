/** Lines with the cells of each column aligned: numbers to the right, the rest to the left. */
export function alignColumns(rows: readonly (readonly (string | number)[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, String(cell).length);
  }
  const pad = (cell: string | number, column: number): string =>
    typeof cell === 'number' ? String(cell).padStart(widths[column]) : cell.padEnd(widths[column]);
  return rows.map((row) => row.map(pad).join('  ').trimEnd());
}

export function joinLines(lines: readonly string[], prefix = ''): string {
  return lines.map((line) => `${(prefix + line).trimEnd()}\n`).join('');
}
