/**
 * Takes the declarations from a preprocessed C source. One that cannot be read is skipped, and its names are noted, so
 * that the error goes to whatever needs them.
 */
import type { Abi } from '../../../abi.ts';
import { InputError } from '../../../errors.ts';
import type { Global, Initializer } from '../../../module.ts';
import { arrayType } from '../../../types.ts';
import { Constants } from '../constants.ts';
import { ExpressionReader } from '../expressions.ts';
import { FileDeclarations } from '../file-declarations.ts';
import { Initializers } from '../initializers.ts';
import { Lexer } from '../lexer.ts';
import { FileScope, type Mutable } from '../scope.ts';
import type { Declaration } from '../syntax.ts';
import { requireSized, skipNonMember } from '../tagged-types.ts';
import { extentOfDeclaration, findOutsideBrackets, identifiersIn } from './extents.ts';
import { Preprocessed, type SourceText } from './preprocessed.ts';
import { ANYWHERE, Source } from './source.ts';

/** Headers are full of these, and they only bear on warnings or on inlining that has been done. */
const NOISE =
  /^(?:alloc_\w+|artificial|deprecated|error|format\w*|leaf|malloc\(|nodiscard|nonnull|nonstring|nothrow|sentinel|unavailable|(?:maybe_)?unused|warn)/;
const STATEMENT_BOUNDS = new Set('{};:');
const STATEMENT_ATTRIBUTE = /__attribute__[\w\s(),]*;/y;
const INLINE = /\b(?:__)?inline(?:__)?\b/;
const TAG_DEFINITION = /(?:struct|union|enum)\b\s*(?:__attribute__\s*\([^;{}]*?\)\s*)*[\w$]*\s*\{/y;

export function readSource(text: SourceText, abi: Abi): Source {
  return new SourceReader(new Preprocessed(text), text.file, abi).read();
}

class SourceReader {
  private readonly lexer: Lexer;
  private readonly scope: FileScope;
  private readonly source: Source;
  private readonly expressions: ExpressionReader;
  private readonly declarations: FileDeclarations;
  /** The function being read. */
  private owner = '';

  constructor(
    private readonly preprocessed: Preprocessed,
    file: string,
    abi: Abi,
  ) {
    this.lexer = new Lexer(preprocessed.text, file);
    this.scope = new FileScope(this.lexer, abi);
    this.scope.readsC = true;
    this.source = new Source(file, this.scope);
    this.expressions = new ExpressionReader(this.scope);
    this.declarations = new FileDeclarations(this.expressions);
  }

  read(): Source {
    const { lexer, scope, declarations } = this;
    lexer.next();
    while (lexer.kind !== 'end') this.attempt(() => this.readItem());
    for (const global of declarations.initialValues.keys())
      this.initialize(global, () => declarations.initializerOf(global));
    for (const { name } of declarations.tentative) this.completeTentative(scope.globals.get(name));
    for (const { symbol, attribute } of this.preprocessed.pragmaAttributes) {
      const entry = scope.functions.get(symbol) ?? scope.globals.get(symbol);
      if (entry) entry.attributes = [...entry.attributes, attribute];
    }
    for (const entry of [...scope.functions.values(), ...scope.globals.values()])
      entry.attributes = entry.attributes.filter((attribute) => !NOISE.test(attribute));
    scope.mentioned.clear();
    return this.source;
  }

  /** Reads one declaration, or else skips it and returns its text. */
  private attempt(read: () => void): string | undefined {
    const { lexer, scope } = this;
    const start = lexer.mark();
    const error = this.failureOf(read);
    if (!error) return undefined;
    const { endOfHead, end } = extentOfDeclaration(lexer.text, start.offset);
    const head = lexer.text.slice(start.offset, endOfHead);
    const cause = this.preprocessed.describe(error);
    for (const name of identifiersIn(head)) {
      if (!scope.obstacles.has(name))
        scope.obstacles.set(name, `the declaration of '${name}' is unreadable (${cause})`);
      if (this.owner) this.source.noteUse(name, this.owner);
    }
    lexer.reset(start);
    lexer.skipLinesTo(end);
    return head;
  }

  private failureOf(read: () => void): InputError | undefined {
    try {
      read();
      return undefined;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.lexer.leave(0);
      return error;
    }
  }

  private readItem(): void {
    const { lexer } = this;
    if (skipNonMember(this.scope)) return;
    if (lexer.is('__asm__') || lexer.is('asm')) {
      lexer.skipLinesTo(findOutsideBrackets(lexer.text, lexer.start, ';'));
      return;
    }
    const specifiers = this.expressions.declarations.readSpecifiers();
    if (lexer.accept(';')) return;
    do {
      const declaration = this.expressions.declarations.readDeclarator(specifiers);
      if (!declaration.name) lexer.expected('a name');
      if (declaration.type.kind === 'function' && !lexer.is(';') && !lexer.is(',')) {
        this.readFunction(declaration, INLINE.test(lexer.text.slice(specifiers.at, declaration.at)));
        return;
      }
      this.declarations.add(declaration);
    } while (lexer.accept(','));
    lexer.expect(';');
  }

  private readFunction(declaration: Declaration, isInline: boolean): void {
    const { lexer, scope, source } = this;
    const entry = scope.declareFunction(declaration);
    source.definitions.set(entry.name, entry.linkage === 'external' && !isInline);
    entry.inSource = entry.linkage === 'internal' || !isInline;
    this.owner = entry.name;
    const depth = scope.enterBlock();
    try {
      for (const parameter of declaration.parameters ?? []) this.declareAutomatic(parameter);
      // An old-style definition declares its parameters here.
      while (!lexer.is('{')) this.readLocalDeclaration();
      this.scanCode(lexer.endOfBraces());
    } finally {
      while (scope.blockDepth > depth) this.leaveBlock();
      this.owner = '';
    }
  }

  /** Goes through statements or an initializer: reads the declarations in them, and notes what they mention. */
  private scanCode(end: number): void {
    const { lexer, scope } = this;
    let [previous, beforePrevious] = ['', ''];
    const depth = lexer.enter();
    while (lexer.start < end) {
      const { token } = lexer;
      const startsStatement = STATEMENT_BOUNDS.has(previous) || (previous === '(' && beforePrevious === 'for');
      const isMember = previous === '.' || previous === '->';
      [previous, beforePrevious] = [token, previous];
      if (token === '#' || (token === '__extension__' && startsStatement)) {
        if (!skipNonMember(scope)) lexer.next();
        previous = ';';
      } else if (startsStatement && this.startsLocalDeclaration()) {
        this.noteUnreadable(this.attempt(() => this.readLocalDeclaration()));
        previous = ';';
      } else if (lexer.kind === 'name' && lexer.lookingAt(TAG_DEFINITION)) this.readTypeInExpression();
      else {
        if (token === '{') scope.enterBlock();
        else if (token === '}') this.leaveBlock();
        else if (lexer.kind === 'name' && !isMember) this.noteName(token, lexer.peek() === '(');
        lexer.next();
      }
    }
    lexer.leave(depth);
  }

  private startsLocalDeclaration(): boolean {
    const { lexer } = this;
    return (
      lexer.kind === 'name' &&
      lexer.peek() !== ':' &&
      !lexer.lookingAt(STATEMENT_ATTRIBUTE) &&
      this.expressions.declarations.startsType()
    );
  }

  private noteName(name: string, isCalled: boolean): void {
    const { scope, source } = this;
    if (scope.blockNames.has(name)) return;
    const isVariable = scope.globals.has(name);
    if (isVariable || isCalled || scope.functions.has(name))
      source.noteUse(name, isVariable || isCalled ? this.owner : ANYWHERE);
  }

  private readTypeInExpression(): void {
    const { lexer } = this;
    const start = lexer.mark();
    const head = lexer.text.slice(start.offset, TAG_DEFINITION.lastIndex);
    if (!this.failureOf(() => this.expressions.declarations.readSpecifiers())) return;
    lexer.reset(start);
    this.noteUnreadable(head);
    lexer.next();
  }

  private readLocalDeclaration(): void {
    const { lexer } = this;
    const specifiers = this.expressions.declarations.readSpecifiers();
    if (lexer.accept(';')) return;
    do {
      const declaration = this.expressions.declarations.readDeclarator(specifiers);
      const { storage, type, name } = declaration;
      if (storage === 'typedef' || storage === 'extern' || type.kind === 'function') {
        this.scope.blockNames.delete(name);
        this.declarations.add(declaration);
      } else if (storage === 'static') this.readStatic(declaration);
      else {
        this.declareAutomatic(declaration);
        if (lexer.is('=')) this.scanCode(findOutsideBrackets(lexer.text, lexer.start, ',;'));
      }
    } while (lexer.accept(','));
    lexer.expect(';');
  }

  private declareAutomatic(declaration: Declaration): void {
    this.scope.defineInBlock(declaration.name, this.scope.variableFor(declaration, 'local'));
  }

  private readStatic(declaration: Declaration): void {
    const { lexer, scope, source } = this;
    const { name, at } = declaration;
    requireSized(declaration.type, scope, at);
    const unique = scope.uniqueName(name);
    const global = scope.declareGlobal(declaration, unique);
    scope.defineInBlock(name, global.variable);
    source.statics.add(name, this.owner, global);
    if (!lexer.accept('=')) return;
    const start = lexer.mark();
    this.initialize(global, () => {
      const initializers = new Initializers(scope, new Constants(scope));
      const value = this.expressions.readExpression();
      scope.declareGlobal({ ...declaration, type: initializers.completeType(declaration.type, value) }, unique);
      return initializers.evaluate(global.variable.type, value);
    });
    lexer.reset(start);
    lexer.skipLinesTo(findOutsideBrackets(lexer.text, start.offset, ',;'));
  }

  private initialize(global: Mutable<Global>, evaluate: () => Initializer | undefined): void {
    const { scope, source } = this;
    const { name } = global.variable;
    scope.mentioned.clear();
    const error = this.failureOf(() => {
      global.initializer = evaluate();
    });
    if (error) source.lostValues.set(name, this.preprocessed.describe(error));
    source.needs.set(name, [...scope.mentioned]);
    // GCC may read a constant table, and then name or inline what is in it.
    for (const needed of scope.mentioned) source.noteUse(needed, ANYWHERE);
  }

  /** `int a[];` defines an array of one, unless something completes its type. */
  private completeTentative(global: Mutable<Global> | undefined): void {
    const type = global?.variable.type;
    if (global && type?.kind === 'array' && type.length === undefined && !this.source.needs.has(global.variable.name))
      Object.assign(global.variable, { type: arrayType(type.element, 1) });
  }

  /** A local that cannot be read still keeps its namesakes from being taken for it. */
  private noteUnreadable(text: string | undefined): void {
    if (text === undefined) return;
    const { source, owner } = this;
    for (const [, keyword, tag] of text.matchAll(/\b(struct|union|enum)\s+([\w$]+)\s*\{/g))
      (keyword === 'enum' ? source.enums : source.records).add(tag, owner, undefined);
    const locals = /\btypedef\b/.test(text) ? source.typedefs : /\bstatic\b/.test(text) ? source.statics : undefined;
    const declarators = text.replace(/\{[\s\S]*\}|\[[^\]]*\]/g, ';');
    for (const [, name] of declarators.matchAll(/([\w$]+)\s*(?:[;,=]|\)\s*\(|$)/g)) locals?.add(name, owner, undefined);
  }

  private leaveBlock(): void {
    const { source, owner } = this;
    const { typedefs, records, enums } = this.scope.leaveBlock();
    for (const [name, type] of typedefs) source.typedefs.add(name, owner, type);
    for (const [tag, type] of records) if (type.complete) source.records.add(tag, owner, type);
    for (const [tag, type] of enums) source.enums.add(tag, owner, type);
  }
}
