/** Reads the bodies of a file's functions, once every name outside them is known. */
import type { Location } from '../../errors.ts';
import type { Block, IrFunction } from '../../module.ts';
import { asksForWrapv } from './attribute-syntax.ts';
import { Blocks } from './blocks.ts';
import { BodyReader } from './body.ts';
import { addressedLabels } from './dump/labels.ts';
import type { ExpressionReader } from './expressions.ts';
import { inferTypes } from './inference.ts';
import { type FunctionHeader, Locals } from './locals.ts';
import { Operands } from './operand-builder.ts';
import { findSensitiveName } from './provisional.ts';
import type { FunctionEntry } from './scope.ts';
import type { Source } from './source/source.ts';
import { Statements } from './statement-builder.ts';
import { StaticVariables } from './statics.ts';
import type { BodySyntax } from './syntax.ts';

/** A function whose body has been skipped. */
export interface Definition extends FunctionHeader {
  readonly entry: FunctionEntry;
  readonly location: Location;
  readonly followsBanner: boolean;
  /** The offsets of its text. */
  readonly start: number;
  readonly end: number;
}

export class FunctionReader {
  private readonly statics: StaticVariables;

  constructor(
    private readonly expressions: ExpressionReader,
    private readonly wrapv: boolean,
    private readonly source: Source | undefined,
  ) {
    this.statics = new StaticVariables(expressions.scope, source);
  }

  read(definition: Definition): IrFunction {
    const { expressions, source } = this;
    const { scope } = expressions;
    if (!source) return this.readBody(definition);
    const isInlined = scope.lexer.text.slice(definition.start, definition.end).includes('count: ');
    scope.enterBlock();
    scope.obstacles.enter();
    try {
      source.enter(definition.entry, isInlined);
      return this.readBody(definition);
    } finally {
      scope.obstacles.leave();
      scope.leaveBlock();
    }
  }

  /** Forgets a body whose reading has failed. */
  recover(): void {
    const { expressions } = this;
    expressions.inStatement = false;
    expressions.takeWords();
    expressions.scope.lexer.leave(0);
  }

  private readBody(definition: Definition): IrFunction {
    const { scope } = this.expressions;
    const { entry, result, declaration, location } = definition;
    const text = scope.lexer.text.slice(definition.start, definition.end);
    const chain = definition.followsBanner ? /\b(?:CHAIN|FRAME)\.(?:\d|\w+ )/.exec(text) : null;
    if (chain) scope.lexer.fail('optc does not support nested functions', definition.start + chain.index);
    scope.lexer.reset(definition.body);
    const body = new BodyReader(this.expressions, location.inSource ? location : undefined, text).read();

    const isDump = !scope.printedByOptc && (definition.followsBanner || looksLikeDump(definition, body));
    const labels = addressedLabels(body, definition.parameters, scope.printedByOptc ? '' : text, scope);
    const locals = new Locals(
      scope,
      definition,
      body,
      this.statics.visibleIn(body, entry.name, labels),
      isDump,
      this.source,
    );
    inferTypes(scope, locals, body.blocks, result);
    const operands = new Operands(scope, locals);
    const statements = new Statements(scope, locals, operands, body.blocks);
    const blocks = new Blocks(
      scope,
      operands,
      statements,
      body.blocks,
      result,
      definition.followsBanner,
      labels,
    ).build();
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
}

/** A function pasted without its banner still shows by its names: every register has a version, and is declared. */
function looksLikeDump({ parameters }: Definition, { words, blocks, declarations }: BodySyntax): boolean {
  if (blocks[0].number === undefined || words.some(({ version, computed }) => computed && version < 0)) return false;
  const declared = new Set(parameters.concat(declarations).map(({ name }) => name));
  const registers = words.filter(({ computed }) => computed);
  return registers.length > 0 && registers.every(({ text, base }) => declared.has(text) || declared.has(base));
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
