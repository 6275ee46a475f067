/** Tells V8 how long a run to expect. Its defaults suit neither a compiler that runs for a moment nor one that runs for seconds. */

/** Flags by the start of V8's version, since it complains of those that it does not know. */
type Tuning = Readonly<Record<string, readonly string[]>>;

const LATE_TIERS = ['--invocation-count-for-maglev=20000', '--invocation-count-for-turbofan=200000'];

/** In a short run, the optimizing compilers cost more than their code saves. They get only what is very hot. */
const SHORT_RUN: Tuning = {
  '11.3.': [
    '--interrupt-budget=1000000',
    '--no-turbo-inlining',
    '--interrupt-budget-factor-for-feedback-allocation=24',
  ],
  '12.': LATE_TIERS,
  '13.': LATE_TIERS,
};

/** Node 20's engine has no middle tier, so much of a long run is spent waiting for its optimizing compiler. */
const LONG_RUN: Tuning = {
  '11.3.': [
    // Leave the interpreter, and the small young generation, at once.
    '--no-lazy-feedback-allocation',
    '--always-sparkplug',
    '--semi-space-growth-factor=16',
    // Compile sooner, by compiling less.
    '--max-inlined-bytecode-size-cumulative=100',
    '--no-turbo-loop-peeling',
    // Each of these would change its mind during the run, and throw compiled code away.
    '--no-turbo-inline-array-builtins',
    '--no-allocation-site-pretenuring',
  ],
};

/** In characters. */
const LARGE_LISTING = 2 ** 18;

export async function tuneEngineFor(listing: string): Promise<void> {
  if (listing.length > LARGE_LISTING) await apply(LONG_RUN);
}

/** A parallel build keeps every core busy, so what counts is the time on all threads together. */
export function tuneEngineForBuild(): Promise<void> {
  return apply(SHORT_RUN);
}

async function apply(tuning: Tuning): Promise<void> {
  const [, flags] = Object.entries(tuning).find(([version]) => process.versions.v8.startsWith(version)) ?? [];
  if (flags) (await import('node:v8')).setFlagsFromString(flags.join(' '));
}
