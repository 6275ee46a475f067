/** Where in GCC's pipeline optc's passes run. */
import type { OptimizeOptions } from '../optimize.ts';
import type { Compilation } from './command-line.ts';

export interface Stage {
  /** It runs just before this pass of GCC. */
  readonly at: string;
  readonly options: OptimizeOptions;
  /** Spares the time of handing over a function without a loop. */
  readonly needsLoop?: boolean;
}

/** GCC has cleaned up and vectorized by then, and has not yet turned addresses into what the machine wants. */
const LOOP_POINT = 'aprefetch';
/** GCC's vectorizer has had the stores that it wants, and GCC's own merging takes what is left. */
const LATE_POINT = 'widening_mul';
/** The end of the passes that run before link-time optimization. */
const EARLY_POINT = 'release_ssa';

export function stagesFor(
  options: OptimizeOptions,
  at: string | undefined,
  { forSize, stopsEarly }: Compilation,
): Stage[] {
  const point = at ?? (stopsEarly ? EARLY_POINT : undefined);
  if (options.passes !== undefined || options.level !== undefined) return [{ at: point ?? LOOP_POINT, options }];
  const stages = [
    ...(forSize ? [] : [{ at: LOOP_POINT, passes: 'prefetch', needsLoop: true }]),
    { at: LATE_POINT, passes: 'switch-range,forwprop,store-merge' },
  ];
  if (point !== undefined) return [{ at: point, options: { ...options, passes: stages.map(({ passes }) => passes) } }];
  return stages.map(({ passes, ...stage }) => ({ ...stage, options: { ...options, passes } }));
}
