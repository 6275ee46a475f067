import { InputError } from '../../errors.ts';
import type { FunctionDeclaration, IrFunction, Module } from '../../module.ts';
import { type Violation, verifierFor } from '../../verify.ts';
import type { ExpressionReader } from './expressions.ts';
import type { FileDeclarations } from './file-declarations.ts';
import { type Definition, FunctionReader } from './functions.ts';
import type { FileScope, FunctionEntry } from './scope.ts';
import { dropUnneeded } from './source/needed.ts';
import type { Source } from './source/source.ts';
import type { Unread } from './unread.ts';

/** A file whose names are all known, and whose bodies and initializers are still to be read. */
export class Outline {
  readonly scope: FileScope;
  private readonly bodies: FunctionReader;

  constructor(
    expressions: ExpressionReader,
    private readonly definitions: readonly Definition[],
    private readonly file: FileDeclarations,
    /** The functions whose headers cannot be read. */
    private readonly unread: readonly Unread[],
    wrapv: boolean,
    private readonly source: Source | undefined,
  ) {
    this.scope = expressions.scope;
    this.bodies = new FunctionReader(expressions, wrapv, source);
  }

  /** Reads and verifies the rest. `passOver` gets each function that fails, and throws unless the others are wanted. */
  readModule(passOver: (unread: Unread) => void): Module {
    const { scope, file, source } = this;
    for (const unread of this.unread) passOver(unread);
    for (const global of file.initialValues.keys()) global.initializer = file.initializerOf(global);
    scope.readsBodies = true;
    source?.inlining.measure(new Map(this.definitions.map((each) => [each.entry.name, this.sizeOf(each)])));
    const fail = ({ entry: { name }, start, end }: Definition, error: InputError): void =>
      passOver({ name, error, start, end });
    const functions = new Map<Definition, IrFunction>();
    for (const definition of this.definitions) {
      try {
        functions.set(definition, this.bodies.read(definition));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        this.bodies.recover();
        fail(definition, error);
      }
    }
    if (source) dropUnneeded(scope, source);
    // Bodies add static variables, and the functions that they call undeclared.
    const module = (): Module => {
      const declarations = [...scope.functions.values()].filter(({ hasBody }) => !hasBody).map(declarationOf);
      return { abi: scope.abi, globals: [...scope.globals.values()], declarations, functions: [...functions.values()] };
    };
    const verify = verifierFor(module());
    for (const [definition, fn] of functions) {
      const [violation] = verify(fn);
      if (!violation) continue;
      functions.delete(definition);
      fail(definition, this.errorFor(violation));
    }
    return module();
  }

  private sizeOf({ start, end }: Definition): number {
    return this.scope.lexer.text.slice(start, end).match(/ = |if \(/g)?.length ?? 0;
  }

  private errorFor({ message, location, function: name }: Violation): InputError {
    const { text } = this.scope.lexer;
    const lineText = location && !location.inSource ? text.split('\n', location.line)[location.line - 1] : undefined;
    return new InputError(lineText ? message : `in ${name}: ${message}`, location, lineText);
  }
}

function declarationOf({ name, type, linkage, attributes, unsupported }: FunctionEntry): FunctionDeclaration {
  return { name, type, linkage, attributes, ...(unsupported && { unsupported }) };
}
