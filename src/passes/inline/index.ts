import { definePass } from '../pass.ts';

export const inline = definePass({
  name: 'inline',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
