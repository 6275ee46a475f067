/** `optc check` */
import type { Command } from 'commander';
import { formatVerdict, summarizeVerdicts, type Verdict } from '../../check/verdicts.ts';
import { didYouMean, UsageError } from '../../ir/errors.ts';
import { writeOutput } from '../files.ts';
import { checkModules } from '../validate.ts';
import { EXIT } from './failure.ts';
import {
  addCheckFlags,
  addInputFlags,
  type CheckFlags,
  type InputFlags,
  positiveInteger,
  targetFrom,
} from './flags.ts';
import { readModule } from './input.ts';
import { checkingFrom } from './verdict-text.ts';

interface Flags extends InputFlags, CheckFlags {
  readonly function?: string;
  readonly fuel?: number;
  readonly seed?: number;
}

/** One change is worth more inputs than each of the many in a pipeline. */
const DEFAULT_INPUTS = 1000;

export function define(command: Command): void {
  command
    .argument('<before>', 'a listing or dump, or a .c file')
    .argument('<after>', 'what a transformation made of it')
    .option('--function <names>', 'check only these, whether they changed or not')
    .option('--fuel <n>', 'the most statements for one input', positiveInteger)
    .option('--seed <n>', 'try other inputs', positiveInteger);
  addInputFlags(addCheckFlags(command))
    .addHelpText('after', '\nExample:\n  optc check before.ir after.ir')
    .action(check);
}

async function check(beforeFile: string, afterFile: string, flags: Flags): Promise<void> {
  const target = await targetFrom(flags);
  const before = await readModule(beforeFile, flags, target);
  const after = await readModule(afterFile, flags, target);
  const common = before.functions
    .map(({ name }) => name)
    .filter((name) => after.functions.some((fn) => fn.name === name));
  const functions = flags.function?.split(',');
  const unknown = functions?.find((name) => !common.includes(name));
  if (unknown !== undefined)
    throw new UsageError(`the files do not both define '${unknown}'${didYouMean(unknown, common)}`);

  const { fuel, seed, inputs = DEFAULT_INPUTS } = flags;
  const verdicts: Verdict[] = [];
  for await (const { name, verdict } of checkModules(before, after, {
    ...checkingFrom(flags),
    inputs,
    fuel,
    seed,
    functions,
  })) {
    verdicts.push(verdict);
    writeOutput(`${name}: ${formatVerdict(verdict)}\n`);
  }
  writeOutput(verdicts.length === 0 ? 'no function differs\n' : `${summarizeVerdicts(verdicts)}\n`);
  if (verdicts.some(({ kind }) => kind === 'refuted' || kind === 'unchecked')) process.exitCode = EXIT.failure;
}
