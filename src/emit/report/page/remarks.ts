/** Draws a remark with its byte maps, tables and charts. */
import type { BitSpan, ByteMap, Table } from '../../../passes/remarks.ts';
import type { ReportRemark } from '../data.ts';
import { element } from './dom.ts';

/** A byte map's ruler has at most this many marks. */
const MAX_TICKS = 64;

export function drawRemark({ kind, message, details = [] }: ReportRemark): HTMLElement {
  const figures = details.map((detail) => (detail.kind === 'table' ? drawTable(detail) : drawByteMap(detail)));
  return element('div', `remark ${kind}`, element('p', '', element('b', '', kind), ` ${message}`), ...figures);
}

function drawTable({ title, style, columns, rows }: Table): HTMLElement {
  const aligned = columns.map((_, at) => (rows.some((row) => typeof row[at] === 'number') ? 'number' : ''));
  const head = element('tr', '', ...columns.map((column, at) => element('th', aligned[at], column)));
  const body = element('tbody');
  for (const row of rows) {
    const cells = row.map((cell, at) => {
      const filled = style === 'chart' && at > 0 && cell !== '';
      return element('td', filled ? 'filled' : aligned[at], String(cell));
    });
    body.append(element('tr', '', ...cells));
  }
  return element(
    'figure',
    '',
    element('table', style, element('caption', '', title), element('thead', '', head), body),
  );
}

function drawByteMap({ before, after }: ByteMap): HTMLElement {
  const all = [...before, ...after];
  const first = all.reduce((least, { bitOffset }) => Math.min(least, Math.floor(bitOffset / 8)), Infinity);
  const end = all.reduce((most, span) => Math.max(most, Math.ceil((span.bitOffset + span.bitSize) / 8)), first);
  const step = 2 ** Math.max(0, Math.ceil(Math.log2((end - first) / MAX_TICKS)));
  const ticks: BitSpan[] = [];
  for (let byte = first; byte < end; byte += step) {
    ticks.push({ bitOffset: byte * 8, bitSize: Math.min(step, end - byte) * 8, label: String(byte) });
  }

  const percent = (bits: number): string => `${(100 * bits) / ((end - first) * 8)}%`;
  const drawSpan = ({ bitOffset, bitSize, label }: BitSpan): HTMLElement => {
    const span = element('span', '', label);
    span.title = `${label}: ${bitSize} bits at byte ${Math.floor(bitOffset / 8)}${bitOffset % 8 ? `, bit ${bitOffset & 7}` : ''}`;
    Object.assign(span.style, { left: percent(bitOffset - first * 8), width: percent(bitSize) });
    return span;
  };
  const map = element('div', 'byte-map');
  map.style.setProperty('--ticks', String(ticks.length));
  for (const [name, spans] of Object.entries({ byte: ticks, before, after })) {
    const lanes = inLanes(spans).map((lane) => element('div', 'lane', ...lane.map(drawSpan)));
    map.append(element('small', '', name), element('div', `lanes-${name}`, ...lanes));
  }
  return element('figure', 'wide', map);
}

/** A store goes below the earlier ones that it overwrites. */
function inLanes(spans: readonly BitSpan[]): BitSpan[][] {
  const lanes: BitSpan[][] = [];
  for (const span of spans) {
    const overlaps = (other: BitSpan): boolean =>
      other.bitOffset < span.bitOffset + span.bitSize && span.bitOffset < other.bitOffset + other.bitSize;
    const depth = lanes.findLastIndex((lane) => lane.some(overlaps)) + 1;
    lanes[depth] ??= [];
    lanes[depth].push(span);
  }
  return lanes;
}
