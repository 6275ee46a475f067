/** `#line`, which makes debuggers and profilers point at the source and not at the emitted file. */
import type { Location } from '../../ir/errors.ts';

/** A line of C, or the place in the source of the lines that follow. */
export type Line = string | Location;

/** Stands for a function that has no source, whose lines would otherwise count on in the file before it. */
export const NOWHERE: Location = { file: '<generated>', line: 1, column: 0 };

export function withoutDirectives(lines: readonly Line[]): string[] {
  return lines.filter((line) => typeof line === 'string');
}

/** A compiler counts on from each directive, so the further lines of one statement need it again. */
export function withDirectives(lines: readonly Line[]): string[] {
  let wanted = NOWHERE;
  let file: string | undefined;
  let next = 0;
  return lines.flatMap((line) => {
    if (typeof line !== 'string') {
      if (line.line > 0) wanted = line;
      return [];
    }
    const named = wanted.file === file ? '' : ` "${wanted.file.replace(/["\\?]/g, '\\$&').replace(/\p{Cc}/gu, ' ')}"`;
    const isDirected = named !== '' || (next !== wanted.line && !/^\s*[{}]?$/.test(line));
    file = wanted.file;
    next = (isDirected ? wanted.line : next) + line.split('\n').length;
    return isDirected ? [`#line ${wanted.line}${named}`, line] : line;
  });
}
