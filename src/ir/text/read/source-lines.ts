import type { Location } from '../../errors.ts';
import type { Lexer } from './lexer.ts';
import { unquoteText } from './literals.ts';

const SOURCE_LINE = /# *LINE (\d{1,9})(?: @(\d{1,9}))?/y;

/** Reads a `# LINE 12 "file.c"`, if one is next. Without a file of its own it keeps that of `previous`. */
export function readSourceLine(lexer: Lexer, previous: Location | undefined): Location | undefined {
  const line = lexer.match(SOURCE_LINE);
  if (!line) return undefined;
  const namesFile = lexer.kind === 'string' && lexer.start < lexer.endOfLine(line.index);
  const file = namesFile ? unquoteText(lexer.quoted()) : (previous?.file ?? lexer.file);
  if (line[2] === undefined) return { file, line: Number(line[1]), column: 0, inSource: true };
  return { file, line: Number(line[1]), column: 0, inSource: true, origin: Number(line[2]) };
}
