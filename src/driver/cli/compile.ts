/** The main job for one file. It runs on the main thread or in a worker. */

import { type Command, Option } from 'commander';
import type { Module } from '../../ir/module.ts';
import { print } from '../../ir/text/print.ts';
import { now } from '../clock.ts';
import { tuneEngineFor } from '../engine.ts';
import { describeFailure, EXIT } from './failure.ts';
import { addWatchFlags, type LoadedOptions, positiveInteger, type WatchFlags } from './flags.ts';
import { type Log, parseListing, readListing } from './input.ts';
import { formatTimings } from './remark-text.ts';
import { optimizeAndWatch } from './watch.ts';

export interface CompileFlags extends WatchFlags {
  readonly emit: 'ir' | 'c' | 'dot';
  readonly lineDirectives?: boolean;
}

export function addCompileFlags(command: Command): Command {
  command
    .option('-o <out>', 'write the result here; a folder, for several files')
    .addOption(new Option('--emit <form>', 'the form of the result').choices(['ir', 'c', 'dot']).default('ir'))
    .option('--line-directives', 'with --emit=c: add #line, so that debuggers and profilers point at the source')
    .option('--html <file>', 'also write a report of what each pass did, for a browser')
    .option('-j <n>', 'work on this many files at once', positiveInteger, 1);
  return addWatchFlags(command);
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
    const output = await emit(result.module, flags);
    if (flags.time) log(formatTimings({ '(read)': read, ...result.timings, '(write)': now() - emitStart }));
    return { status: EXIT.success, output };
  } catch (error) {
    const { status, text } = await describeFailure(error, file === '-' ? undefined : file, flags);
    log(text);
    return { status };
  }
}

export async function emit(module: Module, { emit: form, lineDirectives }: CompileFlags): Promise<string> {
  if (form === 'c') return (await import('../../emit/c/index.ts')).emitC(module, { lineDirectives });
  if (form === 'dot') return (await import('../../emit/dot.ts')).emitDot(module);
  return print(module);
}
