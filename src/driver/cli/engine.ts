/** Node 20's engine has no middle tier, so on a large input much of a run is spent waiting for its optimizing compiler. */
const TUNED_ENGINE = '11.';
const ENGINE_FLAGS = [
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
];

/** In characters. */
const LARGE_LISTING = 2 ** 18;

export async function tuneEngineFor(listing: string): Promise<void> {
  if (listing.length > LARGE_LISTING && process.versions.v8.startsWith(TUNED_ENGINE))
    (await import('node:v8')).setFlagsFromString(ENGINE_FLAGS.join(' '));
}
