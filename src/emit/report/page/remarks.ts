/** Draws a remark with its byte maps, tables and charts. */
import type { BitSpan, ByteMap, Table } from '../../../passes/remarks.ts';
import { fileOf, PLACE_FILES, type Place, type ReportRemark } from '../data.ts';
import { element } from './dom.ts';
import { drawName, type Names, tokensOf } from './names.ts';

/** A byte map's ruler has at most this many marks. */
const MAX_TICKS = 64;
/** A variable with such a name is taken for one only where a sign beside it shows that it is code. */
const PROSE = /^(a|an|at|in|is|it|of|on|to|the|and|not|for|line|loop|step|table|bytes|value|count|store|one|end)$/;

type Linker = (text: string) => (Node | string)[];

/** `where` is for a remark that stands under no statement. */
export function drawRemark(
  { kind, message, details = [], place }: ReportRemark,
  names: Names,
  where?: string,
): HTMLElement {
  const link: Linker = (text) => withLinks(text, names, place);
  const figures = details.map((detail) => (detail.kind === 'table' ? drawTable(detail, link) : drawByteMap(detail)));
  const text = element(
    'p',
    '',
    element('b', '', kind),
    ' ',
    ...(where ? [sourceLink(where, place), ': '] : []),
    ...link(message),
  );
  return element('div', `remark ${kind}`, text, ...figures);
}

function sourceLink(text: string, place: Place): HTMLElement {
  const span = element('span', 'source-link', text);
  span.dataset.place = String(place);
  return span;
}

/** Names, blocks and `line 12` can be clicked. */
function withLinks(text: string, names: Names, place: Place): (Node | string)[] {
  return text.split(/\b(line \d+)\b(?! of)/).flatMap((part, index) => {
    if (index % 2 === 1)
      return place ? sourceLink(part, Number(part.slice('line '.length)) * PLACE_FILES + fileOf(place)) : part;
    return tokensOf(part).map((token, at, all) => {
      const isCode =
        !PROSE.test(token) || /^[[*&']$/.test(all[at - 1] ?? '') || /^([[\]]|->|\.\w)/.test(all[at + 1] ?? '');
      return names.isListed(token) || names.typeOf(token) ? (isCode ? drawName(token) : token) : token;
    });
  });
}

function drawTable({ title, style, columns, rows, legend = {} }: Table, link: Linker): HTMLElement {
  const meanings = new Map(Object.entries(legend));
  const aligned = columns.map((_, at) => (rows.some((row) => typeof row[at] === 'number') ? 'number' : ''));
  const head = element(
    'tr',
    '',
    ...columns.map((column, at) =>
      Object.assign(element('th', aligned[at], column), { title: meanings.get(column) ?? '' }),
    ),
  );
  const body = element('tbody');
  for (const row of rows) {
    const cells = row.map((cell, at) => {
      const filled = style === 'chart' && at > 0 && cell !== '';
      return element('td', filled ? 'filled' : aligned[at], ...link(String(cell)));
    });
    body.append(element('tr', '', ...cells));
  }
  const table = element('table', style, element('caption', '', ...link(title)), element('thead', '', head), body);
  const terms = [...meanings].flatMap(([column, meaning]) => [element('dt', '', column), element('dd', '', meaning)]);
  const explained = element(
    'details',
    '',
    element('summary', '', 'What the columns mean'),
    element('dl', '', ...terms),
  );
  return element('figure', '', table, ...(terms.length > 0 ? [explained] : []));
}

/** What the labels share, up to a member or an index: `p->header.` of `p->header.kind = 4` and `p->header.port = 80`. */
function sharedStart(spans: readonly BitSpan[]): string {
  const [first, ...others] = spans.map(({ label }) => label.split(' = ')[0]);
  const starts = [...first.matchAll(/->|\.|(?=\[)/g)].map(({ 0: sign, index }) => first.slice(0, index + sign.length));
  return starts.findLast((start) => others.length > 0 && others.every((other) => other.startsWith(start))) ?? '';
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

  const shared = before.length > 0 ? sharedStart(before) : '';
  const percent = (bits: number): string => `${(100 * bits) / ((end - first) * 8)}%`;
  const drawSpan = ({ bitOffset, bitSize, label }: BitSpan): HTMLElement => {
    const span = element('span', '', label.startsWith(shared) ? label.slice(shared.length) : label);
    span.title = `${label}: ${bitSize} bits at byte ${Math.floor(bitOffset / 8)}${bitOffset % 8 ? `, bit ${bitOffset & 7}` : ''}`;
    Object.assign(span.style, { marginLeft: percent(bitOffset - first * 8), width: percent(bitSize) });
    return span;
  };
  const map = element('div', 'byte-map');
  const narrowest = all.reduce((least, { bitSize }) => Math.min(least, bitSize), Infinity);
  map.style.setProperty('--ticks', String(ticks.length));
  map.style.setProperty('--narrowest', String(((end - first) * 8) / narrowest));
  for (const [name, spans] of Object.entries({ byte: ticks, before, after })) {
    const lanes = inLanes(spans).map((lane) => element('div', 'lane', ...lane.map(drawSpan)));
    map.append(element('small', '', name), element('div', `lanes-${name}`, ...lanes));
  }
  return element('figure', 'wide', ...(shared ? [element('figcaption', '', `Each starts with ${shared}`)] : []), map);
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
