/** `optc FILE...`: the main command. */
import { existsSync } from 'node:fs';
import { join, parse as parsePath } from 'node:path';
import type { Command } from 'commander';
import { didYouMean, UsageError } from '../../ir/errors.ts';
import { findTarget } from '../../target/target.ts';
import { identityOf, makeFolder, writeMessage, writeOutput, writeText } from '../files.ts';
import { COMMANDS } from './commands.ts';
import { addCompileFlags, type Compiled, type CompileFlags, compile } from './compile.ts';
import { optionsFrom } from './flags.ts';
import { isC } from './input.ts';
import { alignColumns, joinLines } from './tables.ts';

interface Flags extends CompileFlags {
  readonly o?: string;
  readonly j: number;
}

export function define(command: Command): void {
  command
    .description('Optimizes a listing, a GCC dump or a C file. With no pipeline, it parses, verifies and prints.')
    .argument('<file...>', "a listing or dump, a .c file, or '-' for standard input");
  const commands = alignColumns([...COMMANDS].map(([name, { summary }]) => [`optc ${name}`, summary]));
  addCompileFlags(command)
    .addHelpText('after', `\nCommands:\n${joinLines(commands, '  ')}\nExample:\n  optc file.ir -O3 --explain`)
    .action(optimizeFiles);
}

async function optimizeFiles(files: readonly string[], flags: Flags): Promise<void> {
  const mistyped = /^[a-z]+$/.test(files[0]) && !existsSync(files[0]) && didYouMean(files[0], COMMANDS.keys());
  if (mistyped) throw new UsageError(`'${files[0]}' is neither a file nor a command${mistyped}`);
  if (flags.lineDirectives && flags.emit !== 'c') throw new UsageError('--line-directives goes with --emit=c');
  const options = await optionsFrom(flags);
  const destinations = destinationsOf(files, flags);
  refuseOverwriting(files, destinations ?? [], flags);
  const deliver = ({ status, output }: Compiled, at: number): void => {
    process.exitCode = Math.max(Number(process.exitCode ?? 0), status);
    if (output !== undefined && destinations) writeText(destinations[at], output);
    else if (output !== undefined) writeOutput(output);
  };
  if (flags.j > 1 && files.length > 1 && !files.includes('-')) await compileInWorkers(files, flags, deliver);
  else for (const [at, file] of files.entries()) deliver(await compile(file, flags, options, writeMessage), at);
}

function destinationsOf(files: readonly string[], { o: out, emit, html, dumpDir }: Flags): string[] | undefined {
  if (files.length > 1 && html) throw new UsageError('--html takes one input file');
  const names = files.map((file) => `${parsePath(file).name}.${emit}`);
  if ((out || dumpDir) && new Set(names).size < names.length)
    throw new UsageError('two input files have one name, so their results would overwrite each other');
  if (out === undefined || out === '-') return undefined;
  if (files.length === 1 && !out.endsWith('/')) return [out];
  makeFolder(out);
  return names.map((name) => join(out, name));
}

/** No output may replace another output or an input, except that a listing may be rewritten in place as a listing. */
function refuseOverwriting(files: readonly string[], destinations: readonly string[], flags: Flags): void {
  const { emit, html, target, load = [] } = flags;
  const inputs = [...files, ...load, ...(target === undefined || findTarget(target) ? [] : [target])];
  const inUse = new Map(inputs.map((path) => [identityOf(path), `the input ${path}`]));
  const claim = (output: string, rewritten?: string): void => {
    const file = identityOf(output);
    if (file === undefined) return;
    const isInPlace = rewritten !== undefined && file === identityOf(rewritten);
    if (inUse.has(file) && !isInPlace) throw new UsageError(`the output would overwrite ${inUse.get(file)}`);
    inUse.set(file, `another output, ${output}`);
  };
  if (html !== undefined) claim(html);
  for (const [at, output] of destinations.entries())
    claim(output, emit === 'ir' && !isC(files[at]) ? files[at] : undefined);
}

async function compileInWorkers(
  files: readonly string[],
  flags: Flags,
  deliver: (compiled: Compiled, at: number) => void,
): Promise<void> {
  const { Tinypool } = await import('tinypool');
  const threads = Math.min(flags.j, files.length);
  const filename = new URL('./compile-worker.js', import.meta.url).href;
  const pool = new Tinypool({ filename, minThreads: threads, maxThreads: threads });
  try {
    const jobs = files.map((file): Promise<Compiled & { messages: string }> => pool.run({ file, flags }));
    for (const job of jobs) job.catch(() => undefined);
    for (const [at, job] of jobs.entries()) {
      const compiled = await job;
      writeMessage(compiled.messages);
      deliver(compiled, at);
    }
  } finally {
    await pool.destroy();
  }
}
