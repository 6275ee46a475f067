/** What optc must know of a compiler's command line, which it passes on untouched. */
import { readFileSync } from 'node:fs';
import { isFile } from '../files.ts';

export interface Compilation {
  readonly forSize: boolean;
  /** A sanitizer may report a load that is safe, but that the source does not make. */
  readonly checksLoads: boolean;
  /** With link-time optimization, GCC's late passes run in the linker. */
  readonly stopsEarly: boolean;
  readonly output: string | undefined;
}

const SOURCE = /\.(c|i|cc|cp|cxx|cpp|c\+\+|C|CPP|ii)$/;
const LANGUAGE = /^(c|c\+\+|(c\+\+-)?cpp-output)$/;
const NO_CODE =
  /^(-E|-MM?|-fsyntax-only|-###|--version|--help(=.*)?|--?print-.*|-dump(version|fullversion|machine|specs))$/;
/** Options whose value is the next word, which may look like a source or an option. */
const TAKES_WORD =
  /^(-[oxDUILlBTuz]|-M[FTQ]|-X\w+|-include|-imacros|-i(system|quote|dirafter|sysroot)|--param|-dumpbase(-ext)?|-dumpdir)$/;
/** GCC stops at as many nested files of options. */
const MAX_RESPONSE_FILES = 2000;

/** Undefined when the command optimizes no C or C++. */
export function compilationIn(args: readonly string[]): Compilation | undefined {
  const words = withResponseFiles(args);
  let [level, language, stopsEarly, hasSource] = ['0', 'none', false, false];
  let output: string | undefined;
  for (let at = 0; at < words.length; at++) {
    const word = words[at];
    const value = TAKES_WORD.test(word) ? words[++at] : word.slice(2);
    if (NO_CODE.test(word)) return undefined;
    if (word.startsWith('-O')) level = value;
    else if (word.startsWith('-x')) language = value;
    else if (word.startsWith('-o')) output = value;
    else if (/^-f(no-)?lto(=|$)/.test(word)) stopsEarly = !word.startsWith('-fno');
    else if (word === '-' || !word.startsWith('-'))
      hasSource ||= language === 'none' ? SOURCE.test(word) : LANGUAGE.test(language);
  }
  if (!hasSource || level === '0' || level === 'g') return undefined;
  const checksLoads = words.some((word) => /^-fsanitize=.*(address|thread)/.test(word));
  return { forSize: level === 's' || level === 'z', checksLoads, stopsEarly, output };
}

function withResponseFiles(args: readonly string[]): string[] {
  const words = [...args];
  for (let at = 0, files = 0; at < words.length && files < MAX_RESPONSE_FILES; at++) {
    if (!words[at].startsWith('@') || !isFile(words[at].slice(1))) continue;
    words.splice(at, 1, ...wordsOf(readFileSync(words[at].slice(1), 'utf8')));
    at--;
    files++;
  }
  return words;
}

/** Splits as GCC does a response file: quotes group, and a backslash takes the next character as it is. */
export function wordsOf(text: string): string[] {
  const words = text.match(/(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\\.|[^\s"'\\])+/gs) ?? [];
  return words.map((word) => word.replace(/\\(.)|["']/gs, '$1'));
}
