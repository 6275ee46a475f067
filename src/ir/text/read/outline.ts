import type { FunctionDeclaration, Global, IrFunction, Module } from '../../module.ts';
import { asksForWrapv } from './attributes.ts';
import { Constants } from './constants.ts';
import type { ExpressionReader } from './expressions.ts';
import { type Definition, FunctionReader } from './functions.ts';
import { Initializers } from './initializers.ts';
import type { Mark } from './lexer.ts';
import { OrderedInitializers } from './ordered-initializers.ts';
import type { FileScope, FunctionEntry, Mutable } from './scope.ts';
import type { Expression } from './syntax.ts';

/** A file whose names are all known, and whose bodies and initializers are read when asked for. */
export class Outline {
  readonly scope: FileScope;
  private readonly bodies: FunctionReader;
  private readonly initializers: Initializers;
  private readonly ordered: OrderedInitializers;

  constructor(
    expressions: ExpressionReader,
    readonly definitions: readonly Definition[],
    /** Each as a tree, or as the place where it starts. */
    private readonly initialValues: Map<Mutable<Global>, Expression | Mark>,
    private readonly wrapv: boolean,
  ) {
    this.scope = expressions.scope;
    this.bodies = new FunctionReader(expressions, wrapv);
    this.initializers = new Initializers(this.scope, new Constants(this.scope));
    this.ordered = new OrderedInitializers(expressions, this.initializers);
  }

  get allFunctionsWrap(): boolean {
    return this.definitions.every(({ declaration }) => this.wrapv || asksForWrapv(declaration.attributes));
  }

  /** The globals so far. Those at file level lack their initializers. */
  globals(): Global[] {
    return [...this.scope.globals.values()];
  }

  /** A copy of the global with its initializer, which is read anew at each call. */
  initialized(global: Global): Global {
    const value = this.initialValues.get(global);
    if (!value) return global;
    const { variable, linkage, defined, threadLocal, attributes } = global;
    if (!('kind' in value)) this.scope.lexer.reset(value);
    const initializer =
      'kind' in value ? this.initializers.evaluate(variable.type, value) : this.ordered.read(variable.type);
    return { variable, linkage, defined, threadLocal, initializer, attributes };
  }

  readFunction(definition: Definition): IrFunction {
    this.scope.readsBodies = true;
    return this.bodies.read(definition);
  }

  /** The functions without a body so far, or with `hasBody` the heads of the others. */
  declarations(hasBody = false): FunctionDeclaration[] {
    return [...this.scope.functions.values()].filter((entry) => entry.hasBody === hasBody).map(declarationOf);
  }

  readModule(): Module {
    for (const global of this.initialValues.keys()) global.initializer = this.initialized(global).initializer;
    const functions = this.definitions.map((definition) => this.readFunction(definition));
    // Bodies add static variables, and the functions that they call undeclared.
    return { abi: this.scope.abi, globals: this.globals(), declarations: this.declarations(), functions };
  }
}

function declarationOf({ name, type, linkage, attributes, unsupported }: FunctionEntry): FunctionDeclaration {
  return { name, type, linkage, attributes, ...(unsupported && { unsupported }) };
}
