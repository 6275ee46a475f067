import { definePass } from '../pass.ts';

export const switchRange = definePass({
  name: 'switch-range',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
