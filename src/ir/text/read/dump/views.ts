/**
 * The objects whose type a dump leaves to each mention: a place that several variables of one name share, the tables
 * that GCC makes up and never prints, and wide strings.
 */
import { alignmentOf } from '../../../abi.ts';
import { constantAddress, dereference, type Reference, stringLiteral, type Variable } from '../../../operands.ts';
import { arrayType, CONST, compatible, type Type, UINT8 } from '../../../types.ts';
import { isSameLayout } from '../layouts.ts';
import { offsetOf, pathToMember } from '../members.ts';
import type { FileScope } from '../scope.ts';
import type { Index, Name } from '../syntax.ts';

/** What a mention shows of the type. */
export interface Use {
  readonly member?: string;
  readonly isIndexed?: boolean;
  /** The type of the whole mention, where its statement decides that. */
  readonly expected?: Type;
}

/** `CSWTCH.4` stands for a switch, and `LC.0` for an initializer. */
export function isOmittedTable(name: string): boolean {
  return /^(?:CSWTCH|LC)\.\d+$/.test(name);
}

export function omittedTable({ word: { text }, at }: Name, use: Use, scope: FileScope): Reference {
  const { member, isIndexed, expected } = use;
  const flag = text.startsWith('CSWTCH') ? 'dump with -fno-tree-switch-conversion, or ' : '';
  const problem = `the dump leaves out the table '${text}'; ${flag}import the C file`;
  if (member || (isIndexed && !expected)) scope.lexer.fail(problem, at);
  const type = isIndexed || !expected ? arrayType(expected ?? UINT8, undefined) : expected;
  let table = scope.globals.get(text);
  if (!table) {
    scope.lose(problem, 'it is left external', at);
    table = Object.assign(scope.addStatic(text, type, CONST), { linkage: 'external', defined: false });
  }
  return viewOf(table.variable, type, scope);
}

/** Gives nothing where two of the types suit the use and would reach different bytes. */
export function sharedPlace(
  place: Variable,
  types: readonly Type[],
  use: Use,
  scope: FileScope,
): Reference | undefined {
  const { member, isIndexed, expected } = use;
  const partOf = (type: Type): { type: Type; offset: number } | undefined => {
    if (isIndexed) return type.kind === 'array' ? { type: type.element, offset: 0 } : undefined;
    if (!member) return { type, offset: 0 };
    const path = type.kind === 'record' ? pathToMember(type, member) : undefined;
    return path && { type: path[path.length - 1].type, offset: offsetOf(path) };
  };
  const suited = types.flatMap((whole) => {
    const part = partOf(whole);
    return part && (!expected || compatible(part.type, expected)) ? { whole, ...part } : [];
  });
  const [first] = suited.sort((a, b) => b.whole.size - a.whole.size);
  const agrees = ({ type, offset }: { type: Type; offset: number }): boolean =>
    offset === first.offset && (Boolean(expected) || isSameLayout(type, first.type));
  return first && suited.every(agrees) ? viewOf(place, first.whole, scope) : undefined;
}

/** The array that is indexed, if it is a wide string. GCC prints one as its bytes, all but the last. */
export function wideString(
  { of, index, at }: Index,
  element: Type | undefined,
  scope: FileScope,
): Reference | undefined {
  if (of.kind !== 'string' || !of.bytes.endsWith('\0') || of.bytes.length % 2 === 0 || element?.size === 1)
    return undefined;
  if (scope.source && !/\b[LuU]"/.test(scope.source.lexer.text)) return undefined;
  const bytes = stringLiteral(of.bytes, scope.abi);
  if (element?.kind === 'int')
    return viewOf(bytes, arrayType(element, Math.floor(bytes.type.size / element.size)), scope);
  if (index.kind === 'number' && index.value === 0n) return undefined;
  return scope.lexer.fail('the dump does not say how wide the characters of this string are; import the C file', at);
}

function viewOf(object: Reference, type: Type, { abi }: FileScope): Reference {
  if (object.type === type) return object;
  return dereference(type, constantAddress(object, abi), 0, alignmentOf(type, abi), abi);
}
