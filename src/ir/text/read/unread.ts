/** Functions that cannot be read, and stay in the module as declarations that carry their text. */
import type { InputError } from '../../errors.ts';
import { functionType, VOID } from '../../types.ts';
import type { FileScope } from './scope.ts';

export interface Unread {
  readonly name: string;
  readonly error: InputError;
  /** The offsets of its text. */
  readonly start: number;
  readonly end: number;
}

/** `original` holds the lines as the user gave them, with all that a dump's modifiers add. */
export function passThrough({ name, error, start, end }: Unread, scope: FileScope, original: readonly string[]): void {
  const { lexer } = scope;
  const [first, last] = [start, end].map((offset) => lexer.locationOf(offset));
  const isWholeLines = lexer.text.slice(start - first.column + 1, lexer.endOfLine(end)).trim().length === end - start;
  const text = isWholeLines ? original.slice(first.line - 1, last.line).join('\n') : lexer.text.slice(start, end);
  const entry = scope.functions.get(name) ?? scope.addFunction(name, functionType(VOID, [], true), true);
  const { file, line } = error.location ?? first;
  entry.hasBody = false;
  entry.unsupported = { construct: error.reason, location: { file, line, column: 0, inSource: true }, text };
  scope.mentioned.add(name);
}
