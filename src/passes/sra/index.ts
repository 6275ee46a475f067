import { definePass } from '../pass.ts';

export const sra = definePass({
  name: 'sra',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
