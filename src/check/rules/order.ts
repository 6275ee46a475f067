/**
 * Why rewriting ends. A term weighs the sum of its operators. A rule that leaves less weight, and no variable more often
 * than it found it, makes every term that holds its pattern lighter; and weights are whole and never negative.
 */
import type { Rule } from '../../passes/forwprop/rules/rule.ts';
import { formatTerm, mentions, type RuleTerm } from '../../passes/forwprop/rules/terms.ts';

const USUAL_WEIGHT = 4;
/** An operator weighs more than those that it should give way to. Commuted forms weigh the same. */
const WEIGHTS = new Map([
  ['convert', 3],
  ...['sub', 'xor', 'lt', 'le', 'gt', 'ge'].map((operator) => [operator, 5] as const),
  ['mul', 6],
  ...['div', 'exactDiv', 'rem'].map((operator) => [operator, 7] as const),
]);

/** `cmp` and its opposite weigh what `comparison` does. A part with no variable is a number, and weighs nothing. */
export function weightOf(term: RuleTerm, comparison = 'eq'): number {
  if (term.kind !== 'application' || !mentions(term, 'variable')) return 0;
  const operator = term.operator === 'cmp' || term.operator === 'inverse' ? comparison : term.operator;
  return term.operands.reduce(
    (sum, operand) => sum + weightOf(operand, comparison),
    WEIGHTS.get(operator) ?? USUAL_WEIGHT,
  );
}

function variablesOf(term: RuleTerm): string[] {
  if (term.kind === 'application') return term.operands.flatMap(variablesOf);
  return term.kind === 'variable' ? [term.name] : [];
}

/** Why rewriting with a rule might not end, or undefined when the rule descends. */
export function orderViolation({ pattern, result }: Pick<Rule, 'pattern' | 'result'>): string | undefined {
  const found = variablesOf(pattern);
  for (const name of variablesOf(result)) {
    if (!found.includes(name)) return `its result has ${name} more often than its pattern`;
    found.splice(found.indexOf(name), 1);
  }
  for (const comparison of ['eq', 'lt']) {
    const [before, after] = [pattern, result].map((term) => weightOf(term, comparison));
    if (after >= before) return `${formatTerm(result)} weighs ${after}, and its pattern only ${before}`;
  }
  return undefined;
}
