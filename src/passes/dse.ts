import { definePass } from './pass.ts';

export const dse = definePass({
  name: 'dse',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
