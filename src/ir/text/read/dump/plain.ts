/**
 * Rewrites a dump as GCC would have printed it without `-details`, `-vops`, `-alias`, `-blocks`, `-uid` and `-g`, but
 * keeps what those add to its meaning. Every line stays where it is.
 */
import { quoteTemplate } from './asm-templates.ts';
import { dropChatter, findSections, type Section } from './sections.ts';
import { dropUids } from './uids.ts';

const POSITION = String.raw`\[[^\]\n]+:\d+:\d+(?: discrim \d+)?\]`;
const DEBUG_NOTE = new RegExp(String.raw`^\s*(?:${POSITION} )*# DEBUG `);
/** The position before it belongs to the statement that follows. */
const ANALYSIS_NOTE = new RegExp(
  String.raw`^(\s*(?:${POSITION} )*)# (?:VUSE |\.MEM_|(?:PT|USE|CLB|ALIGN) = |RANGE |NONZERO ).*`,
);
const LABEL_POSITION = new RegExp(String.raw`^\s*${POSITION} `);
const DEFAULT_DEFINITION = /^[^"=]*\S \S+_\d+\(D\)(?:\(ab\))? = [\w$.<>]+;$/;
const BLOCK_COMMENT = /^\s*;;\s+basic block (\d+), loop depth \d+(?:, count (\d+)( \(estimated locally)?)?/;
const NO_SUCCESSOR = /^\s*;;\s+succ:\s*$/;

export function plainDump(text: string): string {
  const isDump = text.includes(';; Function ');
  if (!isDump && text.includes('#pragma optc abi')) return text;
  const lines = text.split('\n');
  const sections = findSections(lines);
  dropChatter(lines, sections);
  for (const section of sections) dropNotes(lines, section);
  dropUids(lines, sections);
  nameClones(lines, sections);
  return lines.join('\n');
}

function dropNotes(lines: string[], { header, last, banner }: Section): void {
  let inDeclarations = true;
  for (let at = header + 2; at < last; at++) {
    if (!inDeclarations && banner && lines[at].includes('__asm__')) quoteTemplate(lines, at, last);
    const line = lines[at];
    if (line.includes('# ')) lines[at] = DEBUG_NOTE.test(line) ? '' : line.replace(ANALYSIS_NOTE, '$1');
    else if (line.includes(';;')) lines[at] = fromBlockComment(line);
    else if (line.endsWith(':')) lines[at] = line.replace(LABEL_POSITION, '');
    else if (inDeclarations && DEFAULT_DEFINITION.test(line)) lines[at] = '';
    inDeclarations &&= !lines[at].includes('<bb ');
  }
}

/** With `-blocks`, comments take the place of the blocks' headers, and show which calls do not return. */
function fromBlockComment(line: string): string {
  const [, number, count, local] = BLOCK_COMMENT.exec(line) ?? [];
  if (number) return `  <bb ${number}> ${count ? `[${local ? 'local ' : ''}count: ${count}]` : ''}:`;
  return NO_SUCCESSOR.test(line) ? '  __builtin_unreachable ();' : line;
}

/** Only the banners tell `f.constprop.0` from `f.constprop.1`. */
function nameClones(lines: string[], sections: readonly Section[]): void {
  const counts = new Map<string, number>();
  for (const { banner } of sections) if (banner) counts.set(banner.name, (counts.get(banner.name) ?? 0) + 1);
  for (const { banner, header } of sections) {
    if (banner && counts.get(banner.name) !== 1)
      lines[header] = lines[header].replace(`${banner.name} (`, () => `${banner.symbol} (`);
  }
}
