/** `optc run` */

import type { Command } from 'commander';
import { CycleModel } from '../../exec/cycles/index.ts';
import { combineMonitors } from '../../exec/monitor.ts';
import { Profiler } from '../../exec/profile.ts';
import { exitStatusOf, formatOutcome, run } from '../../exec/run.ts';
import { formatBytes, formatEvent } from '../../exec/trace.ts';
import { UsageError } from '../../ir/errors.ts';
import { now } from '../clock.ts';
import { writeMessage, writeOutput } from '../files.ts';
import { checkWidths, parseCall } from './call-syntax.ts';
import { addWatchFlags, type Format, formatOption, optionsFrom, positiveInteger, type WatchFlags } from './flags.ts';
import { readModule } from './input.ts';
import { formatProfile } from './profile-text.ts';
import { formatTimings } from './remark-text.ts';
import { joinLines } from './tables.ts';
import { optimizeAndWatch } from './watch.ts';

export interface RunFlags {
  readonly call?: string;
  readonly fuel?: number;
}

interface Flags extends WatchFlags, RunFlags {
  readonly profile?: Format;
  readonly trace?: boolean;
}

export function addRunFlags(command: Command): Command {
  return command
    .option('--call <call>', `call this instead of main, as in 'f(1, 2.5, "text", &global, [16], {1, 2})'`)
    .option('--fuel <n>', 'stop after this many statements', positiveInteger);
}

export function define(command: Command): void {
  addRunFlags(command.argument('<file>', "a listing or dump, a .c file, or '-' for standard input"))
    .addOption(formatOption('profile', 'print executed counts and modelled cache behaviour and cycles, on stderr'))
    .option('--trace', 'print the external calls and volatile accesses, on stderr');
  addWatchFlags(command).addHelpText('after', "\nExample:\n  optc run file.c -O2 --call 'f(1, 2)'").action(runFile);
}

async function runFile(file: string, flags: Flags): Promise<void> {
  const call = flags.call === undefined ? undefined : parseCall(flags.call);
  const options = await optionsFrom(flags);
  const input = await readModule(file, flags, options.target);
  if (call) checkWidths(call, input);
  if (!call && ![...input.functions, ...input.declarations].some(({ name }) => name === 'main'))
    throw new UsageError(`${file} has no main; name a function with --call 'f(1, 2)'`);
  const { module, target, timings } = await optimizeAndWatch(file, input, flags, options);

  const profiler = flags.profile && new Profiler(module.abi, target);
  const cycles = profiler && target.inOrder ? new CycleModel(target) : undefined;
  const start = now();
  const { outcome, trace } = run(module, {
    ...call,
    fuel: flags.fuel,
    trace: flags.trace,
    monitor: profiler && cycles ? combineMonitors([profiler, cycles]) : profiler,
    onOutput: (stream, bytes) => (stream === 'stdout' ? writeOutput : writeMessage)(bytes),
  });
  if (flags.time) writeMessage(formatTimings({ ...timings, '(run)': now() - start }));
  writeMessage(joinLines(trace.map(formatEvent)));
  if (profiler && flags.profile)
    writeMessage(formatProfile(profiler.result(), target, flags.profile, cycles?.result()));

  if (outcome.kind === 'stopped' || outcome.kind === 'aborted')
    writeMessage(`${outcome.kind === 'stopped' && outcome.location ? '' : 'optc: '}${formatOutcome(outcome)}\n`);
  if (call && outcome.kind === 'returned') {
    const buffers = call.args.flatMap((argument, index) => {
      const isPointer =
        module.functions.find(({ name }) => name === call.entry)?.type.parameters[index].kind === 'pointer';
      return argument instanceof Uint8Array && isPointer ? `argument ${index + 1} holds ${formatBytes(argument)}` : [];
    });
    writeOutput(joinLines([formatOutcome(outcome), ...buffers]));
  } else process.exitCode = exitStatusOf(outcome);
}
