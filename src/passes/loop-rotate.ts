import { definePass } from './pass.ts';

export const loopRotate = definePass({
  name: 'loop-rotate',
  summary: 'not implemented',
  run(fn, { remarks }) {
    remarks.missed(fn.location, 'not implemented');
    return fn;
  },
});
