import { definePass } from '../pass.ts';

export const schedule = definePass({
  name: 'schedule',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
