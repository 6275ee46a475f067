import { definePass } from '../pass.ts';

export const forwprop = definePass({
  name: 'forwprop',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});

export const plusminusMult = definePass({
  name: 'plusminus-mult',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
