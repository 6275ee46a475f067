import { definePass } from '../pass.ts';

export const prefetch = definePass({
  name: 'prefetch',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
