import { definePass } from './pass.ts';

export const cfgCleanup = definePass({
  name: 'cfg-cleanup',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
