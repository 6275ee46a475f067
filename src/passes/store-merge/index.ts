import { definePass } from '../pass.ts';

export const storeMerge = definePass({
  name: 'store-merge',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
