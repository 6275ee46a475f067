/** Finds the functions among the lines of a dump, and tells them from what the passes print round them. */
import { isKeyword } from '../../keywords.ts';

export interface Banner {
  readonly line: number;
  /** As headers and calls spell it. Several clones of a function may share it. */
  readonly name: string;
  readonly symbol: string;
  readonly uid: string;
}

/** The lines of a function. Any attributes stand before the header. */
export interface Section {
  readonly first: number;
  readonly header: number;
  readonly last: number;
  readonly banner: Banner | undefined;
}

const BANNER = /^\s*;; Function (\S+) \(\*?([^\s,)]+)(?:.*decl_uid=(\d+))?/;
const CALLED_NAME = /([\w$.\u00a1-\uffff]+?)(?:D\.\d+)? \(/g;

/** A pass with `-details` may show a function several times. Only the last, which is its result, counts. */
export function findSections(lines: readonly string[]): Section[] {
  const banners = new Map<string, Banner>();
  const sections = new Map<Banner | number, Section>();
  for (let at = 0; at < lines.length; at++) {
    const [, name, symbol, uid] = BANNER.exec(lines[at]) ?? [];
    const known = banners.get(symbol);
    const isRepeated = known && known.symbol === symbol && !sections.has(known);
    if (name && !isRepeated) for (const key of [symbol, name]) banners.set(key, { line: at, name, symbol, uid });
    if (lines[at + 1]?.trim() !== '{' || !lines[at].trimEnd().endsWith(')')) continue;
    let last = at + 2;
    while (last < lines.length && lines[last].trim() !== '}' && !BANNER.test(lines[last])) last++;
    if (lines[last]?.trim() !== '}') continue;
    const banner = [...lines[at].matchAll(CALLED_NAME)].map(([, called]) => banners.get(called)).find(Boolean);
    let first = at;
    while (lines[first - 1]?.trimStart().startsWith('__attribute__')) first--;
    sections.set(banner ?? at, { first, header: at, last, banner });
    at = last;
  }
  return [...sections.values()].sort((a, b) => a.first - b.first);
}

/** Empties the lines between each banner and its function, but for other functions and a user's declarations. */
export function dropChatter(lines: string[], sections: readonly Section[]): void {
  const isKept = new Uint8Array(lines.length);
  for (const { first, last, banner } of sections)
    if (banner) isKept.fill(1, startOfDeclarations(lines, first), last + 1);
  for (const { first, banner } of sections) {
    if (!banner) continue;
    for (let at = banner.line + 1; at < first; at++) if (!isKept[at]) lines[at] = '';
    // The banner of a function that was split off this one may have come between.
    if (lines[first - 1] === '') lines[first - 1] = lines[banner.line];
    isKept[first - 1] = 1;
  }
}

/** Where the declarations start that a user has put right above the line. */
function startOfDeclarations(lines: readonly string[], line: number): number {
  const indent = lines[line].search(/\S/);
  let start = line;
  for (
    let at = line - 1;
    at >= 0 && /^\s*(?:$|#pragma|\/[/*])|[;{,]\s*(?:\/[/*].*)?$|^\s*\w.*\}$/.test(lines[at]);
    at--
  ) {
    const [, blanks, word = ''] = /^(\s*)(#?\w+)?/.exec(lines[at]) ?? [];
    const startsDeclaration = isKeyword(word) || word === '#pragma' || /^u?int\d+_t$|^size_t$/.test(word);
    if (startsDeclaration && blanks.length <= indent) start = at;
  }
  return start;
}
