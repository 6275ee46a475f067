import { definePass } from '../pass.ts';

export const switchConvert = definePass({
  name: 'switch-convert',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
