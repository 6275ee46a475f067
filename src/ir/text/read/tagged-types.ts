/** Reads `struct`, `union` and `enum` specifiers. */
import { vaListRecord } from '../../abi.ts';
import { LIMITS } from '../../limits.ts';
import { layOutRecord, looksLikeBitField, type Member } from '../../record-layout.ts';
import { CONST, compatible, type Field, type RecordType, type Type, VOLATILE } from '../../types.ts';
import { checkAlignment, findAttribute, numberIn } from './attribute-syntax.ts';
import { isSameLayout } from './layouts.ts';
import { ANONYMOUS } from './members.ts';
import type { FileScope } from './scope.ts';
import { findOutsideBrackets } from './source/extents.ts';
import { incompleteRecord } from './standard-types.ts';
import type { Attribute, Declaration } from './syntax.ts';

/** What these specifiers need from the reader of declarations, which they are part of. */
export interface MemberReader {
  readonly scope: FileScope;
  startsType(): boolean;
  readAttributes(earlier?: readonly Attribute[]): readonly Attribute[];
  readSpecifiers(): Declaration;
  readDeclarator(specifiers: Declaration): Declaration;
  readInteger(): bigint;
  readCount(): number;
}

/** These stand for a dump's `struct  *` and `union  *`, which could be any without a tag. */
const NAMELESS = { struct: incompleteRecord('struct', ''), union: incompleteRecord('union', '') };

export const isNameless = (type: Type | undefined): boolean => type === NAMELESS.struct || type === NAMELESS.union;

/** Stands for a dump's `<unnamed type>`, where the enums without a tag are not all of one type. */
export const NAMELESS_ENUM = incompleteRecord('struct', '');

/** GCC leaves the place of a missing tag empty, so that the declared name follows two blanks. */
const NAME_AFTER_MISSING_TAG = /(?:struct|union) {2}[\w.$]+[[;,)]/y;
const UNTAGGED_DEFINITION = /[^;{]*\b(?:struct|union)\s*(?:__attribute__\s*\([^;{}]*\)\s*)*\{/y;
const PACK_PRAGMA = /# *pragma +pack *\( *(push|pop)? *,? *(\d*) *\)/y;
const STATIC_ASSERTION = /(?:__extension__\s+)?_Static_assert\b/y;

export function readRecord(reader: MemberReader): RecordType {
  const { scope } = reader;
  const { lexer } = scope;
  const tagIsMissing = !scope.readsC && lexer.lookingAt(NAME_AFTER_MISSING_TAG);
  const keyword = lexer.next() as RecordType['keyword'];
  const attributes = reader.readAttributes();
  const at = lexer.start;
  const tag = lexer.isKind('name') && !tagIsMissing ? lexer.next() : '';
  if (!lexer.is('{')) return tag ? recordNamed(keyword, tag, scope) : namelessRecord(keyword, scope);

  const record = (tag && scope.records.getInnermost(tag)) || incompleteRecord(keyword, tag);
  if (record.keyword !== keyword) lexer.fail(`'${tag}' is already the tag of a ${record.keyword}`, at);
  if (tag) scope.records.set(tag, record);
  const members = readMembers(reader);
  // A dump repeats an untagged record's members where it is used, but not its bit-fields or attributes.
  const repeated = !tag && scope.readsBodies && repeatedRecord(keyword, members, scope);
  if (repeated) return repeated;
  for (const { type } of members) requireSized(type, scope, at);
  if (!tag) scope.untagged.push(record);
  const layout = layOut(record, members, reader.readAttributes(attributes), scope, at);
  if (record === vaListRecord(scope.abi)) return record;
  if (record.complete) lexer.fail(`${keyword} ${tag} is already defined`, at);
  return Object.assign(record, layout, { complete: true });
}

/** A dump puts `struct` before a typedef's name too. */
function recordNamed(keyword: RecordType['keyword'], tag: string, scope: FileScope): RecordType {
  const typedef = scope.readsC ? undefined : scope.typeNamed(tag)?.type;
  const known = scope.records.get(tag) ?? typedef;
  if (scope.readsBodies && typedef?.kind === 'record' && typedef !== known && typedef.keyword === keyword)
    scope.lexer.fail(
      `the dump does not tell ${keyword} ${tag} from the typedef '${tag}'; rename one, or import the C file`,
    );
  const declaresAnew = scope.readsC && scope.lexer.is(';') && !scope.records.getInnermost(tag);
  if (known?.kind === 'record' && !declaresAnew) return known;
  const record = incompleteRecord(keyword, tag);
  scope.records.set(tag, record);
  return record;
}

function repeatedRecord(keyword: string, members: readonly Member[], { untagged }: FileScope): RecordType | undefined {
  const named = <Part extends { name: string }>(list: readonly Part[]): Part[] =>
    list.filter(({ name }) => !name.includes('.') && name !== '');
  const shown = named(members);
  const mayBe = (type: Type, declared: Type): boolean => {
    if (type.kind === 'array' && declared.kind === 'array')
      return (type.length ?? 0) === (declared.length ?? 0) && mayBe(type.element, declared.element);
    return type === NAMELESS_ENUM
      ? declared.kind === 'int'
      : compatible(type, declared) || isSameLayout(type, declared);
  };
  const isAlike = (record: RecordType): boolean => {
    const fields = named(record.fields);
    const isShown = ({ name, type }: Field, at: number): boolean =>
      shown[at].name === name && mayBe(shown[at].type, type);
    return record.keyword === keyword && fields.length === shown.length && fields.every(isShown);
  };
  const alike = untagged.filter(isAlike);
  return alike.every((other) => isSameLayout(other, alike[0])) ? alike.at(0) : undefined;
}

function namelessRecord(keyword: RecordType['keyword'], { lexer, untagged, abi }: FileScope): RecordType {
  const mustBeVaList = lexer.followedBy(lexer.is('[') ? '1]' : '[1]') || untagged.length === 0;
  return (mustBeVaList && keyword === 'struct' && vaListRecord(abi)) || NAMELESS[keyword];
}

/** Takes an empty declaration, a static assertion or a `#pragma pack`, if one is next. */
export function skipNonMember({ lexer, packing }: FileScope): boolean {
  const at = lexer.start;
  const pack = lexer.is('#') ? lexer.match(PACK_PRAGMA) : null;
  if (pack?.[1] === 'pop') packing.splice(Math.max(packing.length - 1, 1));
  else if (pack) {
    const kept = pack[1] ? packing.at(-1) : undefined;
    packing[packing.length - Number(!pack[1])] = Number(pack[2]) ? checkAlignment(Number(pack[2]), lexer, at) : kept;
  } else if (lexer.lookingAt(STATIC_ASSERTION)) lexer.skipLinesTo(findOutsideBrackets(lexer.text, at, ';'));
  else return lexer.accept(';');
  return true;
}

function readMembers(reader: MemberReader): Member[] {
  const { lexer } = reader.scope;
  const depth = lexer.enter();
  const members: Member[] = [];
  const names = new Set<string>();
  lexer.expect('{');
  while (!lexer.accept('}')) {
    if (skipNonMember(reader.scope)) continue;
    const isDefinition = lexer.lookingAt(UNTAGGED_DEFINITION);
    const specifiers = reader.readSpecifiers();
    // In C, only a record that is defined here without a tag is a member without having a name.
    if (reader.scope.readsC && !isDefinition && lexer.accept(';')) continue;
    do {
      const at = lexer.start;
      const member = readMember(reader, specifiers, members.length);
      if (member.name && names.has(member.name)) lexer.fail(`there is already a member '${member.name}'`, at);
      names.add(member.name);
      members.push(member);
    } while (lexer.accept(','));
    if (!lexer.is('}')) lexer.expect(';');
  }
  lexer.leave(depth);
  return members;
}

function readMember(reader: MemberReader, specifiers: Declaration, position: number): Member {
  const lexer: FileScope['lexer'] = reader.scope.lexer;
  const declaration = reader.readDeclarator(specifiers);
  const { type, at, typeAlign } = declaration;
  const bitWidth = lexer.accept(':') ? reader.readCount() : undefined;
  const attributes = reader.readAttributes(declaration.attributes);
  const name = declaration.name || (bitWidth === undefined ? ANONYMOUS + position : '');
  if (bitWidth !== undefined) {
    if (type.kind !== 'int') lexer.fail('a bit-field must be an integer', at);
    if (bitWidth > type.bits) lexer.fail('this bit-field is wider than its type', at);
    if (bitWidth === 0 && name) lexer.fail('a bit-field of no width cannot have a name', at);
  } else if (!declaration.name && type.kind !== 'record') lexer.expected("a member's name");
  if (!reader.scope.readsBodies) requireSized(type, reader.scope, at);
  return {
    name,
    type,
    qualifiers: declaration.qualifiers & (CONST | VOLATILE),
    bitWidth,
    packed: Boolean(findAttribute(attributes, 'packed')),
    typeAlign,
    align: numberIn(attributes, 'aligned', lexer),
    bitOffset: numberIn(attributes, 'bit_offset', lexer),
  };
}

function layOut(
  { keyword }: RecordType,
  members: readonly Member[],
  attributes: readonly Attribute[],
  { lexer, abi, packing }: FileScope,
  at: number,
): Pick<RecordType, 'fields' | 'size' | 'align'> {
  const foreign = findAttribute(attributes, 'scalar_storage_order') ?? findAttribute(attributes, 'ms_struct');
  if (foreign) lexer.fail(`optc does not support '${foreign.name}'`, foreign.at);
  const given = findAttribute(attributes, 'layout');
  if (given && given.args.length !== 2) lexer.fail("'layout' takes a size and an alignment", given.at);
  const layout = layOutRecord(keyword, members, abi, {
    packed: Boolean(findAttribute(attributes, 'packed')),
    align: numberIn(attributes, 'aligned', lexer),
    pack: packing.at(-1),
    layout: given && { size: Number(given.args[0]), align: checkAlignment(Number(given.args[1]), lexer, given.at) },
  });
  if (layout.size > LIMITS.objectSize)
    lexer.fail(`this ${keyword} is past the limit of ${LIMITS.objectSize} bytes`, at);
  for (const field of layout.fields) {
    const { name, type, bitOffset, bitField } = field;
    if (!given && looksLikeBitField(field))
      lexer.fail(`the dump does not give the layout of the bit-field '${name}'; declare this ${keyword} above`, at);
    if (!bitField && bitOffset % 8 !== 0) lexer.fail(`'${name}' does not start on a byte`, at);
    if (bitOffset + (bitField?.width ?? type.size * 8) > layout.size * 8)
      lexer.fail(`'${name}' lies past the end of its ${keyword}`, at);
  }
  return layout;
}

/** Refuses a type that no object can have. */
export function requireSized(type: Type, scope: FileScope, at: number): void {
  const { lexer } = scope;
  if (type.kind === 'void' || type.kind === 'function') lexer.fail(`an object cannot have a ${type.kind} type`, at);
  if (type.kind !== 'record' || type.complete) return;
  if (type === NAMELESS_ENUM) lexer.fail('the dump does not say which enum this is; give the enum a tag', at);
  if (isNameless(type)) lexer.fail('the dump does not say which record this is; give the record a tag', at);
  scope.failAsMissing(type.tag, `${type.keyword} ${type.tag} has no definition`, '; declare it above', at);
}
