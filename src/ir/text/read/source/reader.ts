/** Takes the declarations from a preprocessed C source. One that cannot be read only costs what needs it. */
import type { Abi } from '../../../abi.ts';
import { hasAttribute } from '../../../module.ts';
import { arrayType, CONST } from '../../../types.ts';
import { ExpressionReader } from '../expressions.ts';
import { FileDeclarations } from '../file-declarations.ts';
import { Lexer } from '../lexer.ts';
import { FileScope } from '../scope.ts';
import type { Declaration } from '../syntax.ts';
import { skipNonMember } from '../tagged-types.ts';
import { BodyScanner } from './bodies.ts';
import { findOutsideBrackets } from './extents.ts';
import { Preprocessed, type SourceText } from './preprocessed.ts';
import { Recovery } from './recovery.ts';
import { Source } from './source.ts';

/** Headers are full of these, and they only bear on warnings or on GCC's own optimizer. */
const NOISE =
  /^(?:alloc_\w+|artificial|deprecated|error|format\w*|leaf|malloc\(|nodiscard|nonnull|nonstring|nothrow|sentinel|unavailable|(?:maybe_)?unused|warn)/;
const INLINE = /\b(?:__)?inline(?:__)?\b/;

export function readSource(text: SourceText, abi: Abi): Source {
  return new SourceReader(new Preprocessed(text), text.file, abi).read();
}

class SourceReader {
  private readonly lexer: Lexer;
  private readonly scope: FileScope;
  private readonly source: Source;
  private readonly expressions: ExpressionReader;
  private readonly declarations: FileDeclarations;
  private readonly recovery: Recovery;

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
    this.recovery = new Recovery(this.source, preprocessed);
  }

  read(): Source {
    const { lexer, scope, declarations, recovery } = this;
    lexer.next();
    while (lexer.kind !== 'end') recovery.attempt(() => this.readItem());
    for (const global of declarations.initialValues.keys())
      recovery.initialize(global, () => declarations.initializerOf(global));
    for (const { name } of declarations.tentative) this.completeTentative(name);
    for (const { symbol, attribute } of this.preprocessed.pragmaAttributes) {
      const entry = scope.functions.get(symbol) ?? scope.globals.get(symbol);
      if (entry) entry.attributes = [...entry.attributes, attribute];
    }
    for (const entry of [...scope.functions.values(), ...scope.globals.values()])
      entry.attributes = entry.attributes.filter((attribute) => !NOISE.test(attribute));
    scope.mentioned.clear();
    return this.source;
  }

  private readItem(): void {
    const { lexer } = this;
    if (skipNonMember(this.scope)) return;
    if (lexer.is('__asm__') || lexer.is('asm')) {
      lexer.skipLinesTo(findOutsideBrackets(lexer.text, lexer.start, ';'));
      return;
    }
    const specifiers = this.expressions.declarations.readSpecifiers();
    const isInline = INLINE.test(lexer.text.slice(specifiers.at, lexer.start));
    if (lexer.accept(';')) return;
    do {
      const declaration = this.expressions.declarations.readDeclarator(specifiers);
      if (!declaration.name) lexer.expected('a name');
      if (isInline) this.source.inlining.declaredInline.add(declaration.name);
      if (declaration.type.kind === 'function' && !lexer.is(';') && !lexer.is(',')) {
        this.readFunction(declaration, isInline);
        return;
      }
      this.declarations.add(declaration);
      if (declaration.qualifiers & CONST) this.initializeEarly(declaration.name);
    } while (lexer.accept(','));
    lexer.expect(';');
  }

  private readFunction(declaration: Declaration, isInline: boolean): void {
    const { source } = this;
    const entry = this.scope.declareFunction(declaration);
    source.definitions.set(entry.name, entry.linkage === 'external' && !isInline);
    entry.inSource = entry.linkage === 'internal' || !isInline;
    if (hasAttribute(entry, 'always_inline')) source.inlining.declaredInline.add(entry.name);
    const scanner = new BodyScanner(entry.name, source, this.expressions, this.declarations, this.recovery);
    scanner.scan(declaration.parameters ?? []);
  }

  /** GCC lets later declarations use the value of a constant. */
  private initializeEarly(name: string): void {
    const global = this.scope.globals.get(name);
    const next = this.lexer.mark();
    if (global?.variable.type.kind === 'int')
      this.recovery.initialize(global, () => this.declarations.initializerOf(global));
    this.lexer.reset(next);
  }

  /** `int a[];` defines an array of one, unless something completes its type. */
  private completeTentative(name: string): void {
    const variable = this.scope.globals.get(name)?.variable;
    if (variable?.type.kind === 'array' && variable.type.length === undefined && !this.source.lostValues.has(name))
      Object.assign(variable, { type: arrayType(variable.type.element, 1) });
  }
}
