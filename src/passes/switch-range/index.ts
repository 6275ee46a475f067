import { decide } from '../../analysis/ranges/forward.ts';
import { RANGES } from '../../analysis/ranges/index.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { type Block, ENTRY } from '../../ir/module.ts';
import { intConstant } from '../../ir/operands.ts';
import { isComparison } from '../../ir/operators.ts';
import { Sequence } from '../../ir/sequence.ts';
import { type Assign, assign, type Branch, goto, type Switch, switchOn } from '../../ir/statements.ts';
import type { IntegralType } from '../../ir/types.ts';
import { successorsOf } from '../../ir/walk.ts';
import { definePass, type PassContext } from '../pass.ts';
import { rangeTest } from '../transforms/switch-runs.ts';
import { planSwitch, type SwitchPlan } from './plan.ts';
import { findSelector, type Selector } from './selector.ts';

/**
 * Cuts each switch down to the values that its operand can have, and folds the conditions that ranges decide.
 *
 *   w = (int) byte;
 *   switch (w) <default: A, case -1: B, case 250 ... 300: C>   =>   if (byte >= 250) goto C; else goto A;
 */
export const switchRange = definePass({
  name: 'switch-range',
  summary: 'simplify switches and conditions by the ranges of their operands',
  run(fn, context) {
    const editor = new FunctionEditor(fn);
    const reached = new Uint8Array(fn.blocks.length);
    reached[ENTRY] = 1;
    let asked = false;
    for (const id of context.analyses.cfg.reversePostorder) {
      if (!reached[id]) continue;
      const block = fn.blocks[id];
      for (const statement of block.statements) {
        if (statement.kind !== 'assign' || !isComparison(statement.operator)) continue;
        foldComparison(editor, block, statement, context);
        asked = true;
      }
      const { terminator } = block;
      if (terminator.kind === 'branch') foldBranch(editor, block, terminator, context);
      else if (terminator.kind === 'switch') simplifySwitch(editor, block, terminator, context);
      asked ||= terminator.kind === 'branch' || terminator.kind === 'switch';
      for (const next of successorsOf(editor.block(id).terminator)) reached[next] = 1;
    }
    if (asked && context.analyses.get(RANGES).capped) {
      context.remarks.missed(fn.location, 'some ranges were left unknown: a chain or a cycle of values is too long');
    }
    return editor.commit();
  },
});

function foldComparison(editor: FunctionEditor, block: Block, statement: Assign, context: PassContext): void {
  const { result, operator, operands, location } = statement;
  const test = { comparison: operator as Branch['comparison'], left: operands[0], right: operands[1], location };
  const truth = permittedTruth(test, block, context);
  if (truth === undefined) return;
  const value = intConstant(result.type as IntegralType, Number(truth));
  editor.replace(statement, [assign(result, 'copy', [value], location)]);
}

function foldBranch(editor: FunctionEditor, block: Block, terminator: Branch, context: PassContext): void {
  const truth = permittedTruth(terminator, block, context);
  if (truth === undefined) return;
  editor.setTerminator(block.id, goto(truth ? terminator.ifTrue : terminator.ifFalse, terminator.location));
}

/** The answer that a comparison always gives, if there is one and it may be folded. */
function permittedTruth(
  { comparison, left, right, location }: Pick<Branch, 'comparison' | 'left' | 'right' | 'location'>,
  block: Block,
  context: PassContext,
): boolean | undefined {
  const ranges = context.analyses.get(RANGES);
  const truth = ranges.decide(comparison, left, right, block.id);
  if (truth === undefined) return undefined;
  const explain = (): string => {
    if (left.type.kind === 'float') return `the condition is always ${truth}, on the floats that can get there`;
    const [a, b] = [left, right].map((operand) => ranges.at(operand, block.id));
    if (decide(comparison, a, b) === undefined)
      return `the condition is always ${truth}: that follows from how its operands are related`;
    const facts = [left, right].flatMap((operand, at) =>
      operand.kind === 'ssa' ? `${context.analyses.source.of(operand)} is in ${[a, b][at]}` : [],
    );
    return `the condition is always ${truth}${facts.length > 0 ? ': ' : ''}${facts.join(' and ')}`;
  };
  return context.permit('conditions folded', { location, block: block.number }, explain) ? truth : undefined;
}

function simplifySwitch(editor: FunctionEditor, block: Block, terminator: Switch, context: PassContext): void {
  const { analyses, remarks } = context;
  const selector = findSelector(terminator, block.id, analyses.definitions, analyses.get(RANGES), analyses.fn.wrapv);
  const fact = (): string => `${analyses.source.of(selector.operand)} is in ${selector.range}`;
  const plan = planSwitch(terminator, selector);
  if (!plan) remarks.missed(terminator, () => `the switch stays as it is: ${fact()}`);
  else if (
    context.permit('switches simplified', terminator, () => `${describe(plan, selector, terminator)}: ${fact()}`)
  ) {
    applyPlan(editor, block, terminator, selector, plan);
  }
}

function applyPlan(editor: FunctionEditor, { id }: Block, old: Switch, selector: Selector, plan: SwitchPlan): void {
  const { operand, range } = selector;
  switch (plan.kind) {
    case 'jump':
      editor.setTerminator(id, goto(plan.to, old.location));
      break;
    case 'test': {
      const code = new Sequence(editor, old.location);
      editor.setTerminator(id, rangeTest(code, operand, range, plan.run, plan.otherwise));
      editor.append(id, code.statements);
      break;
    }
    case 'switch': {
      const rest = plan.cases.reduce((left, { probability }) => left - (probability ?? 0), 1);
      const probability = old.otherwiseProbability === undefined ? undefined : Math.max(0, rest);
      editor.setTerminator(id, switchOn(operand, plan.cases, plan.otherwise, old.location, probability));
      break;
    }
  }
}

function describe(plan: SwitchPlan, { operand }: Selector, old: Switch): string {
  if (plan.kind !== 'switch') return `the switch becomes a ${plan.kind === 'jump' ? 'jump' : 'range test'}`;
  const changes = [
    operand !== old.operand && 'looks through its operand',
    plan.cases.length !== old.cases.length && `goes from ${old.cases.length} labels to ${plan.cases.length}`,
    plan.otherwise !== old.otherwise && 'loses its default',
  ];
  return `the switch ${changes.filter(Boolean).join(' and ') || 'has its labels trimmed'}`;
}
