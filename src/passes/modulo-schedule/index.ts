/**
 * Swing modulo scheduling: overlaps the iterations of a counted loop, so that one's work hides another's latencies.
 *
 *   do { x = a[i]; b[i] = x * c; } while (++i < n);
 *     =>   x = a[0];  do { y = a[i + 1]; b[i] = x * c; x = y; } while (++i < n - 1);  b[i] = x * c;
 */
import { FunctionEditor } from '../../ir/editor.ts';
import { pipelineOf } from '../../target/pipeline/built-in.ts';
import { flag, integer } from '../options.ts';
import { definePass } from '../pass.ts';
import { atLoop } from '../remarks.ts';
import { asCountedLoop } from './counted-loop.ts';
import { type Plan, planLoop } from './plan.ts';
import { describePlan } from './report.ts';
import { applyPlans } from './rewrite.ts';

export const moduloSchedule = definePass({
  name: 'modulo-schedule',
  aliases: ['sms'],
  summary: 'overlap the iterations of counted loops for an in-order pipeline',
  options: {
    maxStatements: integer(150, 'most statements and PHIs in a loop', { max: 1000 }),
    maxStages: integer(16, 'most iterations under way at once', { min: 1, max: 64 }),
    maxIiFactor: integer(2, 'give up when II passes this multiple of MII', {
      min: 1,
      max: 16,
      param: 'sms-max-ii-factor',
    }),
    always: flag(false, 'pipeline a loop even when the model shows no gain'),
  },
  run(fn, { analyses, target, options, remarks, permit }) {
    const editor = new FunctionEditor(fn);
    const plans: Plan[] = [];
    for (const loop of analyses.loops.all) {
      if (loop.descendants > 0) continue;
      const pipeline = pipelineOf(target);
      const site = atLoop(loop, analyses);
      const counted = asCountedLoop(loop, analyses, editor, options.maxStatements);
      const plan = counted.kind === 'declined' ? counted : planLoop(counted, analyses, pipeline, options);
      if (plan.kind === 'declined') remarks.missed(site, `loop not pipelined: ${plan.reason}`);
      else if (permit('loops pipelined', site, () => describePlan(plan, fn, analyses.abi, pipeline))) plans.push(plan);
    }
    return applyPlans(plans, editor, analyses);
  },
});
