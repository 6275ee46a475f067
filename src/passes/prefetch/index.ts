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
