/**
 * Fetches into the cache the data that a later iteration of a loop will use.
 *
 *   for (i = 0; i < n; i++) s += a[key[i]];   =>   for (...) { prefetch (&a[key[i + 48]]); s += a[key[i]]; }
 *
 * Each loop goes through these steps:
 *
 * 1. references.ts lists its memory references. An address either walks by a step, or is irregular like `a[key[i]]`.
 * 2. cost.ts estimates the time of an iteration, which says how many iterations ahead a prefetch must run.
 * 3. candidates.ts proposes a prefetch for each reference that keeps reaching new cache lines. reuse.ts says how often
 *    it reaches one, and look-ahead.ts how an irregular address can be computed early and safely.
 * 4. locality.ts finds the data that is used only once, and so should not stay in the cache.
 * 5. refusals.ts drops the candidates that would not pay, by a table of rules. The rules ask hardware.ts what the
 *    processor does without help, and existing.ts what the program prefetches already.
 * 6. slots.ts shares out the prefetches that can be under way at once, and chooses how far to unroll the loop.
 * 7. apply.ts inserts the prefetches, with replay.ts for the code that computes an irregular address.
 *
 * plan.ts runs steps 1 to 6, which change nothing, and report.ts puts a plan into words.
 */
import { FunctionEditor } from '../../ir/editor.ts';
import type { Location } from '../../ir/errors.ts';
import { definePass } from '../pass.ts';
import { shapeLoops } from '../transforms/loop-shape.ts';
import { Prefetcher } from './apply.ts';
import { isPrefetched } from './candidates.ts';
import { type LoopContext, OPTIONS } from './options.ts';
import { changesLoop, planLoop } from './plan.ts';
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
    const editor = new FunctionEditor(analyses.fn);
    let changed = false;

    for (const loop of loops) {
      const context: LoopContext = { loop, analyses, target, options, globalOf };
      const plan = planLoop(context);
      if (plan === undefined) continue;
      const location = locationOf(context);
      if (typeof plan === 'string') remarks.missed(location, `loop not prefetched: ${plan}`);
      else if (!changesLoop(plan)) remarks.missed(location, () => describePlan(plan, context));
      else if (pass.permit('loops', location, () => describePlan(plan, context))) {
        new Prefetcher(editor, context, plan).apply();
        changed = true;
        pass.count('references', plan.candidates.filter(isPrefetched).length);
        for (const candidate of plan.candidates.filter(({ refusal }) => refusal))
          remarks.missed(candidate.subject.statement.location, () => describeRefused(candidate, context));
      }
    }
    return changed ? editor.commit() : fn;
  },
});

/** The location of the exit test, which is where the source names the loop. */
function locationOf({ loop, analyses: { fn, cfg, loops } }: LoopContext): Location | undefined {
  const exiting = loop.ownBlocks.find((id) => cfg.successors[id].some((to) => !loops.contains(loop, to)));
  const { statements, terminator } = fn.blocks[exiting ?? loop.header];
  return terminator.location ?? statements.at(0)?.location ?? fn.location;
}
