/** Goes through a function of the source for what a dump leaves out: its local declarations, and what it mentions. */
import type { Variable } from '../../../operands.ts';
import { isScalar, VOLATILE } from '../../../types.ts';
import { isKeyword } from '../../keywords.ts';
import { Constants } from '../constants.ts';
import type { ExpressionReader } from '../expressions.ts';
import type { FileDeclarations } from '../file-declarations.ts';
import { Initializers } from '../initializers.ts';
import type { Lexer } from '../lexer.ts';
import type { Binding, FileScope } from '../scope.ts';
import type { Declaration } from '../syntax.ts';
import { requireSized, skipNonMember } from '../tagged-types.ts';
import { endOfStatement, findOutsideBrackets, identifiersIn } from './extents.ts';
import { type Automatic, type Code, INDIRECT_CALL, type Mention } from './inlining.ts';
import type { Recovery } from './recovery.ts';
import type { Source } from './source.ts';

const STATEMENT_BOUNDS = new Set('{};:');
/** Stands for any token that ends a value. */
const VALUE = 'value';
const LEADING_KEYWORDS = new Set(['if', 'while', 'switch', 'return', 'else', 'do', 'case', 'sizeof', '__extension__']);
const STATEMENT_ATTRIBUTE = /__attribute__[\w\s(),]*;/y;
const TAG_DEFINITION = /(?:struct|union|enum)\b\s*(?:__attribute__\s*\([^;{}]*?\)\s*)*[\w$]*\s*\{/y;
const ADDRESS_OF = /&[\s(]*([\w$]+)\b(?![\s)]*(?:->|\[))/y;

export class BodyScanner {
  private readonly scope: FileScope;
  private readonly lexer: Lexer;
  private readonly code: Code = { mentions: [], automatics: [] };
  private readonly automatics = new Map<Binding | undefined, Automatic>();
  /** For each open block, the variables that end with it. */
  private readonly blocks: Automatic[][] = [];
  /** For each open parenthesis, whether it closes a value, as that of a cast or of an `if` does not. */
  private readonly parentheses: boolean[] = [];

  constructor(
    private readonly owner: string,
    private readonly source: Source,
    private readonly expressions: ExpressionReader,
    private readonly file: FileDeclarations,
    private readonly recovery: Recovery,
  ) {
    this.scope = source.scope;
    this.lexer = source.scope.lexer;
  }

  scan(parameters: readonly Declaration[]): void {
    const { lexer } = this;
    this.source.inlining.code.set(this.owner, this.code);
    this.enterBlock();
    try {
      for (const parameter of parameters) this.declareAutomatic(parameter);
      // An old-style definition declares its parameters here.
      while (!lexer.is('{')) this.readDeclaration();
      this.scanCode(lexer.endOfBraces());
    } finally {
      while (this.blocks.length > 0) this.leaveBlock();
    }
  }

  /** Goes through statements or an initializer, and reads the declarations in them. */
  private scanCode(end: number, startsStatement = false): void {
    const { lexer } = this;
    const depth = lexer.enter();
    for (let previous = startsStatement ? ';' : ''; lexer.start < end && lexer.kind !== 'end'; ) {
      const isFirst = STATEMENT_BOUNDS.has(previous);
      const before = previous;
      previous = ';';
      if (lexer.is('#') || (isFirst && lexer.is('__extension__'))) skipNonMember(this.scope) || lexer.next();
      else if (lexer.is('for')) this.scanLoop();
      else if (isFirst && this.startsDeclaration())
        this.noteUnreadable(
          lexer.start,
          this.recovery.attempt(() => this.readDeclaration()),
        );
      else previous = this.scanToken(before);
    }
    lexer.leave(depth);
  }

  /** A `for` is a block of its own. */
  private scanLoop(): void {
    const { lexer } = this;
    const end = endOfStatement(lexer.text, lexer.start);
    lexer.next();
    lexer.expect('(');
    this.parentheses.push(false);
    this.enterBlock();
    this.scanCode(end, true);
    this.leaveBlock();
  }

  /** Returns the token, or `VALUE`. */
  private scanToken(previous: string): string {
    const { lexer } = this;
    const { token, kind } = lexer;
    if (kind === 'name' && lexer.lookingAt(TAG_DEFINITION)) return this.readTypeInExpression();
    if (token === '{') this.enterBlock();
    else if (token === '}') this.leaveBlock();
    else if (token === '&' && previous !== VALUE) this.noteAddress();
    else if (token === '(' && previous === VALUE) this.mention(INDIRECT_CALL, 'used');
    else if (/^(?:__)?asm(?:__)?$/.test(token)) this.noteInMemory(this.textUpTo(';'));
    const isName = kind === 'name' && previous !== '.' && previous !== '->' && !LEADING_KEYWORDS.has(token);
    const isCallee = isName && this.noteName(token, lexer.peek() === '(');
    lexer.next();
    if (token === '(')
      this.parentheses.push(
        !/^(?:if|while|switch)$/.test(previous) &&
          (previous === 'sizeof' || !this.expressions.declarations.startsType()),
      );
    const endsValue = token === ')' ? this.parentheses.pop() : token === ']' || kind !== 'punctuation';
    return endsValue && !isCallee && !LEADING_KEYWORDS.has(token) && !isKeyword(token) ? VALUE : token;
  }

  private textUpTo(separators: string): string {
    const { text, start } = this.lexer;
    return text.slice(start, findOutsideBrackets(text, start, separators));
  }

  private startsDeclaration(): boolean {
    const { lexer } = this;
    if (lexer.kind !== 'name' || lexer.peek() === ':' || lexer.lookingAt(STATEMENT_ATTRIBUTE)) return false;
    return (
      this.expressions.declarations.startsType() || (/\w/.test(lexer.peek()) && this.scope.obstacles.has(lexer.token))
    );
  }

  /** Returns whether it is a function that is called here. */
  private noteName(name: string, isCalled: boolean): boolean {
    const { scope } = this;
    const local = scope.blockNames.get(name);
    if (local?.kind === 'variable' && local.storage === 'global') this.mention(local.name, 'used');
    if (local) return false;
    const isVariable = scope.globals.has(name);
    if (isVariable || isCalled) this.mention(name, 'used');
    else if (scope.functions.has(name)) this.mention(name, 'pointed-at');
    return isCalled && !isVariable;
  }

  private mention(name: string, role: Mention['role']): void {
    this.code.mentions.push({ name, at: this.lexer.start, role });
  }

  private noteAddress(): void {
    ADDRESS_OF.lastIndex = this.lexer.start;
    this.noteInMemory(ADDRESS_OF.exec(this.lexer.text)?.[1] ?? '');
  }

  private noteInMemory(text: string): void {
    for (const name of identifiersIn(text)) {
      const automatic = this.automatics.get(this.scope.blockNames.get(name));
      if (automatic) automatic.mayBeInMemory = true;
    }
  }

  private readTypeInExpression(): string {
    const { lexer } = this;
    const start = lexer.mark();
    const head = lexer.text.slice(start.offset, TAG_DEFINITION.lastIndex);
    if (!this.recovery.failureOf(() => this.expressions.declarations.readSpecifiers())) return '';
    lexer.reset(start);
    this.noteUnreadable(start.offset, head);
    return lexer.next();
  }

  private readDeclaration(): void {
    const { lexer } = this;
    const { declarations } = this.expressions;
    for (const declaration of declarations.readDeclarators(declarations.readSpecifiers())) {
      const { storage, type, name } = declaration;
      if (storage === 'typedef' || storage === 'extern' || type.kind === 'function') {
        this.scope.blockNames.delete(name);
        this.file.add(declaration);
      } else if (storage === 'static') this.readStatic(declaration);
      else {
        this.declareAutomatic(declaration);
        if (lexer.is('=')) this.scanCode(lexer.start + this.textUpTo(',;').length);
      }
    }
  }

  private declareAutomatic(declaration: Declaration): void {
    const { name, type, qualifiers, attributes, at } = declaration;
    const variable: Variable = this.scope.variableFor(declaration, 'local');
    const mayBeInMemory = !isScalar(type) || (qualifiers & VOLATILE) !== 0 || attributes.length > 0;
    this.scope.defineInBlock(name, variable);
    this.automatics.set(variable, this.addAutomatic({ name, type, mayBeInMemory, start: at, end: at }));
  }

  private addAutomatic(automatic: Automatic): Automatic {
    this.code.automatics.push(automatic);
    this.blocks.at(-1)?.push(automatic);
    return automatic;
  }

  private readStatic(declaration: Declaration): void {
    const { lexer, scope } = this;
    const { name, at } = declaration;
    requireSized(declaration.type, scope, at);
    const unique = scope.uniqueName(name);
    const global = scope.declareGlobal(declaration, unique);
    scope.defineInBlock(name, global.variable);
    this.source.statics.add(name, this.owner, global);
    if (!lexer.accept('=')) return;
    const start = lexer.mark();
    this.recovery.initialize(global, () => {
      const initializers = new Initializers(scope, new Constants(scope));
      const value = this.expressions.readExpression();
      if (!lexer.is(',') && !lexer.is(';')) lexer.expected("';'");
      scope.declareGlobal({ ...declaration, type: initializers.completeType(declaration.type, value) }, unique);
      return initializers.evaluate(global.variable.type, value);
    });
    lexer.reset(start);
    lexer.skipLinesTo(start.offset + this.textUpTo(',;').length);
  }

  /** A local that cannot be read still keeps its namesakes from being taken for it. */
  private noteUnreadable(start: number, text: string | undefined): void {
    if (text === undefined) return;
    const { source, owner } = this;
    for (const [, keyword, tag] of text.matchAll(/\b(struct|union|enum)\s+([\w$]+)\s*\{/g))
      (keyword === 'enum' ? source.enums : source.records).add(tag, owner, undefined);
    const locals = /\btypedef\b/.test(text) ? source.typedefs : /\bstatic\b/.test(text) ? source.statics : undefined;
    const declarators = text.replace(/\{[\s\S]*\}|\[[^\]]*\]/g, ';');
    for (const [, name] of declarators.matchAll(/([\w$]+)\s*(?:[;,=]|\)\s*\(|$)/g)) {
      if (locals) locals.add(name, owner, undefined);
      else this.addAutomatic({ name, type: undefined, mayBeInMemory: true, start, end: start });
    }
    for (const name of identifiersIn(text)) this.noteName(name, this.scope.functions.has(name));
    if (text.includes('&')) this.noteInMemory(text);
  }

  private enterBlock(): void {
    this.scope.enterBlock();
    this.blocks.push([]);
  }

  private leaveBlock(): void {
    const { source, owner, lexer } = this;
    for (const automatic of this.blocks.pop() ?? lexer.expected('a statement')) automatic.end = lexer.start;
    const { typedefs, records, enums } = this.scope.leaveBlock();
    for (const [name, type] of typedefs) source.typedefs.add(name, owner, type);
    for (const [tag, type] of records) if (type.complete) source.records.add(tag, owner, type);
    for (const [tag, type] of enums) source.enums.add(tag, owner, type);
  }
}
