/**
 * Reads types and declarators, both as C writes them and as GCC prints them: with the whole type before the name,
 * as in `int[5] * p` and `int (*<T4d>) (char) f`.
 */
import { alignmentOf, pointerTo } from '../../abi.ts';
import { didYouMean } from '../../errors.ts';
import { LIMITS } from '../../limits.ts';
import {
  arrayType,
  CONST,
  functionType,
  intType,
  MAX_INT_BITS,
  type Qualifiers,
  type Type,
  VOID,
  VOLATILE,
} from '../../types.ts';
import { ROLES } from '../keywords.ts';
import { limbSize } from '../opaque-types.ts';
import { ArithmeticTypes } from './arithmetic-types.ts';
import {
  findAttribute,
  integerMode,
  makeAttribute,
  NO_ATTRIBUTES,
  numberIn,
  readAttributes,
} from './attribute-syntax.ts';
import { readEnum } from './enums.ts';
import type { Lexer } from './lexer.ts';
import type { FileScope, Mutable } from './scope.ts';
import { findOutsideBrackets, identifiersIn } from './source/extents.ts';
import { type Attribute, type Declaration, type QualifiedType, RESTRICT, type StorageClass } from './syntax.ts';
import { isNameless, type MemberReader, NAMELESS_ENUM, readRecord, requireSized } from './tagged-types.ts';

type Draft = Mutable<Declaration>;

/** One step from a declarator's base type towards the type that it declares. */
type Derivation =
  | { readonly kind: 'pointer'; readonly qualifiers: Qualifiers }
  | { readonly kind: 'array'; readonly length: number | undefined }
  | { readonly kind: 'function'; readonly parameters: readonly Declaration[]; readonly variadic: boolean };

const UNNAMED_INTEGER = /<(?:unnamed-(un)?signed|(un)?signed-boolean):(\d+)>/y;
const GCC_TYPE_PREFIX = /complex (?=[\w<])|vector\((\d+)\) /y;
const GCC_FUNCTION_POINTER = /\(\*(?:<T[\da-f]+>)?\) ?(?=\()/y;
const NAMED_FUNCTION_POINTER = /\(\*([\w$]+)\) (?=\()/y;
const GCC_ARRAY_BOUNDS = /\[(?:\d*:[^\]\n]*|<unknown>)\]/y;
const SSA_MARKS = /(?:\(D\)|\(ab\))+(?=;)/y;
const REF_ALL = /\{ref-all\}/y;
/** The starts of a type that are neither keywords nor names of types. */
const C_TYPE_WORD = /(?:_Atomic|_BitInt|__auto_type|typeof|__typeof(?:__|_unqual__)?)\b/y;
const TYPE_WORD = new RegExp(`${C_TYPE_WORD.source}|${GCC_TYPE_PREFIX.source}|atomic (?=[\\w<])`, 'y');
const EXTENDED_EXPRESSION = /__extension__\s*[^\w\s]/y;
const OLD_PARAMETERS = /[\w$]+(?:\s*,\s*[\w$]+)*\s*(?=\))/y;
const COMPLEX = /^(?:_Complex|__complex__)$/;
const ATOMIC_SIZES = [2, 4, 8, 16];
const POINTER: Derivation = { kind: 'pointer', qualifiers: 0 };

function qualifierOf(word: string): Qualifiers {
  if (word.includes('const')) return CONST;
  return word.includes('volatile') ? VOLATILE : RESTRICT;
}

function takeType(draft: Draft, { type, qualifiers, typeAlign }: QualifiedType): void {
  draft.type = type;
  draft.qualifiers |= qualifiers;
  draft.typeAlign = typeAlign;
}

export class DeclarationReader implements MemberReader {
  private readonly lexer: Lexer;
  private readonly arithmetic: ArithmeticTypes;
  /** The parameters so far of the lists being read, which may give the length of a later one. */
  private readonly parametersInScope: Declaration[] = [];

  constructor(
    readonly scope: FileScope,
    private readonly expressions: { readInteger(): bigint; readTypeOfOperand(): QualifiedType },
  ) {
    this.lexer = scope.lexer;
    this.arithmetic = new ArithmeticTypes(scope.lexer, scope.abi);
  }

  /** Reads and evaluates a constant expression. */
  readInteger(): bigint {
    return this.expressions.readInteger();
  }

  startsType(): boolean {
    const { lexer } = this;
    if (lexer.kind !== 'name')
      return lexer.is('<') && (lexer.followedBy('unnamed') || lexer.lookingAt(UNNAMED_INTEGER));
    if (ROLES.has(lexer.token)) return !lexer.is('__extension__') || !lexer.lookingAt(EXTENDED_EXPRESSION);
    return Boolean(this.scope.typeNamed(lexer.token)) || lexer.lookingAt(this.scope.readsC ? C_TYPE_WORD : TYPE_WORD);
  }

  readType(): Type {
    return this.readQualifiedType().type;
  }

  readQualifiedType(): QualifiedType {
    const { type, qualifiers, typeAlign, attributes } = this.readDeclarator(this.readSpecifiers());
    return { type, qualifiers, typeAlign: numberIn(attributes, 'aligned', this.lexer) ?? typeAlign };
  }

  readCount(): number {
    const at = this.lexer.start;
    const count = this.readInteger();
    if (count < 0n) this.lexer.fail('this cannot be negative', at);
    if (count > LIMITS.objectSize * 8) this.lexer.fail(`this is past the limit of ${LIMITS.objectSize} bytes`, at);
    return Number(count);
  }

  readAttributes(earlier?: readonly Attribute[]): readonly Attribute[] {
    return readAttributes(this.lexer, () => this.readCount(), earlier);
  }

  /** Reads what comes before the first declarator, as a declaration without a name. */
  readSpecifiers(): Declaration {
    const { lexer } = this;
    const draft: Draft = {
      name: '',
      at: lexer.start,
      type: VOID,
      qualifiers: 0,
      typeAlign: undefined,
      storage: undefined,
      threadLocal: false,
      attributes: NO_ATTRIBUTES,
      parameters: undefined,
    };
    let words = '';
    let named = false;
    let isAtomic = false;
    for (;;) {
      const role = ROLES.get(lexer.token);
      if (role === 'arithmetic' && (!named || COMPLEX.test(lexer.token)))
        words = words ? `${words} ${lexer.next()}` : lexer.next();
      else if (lexer.is('_BitInt')) words = `${words} ${this.readBitInt()}`.trimStart();
      else if (role === 'qualifier') draft.qualifiers |= qualifierOf(lexer.next());
      else if (role === 'storage') draft.storage = lexer.next() as StorageClass;
      else if (role === 'ignored') lexer.next();
      else if (role === 'other' && this.readFlag(draft)) continue;
      else if (this.startsAtomic(words !== '' || named)) {
        isAtomic = true;
        named = this.readAtomic(draft) || named;
      } else if (words === '' && !named && this.leavesOutInt()) words = 'int';
      else if (named || (words && !(COMPLEX.test(words) && lexer.token.startsWith('_Float')))) break;
      else {
        this.readNamedType(draft);
        named = true;
      }
    }
    if (words) draft.type = named ? this.arithmetic.complexOf(draft.type) : this.arithmetic.named(words, draft.at);
    if (words.includes('_BitInt'))
      draft.typeAlign = Math.min(alignmentOf(draft.type, this.scope.abi), limbSize(this.scope.abi));
    const { size } = draft.type;
    if (isAtomic && ATOMIC_SIZES.includes(size) && size > (draft.typeAlign ?? alignmentOf(draft.type, this.scope.abi)))
      draft.typeAlign = size;
    return draft;
  }

  /** The rest of a declaration. The caller reads what follows each declarator, and leaves off at a function's body. */
  *readDeclarators(specifiers: Declaration): Generator<Declaration> {
    const { lexer } = this;
    if (lexer.accept(';')) return;
    do {
      const declaration = this.readDeclarator(specifiers);
      if (!declaration.name) lexer.expected('a name');
      yield declaration;
    } while (lexer.accept(','));
    lexer.expect(';');
  }

  readDeclarator(specifiers: Declaration): Declaration {
    const { type, qualifiers, typeAlign, storage, threadLocal, attributes } = specifiers;
    const at = this.lexer.start;
    const draft: Draft = {
      name: '',
      at,
      type,
      qualifiers,
      typeAlign,
      storage,
      threadLocal,
      attributes,
      parameters: undefined,
    };
    const derivations = this.readDerivations(draft);
    if (this.lexer.kind === 'name') this.readTrailer(draft);
    if (draft.attributes.length > 0) this.applyTypeAttributes(draft);
    for (const derivation of derivations) this.derive(draft, derivation);
    return draft;
  }

  private readBitInt(): string {
    this.lexer.next();
    this.lexer.expect('(');
    const bits = this.readCount();
    this.lexer.expect(')');
    return `_BitInt(${bits})`;
  }

  /** A dump's `atomic` is no keyword, and comes before the type. */
  private startsAtomic(followsType: boolean): boolean {
    const { lexer, scope } = this;
    return lexer.is('_Atomic') || (lexer.is('atomic') && !followsType && !scope.readsC && !scope.typeNamed('atomic'));
  }

  /** Returns whether it gave the type too. GIMPLE reaches atomic objects through calls, so only their layout differs. */
  private readAtomic(draft: Draft): boolean {
    const { lexer } = this;
    lexer.next();
    if (!lexer.accept('(')) return false;
    const depth = lexer.enter();
    takeType(draft, this.readQualifiedType());
    lexer.leave(depth);
    lexer.expect(')');
    return true;
  }

  /** Old C, as in `static n;` or `main () {`. */
  private leavesOutInt(): boolean {
    const { lexer, scope } = this;
    if (!scope.readsC || this.startsType() || scope.obstacles.has(lexer.token)) return false;
    return lexer.kind === 'name' ? /[(;,=[]/.test(lexer.peek()) && !lexer.token.startsWith('__') : lexer.is('*');
  }

  private readFlag(draft: Draft): boolean {
    const { lexer } = this;
    const at = lexer.start;
    if (lexer.accept('__thread') || lexer.accept('_Thread_local')) draft.threadLocal = true;
    else if (lexer.accept('_Noreturn')) draft.attributes = [...draft.attributes, makeAttribute('noreturn', at)];
    else if (lexer.accept('_Alignas')) {
      lexer.expect('(');
      const model = this.startsType() ? this.readQualifiedType() : undefined;
      const align = model ? (model.typeAlign ?? alignmentOf(model.type, this.scope.abi)) : this.readCount();
      lexer.expect(')');
      if (align > 0) draft.attributes = [...draft.attributes, makeAttribute('aligned', at, [align])];
    } else draft.attributes = this.readAttributes(draft.attributes);
    return lexer.start > at;
  }

  private readNamedType(draft: Draft): void {
    const { lexer, scope } = this;
    const named = lexer.kind === 'name' ? scope.typeNamed(lexer.token) : undefined;
    if (named) {
      lexer.next();
      takeType(draft, named);
    } else if (lexer.is('struct') || lexer.is('union')) draft.type = readRecord(this);
    else if (lexer.is('__typeof_unqual__')) takeType(draft, { ...this.expressions.readTypeOfOperand(), qualifiers: 0 });
    else if (/^(typeof|__typeof(__)?)$/.test(lexer.token)) takeType(draft, this.expressions.readTypeOfOperand());
    else draft.type = lexer.is('enum') ? readEnum(this) : this.readGccType();
  }

  private readGccType(): Type {
    const { lexer } = this;
    const at = lexer.start;
    const unnamed = lexer.match(UNNAMED_INTEGER);
    if (unnamed) {
      const bits = Number(unnamed[3]);
      if (bits < 1 || bits > MAX_INT_BITS) lexer.fail(`an integer has from 1 to ${MAX_INT_BITS} bits`, at);
      return intType(bits, !(unnamed[1] ?? unnamed[2]));
    }
    if (lexer.match(/<unnamed type>/y)) {
      const [type, other] = this.scope.untaggedEnums;
      if (!type) lexer.fail('the dump does not say which enum this is; declare it above, or give the source', at);
      return other ? NAMELESS_ENUM : type;
    }
    const prefix = lexer.match(GCC_TYPE_PREFIX);
    if (prefix) {
      const depth = lexer.enter();
      const { type } = this.readSpecifiers();
      lexer.leave(depth);
      return prefix[1]
        ? this.arithmetic.vectorOf(type, Number(prefix[1]) * type.size, at)
        : this.arithmetic.complexOf(type);
    }
    if (lexer.kind !== 'name') lexer.expected('a type');
    const { scope } = this;
    const hint = scope.readsC ? '' : didYouMean(lexer.token, [...ROLES.keys(), ...scope.typeNames()]);
    return scope.failAsMissing(
      lexer.token,
      `unknown type '${lexer.token}'`,
      `: declare it above with a typedef${hint}`,
    );
  }

  /** Returns the steps in the order in which they apply, and gives the draft its name. */
  private readDerivations(draft: Draft): Derivation[] {
    const { lexer } = this;
    const depth = lexer.enter();
    const derivations: Derivation[] = [];
    let inner: Derivation[] | undefined;
    while (lexer.kind === 'punctuation' && this.readPrefix(draft, derivations)) lexer.enter();
    if (lexer.kind === 'name' && !draft.name && !ROLES.has(lexer.token)) {
      draft.at = lexer.start;
      draft.name = lexer.token;
      SSA_MARKS.lastIndex = lexer.end;
      lexer.skipTo(
        !this.scope.readsC && lexer.followedBy('(') && SSA_MARKS.test(lexer.text) ? SSA_MARKS.lastIndex : lexer.end,
      );
    } else if (lexer.is('(') && !draft.name && this.startsNestedDeclarator()) {
      lexer.next();
      draft.attributes = this.readAttributes(draft.attributes);
      inner = this.readDerivations(draft);
      lexer.expect(')');
    }
    this.readSuffixes(derivations);
    lexer.leave(depth);
    return inner ? derivations.concat(inner) : derivations;
  }

  private readPrefix(draft: Draft, derivations: Derivation[]): boolean {
    const { lexer } = this;
    if (lexer.accept('*')) derivations.push(this.readPointer(draft));
    else if (lexer.is('[')) this.readSuffixes(derivations, true);
    else if (!lexer.is('(')) return false;
    else if (this.scope.readsC) return false;
    else if (lexer.match(GCC_FUNCTION_POINTER)) derivations.push(this.readParameters(), this.readPointer(draft));
    else {
      const at = lexer.start;
      const named = lexer.match(NAMED_FUNCTION_POINTER);
      if (!named) return false;
      derivations.push(this.readParameters(), this.readPointer(draft));
      // Where a name follows, the one in parentheses was the typedef that GCC knows the type by.
      if (lexer.is('*') || lexer.is('[') || (lexer.isKind('name') && !/^_*asm_*$/.test(lexer.token))) return true;
      Object.assign(draft, { name: named[1], at });
      return false;
    }
    return true;
  }

  private startsNestedDeclarator(): boolean {
    const { lexer } = this;
    const mark = lexer.mark();
    lexer.next();
    this.readAttributes();
    const nested = lexer.is('*') || lexer.is('(') || (lexer.kind === 'name' && !this.startsType());
    lexer.reset(mark);
    return nested;
  }

  /** Reads what may follow a `*`. */
  private readPointer(draft: Draft): Derivation {
    const { lexer } = this;
    let qualifiers = 0;
    for (let at = -1; at < lexer.start; ) {
      at = lexer.start;
      if (ROLES.get(lexer.token) === 'qualifier') qualifiers |= qualifierOf(lexer.next());
      else if (lexer.is('{')) lexer.match(REF_ALL);
      else if (!lexer.accept('_Atomic')) draft.attributes = this.readAttributes(draft.attributes);
    }
    return { kind: 'pointer', qualifiers };
  }

  private readSuffixes(derivations: Derivation[], arraysOnly = false): void {
    const { lexer } = this;
    const place = derivations.length;
    for (;;) {
      if (lexer.is('[')) derivations.splice(place, 0, this.readBounds());
      else if (lexer.is('(') && !arraysOnly) derivations.splice(place, 0, this.readParameters());
      else return;
      lexer.enter();
    }
  }

  private readBounds(): Derivation {
    const { lexer } = this;
    if (!this.scope.readsC && lexer.match(GCC_ARRAY_BOUNDS)) return { kind: 'array', length: undefined };
    lexer.expect('[');
    while (lexer.is('static') || ROLES.get(lexer.token) === 'qualifier') lexer.next();
    const end = findOutsideBrackets(lexer.text, lexer.start, ';');
    const names = this.parametersInScope.length > 0 ? identifiersIn(lexer.text.slice(lexer.start, end)) : [];
    if (lexer.is('*') || this.parametersInScope.some(({ name }) => names.includes(name))) lexer.skipLinesTo(end);
    const length = lexer.is(']') ? undefined : this.readCount();
    lexer.expect(']');
    return { kind: 'array', length };
  }

  private readParameters(): Derivation {
    const { lexer } = this;
    const outer = this.parametersInScope.length;
    lexer.expect('(');
    const mayBeOld = this.scope.readsC && !this.startsType() && !this.scope.obstacles.has(lexer.token);
    if (mayBeOld && lexer.lookingAt(OLD_PARAMETERS)) lexer.skipLinesTo(OLD_PARAMETERS.lastIndex);
    let variadic = lexer.is(')');
    let parameters: Declaration[];
    try {
      while (!variadic) {
        variadic = lexer.accept('...');
        if (!variadic) this.parametersInScope.push(this.readParameter());
        if (!lexer.accept(',')) break;
      }
    } finally {
      parameters = this.parametersInScope.splice(outer);
    }
    lexer.expect(')');
    const empty = parameters.find(({ type }) => type === VOID);
    if (empty && (parameters.length > 1 || empty.name)) lexer.fail('a parameter cannot be void', empty.at);
    return { kind: 'function', parameters: empty ? [] : parameters, variadic };
  }

  private readParameter(): Declaration {
    const draft: Draft = this.readDeclarator(this.readSpecifiers());
    if (draft.type.kind === 'array') draft.type = draft.type.element;
    else if (draft.type.kind !== 'function') return draft;
    this.derive(draft, POINTER);
    return draft;
  }

  /** An assembler name and attributes. */
  private readTrailer(draft: Draft): void {
    const { lexer } = this;
    const at = lexer.start;
    if (lexer.accept('__asm__') || lexer.accept('__asm') || lexer.accept('asm')) {
      lexer.expect('(');
      let symbol = lexer.is('*') ? (lexer.match(/\*[^)\n]*/y)?.[0] ?? '') : '';
      while (lexer.kind === 'string') symbol += lexer.quoted().slice(1, -1);
      lexer.expect(')');
      draft.attributes = [...draft.attributes, makeAttribute('asm', at, [`"${symbol}"`])];
    }
    draft.attributes = this.readAttributes(draft.attributes);
  }

  private applyTypeAttributes(draft: Draft): void {
    const lexer: Lexer = this.lexer;
    const bits = integerMode(draft.attributes, lexer, this.scope.abi);
    if (bits && draft.type.kind !== 'int') lexer.fail('optc knows modes only of integers', draft.at);
    if (bits && draft.type.kind === 'int') draft.type = intType(bits, draft.type.signed);
    const vectorSize = numberIn(draft.attributes, 'vector_size', lexer);
    if (vectorSize !== undefined) draft.type = this.arithmetic.vectorOf(draft.type, vectorSize, draft.at);
    const order = findAttribute(draft.attributes, 'scalar_storage_order');
    if (order) lexer.fail("optc does not support 'scalar_storage_order'", order.at);
  }

  private derive(draft: Draft, derivation: Derivation): void {
    const { type, at } = draft;
    draft.parameters = undefined;
    switch (derivation.kind) {
      case 'pointer':
        draft.type = pointerTo(type, this.scope.abi, draft.qualifiers & (CONST | VOLATILE));
        draft.qualifiers = derivation.qualifiers;
        draft.typeAlign = undefined;
        break;
      case 'array':
        // An array of what the dump does not name is no better known than its element.
        if (isNameless(type)) break;
        requireSized(type, this.scope, at);
        draft.type = arrayType(type, derivation.length);
        if (draft.type.size > LIMITS.objectSize)
          this.lexer.fail(`this array is past the limit of ${LIMITS.objectSize} bytes`, at);
        break;
      case 'function': {
        if (type.kind === 'function') this.lexer.fail('a function cannot return a function', at);
        const parameterTypes = derivation.parameters.map((parameter) => parameter.type);
        draft.type = functionType(type, parameterTypes, derivation.variadic);
        draft.qualifiers = 0;
        draft.parameters = derivation.parameters;
        break;
      }
    }
    const { depth, parts } = complexityOf(draft.type);
    if (depth > LIMITS.nesting) this.lexer.fail(`this type is past the limit of ${LIMITS.nesting} levels`, at);
    if (parts > LIMITS.typeParts) this.lexer.fail(`this type is past the limit of ${LIMITS.typeParts} parts`, at);
  }
}

/** How deep a type is, and how many types its spelling holds: typedefs can double that at each step. */
interface Complexity {
  readonly depth: number;
  readonly parts: number;
}

const SIMPLE: Complexity = { depth: 0, parts: 1 };
const complexities = new WeakMap<Type, Complexity>();

function complexityOf(type: Type): Complexity {
  if (type.kind !== 'pointer' && type.kind !== 'array' && type.kind !== 'function') return SIMPLE;
  let complexity = complexities.get(type);
  if (complexity) return complexity;
  const inner =
    type.kind === 'function'
      ? [type.result, ...type.parameters]
      : [type.kind === 'array' ? type.element : type.pointee];
  complexity = inner
    .map(complexityOf)
    .reduce((sum, { depth, parts }) => ({ depth: Math.max(sum.depth, depth + 1), parts: sum.parts + parts }), SIMPLE);
  complexities.set(type, complexity);
  return complexity;
}
