/** Reads the top level of a file: declarations, pragmas and function headers. */
import { ABIS, type Abi, findAbi } from '../../abi.ts';
import { didYouMean, type Location } from '../../errors.ts';
import type { Global } from '../../module.ts';
import { type FunctionType, functionType } from '../../types.ts';
import { isKeyword } from '../keywords.ts';
import { checkAlignment, findAttribute, numberIn } from './attributes.ts';
import { Constants } from './constants.ts';
import { ExpressionReader } from './expressions.ts';
import type { Definition } from './functions.ts';
import { Initializers } from './initializers.ts';
import type { Lexer, Mark } from './lexer.ts';
import { unquoteText } from './literals.ts';
import { Outline } from './outline.ts';
import { FileScope, type Mutable } from './scope.ts';
import { readSourceLine } from './source-lines.ts';
import type { Declaration, Expression } from './syntax.ts';
import { requireSized } from './tagged-types.ts';

const ABI_PRAGMA = /^[ \t]*#[ \t]*pragma[ \t]+optc[ \t]+abi[ \t]+([\w-]+)(?:[ \t]+(big|little)-endian)?/m;
const PACK_PRAGMA = /# *pragma +pack *\( *(push|pop)? *,? *(\d*) *\)/y;
const WRAPV_PRAGMA = /# *pragma +optc +wrapv\b/y;
/** Standard headers add nothing that the reader cannot ask for by name. */
const HARMLESS_DIRECTIVE =
  /# *(?:include *<|\d|line \d|pragma +(?:once|STDC|optc +abi|GCC +(?:diagnostic|system_header|visibility|unroll)) ?)/y;
/** A sentence, such as `Removing basic block 5`. */
const CHATTER = /[A-Z][a-z]+ [a-z][^;{}()=\n]*$/my;
const NOT_CHATTER = /^;; Function|^#|^\(\w|\) *\{|^\w+ [\w *[\]]+;$/;
const FIRST_WORD = /\s*([\w$]*)/y;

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
  private readonly scope: FileScope;
  private readonly expressions: ExpressionReader;
  private readonly initializers: Initializers;
  private readonly definitions: Definition[] = [];
  /** They wait for the end of the file, since they may mention what is declared later. */
  private readonly initialValues = new Map<Mutable<Global>, Expression | Mark>();
  private readonly objects: Declaration[] = [];

  constructor(
    private readonly lexer: Lexer,
    abi: Abi,
    private wrapv: boolean,
  ) {
    const declared = declaredAbi(lexer);
    this.scope = new FileScope(lexer, declared ?? abi);
    this.scope.printedByOptc = Boolean(declared);
    this.expressions = new ExpressionReader(this.scope);
    this.initializers = new Initializers(this.scope, new Constants(this.scope));
  }

  /** Reads all but the functions' bodies and the larger initializers. */
  readOutline(): Outline {
    const { lexer, scope } = this;
    lexer.next();
    while (lexer.kind !== 'end') this.readItem();
    for (const { type, at } of this.objects) requireSized(type, scope, at);
    return new Outline(this.expressions, this.definitions, this.initialValues, this.wrapv);
  }

  private readItem(): void {
    const { lexer } = this;
    if (lexer.sawFunctionBanner) this.skipChatter();
    if (lexer.kind === 'end' || lexer.accept(';')) return;
    const source = lexer.is('#') ? readSourceLine(lexer, undefined) : undefined;
    if (source) this.readDeclaration(source);
    else if (lexer.is('#')) this.readDirective();
    else if (lexer.is('_Static_assert') || (!this.expressions.declarations.startsType() && lexer.lookingAt(CHATTER)))
      lexer.skipLine();
    else this.readDeclaration(lexer.location());
  }

  /** Passes print whatever they like between a function's banner and its header. */
  private skipChatter(): void {
    const { lexer, scope } = this;
    const { text } = lexer;
    for (let line = lexer.start; line < text.length; ) {
      FIRST_WORD.lastIndex = line;
      const word = FIRST_WORD.exec(text)?.[1] ?? '';
      const end = lexer.endOfLine(FIRST_WORD.lastIndex);
      const precedesBody = text.slice(end, lexer.endOfLine(end + 1)).trim() === '{';
      if (isKeyword(word) || scope.typeNamed(word) || precedesBody) {
        if (line > lexer.start) lexer.skipLinesTo(line);
        return;
      }
      // What looks like code is left to be refused.
      if (NOT_CHATTER.test(text.slice(line, end).trim())) return;
      line = end;
    }
  }

  private readDirective(): void {
    const { lexer } = this;
    const { packing } = this.scope;
    const at = lexer.start;
    const pack = lexer.match(PACK_PRAGMA);
    if (pack?.[1] === 'pop') packing.splice(Math.max(packing.length - 1, 1));
    else if (pack) {
      const kept = pack[1] ? packing.at(-1) : undefined;
      packing[packing.length - Number(!pack[1])] = pack[2] ? checkAlignment(Number(pack[2]), lexer, at) : kept;
    } else if (lexer.match(WRAPV_PRAGMA)) this.wrapv = true;
    else if (lexer.lookingAt(HARMLESS_DIRECTIVE)) lexer.skipLine();
    else if (lexer.lookingAt(/# *pragma/y))
      lexer.fail('optc does not know this pragma; use an attribute, or give it the C file');
    else lexer.fail('optc has no preprocessor; write out the declarations, or give it the C file');
  }

  private readDeclaration(location: Location): void {
    const { lexer } = this;
    const { declarations } = this.expressions;
    const specifiers = declarations.readSpecifiers();
    if (lexer.accept(';')) return;
    do {
      const declaration = declarations.readDeclarator(specifiers);
      if (!declaration.name) lexer.expected('a name');
      if (declaration.type.kind === 'function' && lexer.is('{')) {
        this.skipBody(declaration, location);
        return;
      }
      if (declaration.storage === 'typedef') this.defineType(declaration);
      else if (declaration.type.kind !== 'function') this.readGlobal(declaration);
      else this.declareFunction(declaration);
    } while (lexer.accept(','));
    lexer.expect(';');
  }

  private defineType({ name, type, qualifiers, typeAlign, attributes }: Declaration): void {
    const { scope, lexer } = this;
    if (type.kind === 'record' && type.tag === '' && type.complete) Object.assign(type, { tag: name });
    scope.typedefs.set(name, { type, qualifiers, typeAlign: numberIn(attributes, 'aligned', lexer) ?? typeAlign });
  }

  private readGlobal(declaration: Declaration): void {
    const { lexer, scope } = this;
    const { name, at, storage } = declaration;
    if (!lexer.accept('=')) {
      if (storage !== 'extern') this.objects.push(declaration);
      scope.declareGlobal(declaration);
      return;
    }
    requireSized(declaration.type, scope, at);
    const global = scope.declareGlobal(declaration);
    const { type } = global.variable;
    const canWait = lexer.is('{') && (type.kind !== 'array' || type.length !== undefined);
    const value = canWait ? lexer.mark() : this.expressions.readExpression();
    if ('kind' in value) scope.declareGlobal({ ...declaration, type: this.initializers.completeType(type, value) });
    else lexer.skipLinesTo(lexer.endOfBraces());
    if (this.initialValues.has(global)) lexer.fail(`'${name}' already has an initializer`, at);
    global.defined = true;
    this.initialValues.set(global, value);
  }

  private declareFunction(declaration: Declaration): void {
    const entry = this.scope.declareFunction(declaration);
    const unsupported = findAttribute(declaration.attributes, 'unsupported');
    if (!unsupported) return;
    const [construct, file, line] = unsupported.args.map(String);
    if (!construct?.startsWith('"') || !file?.startsWith('"') || !/^\d+$/.test(line))
      this.lexer.fail("'unsupported' takes a construct, a file and a line", unsupported.at);
    const location = { file: unquoteText(file), line: Number(line), column: 0, inSource: true };
    entry.unsupported = { construct: unquoteText(construct), location };
  }

  private skipBody(declaration: Declaration, location: Location): void {
    const { lexer, scope } = this;
    const { name, at, parameters = [] } = declaration;
    const { result, variadic } = declaration.type as FunctionType;
    const earlier = scope.functions.get(name);
    if (earlier?.hasBody)
      lexer.fail(
        `'${name}' is already defined${name.includes('.') ? '; GCC prints its clones alike, so dump with -fno-ipa-cp or import the C file' : ''}`,
        at,
      );
    for (const parameter of parameters) requireSized(parameter.type, scope, parameter.at);
    const body = lexer.mark();
    const end = lexer.endOfBraces();
    const followsBanner = lexer.sawFunctionBanner;

    // A dump leaves out the `...`.
    const isVariadic =
      variadic ||
      (earlier?.type.variadic === true && earlier.type.parameters.length > 0) ||
      lexer.text.slice(body.offset, end).includes('__builtin_va_start');
    const entry = scope.declareFunction(declaration);
    entry.type = functionType(
      result,
      parameters.map(({ type }) => type),
      parameters.length > 0 && isVariadic,
    );
    entry.hasBody = true;
    this.definitions.push({ declaration, parameters, result, entry, location, body, followsBanner });
    lexer.sawFunctionBanner = false;
    lexer.skipLinesTo(end);
  }
}
