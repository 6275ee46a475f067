/**
 * Fetches into the cache the data that a later iteration of a loop will use.
 *
 *   for (i = 0; i < n; i++) s += a[key[i]];   =>   for (...) { prefetch (&a[key[i + 48]]); s += a[key[i]]; }
 *
 * Each loop goes through these steps:
 *
 * 1. references.ts lists its memory references. An address either walks by a step, or is irregular like `a[key[i]]`.
 * 2. cost.ts estimates the time of an iteration, which says how many iterations ahead a prefetch must run. trips.ts
 *    estimates how many iterations the loop runs.
 * 3. The prefetch above needs a real load of `key[i + 48]`, the look-ahead, which must not fault. So horizon.ts says how
 *    far the loop is sure to go on: to its trip count, to the tail of a work list (work-list.ts), or to the end of a
 *    sparse matrix (rows.ts). If a store might change `n` or `key`, overlap.ts finds run-time tests that it does not.
 * 4. candidates.ts proposes a prefetch for each reference that keeps reaching new cache lines. reuse.ts says which lines
 *    and how often, and look-ahead.ts how an irregular address can be computed early and safely.
 * 5. locality.ts finds the data that is used only once, and so should not stay in the cache.
 * 6. refusals.ts drops the candidates that would not pay, by a table of rules. The rules ask hardware.ts what the
 *    processor does without help, and existing.ts what the program prefetches already.
 * 7. slots.ts shares out the prefetches that can be under way at once, and chooses how far to unroll the loop.
 * 8. apply.ts inserts the prefetches, in a copy of the loop or behind a test (guard.ts). replay.ts writes the code that
 *    computes an irregular address, and admission.ts the tests that turn prefetching on before the loop.
 *
 * plan.ts runs steps 1 to 7, which change nothing. report.ts and causes.ts put a plan into words.
 */

import { FunctionEditor } from '../../ir/editor.ts';
import { definePass } from '../pass.ts';
import { atLoop } from '../remarks.ts';
import { redefinitionsIn } from '../transforms/copy-loop.ts';
import { shapeLoops } from '../transforms/loop-shape.ts';
import { repairSsa } from '../transforms/ssa-repair.ts';
import { Prefetcher } from './apply.ts';
import { isPrefetched } from './candidates.ts';
import { OPTIONS } from './options.ts';
import { changesLoop, type Plan, planLoop } from './plan.ts';
import { describePlan, describeRefused } from './report.ts';

export const prefetch = definePass({
  name: 'prefetch',
  aliases: ['aprefetch', 'array-prefetch'],
  summary: 'prefetch the data of later loop iterations',
  options: OPTIONS,
  run(fn, pass) {
    const { target, options, remarks, globalOf } = pass;
    if (pass.analyses.loops.all.length === 0) return fn;
    const { analyses, loops } = shapeLoops(pass.analyses, pass.analyses.loops.all);
    const plans: Plan[] = [];

    for (const loop of loops) {
      const plan = planLoop({ loop, analyses, certain: analyses, target, options, globalOf });
      if (plan === undefined) continue;
      const site = atLoop(loop, analyses);
      if (typeof plan === 'string') remarks.missed(site, `loop not prefetched: ${plan}`);
      else if (!changesLoop(plan)) remarks.missed(site, () => describePlan(plan));
      else if (pass.permit('loops', site, () => describePlan(plan))) {
        plans.push(plan);
        pass.count('references', plan.candidates.filter(isPrefetched).length);
        for (const candidate of plan.candidates.filter(({ refusal }) => refusal))
          remarks.missed(candidate.subject.statement, () => describeRefused(candidate, plan));
      }
    }
    if (plans.length === 0) return fn;

    // Inner loops go first, since they expect the blocks round them to be as they were.
    const editor = new FunctionEditor(analyses.fn);
    const prefetchers = plans.map((plan) => new Prefetcher(editor, plan));
    for (const prefetcher of prefetchers.toReversed()) prefetcher.apply();
    return repairSsa(analyses.after(editor.commit()), redefinitionsIn(prefetchers.flatMap(({ versions }) => versions)));
  },
});
