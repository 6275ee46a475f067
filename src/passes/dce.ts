import { definePass } from './pass.ts';

export const dce = definePass({
  name: 'dce',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
