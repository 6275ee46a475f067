/**
 * Writes a changed function as the answer from which the plugin rebuilds GCC's GIMPLE. An answer is words in prefix
 * order, so that the plugin needs no parser. N is a number, `x*` is a count and that many x, and a block is its place in
 * the answer.
 *
 *   name N (TYPE | copy N | undefined TYPE)    a new SSA name; `copy` takes after one of GCC's
 *   local NAME TYPE align                      table NAME TYPE VALUE*
 *   block reused model numerator denominator   GCC's block to use again, and the count as a part of another's
 *   at N                                       what follows stands for GCC's statement N, and has its place in the source
 *   phi N (block VALUE)*
 *   copy keepsAliasSets (N (VALUE | unused))*  that statement, with other names
 *   reset                                      that debug statement, with no value
 *   set N VALUE                                store bypassesCache PLACE PASSED         fill (zero | end) PLACE
 *   call isLikeOrigin VALUE PASSED* (- | %N | whole PLACE)
 *   goto block      if CODE VALUE VALUE block block probability      return (- | PASSED)      unreachable
 *   switch VALUE block (VALUE VALUE block)* (block probability)*
 *
 *   TYPE    i32 | u8 | f64 | p | void | bytes N | like N
 *   VALUE   %N | number TYPE high low | address offset PLACE | function NAME TYPE TYPE* variadic | load PLACE
 *           | CODE TYPE VALUE* | builtin NAME VALUE* | overflows CODE TYPE VALUE VALUE
 *   PLACE   object NAME | string xHEX | memory TYPE align volatile offset (VALUE | into PLACE) | bits TYPE size start PLACE
 *   PASSED  VALUE | whole PLACE
 */
import { Analyses } from '../../analysis/analyses.ts';
import type { Block, Global, IrFunction, Module } from '../../ir/module.ts';
import { type Operand, type SsaName, zeroOf } from '../../ir/operands.ts';
import type { Instruction } from '../../ir/statements.ts';
import { isScalar } from '../../ir/types.ts';
import { forEachInstruction, forEachOperand, resultOf } from '../../ir/walk.ts';
import { Copies, type StatementCopy } from './copies.ts';
import { DebugPlacer, type DebugStatement, type PlacedDebug } from './debug.ts';
import { jump } from './jumps.ts';
import { CannotRebuild, Original, originOf } from './original.ts';
import { newStatement } from './statements.ts';
import { Words } from './words.ts';

/** One function, as the plugin sent it. */
export interface Question {
  readonly module: Module;
  /** Above the version of each of GCC's SSA names. */
  readonly versionLimit: number;
  readonly debugStatements: readonly DebugStatement[];
}

/** `buildsAnew` copies only what cannot be built, which tests the building. */
export function writeAnswer(question: Question, changed: Module, buildsAnew = false): string {
  const [before] = question.module.functions;
  const [after, ...others] = changed.functions;
  if (after?.type !== before.type || others.length > 0) throw new CannotRebuild('a change outside the body');
  return new AnswerWriter(question, changed, after, buildsAnew).text();
}

class AnswerWriter {
  private readonly original: Original;
  private readonly copies: Copies;
  private readonly words: Words;
  private readonly analyses: Analyses;
  private readonly debug: DebugPlacer | undefined;
  private readonly oldBlocks: ReadonlyMap<number, Block>;
  /** By the new name's version, since a statement may mention one that is defined further down. */
  private readonly declarations = new Map<number, string>();
  private readonly objects: string[];
  private readonly lines: string[] = [];

  constructor(
    { module, versionLimit, debugStatements }: Question,
    changed: Module,
    private readonly fn: IrFunction,
    private readonly buildsAnew: boolean,
  ) {
    const [before] = module.functions;
    const known = new Set([...before.locals, ...module.globals.map(({ variable }) => variable)]);
    const locals = fn.locals.filter((local) => !known.has(local));
    const tables = changed.globals.filter(({ variable }) => !known.has(variable));
    this.original = new Original(before, versionLimit);
    this.copies = new Copies(this.original, fn);
    this.words = new Words(this.original, module.abi, new Set([...locals, ...tables.map(({ variable }) => variable)]));
    this.analyses = new Analyses(fn, module.abi);
    this.debug =
      debugStatements.length > 0 ? new DebugPlacer(this.original, fn, this.copies, debugStatements) : undefined;
    this.oldBlocks = new Map(before.blocks.map((block) => [block.number, block]));
    this.objects = [
      ...locals.map((local) => `local ${this.words.objectName(local)} bytes ${local.type.size} ${local.align}`),
      ...tables.map((table) => this.table(table)),
    ];
  }

  text(): string {
    for (const block of this.fn.blocks) this.block(block);
    return ['changed', ...this.objects, ...this.declarations.values(), ...this.lines].join('\n');
  }

  private table({ variable, initializer, linkage }: Global): string {
    const { type, name, constant } = variable;
    if (
      !constant ||
      linkage !== 'internal' ||
      type.kind !== 'array' ||
      !isScalar(type.element) ||
      initializer?.kind !== 'aggregate'
    )
      throw new CannotRebuild(`the new global '${name}', which is no constant array of scalars`);
    const values = new Array<Operand>(type.length ?? 0).fill(zeroOf(type.element));
    for (const { position, value } of initializer.members) values[position] = value as Operand;
    const elements = values.map((value) => this.words.value(value)).join(' ');
    return `table ${this.words.objectName(variable)} ${this.words.type(type.element)} ${values.length} ${elements}`;
  }

  private block(block: Block): void {
    const { words, lines } = this;
    const { phis, statements, terminator } = block;
    lines.push(this.heading(block));
    forEachInstruction(block, (instruction) =>
      forEachOperand(instruction, (operand) => this.declareUndefined(operand)),
    );
    for (const phi of phis) {
      this.declare(phi.result, this.copies.counterpartOf(phi));
      const incoming = phi.incoming.map(({ from, value }) => `${from} ${words.value(value)}`);
      this.add(phi, `phi ${words.version(phi.result)} ${incoming.length} ${incoming.join(' ')}`);
    }
    const debug = this.debug?.place(block);
    for (let at = 0; at < statements.length; ) {
      const statement = statements[at];
      const found = this.copies.at(statement);
      const copy = this.buildsAnew && found?.length === 1 && this.canBuild(statement) ? undefined : found;
      for (const end = at + (copy?.length ?? 1); at < end; at++) this.addDebug(debug?.get(at));
      if (copy) this.add(statement, this.copy(copy));
      else {
        const line = newStatement(statement, words, this.original);
        if (line !== undefined) this.declare(resultOf(statement), undefined);
        this.add(statement, line);
      }
    }
    // A call that does not return must stay last.
    if (terminator.kind !== 'unreachable') this.addDebug(debug?.get(statements.length));
    this.add(terminator, jump(block, words, this.analyses));
  }

  /** A new block is as hot as the one that its statements come from. */
  private heading(block: Block): string {
    const reused = this.oldBlocks.get(block.number);
    const sources = [...block.statements, block.terminator].map((one) =>
      this.original.blockOf.get(originOf(one) ?? -1),
    );
    const model = reused ?? sources.find(Boolean);
    const [count, modelCount] = [block.count?.value, model?.count?.value];
    const share = count !== undefined && modelCount ? `${Math.round(count)} ${modelCount}` : '1 1';
    return `block ${reused?.number ?? -1} ${model?.number ?? -1} ${share}`;
  }

  private canBuild(statement: Block['statements'][number]): boolean {
    try {
      const isOfObject =
        statement.kind === 'call' && (statement.target || statement.args.some(({ type }) => !isScalar(type)));
      return !isOfObject && newStatement(statement, this.words, this.original) !== undefined;
    } catch (error) {
      if (error instanceof CannotRebuild) return false;
      throw error;
    }
  }

  private add(instruction: Instruction, line: string | undefined): void {
    if (line !== undefined) this.lines.push(`at ${originOf(instruction) ?? -1} ${line}`);
  }

  private copy({ names, results, faithful, losesTag }: StatementCopy): string {
    for (const old of results) this.declare(names.get(old) as SsaName | undefined, old);
    const replaced = [...names].filter(([old, now]) => now?.kind !== 'ssa' || this.original.own(now) !== old);
    const pairs = replaced.map(([old, now]) => `${old.version} ${now ? this.words.value(now) : 'unused'}`);
    return ['copy', Number(faithful && !losesTag), pairs.length, ...pairs].join(' ');
  }

  private addDebug(statements: readonly PlacedDebug[] = []): void {
    for (const { origin, names } of statements) {
      const pairs = Array.from(names ?? [], ([version, now]) => `${version} ${this.words.value(now)}`);
      this.lines.push(`at ${origin} ${names ? ['copy', 1, pairs.length, ...pairs].join(' ') : 'reset'}`);
    }
  }

  /** GCC's own names are declared too. Else a debug statement could mention one first, and `-g` would renumber them. */
  private declare(name: SsaName | undefined, like: SsaName | undefined): void {
    if (!name) return;
    const version = this.words.version(name);
    const model = this.original.own(name) ?? like;
    const type = name.isDefault
      ? `undefined ${this.words.type(name.type)}`
      : model
        ? `copy ${model.version}`
        : this.words.type(name.type);
    this.declarations.set(version, `name ${version} ${type}`);
  }

  private declareUndefined(name: Operand): void {
    if (name.kind !== 'ssa' || !name.isDefault || this.original.own(name)) return;
    if (this.fn.parameters.some(({ value }) => value === name))
      throw new CannotRebuild(`a first use of '${name.base}'`);
    this.declare(name, undefined);
  }
}
