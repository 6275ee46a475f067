import { VALUE_NUMBERS, type ValueNumbers } from '../../analysis/value-numbers.ts';
import { builtinOf, effectOf } from '../../ir/builtins.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { fold } from '../../ir/fold.ts';
import type { Block, IrFunction } from '../../ir/module.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import { type Comparison, invertComparison } from '../../ir/operators.ts';
import {
  type Assign,
  assign,
  type BlockId,
  type Branch,
  goto,
  type Load,
  type Phi,
  type Statement,
  type Terminator,
} from '../../ir/statements.ts';
import { mapSame, type Substitution } from '../../ir/substitution.ts';
import { formatName, formatOperand, formatReference } from '../../ir/text/format.ts';
import { BOOL, compatible } from '../../ir/types.ts';
import { resultOf, substitute } from '../../ir/walk.ts';
import { integer } from '../options.ts';
import { definePass, type PassContext } from '../pass.ts';
import { soleArgument } from '../transforms/sole-argument.ts';
import { KnownContents } from './contents.ts';
import { ScopedTable } from './scoped-table.ts';
import { TestedValues } from './tested-values.ts';

const OPTIONS = {
  maxWalk: integer(200, 'most writes to look past for one load', { param: 'sccvn-max-alias-queries-per-access' }),
};

/**
 * Reuses what a dominating statement has already computed, loaded, stored or tested.
 *
 *   *p = a; x = a + b; y = *p; z = b + y;   =>   *p = a; x = a + b;   with a for y and x for z
 */
export const fre = definePass({
  name: 'fre',
  summary: 'remove redundant computations, loads, stores and tests',
  options: OPTIONS,
  run: (fn, context) => new Elimination(fn, context).run(),
});

/** One walk of the dominator tree, which replaces each name with its leader: the first operand found to equal it. */
class Elimination implements Substitution {
  private readonly editor: FunctionEditor;
  private readonly leaders: (Operand | undefined)[];
  private readonly numbers: ValueNumbers;
  /** By value number: the names that dominate the current block, and the ways that dominating tests went. */
  private readonly available: ScopedTable<SsaName>;
  private readonly outcomes: ScopedTable<boolean>;
  private readonly contents: KnownContents;
  private readonly tested: TestedValues;

  constructor(
    private readonly fn: IrFunction,
    private readonly context: PassContext<typeof OPTIONS>,
  ) {
    this.editor = new FunctionEditor(fn);
    this.leaders = new Array<Operand | undefined>(fn.nameCount).fill(undefined);
    this.numbers = context.analyses.get(VALUE_NUMBERS);
    this.available = new ScopedTable(context.analyses.dominators);
    this.outcomes = new ScopedTable(context.analyses.dominators);
    this.contents = new KnownContents(context.analyses, context.module, context.options.maxWalk);
    this.tested = new TestedValues(context.analyses);
  }

  run(): IrFunction {
    const { fn, editor, context } = this;
    for (const id of context.analyses.dominators.preorder) this.visitBlock(fn.blocks[id]);
    // The arguments on back edges are known only now.
    for (const { id } of fn.blocks) {
      const { phis } = editor.block(id);
      const updated = mapSame(phis, (phi) => substitute(phi, this));
      if (updated !== phis) editor.setPhis(id, updated);
    }
    if (this.contents.capped) context.remarks.missed(fn.location, 'some loads lie too far from what they may repeat');
    return editor.commit();
  }

  name(name: SsaName): Operand {
    return this.leaders[name.id] ?? name;
  }

  private visitBlock(block: Block): void {
    const { id, phis, statements, terminator } = block;
    this.recordOutcome(block);
    if (phis.length > 0) {
      const kept = phis.filter((phi) => !this.visitPhi(substitute(phi, this), block));
      if (kept.length < phis.length) this.editor.setPhis(id, kept);
    }

    this.contents.enter(id);
    let rewritten: Statement[] | undefined;
    for (let at = 0; at < statements.length; at++) {
      const statement = this.visitStatement(statements[at], block);
      if (statement !== statements[at]) rewritten ??= statements.slice(0, at);
      if (statement) rewritten?.push(statement);
    }
    if (rewritten) this.editor.setStatements(id, rewritten);

    const decided = this.visitTerminator(substitute(terminator, this), block);
    if (decided !== terminator) this.editor.setTerminator(id, decided);
  }

  private recordOutcome({ id }: Block): void {
    const predecessors = this.context.analyses.cfg.predecessors[id];
    if (predecessors.length !== 1) return;
    const { terminator } = this.editor.block(predecessors[0]);
    if (terminator.kind === 'branch' && terminator.ifTrue !== terminator.ifFalse)
      this.outcomes.add(this.numberOfTest(terminator.comparison, terminator), id, terminator.ifTrue === id);
    if (terminator.kind === 'branch' || terminator.kind === 'switch') this.tested.enter(id, terminator);
  }

  /** Whether the PHI is redundant. */
  private visitPhi(phi: Phi, { id }: Block): boolean {
    return this.replace('expressions', phi, soleArgument(phi) ?? this.findOrAdd(this.numbers.ofPhi(phi, id), phi, id));
  }

  /** What takes the statement's place. */
  private visitStatement(original: Statement, { id }: Block): Statement | undefined {
    const statement = substitute(original, this);
    switch (statement.kind) {
      case 'assign':
        return this.replace('expressions', statement, this.valueOf(statement, id)) ? undefined : statement;
      case 'load':
        return statement.volatile ? statement : this.visitLoad(statement);
      case 'store':
      case 'copy': {
        const repeats =
          statement.kind === 'store' ? this.contents.visitStore(statement) : this.contents.visitCopy(statement);
        // GCC tells more types apart than tags do, so one of its writes may be there to give the bytes another.
        if (!repeats || statement.location?.origin !== undefined) return statement;
        const describe = (): string =>
          `${formatReference(statement.target, this.context.module.abi)} holds this already`;
        return this.context.permit('stores', statement, describe) ? undefined : statement;
      }
      default:
        this.contents.visitOther(statement, original);
        return this.replace(
          'expressions',
          statement,
          this.earlierResult(statement, id) ?? this.earlierReading(statement),
        )
          ? undefined
          : statement;
    }
  }

  private earlierReading(statement: Statement): SsaName | undefined {
    if (statement.kind !== 'call' || !statement.result) return undefined;
    const onlyReads = effectOf(statement) === 'reads' || this.context.analyses.callees.promiseIn(statement) === 'pure';
    const number = onlyReads && !builtinOf(statement)?.foreign ? this.numbers.ofCall(statement) : undefined;
    return number === undefined ? undefined : this.contents.visitReadingCall(statement, number);
  }

  /** An earlier name wins over a tested value, since the accesses that were made through it can then be reused. */
  private valueOf(statement: Assign, block: BlockId): Operand | undefined {
    const { operator, operands, result } = statement;
    const { wrapv } = this.fn;
    if (operator === 'copy') return operands[0];
    const known = fold(operator, result.type, operands, wrapv) ?? this.earlierResult(statement, block);
    if (known) return known.kind === 'ssa' ? this.name(known) : known;
    const constants = this.tested.constantsFor(operands, block);
    return constants && fold(operator, result.type, constants, wrapv);
  }

  private earlierResult(statement: Statement, block: BlockId): SsaName | undefined {
    const number = this.numbers.ofResult(statement);
    return number === undefined ? undefined : this.findOrAdd(number, statement, block);
  }

  /** An earlier name with this number. Failing that, the result of the definition becomes available. */
  private findOrAdd(number: number, definition: Phi | Statement, block: BlockId): SsaName | undefined {
    const earlier = this.available.latest(number, block)?.value;
    if (!earlier) this.available.add(number, block, resultOf(definition) as SsaName);
    return earlier;
  }

  private numberOfTest(comparison: Comparison, { left, right }: Branch): number {
    return this.numbers.ofOperation(comparison, BOOL, [left, right]);
  }

  /** Which way a branch goes, if a dominating one made the same test or its opposite. */
  private outcomeOf(branch: Branch, block: BlockId): boolean | undefined {
    const { comparison, left } = branch;
    const same = this.outcomes.latest(this.numberOfTest(comparison, branch), block);
    if (same) return same.value;
    const opposite = this.outcomes.latest(this.numberOfTest(invertComparison(comparison, left.type), branch), block);
    return opposite && !opposite.value;
  }

  private visitLoad(load: Load): Statement | undefined {
    const { result, location } = load;
    const value = this.contents.visitLoad(load);
    if (!value || compatible(value.type, result.type)) return this.replace('loads', load, value) ? undefined : load;
    const describe = (): string =>
      `${formatName(result)} has the bits of ${formatOperand(value, this.context.module.abi)}`;
    if (!this.context.permit('loads', load, describe)) return load;
    return assign(result, result.type.kind === 'float' ? 'reinterpret' : 'convert', [value], location);
  }

  private visitTerminator(terminator: Terminator, { id }: Block): Terminator {
    if (terminator.kind !== 'branch') return terminator;
    const holds = this.outcomeOf(terminator, id);
    if (holds === undefined) return terminator;
    if (!this.context.permit('branches', terminator, 'an earlier test decides this one')) return terminator;
    return goto(holds ? terminator.ifTrue : terminator.ifFalse, terminator.location);
  }

  private replace(counter: string, definition: Phi | Statement, value?: Operand): boolean {
    if (!value) return false;
    const result = resultOf(definition) as SsaName;
    const { permit, module } = this.context;
    if (!permit(counter, definition, () => `${formatName(result)} is ${formatOperand(value, module.abi)}`))
      return false;
    this.leaders[result.id] = value;
    return true;
  }
}
