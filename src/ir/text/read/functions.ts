/** Reads the bodies of a file's functions, once every name outside them is known. */
import type { Location } from '../../errors.ts';
import type { Block, IrFunction } from '../../module.ts';
import type { Variable } from '../../operands.ts';
import { CONST } from '../../types.ts';
import { asksForWrapv } from './attributes.ts';
import { Blocks } from './blocks.ts';
import { BodyReader } from './body.ts';
import { Constants } from './constants.ts';
import type { ExpressionReader } from './expressions.ts';
import { inferTypes } from './inference.ts';
import { Initializers } from './initializers.ts';
import { type FunctionHeader, Locals } from './locals.ts';
import { Operands } from './operands.ts';
import { findSensitiveName } from './provisional.ts';
import type { FunctionEntry } from './scope.ts';
import { Statements } from './statements.ts';
import type { BodySyntax, Declaration } from './syntax.ts';
import { requireSized } from './tagged-types.ts';

/** A function whose body has been skipped. */
export interface Definition extends FunctionHeader {
  readonly entry: FunctionEntry;
  readonly location: Location;
  readonly followsBanner: boolean;
}

export class FunctionReader {
  /** The names of the static variables so far that can be written. */
  private readonly writableStatics = new Set<string>();
  private staticCount = 0;

  constructor(
    private readonly expressions: ExpressionReader,
    private readonly wrapv: boolean,
  ) {}

  read(definition: Definition): IrFunction {
    const { scope } = this.expressions;
    const { entry, result, declaration, location } = definition;
    scope.lexer.reset(definition.body);
    const body = new BodyReader(this.expressions, location.inSource ? location : undefined).read();

    const hasGccNames = body.words.some((word) => word.markedDefault) && body.blocks[0].number !== undefined;
    const isDump =
      definition.followsBanner || (hasGccNames && !scope.printedByOptc && this.onlyVersionsAreComputed(body));
    const locals = new Locals(scope, definition, body, this.hoistStatics(body), isDump);
    inferTypes(scope, locals, body.blocks, result);
    const operands = new Operands(scope, locals);
    const statements = new Statements(scope, locals, operands, body.blocks);
    const blocks = new Blocks(scope, operands, statements, body.blocks, result, isDump).build();
    checkProvisionalTypes(locals, operands, blocks);
    const parameters = locals.parameters();
    return {
      name: entry.name,
      type: entry.type,
      linkage: entry.linkage,
      attributes: entry.attributes,
      location,
      wrapv: this.wrapv || asksForWrapv(declaration.attributes),
      parameters,
      locals: locals.frame(),
      blocks,
      nameCount: locals.nameCount,
      nextVersion: locals.nextVersion,
    };
  }

  /** A function pasted from a dump without its banner still shows by its names. */
  private onlyVersionsAreComputed({ words, blocks }: BodySyntax): boolean {
    const hasNotes = blocks.some(({ count, labels }) => count || labels.some((label) => label.startsWith('<L')));
    return hasNotes && words.every(({ version, computed }) => !computed || version >= 0);
  }

  /** Makes each static variable a global under a name of its own. */
  private hoistStatics(body: BodySyntax): Map<string, Variable> {
    const { scope } = this.expressions;
    const statics = new Map<string, Variable>();
    const initializers = new Initializers(scope, new Constants(scope, statics));
    const isOptimized = body.blocks.some(({ count }) => count);
    const hoisted = body.declarations.flatMap((declaration) => {
      const { name, storage, at } = declaration;
      if (storage === 'extern') this.declareExtern(declaration);
      if (storage !== 'static') return [];
      const value = body.initializers.get(declaration);
      const type = value ? initializers.completeType(declaration.type, value) : declaration.type;
      requireSized(type, scope, at);
      // Inlining copies the declaration, so that two of one name may or may not be one variable.
      const isWritable = (declaration.qualifiers & CONST) === 0;
      if (statics.has(name) || (isOptimized && isWritable && this.writableStatics.has(name)))
        scope.lexer.fail(
          `the dump has several static variables named '${name}'; rename them, or import the C file`,
          at,
        );
      if (isWritable) this.writableStatics.add(name);
      let unique = name;
      do unique = `${name}.${this.staticCount++}`;
      while (scope.has(unique));
      const global = scope.declareGlobal({ ...declaration, type }, unique);
      statics.set(name, global.variable);
      return [{ global, value }];
    });
    for (const { global, value } of hoisted)
      global.initializer = value && initializers.evaluate(global.variable.type, value);
    return statics;
  }

  private declareExtern(declaration: Declaration): void {
    const { scope } = this.expressions;
    if (scope.has(declaration.name)) return;
    if (declaration.type.kind === 'function') scope.declareFunction(declaration);
    else scope.declareGlobal(declaration);
  }
}

function checkProvisionalTypes({ registers }: Locals, operands: Operands, blocks: readonly Block[]): void {
  const provisional = registers.filter(({ possibleTypes }) => possibleTypes);
  if (provisional.length === 0) return;
  const possibleTypes = new Map(
    provisional.map((register) => [operands.ssaName(register), register.possibleTypes ?? []]),
  );
  const sensitive = findSensitiveName(blocks, possibleTypes);
  const register = provisional.find(({ name }) => name === sensitive);
  if (register) operands.failAsAmbiguous(register, register.possibleTypes ?? []);
}
