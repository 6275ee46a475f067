/** `optc reduce` */
import type { Command } from 'commander';
import { type ReduceOptions, reduce, sizeOf } from '../../check/reduce/index.ts';
import { InputError, UsageError } from '../../ir/errors.ts';
import type { Module } from '../../ir/module.ts';
import { print } from '../../ir/text/print.ts';
import { examine, type Fault, findRefutation, reduceFault, reduceRefutation } from '../checking/faults.ts';
import { identityOf, writeMessage, writeOutput, writeText } from '../files.ts';
import type { ValidateOptions } from '../validate.ts';
import { addPipelineFlags, type LoadedOptions, optionsFrom, type PipelineFlags, positiveInteger } from './flags.ts';
import { isC, readModule } from './input.ts';
import { Progress } from './progress.ts';
import { reproducer } from './reproducer.ts';
import { addTestFlag, showsFailure } from './user-test.ts';

interface Flags extends PipelineFlags {
  readonly o?: string;
  readonly test?: string;
  readonly fuel?: number;
  readonly timeLimit?: number;
}

interface Reduced {
  readonly module: Module;
  readonly listing: string;
}

export function define(command: Command): void {
  addTestFlag(command.argument('<file>', "a listing or dump, a .c file, or '-' for standard input"))
    .option('-o <out>', 'write the result here')
    .option('--fuel <n>', 'the most statements for one input to a function', positiveInteger)
    .option('--time-limit <seconds>', 'settle for the smallest file found by then', positiveInteger);
  addPipelineFlags(command)
    .addHelpText(
      'after',
      '\nThe failure to keep is that of --test, or else a crash or refutation of the pipeline.\n\nExample:\n  optc reduce file.c -O2 -o small.ir',
    )
    .action(reduceFile);
}

async function reduceFile(file: string, flags: Flags): Promise<void> {
  if (Boolean(flags.passes || flags.O) === (flags.test !== undefined))
    throw new UsageError('give either a pipeline that fails, with --passes or -O, or a command, with --test');
  const output = flags.o === undefined ? undefined : identityOf(flags.o);
  if (isC(file) && output !== undefined && output === identityOf(file))
    throw new UsageError(`the output would overwrite the input ${file}`);
  const options = await optionsFrom(flags);
  const module = await readModule(file, flags, options.target);
  const progress = new Progress();
  const deadline = Date.now() + 1000 * (flags.timeLimit ?? Infinity);
  const watching: ReduceOptions = {
    shouldStop: () => Date.now() > deadline,
    onProgress: (smaller) => progress.show(`${file}: ${sizeOf(smaller)} statements`),
  };
  let reduced: Reduced;
  try {
    reduced =
      flags.test === undefined
        ? await byPipeline(module, options, flags, watching)
        : byTest(module, flags.test, watching);
  } finally {
    progress.clear();
  }
  if (flags.o && flags.o !== '-') writeText(flags.o, reduced.listing);
  else writeOutput(reduced.listing);
  writeMessage(`reduced from ${sizeOf(module)} statements to ${sizeOf(reduced.module)}\n`);
}

function byTest(original: Module, test: string, watching: ReduceOptions): Reduced {
  if (!showsFailure(test, original))
    throw new InputError('the test does not exit 0 on the input, so there is no failure to keep');
  const module = reduce(original, (candidate) => showsFailure(test, candidate), watching);
  return { module, listing: print(module) };
}

async function byPipeline(
  original: Module,
  options: LoadedOptions,
  flags: Flags,
  watching: ReduceOptions,
): Promise<Reduced> {
  const testing = { fuel: flags.fuel, inputs: 200 };
  const found = examine(original, options, testing).fault;
  const fault = found
    ? reduceFault(found, options, { ...testing, ...watching })
    : await bySolver(original, options, { ...testing, ...watching });
  if (!fault)
    throw new InputError('the pipeline neither crashes nor is refuted on the input, so there is no failure to keep');
  return { module: fault.input, listing: reproducer(fault, flags) };
}

async function bySolver(
  original: Module,
  pipeline: LoadedOptions,
  options: ValidateOptions & ReduceOptions,
): Promise<Fault | undefined> {
  const solver = (await import('../../check/smt/solver.ts')).openSolver();
  try {
    const found = await findRefutation(original, pipeline, { ...options, solver });
    return found && (await reduceRefutation(found, pipeline, { ...options, solver }));
  } finally {
    solver?.close();
  }
}
