/** Where in GCC's pipeline optc's passes run. */
import type { Statistics } from '../journal.ts';
import type { OptimizeOptions } from '../optimize.ts';
import type { Compilation } from './command-line.ts';

export interface Stage {
  /** It runs just before this pass of GCC. */
  readonly at: string;
  readonly options: OptimizeOptions;
  /** Whether the changes that these counters tell of are worth handing the function back for. */
  isWorthRebuilding(stats: Statistics): boolean;
}

/**
 * By then GCC has cleaned up and vectorized loops, and has not yet turned addresses into what the machine wants. Enough of
 * its passes follow to tidy up after ours. Later points measured worse for all of the default passes.
 */
const USUAL_POINT = 'aprefetch';
/** The end of the passes that run before link-time optimization. */
const EARLY_POINT = 'release_ssa';

export function stageFor(
  options: OptimizeOptions,
  at: string | undefined,
  { forSize, checksLoads, stopsEarly }: Compilation,
): Stage {
  const isChosen = options.passes !== undefined || options.level !== undefined;
  const passes = `switch-range,forwprop,store-merge${forSize || checksLoads ? '' : ',prefetch'}`;
  return {
    at: at ?? (stopsEarly ? EARLY_POINT : USUAL_POINT),
    options: isChosen ? options : { ...options, passes },
    isWorthRebuilding: (stats) => isChosen || !onlyPrepares(stats),
  };
}

/** These counters of forwprop tell of clean-ups. They help our other passes, but GCC's later passes make them anyway. */
const CLEAN_UPS = new Set(['copies', 'addresses', 'constants', 'conversions', 'comparisons', 'arithmetic']);

function onlyPrepares(stats: Statistics): boolean {
  return Object.entries(stats).every(
    ([pass, counters]) => pass === 'forwprop' && Object.keys(counters).every((counter) => CLEAN_UPS.has(counter)),
  );
}
