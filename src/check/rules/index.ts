/** Holds a rewrite rule to the table's contract: it is sound, and it descends. */
import type { Rule } from '../../passes/forwprop/rules/rule.ts';
import type { Solver } from '../smt/script.ts';
import { checkExhaustively } from './exhaustive.ts';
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
  if (soundness.kind === 'unsound') return { fault: soundness.reason, exhausted: [], proved: [], undecided: [] };
  const proved: number[] = [];
  const report = { fault: orderViolation(rule), exhausted: soundness.widths, proved, undecided: [] };
  if (!solver) return report;
  for (const bits of widths) {
    const verdict = await checkAtWidth(rule, bits, widths, solver, timeLimit);
    if (verdict.kind === 'unsound') return { ...report, fault: verdict.reason };
    if (verdict.kind === 'unknown') return { ...report, undecided: widths.slice(widths.indexOf(bits)) };
    if (verdict.kind === 'sound') proved.push(bits);
  }
  return report;
}
