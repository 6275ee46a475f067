/** `optc bisect` */
import type { Command } from 'commander';
import { structuredPatch } from 'diff';
import { formatLocation, InputError, UsageError } from '../../ir/errors.ts';
import type { Module } from '../../ir/module.ts';
import { printFunction } from '../../ir/text/print.ts';
import { bisect, type Culprit, functionOracle, type Oracle, runOracle } from '../checking/bisect.ts';
import { writeOutput } from '../files.ts';
import { checkWidths, parseCall } from './call-syntax.ts';
import { EXIT } from './failure.ts';
import { addPipelineFlags, optionsFrom, type PipelineFlags } from './flags.ts';
import { readModule } from './input.ts';
import { Progress } from './progress.ts';
import { addRunFlags, type RunFlags } from './run.ts';
import { joinLines } from './tables.ts';
import { addTestFlag, showsFailure } from './user-test.ts';

interface Flags extends PipelineFlags, RunFlags {
  readonly test?: string;
}

export function define(command: Command): void {
  addTestFlag(addRunFlags(command.argument('<file>', "a listing or dump, a .c file, or '-' for standard input")));
  addPipelineFlags(command)
    .addHelpText(
      'after',
      '\nThe result is that of --test, or of --call, or of main, or else of each function on many inputs.\n\nExample:\n  optc bisect file.c -O2',
    )
    .action(bisectFile);
}

async function bisectFile(file: string, flags: Flags): Promise<void> {
  if (!flags.passes && !flags.O) throw new UsageError('give the pipeline to search, with --passes or -O');
  const options = await optionsFrom(flags);
  const module = await readModule(file, flags, options.target);
  if (flags.call !== undefined) checkWidths(parseCall(flags.call), module);
  const oracle = oracleFor(module, flags);
  const progress = new Progress();
  let tests = 0;
  const culprit = bisect(module, options, (version) => {
    progress.show(`${file}: test ${++tests}`);
    return oracle(version);
  });
  progress.clear();
  writeOutput(culprit ? describe(culprit) : 'no pass changes the result\n');
  if (culprit) process.exitCode = EXIT.failure;
}

function oracleFor(module: Module, { test, call, fuel }: Flags): Oracle {
  if (test !== undefined) {
    if (showsFailure(test, module)) throw new InputError('the test shows the failure before any pass has run');
    return (version) => (showsFailure(test, version) ? '  the test shows the failure' : undefined);
  }
  if (call !== undefined) return runOracle(module, { ...parseCall(call), fuel });
  const isProgram = module.functions.some(({ name }) => name === 'main');
  return isProgram ? runOracle(module, { fuel }) : functionOracle(module, { fuel, inputs: 500 });
}

function describe({ event, function: name, transformation, right, wrong, symptom }: Culprit): string {
  const lines = [
    `pass ${event.number}, '${event.step}', changes the result${name === undefined ? '' : ` in function '${name}'`}`,
  ];
  if (transformation) {
    const { location, message } = transformation.remark;
    lines.push(`transformation ${transformation.number}: ${location ? `${formatLocation(location)}: ` : ''}${message}`);
  } else lines.push('it made the change without calling permit, so no single transformation can be named');
  const [before, after] = [right, wrong].map((version) => {
    const fn = version.functions.find((candidate) => candidate.name === name);
    return fn ? printFunction(fn, version) : '';
  });
  const { hunks } = structuredPatch('', '', before, after, '', '', { context: 2 });
  return joinLines([...lines, symptom, ...hunks.flatMap((hunk) => ['@@', ...hunk.lines])]);
}
