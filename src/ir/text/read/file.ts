/** Reads the top level of a file: declarations, pragmas and function headers. */
import { ABIS, type Abi, findAbi } from '../../abi.ts';
import { didYouMean, InputError, type Location } from '../../errors.ts';
import { type FunctionType, functionType } from '../../types.ts';
import { ExpressionReader } from './expressions.ts';
import { FileDeclarations } from './file-declarations.ts';
import type { Definition } from './functions.ts';
import type { Lexer, Mark } from './lexer.ts';
import { Outline } from './outline.ts';
import { FileScope, type RecordsByTag } from './scope.ts';
import type { Source } from './source/source.ts';
import { readSourceLine } from './source-lines.ts';
import type { Declaration } from './syntax.ts';
import { NAMELESS_ENUM, requireSized, skipNonMember } from './tagged-types.ts';
import type { Unread } from './unread.ts';

const ABI_PRAGMA = /^[ \t]*#[ \t]*pragma[ \t]+optc[ \t]+abi[ \t]+([\w-]+)(?:[ \t]+(big|little)-endian)?/m;
const WRAPV_PRAGMA = /# *pragma +optc +wrapv\b/y;
/** Standard headers add nothing that the reader cannot ask for by name. */
const HARMLESS_DIRECTIVE =
  /# *(?:include *<|\d|line \d|pragma +(?:once|STDC|optc +abi|GCC +(?:diagnostic|system_header|visibility|unroll)) ?)/y;
/** A sentence, such as `Removing basic block 5`. */
const CHATTER = /[A-Z][a-z]+ [a-z][^;{}()=\n]*$/my;
const RETURN = /(?<![\w$])return(?: [^\n]*)?;/;
const UNREAD_FUNCTION = /#pragma optc unread (\S+)\n([\s\S]*?)\n#pragma optc end/y;
/** A function's attributes and header, as a dump lays them out. A name is tried only from its start, or a long one would stall. */
const HEADER = /(?:__attribute__.*\n\s*)*.*?(?<![\w$.\u00a1-\uffff])([\w$.\u00a1-\uffff]+) \((?!\*).*\)\s*(?=\{)/y;

/** The ABI that the text names, if it names one. */
function declaredAbi(lexer: Lexer): Abi | undefined {
  const match = lexer.text.includes('pragma') ? ABI_PRAGMA.exec(lexer.text) : null;
  if (!match) return undefined;
  const [, name, byteOrder] = match;
  const abi =
    findAbi(name) ??
    lexer.fail(
      `unknown ABI '${name}'${didYouMean(
        name,
        ABIS.map(({ name }) => name),
      )}`,
      match.index,
    );
  return byteOrder && byteOrder !== abi.byteOrder ? { ...abi, byteOrder: byteOrder as Abi['byteOrder'] } : abi;
}

export class FileReader {
  readonly scope: FileScope;
  private readonly expressions: ExpressionReader;
  private readonly declarations: FileDeclarations;
  private readonly definitions: Definition[] = [];
  private readonly unread: Unread[] = [];

  constructor(
    private readonly lexer: Lexer,
    abi: Abi,
    private wrapv: boolean,
    private readonly source?: Source,
    records?: RecordsByTag,
  ) {
    const declared = declaredAbi(lexer);
    if (declared && source) lexer.fail('a listing that names its ABI has its own declarations; leave out --source');
    this.scope = new FileScope(lexer, declared ?? abi, source?.scope, records);
    this.scope.printedByOptc = Boolean(declared);
    this.expressions = new ExpressionReader(this.scope);
    this.declarations = new FileDeclarations(this.expressions);
  }

  /** Reads all but the functions' bodies and the larger initializers. */
  readOutline(): Outline {
    const { lexer, scope, declarations } = this;
    lexer.next();
    while (lexer.kind !== 'end') {
      const start = lexer.mark();
      try {
        this.readItem();
      } catch (error) {
        if (!(error instanceof InputError && this.skipUnreadable(start, error))) throw error;
      }
    }
    for (const { type, at } of declarations.tentative) requireSized(type, scope, at);
    return new Outline(this.expressions, this.definitions, declarations, this.unread, this.wrapv, this.source);
  }

  private readItem(): void {
    const { lexer } = this;
    if (skipNonMember(this.scope)) return;
    const source = lexer.is('#') ? readSourceLine(lexer, undefined) : undefined;
    if (source) this.readDeclaration(source);
    else if (lexer.is('#')) this.readDirective();
    else if (!this.expressions.declarations.startsType() && lexer.lookingAt(CHATTER)) lexer.skipLine();
    else this.readDeclaration(lexer.location());
  }

  /** Passes a function whose header cannot be read, and returns whether the item was one. */
  private skipUnreadable(start: Mark, error: InputError): boolean {
    const { lexer } = this;
    HEADER.lastIndex = start.offset;
    const [header, name] = HEADER.exec(lexer.text) ?? [];
    if (!header || this.scope.functions.get(name)?.hasBody || this.scope.globals.has(name)) return false;
    lexer.leave(0);
    lexer.reset(start);
    lexer.skipLinesTo(start.offset + header.length);
    const end = lexer.endOfBraces();
    this.unread.push({ name, error, start: start.offset, end });
    lexer.skipLinesTo(end);
    return true;
  }

  private readDirective(): void {
    const { lexer } = this;
    if (lexer.match(WRAPV_PRAGMA)) this.wrapv = true;
    else if (lexer.lookingAt(UNREAD_FUNCTION)) this.keepUnreadText();
    else if (lexer.lookingAt(HARMLESS_DIRECTIVE)) lexer.skipLine();
    else if (lexer.lookingAt(/# *pragma/y))
      lexer.fail('optc does not know this pragma; use an attribute, or give it the C file');
    else lexer.fail('optc has no preprocessor; give it the C file, or name that with --source');
  }

  private keepUnreadText(): void {
    const lexer: Lexer = this.lexer;
    UNREAD_FUNCTION.lastIndex = lexer.start;
    const [whole = '', name, text] = UNREAD_FUNCTION.exec(lexer.text) ?? [];
    const entry = this.scope.functions.get(name);
    if (!entry?.unsupported) lexer.fail(`'${name}' must be declared above as 'unsupported'`);
    entry.unsupported = { ...entry.unsupported, text };
    lexer.skipLinesTo(lexer.start + whole.length);
  }

  private readDeclaration(location: Location): void {
    const { lexer } = this;
    const { declarations } = this.expressions;
    const specifiers = declarations.readSpecifiers();
    for (const declaration of declarations.readDeclarators(specifiers)) {
      if (declaration.type.kind === 'function' && lexer.is('{')) {
        this.skipBody(declaration, location, specifiers.at);
        return;
      }
      this.declarations.add(declaration);
    }
  }

  private skipBody(declaration: Declaration, location: Location, start: number): void {
    const { lexer, scope } = this;
    const { name, at } = declaration;
    const written = declaration.type as FunctionType;
    const earlier = scope.functions.get(name);
    if (earlier?.hasBody) lexer.fail(`'${name}' is already defined`, at);
    // A prototype says which enum a header means.
    const own = this.source && !name.includes('.') ? earlier?.type : undefined;
    const result = written.result === NAMELESS_ENUM && own ? own.result : written.result;
    const parameters = (declaration.parameters ?? []).map((parameter, at) =>
      parameter.type === NAMELESS_ENUM && own?.parameters[at] ? { ...parameter, type: own.parameters[at] } : parameter,
    );
    for (const parameter of parameters) requireSized(parameter.type, scope, parameter.at);
    const body = lexer.mark();
    const end = lexer.endOfBraces();
    const followsBanner = lexer.sawFunctionBanner;

    // A dump leaves out the `...`.
    const isDeclaredVariadic =
      written.variadic || (earlier?.type.variadic === true && earlier.type.parameters.length > 0);
    const text = lexer.text.slice(body.offset, end);
    const startsList = text.includes('__builtin_va_start');
    const entry = scope.declareFunction(declaration);
    entry.type = functionType(
      result,
      parameters.map(({ type }) => type),
      startsList || (parameters.length > 0 && isDeclaredVariadic),
    );
    entry.hasBody = true;
    if ((followsBanner && name.includes('.')) || this.source?.onlyInline.has(name)) entry.linkage = 'internal';
    entry.neverReturns = followsBanner && !RETURN.test(text);
    this.definitions.push({ declaration, parameters, result, entry, location, body, followsBanner, start, end });
    lexer.sawFunctionBanner = false;
    lexer.skipLinesTo(end);
  }
}
