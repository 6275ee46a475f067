import { integer } from '../options.ts';
import { definePass } from '../pass.ts';
import { hoistInvariants } from './hoist.ts';
import { promoteStores } from './promote.ts';

/**
 * Moves what is the same in every iteration in front of its loop, and stores to one address behind it.
 *
 *   do { t = a * b; *p += t; } while (c);   =>   t = a * b; r = *p; do r += t; while (c); *p = r;
 */
export const licm = definePass({
  name: 'licm',
  summary: 'move invariant computations, loads and stores out of loops',
  options: {
    maxAccesses: integer(250, 'most memory accesses in a loop that are compared with one another'),
  },
  run(fn, context) {
    const { analyses, options } = context;
    if (fn.blocks.length === 1 || analyses.loops.all.length === 0) return fn;
    const hoisted = analyses.after(hoistInvariants(analyses, context, options.maxAccesses));
    return promoteStores(hoisted, context, options.maxAccesses);
  },
});
