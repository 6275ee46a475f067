/** The main job for one file. It runs on the main thread or in a worker. */

import type { Module } from '../../ir/module.ts';
import { print } from '../../ir/text/print.ts';
import { now } from '../clock.ts';
import { tuneEngineFor } from './engine.ts';
import { describeFailure, EXIT } from './failure.ts';
import type { LoadedOptions, WatchFlags } from './flags.ts';
import { type Log, parseListing, readListing } from './input.ts';
import { formatTimings } from './remark-text.ts';
import { optimizeAndWatch } from './watch.ts';

export interface CompileFlags extends WatchFlags {
  readonly emit: 'ir' | 'c' | 'dot';
}

export interface Compiled {
  readonly status: number;
  /** Absent after a failure. */
  readonly output?: string;
}

export async function compile(file: string, flags: CompileFlags, options: LoadedOptions, log: Log): Promise<Compiled> {
  try {
    const start = now();
    const text = await readListing(file, flags, log);
    await tuneEngineFor(text);
    const module = await parseListing(file, text, flags, options.target, log);
    const read = now() - start;
    const result = await optimizeAndWatch(file, module, flags, options, log);
    const emitStart = now();
    const output = await emit(result.module, flags.emit);
    if (flags.time) log(formatTimings({ '(read)': read, ...result.timings, '(write)': now() - emitStart }));
    return { status: EXIT.success, output };
  } catch (error) {
    const { status, text } = await describeFailure(error, file === '-' ? undefined : file, flags);
    log(text);
    return { status };
  }
}

async function emit(module: Module, form: CompileFlags['emit']): Promise<string> {
  if (form === 'c') return (await import('../../emit/c/index.ts')).emitC(module);
  if (form === 'dot') return (await import('../../emit/dot.ts')).emitDot(module);
  return print(module);
}
