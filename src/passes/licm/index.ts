import { formatReference } from '../../ir/text/format.ts';
import { integer } from '../options.ts';
import { definePass } from '../pass.ts';
import { Hoisting } from './hoist.ts';
import { applyPromotions, findPromotions } from './promote.ts';

/**
 * Moves what is the same in every iteration in front of its loop, and stores to one address behind it.
 *
 *   do { t = a * b; *p += t; } while (c);   =>   t = a * b; r = *p; do r += t; while (c); *p = r;
 */
export const licm = definePass({
  name: 'licm',
  summary: 'move invariant computations, loads and stores out of loops',
  options: {
    maxWrites: integer(250, 'most writes in a loop whose loads and stores are to move'),
  },
  run(fn, context) {
    const { analyses, options, permit } = context;
    if (fn.blocks.length === 1 || analyses.loops.all.length === 0) return fn;
    const hoisting = new Hoisting(analyses, context, options.maxWrites);
    const promotions = findPromotions(analyses, hoisting, options.maxWrites, context.remarks).filter(({ model }) =>
      permit('promoted', model, () => `kept ${formatReference(model.target, analyses.abi)} in a register`),
    );
    const hoisted = hoisting.apply();
    return promotions.length === 0 ? hoisted : applyPromotions(analyses, analyses.after(hoisted), promotions);
  },
});
