/** `optc fuzz` */
import { availableParallelism } from 'node:os';
import type { Command } from 'commander';
import { FEATURE_NAMES } from '../../check/generator/index.ts';
import { didYouMean, InputError, UsageError } from '../../ir/errors.ts';
import { print } from '../../ir/text/print.ts';
import { counterOf, namesOf } from '../../passes/forwprop/rules/extra.ts';
import { fuzzCase, isOpen } from '../checking/fuzz.ts';
import { filesUnder, writeOutput } from '../files.ts';
import { passesIn } from '../pipeline.ts';
import { makePlan } from '../plan.ts';
import { EXIT } from './failure.ts';
import { addPipelineFlags, type LoadedOptions, optionsFrom, type PipelineFlags, positiveInteger } from './flags.ts';
import { Fuzzer, type FuzzerFlags } from './fuzzer.ts';
import { readModule } from './input.ts';
import { alignColumns, joinLines } from './tables.ts';

interface Flags extends PipelineFlags, FuzzerFlags {
  readonly inputs: number;
  readonly steps?: number;
  readonly feature?: readonly string[];
}

export function define(command: Command): void {
  command
    .argument('[seeds...]', 'small .ir and .c files of your own, or folders of them, to mutate')
    .option('--runs <n>', 'how many programs', positiveInteger, 10_000)
    .option('--seed <n>', 'the seed of the first program; each has the next', positiveInteger, 1)
    .option('--inputs <n>', 'inputs for each changed function', positiveInteger, 12)
    .option('--steps <n>', 'the most steps in a program, of about fifteen statements each', positiveInteger)
    .option(
      '--feature <name=weight>',
      `weigh a feature, from a default near 1: ${FEATURE_NAMES.join(', ')}`,
      (value, earlier: string[] = []) => [...earlier, ...value.split(',')],
    )
    .option('--out <dir>', 'save reduced failures here', 'optc-fuzz')
    .option('--timeout <seconds>', 'take a pipeline that needs longer for one program to hang', positiveInteger, 60)
    .option('-j <n>', 'threads', positiveInteger, availableParallelism());
  addPipelineFlags(command)
    .addHelpText(
      'after',
      '\nWith no pipeline or no target, each program gets a random one.\n\nExample:\n  optc fuzz --load my-pass.ts --passes=O1,my-pass --runs 1000 cases',
    )
    .action(fuzz);
}

function weightsFrom(settings: readonly string[] = []): Record<string, number> {
  const weights = settings.map((setting) => {
    const [name, weight] = setting.split('=');
    if (!(FEATURE_NAMES as readonly string[]).includes(name))
      throw new UsageError(`unknown feature '${name}'${didYouMean(name, FEATURE_NAMES)}`);
    if (!/^\d+(\.\d+)?$/.test(weight ?? '')) throw new UsageError(`--feature takes NAME=WEIGHT, not '${setting}'`);
    return [name, Number(weight)];
  });
  return Object.fromEntries(weights);
}

async function fuzz(paths: readonly string[], flags: Flags): Promise<void> {
  const options = await optionsFrom(flags);
  const generator = { features: weightsFrom(flags.feature), maxSteps: flags.steps };
  // Whatever is wrong with the request shows here, as an error of its own kind, and not from inside a worker.
  fuzzCase(flags.seed, options, generator);
  const seeds = await readSeeds(paths, flags, options);
  const { passes, ownPasses, rules } = subjectsOf(options);
  const subjects = [...ownPasses, ...rules];
  if (flags.load && subjects.length === 0)
    throw new InputError(
      `the pipeline runs nothing that ${flags.load.join(' or ')} exports, so it would not be tested`,
    );
  const fuzzer = new Fuzzer(flags, { flags, generator, inputs: flags.inputs, subjects, seeds, finds: [] });
  await fuzzer.run();

  const { totals, fired, faults } = fuzzer;
  const { programs, changed, tried, compared } = totals;
  const rows = [...new Set([...subjects, ...passes])].map((name) => [fired.get(name) ?? 0, name]);
  writeOutput(`programs changed by each pass:\n${joinLines(alignColumns(rows), '  ')}`);
  const defined = tried === 0 ? '' : `, ${Math.round((100 * compared) / tried)}% of ${tried} inputs defined`;
  const counts = [...faults].map(([kind, { length }]) => `  ${kind}: ${length}\n`).sort();
  const total = [...faults.values()].flat().length;
  writeOutput(`${programs} programs, ${changed} changed${defined}, ${total} faults\n${counts.join('')}`);
  // The generator seldom writes a given pattern, and `optc rules --check` proves a rule, so not every rule has to fire.
  const isIdle = (name: string): boolean => !fired.has(name);
  const idle = subjects.every(isIdle) ? subjects : ownPasses.filter(isIdle);
  if (total === 0 && idle.length > 0)
    writeOutput(`${idle.join(', ')} never fired, so nothing is known of it; give files on which it does as seeds\n`);
  if (total > 0 || idle.length > 0) process.exitCode = EXIT.failure;
}

async function readSeeds(paths: readonly string[], flags: Flags, options: LoadedOptions): Promise<string[]> {
  const files = filesUnder(paths, /\.(ir|c)$/);
  if (paths.length > 0 && files.length === 0) throw new InputError(`found no .ir or .c file in ${paths.join(', ')}`);
  const listings: string[] = [];
  for (const file of files) {
    const module = await readModule(file, flags, options.target);
    makePlan(options, module.abi);
    listings.push(print(module));
  }
  return listings;
}

/** The names of the passes that can run, of the user's among them, and the counters of the user's rules. */
function subjectsOf(options: LoadedOptions): Record<'passes' | 'ownPasses' | 'rules', string[]> {
  const { pipeline, registry } = makePlan(options);
  const skipped = (options.skip ?? []).map((name) => registry.find(name));
  const passes = isOpen(options) ? registry.passes.filter((pass) => !skipped.includes(pass)) : passesIn(pipeline);
  const names = [...new Set(passes.map(({ name }) => name))];
  return {
    passes: names,
    ownPasses: names.filter((name) => options.extraPasses?.some((pass) => pass.name === name)),
    rules: names.includes('forwprop') ? namesOf(options.extraRules).map(counterOf) : [],
  };
}
