/**
 * Rewrites a dump as GCC would have printed it without `-details`, `-vops`, `-alias`, `-blocks`, `-uid` and `-g`, but
 * keeps what those add to its meaning. Every line stays where it is.
 */
import { quoteTemplate } from './asm-templates.ts';
import { dropChatter, findSections, type Section } from './sections.ts';
import { dropUids } from './uids.ts';

const POSITION = String.raw`\[[^\]\n]+:\d+:\d+(?: discrim \d+)?\]`;
/** In these three, a string only keeps the rest from matching inside it. */
const NO_BREAK_SPACE = /("(?:[^"\\]|\\.)*")|\u00a0/g;
const NO_POSITION = /("(?:[^"\\]|\\.)*")|(?<![\w\]])\[0:0(?: discrim \d+)?\] /g;
const ESCAPED_LETTER = /("(?:[^"\\]|\\.)*")|\\U(000[\da-f]{5})/g;
const EMPTY_STATEMENT = new RegExp(String.raw`^\s*(?:${POSITION} )*(?:# DEBUG|// predicted|GIMPLE_NOP)\b`);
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
  const lines = text.split('\n').map(withPlainBlanks).map(withPlainLetters);
  const sections = findSections(lines);
  dropChatter(lines, sections);
  for (const section of sections) dropNotes(lines, section);
  dropUids(lines, sections);
  nameClones(lines, sections);
  return lines.join('\n');
}

/** A dump that was pasted from a terminal or a web page gains blanks at the ends of its lines, and no-break spaces. */
function withPlainBlanks(line: string): string {
  const plain = line.includes('\u00a0') ? line.replace(NO_BREAK_SPACE, (_, string = ' ') => string) : line;
  const trimmed = plain.trimEnd();
  // The blank after `struct` stands for its missing tag.
  return trimmed.length < plain.length && /\w/.test(trimmed.at(-1) ?? '') ? plain : trimmed;
}

/** Outside a UTF-8 locale, GCC escapes the letters of a name that are not ASCII, though not in the banners. */
function withPlainLetters(line: string): string {
  if (!line.includes('\\U')) return line;
  return line.replace(ESCAPED_LETTER, (_, string, code) => string ?? String.fromCodePoint(Number.parseInt(code, 16)));
}

function dropNotes(lines: string[], { header, last, banner }: Section): void {
  let inDeclarations = true;
  for (let at = header + 2; at < last; at++) {
    if (!inDeclarations && banner && lines[at].includes('__asm__')) quoteTemplate(lines, at, last);
    if (lines[at].includes('[0:0')) lines[at] = lines[at].replace(NO_POSITION, (_, string = '') => string);
    const line = lines[at];
    if (EMPTY_STATEMENT.test(line)) lines[at] = '';
    else if (line.includes('# ')) lines[at] = line.replace(ANALYSIS_NOTE, '$1');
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
