/** What the plugin says. gcc-plugin/exchange.h writes these, a field a line. */
import type { DebugStatement } from '../../emit/gcc/debug.ts';
import type { Location } from '../../ir/errors.ts';

interface AboutFunction {
  readonly source: string;
  /** As the source spells it, without a C++ scope or the suffix of a clone. */
  readonly name: string;
}

export interface HandedFunction extends AboutFunction {
  readonly kind: 'function';
  readonly versionLimit: number;
  readonly debugStatements: readonly DebugStatement[];
  readonly listing: string;
}

/** The plugin cannot print the function, or cannot build the answer. */
export interface LeftFunction extends AboutFunction {
  readonly kind: 'left';
  readonly location: Location;
  readonly construct: string;
}

export type Message = HandedFunction | LeftFunction | { readonly kind: 'end'; readonly source: string };

export function readMessage(text: string): Message {
  let position = 0;
  const line = (): string => {
    const start = position;
    position = text.indexOf('\n', start) + 1;
    return text.slice(start, position - 1);
  };
  const [kind, source] = [line(), line()];
  if (kind === 'end') return { kind, source };
  const about = { source, name: line() };
  if (kind === 'left') {
    const location = { file: line(), line: Number(line()), column: 0, inSource: true };
    return { kind, ...about, location, construct: text.slice(position) };
  }
  const versionLimit = Number(line());
  const debugStatements: DebugStatement[] = [];
  for (let row = line(); row !== ''; row = line()) {
    const [origin, block, ...versions] = row.split(' ').map(Number);
    debugStatements.push({ origin, block, versions });
  }
  return { kind: 'function', ...about, versionLimit, debugStatements, listing: text.slice(position) };
}
