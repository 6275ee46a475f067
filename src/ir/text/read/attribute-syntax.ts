import type { Abi } from '../../abi.ts';
import type { Attributes } from '../../module.ts';
import type { Lexer } from './lexer.ts';
import type { Attribute } from './syntax.ts';

export const NO_ATTRIBUTES: readonly Attribute[] = [];

/** Those whose arguments are constant expressions. */
const NUMERIC = new Set(['aligned', 'vector_size', 'bit_offset', 'layout']);

/** Those that become part of a type or function, and GCC's notes to itself. */
const NOT_KEPT = new Set([...NUMERIC, 'packed', 'mode', 'wrapv', 'unsupported', 'access', 'fn', 'arg']);

const MODE_BITS = new Map(Object.entries({ QI: 8, byte: 8, HI: 16, SI: 32, DI: 64, TI: 128 }));
const LARGEST_ALIGNMENT = 2 ** 28;
const DEFAULT_ALIGNMENT = 16;

export function startsAttribute({ token }: Lexer): boolean {
  return token === '__attribute__' || token === '__attribute';
}

export function makeAttribute(name: string, at: number, args: Attribute['args'] = []): Attribute {
  return { name, at, args, text: args.length > 0 ? `${name}(${args.join(', ')})` : name };
}

/** Reads any number of `__attribute__((...))`, and returns them after `earlier`. */
export function readAttributes(lexer: Lexer, readCount: () => number, earlier = NO_ATTRIBUTES): readonly Attribute[] {
  if (!startsAttribute(lexer)) return earlier;
  const attributes = [...earlier];
  while (startsAttribute(lexer)) {
    lexer.next();
    lexer.expect('(');
    lexer.expect('(');
    while (!lexer.accept(')')) if (!lexer.accept(',')) attributes.push(readAttribute(lexer, readCount));
    lexer.expect(')');
  }
  return attributes;
}

function readAttribute(lexer: Lexer, readCount: () => number): Attribute {
  const at = lexer.start;
  const name = lexer.expectName('an attribute').replace(/^__(.+)__$/, '$1');
  // GCC's internal attributes have names of several words.
  while (lexer.isKind('name')) lexer.next();
  const args: (number | string)[] = [];
  if (lexer.accept('(')) {
    while (!lexer.accept(')')) if (!lexer.accept(',')) args.push(NUMERIC.has(name) ? readCount() : readArgument(lexer));
  }
  return makeAttribute(name, at, name === 'aligned' && args.length === 0 ? [DEFAULT_ALIGNMENT] : args);
}

function readArgument(lexer: Lexer): string {
  const tokens: string[] = [];
  for (let depth = 0; depth > 0 || !(lexer.is(',') || lexer.is(')')); ) {
    if (lexer.isKind('end') || lexer.is(';') || lexer.is('{') || lexer.is('}')) lexer.expected("')'");
    if (lexer.is('(')) depth++;
    else if (lexer.is(')')) depth--;
    tokens.push(lexer.text.slice(lexer.start, lexer.end));
    lexer.next();
  }
  return tokens.join(' ').replace(/^- (?=\d)/, '-');
}

export function findAttribute(attributes: readonly Attribute[], name: string): Attribute | undefined {
  return attributes.length === 0 ? undefined : attributes.findLast((attribute) => attribute.name === name);
}

export function checkAlignment(align: number, lexer: Lexer, at: number): number {
  const valid = align <= LARGEST_ALIGNMENT && Number.isInteger(Math.log2(align));
  return valid ? align : lexer.fail(`an alignment must be a power of two up to ${LARGEST_ALIGNMENT}`, at);
}

/** The argument of an attribute that takes one number. Of several, the largest counts. */
export function numberIn(attributes: readonly Attribute[], name: string, lexer: Lexer): number | undefined {
  let largest: number | undefined;
  for (const { name: found, args, at } of attributes) {
    if (found !== name) continue;
    if (args.length !== 1) lexer.fail(`'${name}' takes one number`, at);
    const value = args[0] as number;
    largest = Math.max(largest ?? 0, name === 'aligned' ? checkAlignment(value, lexer, at) : value);
  }
  return largest;
}

/** The width that a `mode` attribute asks for. */
export function integerMode(attributes: readonly Attribute[], lexer: Lexer, abi: Abi): number | undefined {
  const mode = findAttribute(attributes, 'mode');
  if (!mode) return undefined;
  const name = String(mode.args[0]).replaceAll('_', '');
  const bits = /word$|^pointer$/.test(name) ? abi.pointerBits : MODE_BITS.get(name);
  return bits ?? lexer.fail(`optc does not know the mode '${name}'`, mode.at);
}

export function keptAttributes(attributes: readonly Attribute[]): Attributes {
  return [...new Set(attributes.filter(({ name }) => !NOT_KEPT.has(name)).map(({ text }) => text))];
}

export function asksForWrapv(attributes: readonly Attribute[]): boolean {
  return attributes.some(
    ({ name, text }) => name === 'wrapv' || (name === 'optimize' && /["\s,](-f)?wrapv/.test(text)),
  );
}
