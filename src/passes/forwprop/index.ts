/**
 * Substitutes definitions into their uses wherever the two together are simpler.
 *
 *   a = x + 1; b = a + 2; w = (long) b; if (w == 7)   =>   if (x == 4)
 */

import type { IrFunction } from '../../ir/module.ts';
import { definePass, type PassContext } from '../pass.ts';
import { UseGraph } from '../transforms/use-graph.ts';
import { indexWith, watchedPermit } from './rules/extra.ts';
import { RuleIndex } from './rules/matcher.ts';
import { readRules } from './rules/rule.ts';
import { PLUSMINUS_MULT, RULE_GROUPS } from './rules/table.ts';
import { isWorthVisit, Simplifier } from './simplifier.ts';
import { normalizeSums, SUM_OPTIONS } from './sums/index.ts';
import { deriveNeighbours } from './sums/neighbours.ts';
import { cancelFactors } from './sums/quotients.ts';

type Scope = 'everything' | 'sums';

/** The table is read on first use, which keeps it out of start-up. */
const indexes: Partial<Record<Scope, RuleIndex>> = {};

function rewrite(context: PassContext<typeof SUM_OPTIONS>, scope: Scope): IrFunction {
  indexes[scope] ??= new RuleIndex(readRules(scope === 'sums' ? [PLUSMINUS_MULT] : RULE_GROUPS));
  const graph = new UseGraph(context.analyses, isWorthVisit);
  const simplifier =
    scope === 'everything' && context.extraRules?.length
      ? new Simplifier(graph, indexWith(context.extraRules), { permit: watchedPermit(context) }, false)
      : new Simplifier(graph, indexes[scope], context, scope === 'sums');
  for (let sums = simplifier.run(); sums.length > 0; sums = simplifier.run()) {
    cancelFactors(graph, sums, context);
    normalizeSums(graph, sums, context);
    deriveNeighbours(graph, sums, context);
  }
  return graph.commit();
}

export const forwprop = definePass({
  name: 'forwprop',
  summary: 'propagate copies, constants and addresses, and simplify by the rule table',
  options: SUM_OPTIONS,
  run: (_, context) => rewrite(context, 'everything'),
});

export const plusminusMult = definePass({
  name: 'plusminus-mult',
  summary: "cancel and factor sums of products: forwprop's group of that name, alone",
  options: SUM_OPTIONS,
  run: (_, context) => rewrite(context, 'sums'),
});
