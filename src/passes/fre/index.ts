import { definePass } from '../pass.ts';

export const fre = definePass({
  name: 'fre',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
