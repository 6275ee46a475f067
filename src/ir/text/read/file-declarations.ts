/** Enters the declarations outside any function, which a listing and a C source write alike. */
import type { Global, Initializer } from '../../module.ts';
import { findAttribute, numberIn } from './attribute-syntax.ts';
import { Constants } from './constants.ts';
import type { ExpressionReader } from './expressions.ts';
import { Initializers } from './initializers.ts';
import type { Mark } from './lexer.ts';
import { unquoteText } from './literals.ts';
import { OrderedInitializers } from './ordered-initializers.ts';
import type { FileScope, Mutable } from './scope.ts';
import type { Declaration, Expression } from './syntax.ts';
import { requireSized } from './tagged-types.ts';

export class FileDeclarations {
  /** Each as a tree, or as the place where it starts. They wait, since they may mention what is declared later. */
  readonly initialValues = new Map<Mutable<Global>, Expression | Mark>();
  /** Those that define an object without an initializer. Their types must be complete by the end of the file. */
  readonly tentative: Declaration[] = [];
  private readonly scope: FileScope;
  private readonly initializers: Initializers;
  private readonly ordered: OrderedInitializers;

  constructor(private readonly expressions: ExpressionReader) {
    this.scope = expressions.scope;
    this.initializers = new Initializers(this.scope, new Constants(this.scope));
    this.ordered = new OrderedInitializers(expressions, this.initializers);
  }

  /** Also takes the initializer, if one follows. */
  add(declaration: Declaration): void {
    if (declaration.storage === 'typedef') this.defineType(declaration);
    else if (declaration.type.kind === 'function') this.declareFunction(declaration);
    else this.readGlobal(declaration);
  }

  initializerOf(global: Global): Initializer | undefined {
    const value = this.initialValues.get(global);
    if (!value) return undefined;
    if ('kind' in value) return this.initializers.evaluate(global.variable.type, value);
    this.scope.lexer.reset(value);
    return this.ordered.read(global.variable.type);
  }

  private defineType({ name, type, qualifiers, typeAlign, attributes }: Declaration): void {
    const { typedefs, lexer } = this.scope;
    if (type.kind === 'record' && type.tag === '' && type.complete) Object.assign(type, { tag: name });
    typedefs.set(name, { type, qualifiers, typeAlign: numberIn(attributes, 'aligned', lexer) ?? typeAlign });
  }

  private readGlobal(declaration: Declaration): void {
    const { scope } = this;
    const { lexer } = scope;
    const { name, at, storage } = declaration;
    if (!lexer.accept('=')) {
      if (storage !== 'extern') this.tentative.push(declaration);
      scope.declareGlobal(declaration);
      return;
    }
    requireSized(declaration.type, scope, at);
    const global = scope.declareGlobal(declaration);
    const { type } = global.variable;
    const canWait = lexer.is('{') && (type.kind !== 'array' || type.length !== undefined);
    const value = canWait ? lexer.mark() : this.expressions.readExpression();
    if ('kind' in value && !lexer.is(',') && !lexer.is(';')) lexer.expected("';'");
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
    if (!construct?.startsWith('"') || !file?.startsWith('"') || !/^\d{1,15}$/.test(line))
      this.scope.lexer.fail("'unsupported' takes a construct, a file and a line", unsupported.at);
    const location = { file: unquoteText(file), line: Number(line), column: 0, inSource: true };
    entry.unsupported = { construct: unquoteText(construct), location };
  }
}
