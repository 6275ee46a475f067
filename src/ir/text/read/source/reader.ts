/** Takes the declarations from a preprocessed C source. One that cannot be read only costs what needs it. */
import type { Abi } from '../../../abi.ts';
import { hasAttribute } from '../../../module.ts';
import { arrayType, CONST, functionType, VOID } from '../../../types.ts';
import { quote } from '../../format-literals.ts';
import { ExpressionReader } from '../expressions.ts';
import { FileDeclarations } from '../file-declarations.ts';
import { Lexer } from '../lexer.ts';
import { unquote } from '../literals.ts';
import { FileScope } from '../scope.ts';
import type { Declaration } from '../syntax.ts';
import { skipNonMember } from '../tagged-types.ts';
import { BodyScanner } from './body-scanner.ts';
import { findOutsideBrackets } from './extents.ts';
import { Preprocessed, type SourceText } from './preprocessed.ts';
import { Recovery } from './recovery.ts';
import { Source } from './source.ts';

/** Headers are full of these, and they only bear on warnings or on GCC's own optimizer. */
const NOISE =
  /^(?:alloc_\w+|artificial|deprecated|error|format\w*|leaf|malloc\(|nodiscard|nonnull|nonstring|nothrow|sentinel|unavailable|(?:maybe_)?unused|warn)/;
const INLINE = /\b(?:__)?inline(?:__)?\b/;

export function readSource(text: SourceText, abi: Abi): Source {
  return new SourceReader(text, abi).read();
}

class SourceReader {
  private readonly lexer: Lexer;
  private readonly scope: FileScope;
  private readonly source: Source;
  private readonly expressions: ExpressionReader;
  private readonly declarations: FileDeclarations;
  private readonly recovery: Recovery;
  private readonly preprocessed: Preprocessed;
  /** The names with a declaration that is not `inline` alone. */
  private readonly declaredExternal = new Set<string>();
  /** The functions that are inline by GNU's old rules, and whether each is `extern`. */
  private readonly gnuInline = new Map<string, boolean>();

  constructor(
    private readonly text: SourceText,
    abi: Abi,
  ) {
    const { file } = text;
    const preprocessed = new Preprocessed(text);
    this.preprocessed = preprocessed;
    this.lexer = new Lexer(preprocessed.text, file);
    this.scope = new FileScope(this.lexer, abi);
    this.scope.readsC = true;
    this.source = new Source(file, this.scope);
    this.expressions = new ExpressionReader(this.scope);
    this.declarations = new FileDeclarations(this.expressions);
    this.recovery = new Recovery(this.source, preprocessed);
  }

  read(): Source {
    const { lexer, scope, declarations, recovery } = this;
    lexer.next();
    while (lexer.kind !== 'end') recovery.attempt(() => this.readItem());
    for (const { symbol, attribute } of this.preprocessed.pragmaAttributes) {
      const entry = scope.functions.get(symbol) ?? scope.globals.get(symbol);
      if (entry) entry.attributes = [...entry.attributes, attribute];
    }
    for (const entry of [...scope.functions.values(), ...scope.globals.values()])
      entry.attributes = entry.attributes.filter((attribute) => !NOISE.test(attribute));
    for (const entry of scope.functions.values()) {
      const { name, linkage } = entry;
      if (!this.source.inlining.code.has(name)) continue;
      const isOnlyInline = linkage === 'external' && (this.gnuInline.get(name) ?? !this.declaredExternal.has(name));
      if (isOnlyInline) this.source.onlyInline.add(name);
      else Object.assign(entry, { inSource: true, address: undefined });
    }
    for (const global of declarations.initialValues.keys())
      recovery.initialize(global, () => declarations.initializerOf(global));
    for (const { name } of declarations.tentative) this.completeTentative(name);
    scope.mentioned.clear();
    return this.source;
  }

  private readItem(): void {
    const { lexer } = this;
    if (skipNonMember(this.scope)) return;
    if (lexer.is('__asm__') || lexer.is('asm')) {
      this.readAsm();
      return;
    }
    const specifiers = this.expressions.declarations.readSpecifiers();
    const written = lexer.text.slice(specifiers.at, lexer.start);
    const isInline = INLINE.test(written);
    if (/^[^{(]*\bregister\b/.test(written)) lexer.fail('optc does not support a global in a register');
    for (const declaration of this.expressions.declarations.readDeclarators(specifiers)) {
      if (isInline) this.source.inlining.declaredInline.add(declaration.name);
      if (!isInline || declaration.storage === 'extern') this.declaredExternal.add(declaration.name);
      if (declaration.type.kind === 'function' && !lexer.is(';') && !lexer.is(',')) {
        this.readFunction(declaration, isInline);
        return;
      }
      if (lexer.is('=')) this.readInitialized(declaration);
      else this.declarations.add(declaration);
    }
  }

  private readAsm(): void {
    const { lexer, scope } = this;
    lexer.next();
    lexer.expect('(');
    let text = '';
    while (lexer.kind === 'string') text += unquote(lexer.quoted());
    lexer.expect(')');
    const entry = scope.addFunction(scope.uniqueName('file_scope_asm'), functionType(VOID, []), false);
    entry.attributes = ['used', `file_scope_asm(${quote(text)})`];
  }

  private readFunction(declaration: Declaration, isInline: boolean): void {
    const { source } = this;
    const entry = this.scope.declareFunction(declaration);
    const isGnuInline = isInline && (this.text.hasGnuInline || hasAttribute(entry, 'gnu_inline'));
    if (isGnuInline) this.gnuInline.set(entry.name, declaration.storage === 'extern');
    else this.gnuInline.delete(entry.name);
    if (hasAttribute(entry, 'always_inline')) source.inlining.declaredInline.add(entry.name);
    const scanner = new BodyScanner(entry.name, source, this.expressions, this.declarations, this.recovery);
    scanner.scan(declaration.parameters ?? []);
  }

  /** An initializer that cannot be read costs only the value. */
  private readInitialized(declaration: Declaration): void {
    const { lexer, scope, declarations, recovery } = this;
    const start = lexer.mark();
    const global = scope.declareGlobal(declaration);
    const cause = recovery.failureOf(() => declarations.add(declaration));
    if (cause) this.source.lostValues.set(declaration.name, cause);
    // GCC lets later declarations use the value of a constant.
    else if (declaration.qualifiers & CONST && declaration.type.kind === 'int')
      recovery.initialize(global, () => declarations.initializerOf(global));
    lexer.reset(start);
    lexer.skipLinesTo(findOutsideBrackets(lexer.text, start.offset, ',;'));
  }

  /** `int a[];` defines an array of one, unless something completes its type. */
  private completeTentative(name: string): void {
    const variable = this.scope.globals.get(name)?.variable;
    if (variable?.type.kind === 'array' && variable.type.length === undefined && !this.source.lostValues.has(name))
      Object.assign(variable, { type: arrayType(variable.type.element, 1) });
  }
}
