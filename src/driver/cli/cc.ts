/** `optc cc` */
import { type Command, InvalidArgumentError, Option } from 'commander';
import { compileWithPasses } from '../cc/index.ts';
import type { CcFlags } from '../cc/source.ts';
import { addTargetFlag, addWatchFlags, optionsFrom } from './flags.ts';

function count(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

export function define(command: Command): void {
  command
    .argument('<compiler>', 'a GCC, for C or C++')
    .argument('[arguments...]', 'for the compiler, which gets them untouched')
    .passThroughOptions()
    .option('--at <gcc-pass>', 'run the passes just before this pass of GCC')
    .option('--limit <n>', 'make only the first n transformations in each source', count)
    .addOption(
      new Option('--rebuild <how>', 'for testing: hand back unchanged functions too, as copies or built anew').choices([
        'all',
        'anew',
      ]),
    )
    .option('--html <folder>', 'write a report for each source here, or to this file if it ends in .html');
  addWatchFlags(command, addTargetFlag)
    .addHelpText(
      'after',
      '\nThe variable OPTC_FLAGS can hold flags too.\n\nExamples:\n  optc cc --remarks gcc -O2 -c file.c\n  make CC="optc cc gcc"',
    )
    .action(compile);
}

async function compile(compiler: string, parsed: readonly string[], flags: CcFlags): Promise<void> {
  // The parser has seen these words rewritten as optc's own flags.
  const args = process.argv.slice(process.argv.length - parsed.length);
  process.exitCode = await compileWithPasses(compiler, args, flags, await optionsFrom(flags));
}
