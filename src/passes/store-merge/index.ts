/**
 * Replaces narrow stores to neighbouring addresses with fewer, wider ones, and likewise narrow loads.
 *
 *   p[0] = 1; p[1] = 2;        =>   MEM <unsigned short> [p] = 513;
 *   p[0] = v >> 8; p[1] = v;   =>   MEM <unsigned short> [p] = v r<< 8;
 *
 * A write is a store, a clear, a copy, or a `mem*` call of known size (writes.ts). Writes go through these steps:
 *
 * 1. chains.ts collects writes that share a base address into a chain. Within a chain, writes that are adjacent or
 *    overlap form a group. A group ends when another statement may access its bytes, and then goes through steps 2 to 5.
 * 2. coalesce.ts finds which write is the last to set each bit of the group.
 * 3. provenance.ts describes each written value as pieces of names and loads, in the form that bits.ts defines.
 * 4. split.ts chooses the cheapest words, which are new stores of one integer each, that cover the bytes. To price a
 *    word, assemble.ts builds its value from the pieces, with wide-loads.ts for those that come from memory. A long
 *    stretch of constants may become one clear or one string instead, in bulk-writes.ts.
 * 5. emit.ts puts each new store after the last write to its bytes, and removes the old ones.
 *
 * plan.ts runs steps 2 to 4, which change nothing. Every step describes addresses as in places.ts, and asks timeline.ts
 * whether a load may move past the statements in its way. describe.ts words the remarks.
 *
 * Before all this, loads.ts finds values that are put together from narrow loads, and rebuilds them with the tools of
 * steps 3 and 4. comparisons.ts, which only `load-merge` runs, merges comparisons such as `p->a == 1 && p->b == 2`.
 */

import { atSameAnchor } from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import type { IrFunction } from '../../ir/module.ts';
import type { Statement } from '../../ir/statements.ts';
import type { Target } from '../../target/target.ts';
import { flag, integer } from '../options.ts';
import { definePass, type PassContext } from '../pass.ts';
import { UseGraph } from '../transforms/use-graph.ts';
import { Assembler } from './assemble.ts';
import { ChainFinder, type Group } from './chains.ts';
import { mergeTests } from './comparisons.ts';
import { describeEnding, describeMerge, describeNearMiss, describeRefusal } from './describe.ts';
import { applyMerge } from './emit.ts';
import { mergeLoads } from './loads.ts';
import { findNearMisses } from './near-misses.ts';
import type { AccessRules } from './places.ts';
import { planGroup } from './plan.ts';
import { BitTracer } from './provenance.ts';
import { Timeline } from './timeline.ts';
import { Contents } from './writes.ts';

const OPTIONS = {
  maxStores: integer(64, 'most stores in one chain', { param: 'max-stores-to-merge', min: 2, max: 65536 }),
  maxChains: integer(64, 'most chains open at once', { param: 'max-store-chains-to-track', min: 1, max: 65536 }),
  allowUnaligned: flag(true, 'make misaligned accesses where the target has them', {
    param: 'store-merging-allow-unaligned',
  }),
  storeCost: integer(2, 'how many simple operations one store is worth', { min: 1, max: 1000 }),
  loads: flag(true, 'also merge loads whose values are put together'),
};

export const storeMerge = definePass({
  name: 'store-merge',
  aliases: ['store-merging'],
  summary: 'merge neighbouring stores, and loads, into wider ones',
  options: OPTIONS,
  run(_, context) {
    const { analyses, target, options } = context;
    const rules = rulesFor(target, options.allowUnaligned);
    const withWideLoads = options.loads ? analyses.after(mergeLoads(analyses, rules, context)) : analyses;
    return mergeStores(withWideLoads, rules, context);
  },
});

/** Merges loads as `store-merge` does, and then comparisons. It runs early, so that other passes see whole words. */
export const loadMerge = definePass({
  name: 'load-merge',
  summary: 'merge neighbouring loads that are put together, or tested in a row, into wider ones',
  options: { allowUnaligned: OPTIONS.allowUnaligned },
  run(_, context) {
    const { analyses, target, options } = context;
    const rules = rulesFor(target, options.allowUnaligned);
    return mergeTests(analyses.after(mergeLoads(analyses, rules, context)), rules, context);
  },
});

function rulesFor(target: Target, allowUnaligned: boolean): AccessRules {
  return {
    maxSize: target.maxStoreSize,
    unaligned: target.unalignedAccess && allowUnaligned,
    byteSwap: target.byteSwap,
  };
}

function mergeStores(analyses: Analyses, rules: AccessRules, context: PassContext<typeof OPTIONS>): IrFunction {
  const { remarks, options } = context;
  const timeline = new Timeline(analyses);
  let graph: UseGraph | undefined;
  const tools = {
    analyses,
    contents: new Contents(analyses, new BitTracer(analyses, timeline), context),
    assembler: new Assembler(analyses, timeline, rules),
    rules,
    storeCost: options.storeCost,
  };
  const explained = remarks.wanted ? new Set<Statement>() : undefined;
  const merge = (group: Group): void => {
    const first = group.writes[0].statement;
    for (const { statement } of group.writes) explained?.add(statement);
    const plan = planGroup(group, tools);
    if (plan.kind === 'declined') remarks.missed(first, () => describeRefusal(group, plan.reason));
    else if (context.permit('store groups', first, () => describeMerge(group, plan, analyses))) {
      context.count('stores saved', plan.removed.length - plan.stores.length);
      graph ??= new UseGraph(analyses);
      applyMerge(graph, plan);
      // The new stores write later than the old ones did, which a load that moves must now respect.
      for (const { address, size, after } of plan.stores)
        timeline.recordDelayed(after.time, atSameAnchor(after.extent, address.offset * 8, size * 8));
    }
  };
  new ChainFinder(analyses, timeline, {
    maxSize: rules.maxSize,
    maxStores: options.maxStores,
    maxChains: options.maxChains,
    merge,
    separated({ statement }, ending) {
      explained?.add(statement);
      remarks.missed(statement, () => describeEnding(ending, analyses));
    },
  }).run();
  for (const miss of explained ? findNearMisses(analyses, rules.maxSize) : [])
    if (!explained?.has(miss.store)) remarks.missed(miss.store, describeNearMiss(miss, analyses));
  return graph?.commit() ?? analyses.fn;
}
