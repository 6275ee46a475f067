/** What can be lit: an SSA name, a block, or a variable of the source, which stands for all its SSA names. */
import type { FunctionHistory } from '../data.ts';
import { element } from './dom.ts';

/** Strings, blocks, names with the sign that makes one a field, runs of spaces, and single signs. */
const TOKEN = /"(?:[^"\\]|\\.)*"|<bb \d+>|(?:->|\.)?[\p{L}\p{N}_$](?:\.?[\p{L}\p{N}_$])*(?:\(D\))?|\s+|./gu;

export function tokensOf(text: string): string[] {
  return text.match(TOKEN) ?? [];
}

/** `i` for `i_5`. */
export const variableOf = (name: string): string => name.replace(/(?<=.)_\d+(\(D\))?$/, '');

export const standsFor = (lit: string, token: string): boolean => token === lit || variableOf(token) === lit;

export class Names {
  private readonly types = new Map<string, string>();
  private readonly variables = new Map<string, string>();

  constructor(types: FunctionHistory['types']) {
    for (const [type, names] of types) {
      for (const name of names) {
        this.types.set(name, type);
        this.variables.set(variableOf(name), type);
      }
    }
  }

  isListed(token: string): boolean {
    return this.types.has(token) || token.startsWith('<bb ');
  }

  typeOf(name: string): string | undefined {
    return this.types.get(name) ?? this.variables.get(name);
  }
}

export function drawName(name: string, className = ''): HTMLElement {
  const span = element('span', `name ${className}`.trim(), name);
  Object.assign(span.dataset, { name, variable: variableOf(name) });
  return span;
}
