/** Holds a rewrite rule to the table's contract: it is sound, and it descends. */
import type { Rule } from '../../passes/forwprop/rules/rule.ts';
import type { Solver } from '../smt/script.ts';
import { checkExhaustively, NEVER_APPLIES } from './exhaustive.ts';
import { orderViolation } from './order.ts';
import { checkAtWidth } from './symbolic.ts';

export interface RuleCheckOptions {
  /** Every value is tried of every type with up to this many bits. */
  readonly exhaustiveBits: number;
  /** In ascending order: the widths to prove by SMT, when there is a solver. */
  readonly widths: readonly number[];
  readonly solver: Solver | undefined;
  /** For one rule at one width, in milliseconds. */
  readonly timeLimit: number;
}

export interface RuleReport {
  /** What is wrong with the rule, if anything is. */
  readonly fault: string | undefined;
  readonly exhausted: readonly number[];
  readonly proved: readonly number[];
  /** The widths at which the solver gave no answer, and those above them. */
  readonly undecided: readonly number[];
}

export async function checkRule(rule: Rule, options: RuleCheckOptions): Promise<RuleReport> {
  const { exhaustiveBits, widths, solver, timeLimit } = options;
  const soundness = checkExhaustively(rule, exhaustiveBits);
  // A rule with a large constant fits no small type, and is left to the solver.
  if (soundness.kind === 'unsound' && soundness.reason !== NEVER_APPLIES)
    return { fault: soundness.reason, exhausted: [], proved: [], undecided: [] };
  const exhausted = soundness.kind === 'sound' ? soundness.widths : [];
  const proved: number[] = [];
  const violation = orderViolation(rule);
  const report = { fault: violation && `rewriting may not end, since ${violation}`, exhausted, proved, undecided: [] };
  for (const bits of widths) {
    if (!solver) break;
    const verdict = await checkAtWidth(rule, bits, widths, solver, timeLimit);
    if (verdict.kind === 'unsound') return { ...report, fault: verdict.reason };
    if (verdict.kind === 'unknown') return { ...report, undecided: widths.slice(widths.indexOf(bits)) };
    if (verdict.kind === 'sound') proved.push(bits);
  }
  return exhausted.length + proved.length > 0
    ? report
    : { ...report, fault: `${NEVER_APPLIES}, at the widths checked` };
}
