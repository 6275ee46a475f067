import { definePass } from './pass.ts';

export const ccp = definePass({
  name: 'ccp',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
