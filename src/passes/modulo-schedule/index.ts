import { definePass } from '../pass.ts';

export const moduloSchedule = definePass({
  name: 'modulo-schedule',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
