import { definePass } from '../pass.ts';

export const licm = definePass({
  name: 'licm',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
