import { distance } from 'fastest-levenshtein';

/** A place in a file. Lines and columns count from 1; column 0 means that only the line is known. */
export interface Location {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** True for a place in the program's source, which listings carry along; false for one in the listing itself. */
  readonly inSource?: boolean;
  /** Under `optc cc`, the number of the statement of GCC that this one came from. */
  readonly origin?: number;
}

/** For a statement that GCC must build anew, since what it knows of the old one does not hold for this one. */
export function withoutOrigin(location: Location | undefined): Location | undefined {
  return location?.origin === undefined ? location : { ...location, origin: undefined };
}

export function formatLocation({ file, line, column }: Location): string {
  return column > 0 ? `${file}:${line}:${column}` : `${file}:${line}`;
}

/** The base of every error that optc throws on purpose. */
export class OptcError extends Error {
  override name = 'OptcError';
}

/** A file that optc cannot take: malformed, incomplete or past a limit. */
export class InputError extends OptcError {
  override name = 'InputError';

  constructor(
    readonly reason: string,
    readonly location?: Location,
    /** The text of the line that `location` points at. */
    readonly lineText?: string,
  ) {
    super(location ? `${formatLocation(location)}: ${reason}` : reason);
  }
}

/** A request that makes no sense whatever the input: an unknown pass, a bad option. */
export class UsageError extends OptcError {
  override name = 'UsageError';
}

/** An error at a character of `text`. */
export function errorAtOffset(reason: string, file: string, text: string, offset: number): InputError {
  const lineStart = offset === 0 ? 0 : text.lastIndexOf('\n', offset - 1) + 1;
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < lineStart; at = text.indexOf('\n', at + 1)) line++;
  const lineEnd = text.indexOf('\n', lineStart);
  const lineText = text.slice(lineStart, lineEnd < 0 ? text.length : lineEnd);
  return new InputError(reason, { file, line, column: offset - lineStart + 1 }, lineText);
}

/** A clause to append to a message about a mistyped name: the nearest candidate, or nothing when none is near. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  let best: string | undefined;
  let least = Math.floor(name.length / 3) + 2;
  for (const candidate of candidates) {
    const edits = name.length > 3 && candidate.startsWith(name) ? 1 : distance(name, candidate);
    if (edits < least && edits < name.length) [best, least] = [candidate, edits];
  }
  return best === undefined ? '' : `; did you mean '${best}'?`;
}
