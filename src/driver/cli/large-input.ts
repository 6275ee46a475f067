/** What pays only on a large listing: tuning the engine, and streaming. */
import { streamListing } from '../stream.ts';
import type { CompileFlags } from './compile.ts';
import type { LoadedOptions } from './flags.ts';
import { Progress } from './progress.ts';

/** The flags that need the whole module. */
const WATCHING = [
  'dump',
  'dumpDir',
  'diff',
  'remarks',
  'stats',
  'time',
  'validate',
  'html',
  'verifyEach',
  'function',
] as const;

/** Node 20's engine has no middle tier, so that much of a run is spent waiting for its optimizing compiler. */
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

/** The resulting listing, or nothing when the whole module must be read instead, which also reports any fault. */
export async function compileLarge(
  file: string,
  text: string,
  flags: CompileFlags,
  options: LoadedOptions,
): Promise<string | undefined> {
  if (process.versions.v8.startsWith(TUNED_ENGINE))
    (await import('node:v8')).setFlagsFromString(ENGINE_FLAGS.join(' '));
  if (flags.emit !== 'ir' || WATCHING.some((flag) => flags[flag])) return undefined;
  const progress = new Progress();
  try {
    return streamListing(text, options, Boolean(flags.fwrapv), (name) => progress.show(`${file}: ${name}`));
  } finally {
    progress.clear();
  }
}
