import { formatLocation } from '../../ir/errors.ts';
import type { Remark, Table } from '../../passes/remarks.ts';
import type { Statistics } from '../journal.ts';
import type { Format } from './flags.ts';
import { alignColumns, joinLines } from './tables.ts';

export function tableLines({ title, columns, rows }: Table): string[] {
  return [title, ...alignColumns([columns, ...rows])];
}

export function formatRemarks(remarks: readonly Remark[], format: Format): string {
  if (format === 'json')
    return `${JSON.stringify(remarks, (key, value) => (/^(inSource|origin|legend)$/.test(key) ? undefined : value))}\n`;
  const texts = remarks.map(({ kind, pass, function: fn, location, message, details = [] }) => {
    const tables = details.flatMap((detail) =>
      detail.kind === 'table' && detail.style === 'list' ? tableLines(detail) : [],
    );
    return `${location ? `${formatLocation(location)}: ` : ''}${kind}: ${message} [${pass} in ${fn}]\n${joinLines(tables, '    ')}`;
  });
  return texts.join('');
}

export function formatStatistics(stats: Statistics, format: Format): string {
  if (format === 'json') return `${JSON.stringify(stats)}\n`;
  const rows = Object.entries(stats).flatMap(([pass, counters]) =>
    Object.entries(counters).map(([name, count]) => [count, pass, name]),
  );
  return joinLines(alignColumns(rows));
}

export function formatTimings(timings: Readonly<Record<string, number>>): string {
  const phases = Object.entries(timings);
  const total = phases.reduce((sum, [, time]) => sum + time, 0);
  return joinLines(
    [...phases, ['total', total] as const].map(([phase, time]) => `${time.toFixed(1).padStart(9)} ms  ${phase}`),
  );
}
