/** What pays only on a large listing: tuning the engine, and streaming. */
import { setFlagsFromString } from 'node:v8';
import { streamListing } from '../stream.ts';
import type { CompileFlags } from './compile.ts';
import type { LoadedOptions } from './flags.ts';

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

/** The resulting listing, or nothing when the whole module must be read instead, which also reports any fault. */
export function compileLarge(text: string, flags: CompileFlags, options: LoadedOptions): string | undefined {
  // Most of a run is spent waiting for the optimizing compiler, which is much quicker with little inlining.
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=100');
  if (flags.emit !== 'ir' || WATCHING.some((flag) => flags[flag])) return undefined;
  return streamListing(text, options, Boolean(flags.fwrapv));
}
