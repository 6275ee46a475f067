import type { Analyses } from '../analysis/analyses.ts';
import { decompose } from '../ir/access.ts';
import { FunctionEditor } from '../ir/editor.ts';
import { mayFault, onlyComputes, touchesMemory } from '../ir/effects.ts';
import { withoutOrigin } from '../ir/errors.ts';
import type { Block } from '../ir/module.ts';
import type { Operand } from '../ir/operands.ts';
import { sameOperand, sameReference } from '../ir/operands.ts';
import { Sequence } from '../ir/sequence.ts';
import type { Assign, BlockId, Branch, Statement, Store } from '../ir/statements.ts';
import { assign, goto, incomingValue, store } from '../ir/statements.ts';
import { sameTag } from '../ir/tags.ts';
import { integer } from './options.ts';
import { definePass } from './pass.ts';
import type { Declined } from './remarks.ts';
import { declined } from './remarks.ts';
import { NewEdges } from './transforms/edges.ts';

const OPTIONS = {
  maxCost: integer(3, 'most selections and statements that take the place of one branch'),
};

/** A branch that is known to go one way at least this often is predicted well, and cheaper than a selection. */
const PREDICTABLE = 0.9;

/**
 * Replaces a branch whose arms only choose values with selections, which `forwprop` may turn into `MIN` and `MAX`.
 * Two stores to one place, of which one is sure to be the last, become one store of a selection.
 *
 *   if (a < b) x = a; else x = b;   =>   x = a < b ? a : b;        *p = a; if (c) *p = b;   =>   *p = c ? b : a;
 */
export const ifConvert = definePass({
  name: 'if-convert',
  summary: 'turn short diamonds into selections',
  options: OPTIONS,
  run(fn, { analyses, options, permit, remarks }) {
    const editor = new FunctionEditor(fn);
    const edges = new NewEdges();
    for (const head of fn.blocks) {
      const diamond = diamondAt(head, analyses);
      const plan = diamond && planSelections(diamond, analyses, options.maxCost);
      if (!plan) continue;
      if (plan.kind === 'declined') remarks.missed(head.terminator, `the branch stays: ${plan.reason}`);
      else if (permit('branches', head.terminator, 'replaced the branch with selections'))
        edges.add(head.id, diamond.join.id, flatten(editor, diamond, plan));
    }
    edges.applyTo(editor);
    return editor.commit();
  },
});

/** Both ways from a branch reach `join`, each directly or through a block of its own. */
interface Diamond {
  readonly head: Block;
  readonly test: Branch;
  readonly join: Block;
  /** For the true way and the false one. */
  readonly arms: readonly { readonly from: BlockId; readonly statements: readonly Statement[] }[];
}

interface Plan {
  readonly kind: 'plan';
  /** What the arms compute, which will run on both ways. */
  readonly hoisted: readonly Statement[];
  /** The store that is the last to one place on each way. */
  readonly stores: readonly Store[] | undefined;
  /** The negation that makes a choice an absolute value. */
  readonly negation: Assign | undefined;
}

function diamondAt(head: Block, { fn, cfg }: Analyses): Diamond | undefined {
  const test = head.terminator;
  if (test.kind !== 'branch' || test.ifTrue === test.ifFalse) return undefined;
  const [first, second] = [test.ifTrue, test.ifFalse].map((to) => {
    const { phis, statements, terminator } = fn.blocks[to];
    const isArm = terminator.kind === 'goto' && cfg.predecessors[to].length === 1 && phis.length === 0;
    return isArm ? { from: to, statements, to: terminator.to } : { from: head.id, statements: [], to };
  });
  return first.to === second.to ? { head, test, join: fn.blocks[first.to], arms: [first, second] } : undefined;
}

/** Undefined for arms that do more than choose. */
function planSelections(diamond: Diamond, analyses: Analyses, maxCost: number): Plan | Declined | undefined {
  const { test, join, arms } = diamond;
  const stores = lastStores(diamond);
  const negation = negationOfNegative(diamond);
  const hoisted = arms
    .flatMap(({ statements }) => statements)
    .filter((each) => each !== negation && !stores?.includes(each as Store));
  if (!hoisted.every((statement) => statement.kind === 'assign' || statement.kind === 'address-of')) return undefined;

  const choices = join.phis.map((phi) => arms.map(({ from }) => incomingValue(phi, from)));
  if (stores) choices.push(stores.map(({ value }) => value));
  const selections = choices.filter(([a, b]) => !sameOperand(a, b));
  if (selections.length === 0 && !stores) return undefined;
  if (selections.some(([{ type }]) => type.kind === 'opaque')) return declined('it chooses a foreign value');
  if (hoisted.some((statement) => mayFault(statement, analyses.fn.wrapv) || isCostly(statement)))
    return declined('an arm may fault or takes long, and would always run');
  const operations = hoisted.filter(
    (each) => each.kind !== 'assign' || (each.operator !== 'copy' && each.operator !== 'convert'),
  );
  if (operations.length + selections.length > maxCost) return declined('selections would cost more');
  if (Math.max(test.probability ?? 0, 1 - (test.probability ?? 1)) >= PREDICTABLE)
    return declined('it is easy to predict');
  return { kind: 'plan', hoisted, stores, negation };
}

function isCostly(statement: Statement): boolean {
  return statement.kind === 'assign' && ['div', 'exactDiv', 'rem'].includes(statement.operator);
}

/** An arm without a store of its own leaves the one that ends the head. */
function lastStores({ head, arms }: Diamond): Store[] | undefined {
  const own = arms.map(({ statements }) => statements.findLast(touchesMemory));
  if (own.every((access) => !access)) return undefined;
  const [a, b] = own.map((access) => access ?? head.statements.findLast((each) => !onlyComputes(each)));
  if (a?.kind !== 'store' || b?.kind !== 'store' || [a, b].some((each) => each.volatile || each.nonTemporal))
    return undefined;
  return sameReference(a.target, b.target) ? [a, b] : undefined;
}

/** Finds `-x` as all that is done when `x` is negative. It overflows just when the absolute value does. */
function negationOfNegative({ test: { comparison, left, right }, arms }: Diamond): Assign | undefined {
  if (right.kind !== 'int' || right.type.kind !== 'int' || !right.type.signed) return undefined;
  const negativeIfTrue = comparison === 'lt' || comparison === 'le';
  const firstNotNegated = comparison === 'lt' || comparison === 'ge' ? right.value : right.value + 1n;
  if (comparison === 'eq' || comparison === 'ne' || (firstNotNegated !== 0n && firstNotNegated !== 1n))
    return undefined;
  const [only, another] = arms[negativeIfTrue ? 0 : 1].statements;
  return only?.kind === 'assign' && only.operator === 'neg' && only.operands[0] === left && !another ? only : undefined;
}

/** Makes the head jump straight to the join. Returns what it gives the PHIs there. */
function flatten(
  editor: FunctionEditor,
  { head, test, join, arms }: Diamond,
  { hoisted, stores, negation }: Plan,
): Operand[] {
  const code = new Sequence(editor, test.location);
  for (const statement of hoisted) code.push(statement);
  if (negation) code.push(assign(negation.result, 'abs', negation.operands, negation.location));
  let condition: Operand | undefined;
  const select = ([a, b]: readonly Operand[]): Operand => {
    if (sameOperand(a, b)) return a;
    if (negation && [a, b].includes(negation.result) && [a, b].includes(test.left)) return negation.result;
    condition ??= code.compare(test.comparison, test.left, test.right);
    return code.operation('select', a.type, [condition, a, b]);
  };
  if (stores) {
    for (const old of stores) editor.remove(old);
    // The address may be aligned on one way only, and GCC picks its instruction by what the reference says.
    const [{ target, location, tag }, other] = stores.toSorted(
      (a, b) => decompose(a.target).alignment - decompose(b.target).alignment,
    );
    const value = select(stores.map((each) => each.value));
    code.push(store(target, value, withoutOrigin(location), false, false, sameTag(tag, other.tag) ? tag : undefined));
  }
  const values = join.phis.map((phi) => select(arms.map(({ from }) => incomingValue(phi, from))));
  editor.append(head.id, code.statements);
  editor.setTerminator(head.id, goto(join.id, test.location));
  return values;
}
