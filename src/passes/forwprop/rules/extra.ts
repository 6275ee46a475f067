/** Adds a user's rules to the table's. */
import { cached } from '../../../ir/maps.ts';
import { countStatements } from '../../../ir/module.ts';
import type { PassContext } from '../../pass.ts';
import { RuleIndex } from './matcher.ts';
import { type RuleGroup, readRules } from './rule.ts';
import { RULE_GROUPS } from './table.ts';

const COUNTER = 'rule ';
/** Rules that descend come nowhere near this many rewrites for each statement. */
const MAX_REWRITES = 100;

const indexes = new WeakMap<readonly RuleGroup[], RuleIndex>();

/** Each rule of a user's has a counter of its own among forwprop's. */
export const counterOf = (rule: string): string => COUNTER + rule;
export const isRuleCounter = (counter: string): boolean => counter.startsWith(COUNTER);

export const namesOf = (groups: readonly RuleGroup[] = []): string[] =>
  groups.flatMap(({ rules }) => rules.map(([name]) => name));

/** The user's rules are tried first. */
export function indexWith(extraRules: readonly RuleGroup[]): RuleIndex {
  return cached(indexes, extraRules, () => {
    const own = readRules(extraRules).map((rule) => ({ ...rule, group: counterOf(rule.name) }));
    return new RuleIndex([...own, ...readRules(RULE_GROUPS)]);
  });
}

/** A `permit` that ends the pass when a user's rule undoes itself, or what another rule does. */
export function watchedPermit({ permit, analyses: { fn } }: PassContext): PassContext['permit'] {
  let left = MAX_REWRITES * countStatements(fn);
  return (counter, subject, what) => {
    if (isRuleCounter(counter) && --left < 0)
      throw new RangeError(
        `rewriting '${fn.name}' with the rule '${counter.slice(COUNTER.length)}' does not end; see 'optc rules --check'`,
      );
    return permit(counter, subject, what);
  };
}
