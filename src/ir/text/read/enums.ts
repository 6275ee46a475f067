/** Reads `enum` specifiers. */
import { intConstant } from '../../operands.ts';
import { fits, INT32, type IntType, intType, type Type } from '../../types.ts';
import { findAttribute, integerMode } from './attribute-syntax.ts';
import type { FileScope } from './scope.ts';
import type { MemberReader } from './tagged-types.ts';

export function readEnum(reader: MemberReader): Type {
  const { scope } = reader;
  const { lexer } = scope;
  lexer.expect('enum');
  const leading = reader.readAttributes();
  const at = lexer.start;
  const tag = lexer.isKind('name') ? lexer.next() : '';
  const fixed = readUnderlyingType(reader);
  if (tag && fixed) scope.enums.set(tag, fixed);
  if (!lexer.accept('{'))
    return scope.enums.get(tag) ?? scope.failAsMissing(tag, `enum ${tag} has no definition`, '; declare it above', at);

  const values = new Map<string, bigint>();
  let [least, most, next] = [0n, 0n, 0n];
  do {
    if (lexer.is('}')) break;
    const name = lexer.expectName('an enumerator');
    reader.readAttributes();
    const value = lexer.accept('=') ? reader.readInteger() : next;
    values.set(name, value);
    define(name, value, fixed ?? leastType([32, 64, 128], value, value), scope);
    if (value < least) least = value;
    if (value > most) most = value;
    next = value + 1n;
  } while (lexer.accept(','));
  lexer.expect('}');

  const attributes = reader.readAttributes(leading);
  const mode = integerMode(attributes, lexer, scope.abi);
  const widths = mode ? [mode] : findAttribute(attributes, 'packed') ? [8, 16, 32, 64] : [32, 64];
  const type = fixed ?? leastType(widths, least, most) ?? lexer.fail('the values of this enum need more bits', at);
  for (const [name, value] of values) define(name, value, type, scope, Boolean(fixed));
  if (tag) scope.enums.set(tag, type);
  else if (!lexer.is(';')) scope.untaggedEnums.add(type);
  return type;
}

/** C23's `enum e : short`. In a record, the colon may start a bit-field's width instead. */
function readUnderlyingType(reader: MemberReader): IntType | undefined {
  const { lexer } = reader.scope;
  const mark = lexer.mark();
  if (!lexer.accept(':')) return undefined;
  if (!reader.startsType()) {
    lexer.reset(mark);
    return undefined;
  }
  const { type } = reader.readSpecifiers();
  return type.kind === 'int' ? type : lexer.fail('an enum must be based on an integer type', mark.offset);
}

function leastType(widths: readonly number[], least: bigint, most: bigint): IntType | undefined {
  return widths.map((bits) => intType(bits, least < 0n)).find((type) => fits(least, type) && fits(most, type));
}

/** An enumerator is an `int` if it fits one, unless its enum has a fixed type. */
function define(name: string, value: bigint, type: IntType | undefined, scope: FileScope, isFixed = false): void {
  const constant = intConstant(type && (isFixed || !fits(value, INT32)) ? type : INT32, value);
  if (scope.blockDepth > 0 && scope.readsC) scope.defineInBlock(name, constant);
  else scope.enumerators.set(name, constant);
}
