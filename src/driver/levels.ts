import type { Target } from '../target/target.ts';

interface Stage {
  /** The lowest level that runs it. */
  readonly level: 1 | 2 | 3;
  readonly passes: string;
  readonly inOrderOnly?: boolean;
}

/** Inlining again must not multiply frames, so it takes only the callees that have no locals, or only one use. */
const INLINE_AGAIN = 'inline{max-frame-size=0},inline{max-size=0}';
const SIMPLIFY = 'ccp,fre,pre,forwprop,dse,dce,sra,switch-range,cfg-cleanup,thread-jumps';

/** A level runs the stages up to it, in this order. */
const STAGES: readonly Stage[] = [
  { level: 1, passes: 'ccp,sra,forwprop,fre,dce,cfg-cleanup' },
  { level: 2, passes: 'inline,statics,arguments,ccp,forwprop,dce,sra,cfg-cleanup' },
  { level: 2, passes: 'switch-range,loop-rotate,loop-unroll,load-merge' },
  { level: 2, passes: `repeat(${SIMPLIFY}){max=2}` },
  {
    level: 3,
    passes: `repeat(${INLINE_AGAIN},statics{ranges=true},arguments,loop-unroll{max-size=200},loop-delete,${SIMPLIFY}){max=4}`,
  },
  { level: 2, passes: 'cfg-cleanup,if-to-switch,switch-convert,loop-delete,licm,if-convert,fre,forwprop' },
  { level: 3, passes: 'switch-range,ccp,cfg-cleanup' },
  { level: 1, passes: 'dse' },
  { level: 2, passes: 'store-merge,sra' },
  { level: 3, passes: 'dce,cfg-cleanup,prefetch,forwprop' },
  { level: 2, passes: 'address-modes' },
  { level: 1, passes: 'dce,cfg-cleanup' },
  { level: 3, passes: 'modulo-schedule,schedule', inOrderOnly: true },
];

interface Constraint {
  readonly first: string;
  readonly next: string;
  /** `precedes`: `first` has run before `next` first does. `follows`: `next` runs again after the last `first`. */
  readonly kind: 'precedes' | 'follows';
  readonly reason: string;
}

function precedes(first: string, next: string, reason: string): Constraint {
  return { kind: 'precedes', first, next, reason };
}

function isFollowedBy(first: string, next: string, reason: string): Constraint {
  return { kind: 'follows', first, next, reason };
}

/** Why the stages are in this order. No pass needs another to be correct; these only make it find more. */
export const ORDERING: readonly Constraint[] = [
  precedes('ccp', 'sra', 'an access through a constant pointer no longer takes the address of its variable'),
  precedes('dce', 'inline', 'a callee is judged by its size once cleaned up'),
  isFollowedBy('inline', 'sra', 'a variable whose address went only to an inlined call can live in registers'),
  precedes('switch-range', 'loop-rotate', 'a test at the top of a loop bounds its counter most plainly'),
  precedes('cfg-cleanup', 'thread-jumps', 'a chain of PHIs merged into one shows all its constants to the test'),
  precedes('inline', 'statics', 'a pointer that went only to an inlined call is seen where it is used'),
  isFollowedBy('statics', 'ccp', 'loads of the new constants fold'),
  isFollowedBy('arguments', 'dce', 'what was computed for a dropped parameter is unused'),
  precedes('loop-unroll', 'store-merge', 'the stores of the iterations lie side by side'),
  isFollowedBy('load-merge', 'fre', 'a merged load may repeat a wide one'),
  precedes('fre', 'pre', 'a load that a dominating access decides needs no search of the paths'),
  precedes('thread-jumps', 'if-convert', 'a PHI of constants can decide a later test, and a selection cannot'),
  isFollowedBy('if-convert', 'forwprop', 'selections become MIN and MAX, and take in constants'),
  precedes('if-to-switch', 'switch-convert', 'a chain of tests can become a table'),
  isFollowedBy('store-merge', 'sra', 'a local that was written in pieces may now be used only whole'),
  precedes('dse', 'loop-delete', 'a loop that only fills an unread array has no effect without its stores'),
  precedes('loop-rotate', 'licm', 'the body of a rotated loop is sure to run, so what may fault can leave it'),
  isFollowedBy('loop-rotate', 'cfg-cleanup', 'the old header joins the latch, and a simple loop becomes one block'),
  precedes('switch-range', 'switch-convert', 'labels that cannot match would widen the table'),
  isFollowedBy('licm', 'fre', 'statements hoisted from different places meet in one block'),
  precedes('dse', 'store-merge', 'a dead store that has been merged cannot be removed'),
  isFollowedBy('store-merge', 'dce', 'merging leaves the pieces of the old values unused'),
  precedes('licm', 'prefetch', 'the distance ahead rests on the time of an iteration'),
  precedes('licm', 'address-modes', 'arithmetic that is part of a reference cannot be hoisted'),
  isFollowedBy('address-modes', 'dce', 'the arithmetic that was folded is left unused'),
  precedes('prefetch', 'modulo-schedule', 'prefetches need issue slots too'),
  precedes('modulo-schedule', 'schedule', 'prologues and epilogues are ordinary blocks'),
];

/** The pipeline that `-O0` to `-O3` stand for. */
export function levelPipeline(level: number, target: Target): string {
  return STAGES.filter((stage) => stage.level <= level && (target.inOrder || !stage.inOrderOnly))
    .map(({ passes }) => passes)
    .join();
}
