import type { Target } from '../target/target.ts';

const O1 = 'sra,ccp,forwprop,dce,cfg-cleanup';
const O2 = `${O1},inline,${O1},loop-rotate,repeat(fre,forwprop,ccp,switch-range,cfg-cleanup),licm,dse,switch-convert,dce,store-merge,forwprop,dce,cfg-cleanup`;

/** The pipeline that `-O0` to `-O3` stand for. */
export function levelPipeline(level: number, target: Target): string {
  return ['', O1, O2, `${O2},prefetch${target.inOrder ? ',modulo-schedule,schedule' : ''}`][level];
}
