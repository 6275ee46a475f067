/** Copies of statements and blocks, under fresh names. */
import type { FunctionEditor } from '../../ir/editor.ts';
import type { Block } from '../../ir/module.ts';
import type { Operand, SsaName, Variable } from '../../ir/operands.ts';
import type { NameSource } from '../../ir/sequence.ts';
import { type BlockId, type Incoming, type Phi, phi, type Statement } from '../../ir/statements.ts';
import { type Substitution, substituteOperand } from '../../ir/substitution.ts';
import { mapSuccessors, resultOf, substitute, successorsOf } from '../../ir/walk.ts';

/** What each name and variable stands for in one copy. Those it does not know stand for themselves. */
export class Renaming implements Substitution {
  readonly values = new Map<SsaName, Operand>();
  readonly variables = new Map<Variable, Variable>();

  constructor(protected readonly names: NameSource) {}

  name(name: SsaName): Operand {
    return this.values.get(name) ?? name;
  }

  variable(variable: Variable): Variable {
    return this.variables.get(variable) ?? variable;
  }

  operand(operand: Operand): Operand {
    return substituteOperand(operand, this);
  }

  /** One that knows the same names so far. */
  copy(): Renaming {
    const other = new Renaming(this.names);
    for (const [name, value] of this.values) other.values.set(name, value);
    return other;
  }

  /** Gives a name a fresh counterpart. */
  define(name: SsaName): SsaName {
    const fresh = this.names.newName(name.type, name.base);
    this.values.set(name, fresh);
    return fresh;
  }
}

/** Copies straight-line code. Afterwards `renaming` knows the names that it defines. */
export function cloneStatements(statements: readonly Statement[], renaming: Renaming): Statement[] {
  defineResults(statements, renaming);
  return statements.map((statement) => cloneStatement(statement, renaming));
}

/**
 * Copies blocks, lists the copies after `after`, and returns the copy of each.
 *
 * - Edges between the blocks join the copies. Edges that leave keep their targets, whose PHIs gain arguments.
 * - Nothing leads to the copies yet. Their PHIs keep the arguments of edges from outside, for those to be redirected.
 * - A PHI whose result `renaming` already knows is left out.
 * - Later uses still read the original names: call `repairSsa` afterwards.
 */
export function cloneBlocks(
  editor: FunctionEditor,
  blocks: readonly Block[],
  after: BlockId,
  renaming: Renaming,
): Map<BlockId, BlockId> {
  const copies = new Map(blocks.map(({ id, count }) => [id, editor.newBlock(after, count)]));
  const keptPhis = blocks.map(({ phis }) => phis.filter(({ result }) => !renaming.values.has(result)));
  for (const phis of keptPhis) for (const { result } of phis) renaming.define(result);
  for (const { statements } of blocks) defineResults(statements, renaming);

  const cloneIncoming = (entry: Incoming): Incoming => {
    const from = copies.get(entry.from);
    return from === undefined ? entry : { from, value: renaming.operand(entry.value) };
  };
  const clonePhi = ({ result, incoming, location }: Phi): Phi =>
    phi(renaming.name(result) as SsaName, incoming.map(cloneIncoming), location);

  const exits = new Set<BlockId>();
  blocks.forEach(({ id, statements, terminator }, at) => {
    const copy = copies.get(id) as BlockId;
    editor.setPhis(copy, keptPhis[at].map(clonePhi));
    editor.setStatements(
      copy,
      statements.map((statement) => cloneStatement(statement, renaming)),
    );
    editor.setTerminator(copy, { ...mapSuccessors(substitute(terminator, renaming), (to) => copies.get(to) ?? to) });
    for (const to of successorsOf(terminator)) if (!copies.has(to)) exits.add(to);
  });

  const extendPhi = (old: Phi): Phi => {
    const added = old.incoming.filter(({ from }) => copies.has(from)).map(cloneIncoming);
    return phi(old.result, old.incoming.concat(added), old.location);
  };
  for (const exit of exits) editor.setPhis(exit, editor.block(exit).phis.map(extendPhi));
  return copies;
}

function defineResults(statements: readonly Statement[], renaming: Renaming): void {
  for (const statement of statements) {
    const result = resultOf(statement);
    if (result) renaming.define(result);
  }
}

/** Copies a statement. `renaming` gives its result, as well as what it reads. */
export function cloneStatement(statement: Statement, renaming: Substitution): Statement {
  const renamed = substitute(statement, renaming);
  if (!('result' in renamed) || !renamed.result) return { ...renamed };
  return { ...renamed, result: renaming.name(renamed.result) as SsaName };
}
