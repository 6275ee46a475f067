/** The flags that several commands share, and what they mean. */
import { type Command, InvalidArgumentError, Option } from 'commander';
import { UsageError } from '../../ir/errors.ts';
import type { Target } from '../../target/target.ts';
import { writeWarning } from '../files.ts';
import type { OptimizeOptions } from '../optimize.ts';
import { makePlan, type PipelineOptions } from '../plan.ts';
import { loadTarget } from '../target-files.ts';

export interface InputFlags {
  readonly target?: string;
  readonly I?: readonly string[];
  readonly D?: readonly string[];
  readonly std?: string;
  readonly fwrapv?: boolean;
  readonly fstrictAliasing?: boolean;
  readonly cc?: string;
  readonly ccFlag?: readonly string[];
  readonly from?: string;
  readonly source?: string;
  readonly keepGoing?: boolean;
}

export interface PipelineFlags extends InputFlags {
  readonly passes?: readonly string[];
  readonly O?: string;
  readonly skip?: readonly string[];
  readonly param?: readonly string[];
  readonly function?: readonly string[];
  readonly load?: readonly string[];
  readonly verifyEach?: boolean;
}

export type Format = 'text' | 'json';

export interface CheckFlags {
  readonly inputs?: number;
  readonly smt?: boolean;
  readonly smtTime?: number;
  readonly loopBound?: number;
}

export interface WatchFlags extends PipelineFlags, CheckFlags {
  readonly dump?: readonly string[];
  readonly dumpDir?: string;
  readonly diff?: boolean;
  readonly remarks?: Format;
  readonly explain?: boolean;
  readonly remarksPass?: readonly string[];
  readonly remarksKind?: readonly string[];
  readonly stats?: Format;
  readonly time?: boolean;
  readonly validate?: boolean;
  readonly html?: string;
}

const repeated = (value: string, earlier: readonly string[] = []): string[] => [...earlier, value];
const listed = (value: string, earlier: readonly string[] = []): string[] => [...earlier, ...value.split(',')];

const REMARK_KINDS = ['applied', 'missed', 'note'];

function remarkKinds(text: string, earlier?: readonly string[]): string[] {
  const kinds = listed(text, earlier);
  if (kinds.every((kind) => REMARK_KINDS.includes(kind))) return kinds;
  throw new InvalidArgumentError(`The kinds are ${REMARK_KINDS.join(', ')}.`);
}

/** Parses an option's value as a whole number above 0. */
export function positiveInteger(text: string): number {
  const value = Number(text.replaceAll('_', ''));
  if (!Number.isSafeInteger(value) || value < 1) throw new InvalidArgumentError('It must be a whole number above 0.');
  return value;
}

/** Rewrites GCC's one-dash flags, and keeps a flag with an optional value from taking the file after it. */
export function normalizeFlag(argument: string, at: number, all: readonly string[]): string {
  if (all[at - 1] === '--cc-flag') return argument;
  if (/^--(remarks|stats|profile)$/.test(argument)) return `${argument}=text`;
  if (argument === '-O') return '-O1';
  return /^-(fwrapv$|fstrict-aliasing$|std=)/.test(argument) ? `-${argument}` : argument;
}

/** `--NAME` or `--NAME=json`. `normalizeFlag` gives the bare form its value, so that it never takes the next argument. */
export function formatOption(name: string, description: string): Option {
  return new Option(`--${name} [json]`, description).argParser((format) => {
    if (format !== 'text' && format !== 'json') throw new InvalidArgumentError("The only format is 'json'.");
    return format;
  });
}

export function addTargetFlag(command: Command): Command {
  return command.optionsGroup('Input:').option('--target <name|file>', "a name from 'optc targets', or a JSON file");
}

export function addInputFlags(command: Command): Command {
  return addTargetFlag(command)
    .option('--fwrapv', 'signed arithmetic wraps; also -fwrapv')
    .option('--source <file.c>', 'for a dump: take the declarations from its source; the flags for C apply')
    .option('--keep-going', 'pass a function that cannot be read through as it is')
    .option('-I <dir>', 'for C: look for headers here', repeated)
    .option('-D <name[=value]>', 'for C: define a macro', repeated)
    .option('--std <standard>', 'for C: the language standard; also -std=')
    .option('--fstrict-aliasing', "for C: rely on C's rules about types in memory; also -fstrict-aliasing")
    .option('--cc <gcc>', 'for C: another or a cross GCC')
    .option('--cc-flag <flag>', 'for C: one more argument for GCC', repeated)
    .option('--from <gcc-pass>', 'for C: take the GIMPLE just before this pass of gcc -O2')
    .optionsGroup('Options:');
}

export function addLoadFlag(command: Command): Command {
  return command.option(
    '--load <file>',
    'add the passes and rules that a JavaScript or TypeScript module exports',
    repeated,
  );
}

/** Includes the input flags. */
export function addPipelineFlags(command: Command, addInput = addInputFlags): Command {
  command
    .optionsGroup('Pipeline:')
    .option('--passes <pipeline>', "passes to run, as in a,b{option=value}; see 'optc passes'", repeated)
    .addOption(new Option('-O <level>', 'a standard pipeline').choices(['0', '1', '2', '3']))
    .option('--skip <pass>', 'leave a pass out', listed)
    .option('--param <name=value>', "set one of GCC's parameters", repeated)
    .option('--function <name>', 'optimize only this function', listed)
    .option('--verify-each', 'verify the IR after every pass');
  return addInput(addLoadFlag(command));
}

export function addCheckFlags(command: Command): Command {
  return command
    .option('--inputs <n>', 'inputs to run each changed function on', positiveInteger)
    .option('--no-smt', 'check by execution alone')
    .option('--smt-time <ms>', "the solver's time for each function", positiveInteger)
    .option('--loop-bound <n>', 'prove loops up to this many iterations', positiveInteger);
}

/** Includes the pipeline flags. */
export function addWatchFlags(command: Command, addInput = addInputFlags): Command {
  addPipelineFlags(command, addInput)
    .optionsGroup('Checking the passes:')
    .option('--validate', 'check every change that every pass makes, and fail on a wrong one');
  return addCheckFlags(command)
    .optionsGroup('Watching the passes (on stderr):')
    .option('--dump <pass|all>', 'print the listing after a pass', listed)
    .option('--dump-dir <dir>', 'write the dumps to files here')
    .option('--diff', 'print what each dumped pass changed')
    .option('--explain', 'say what the main passes and your own did and declined, in source order')
    .addOption(formatOption('remarks', 'print every remark of every pass, for scripts'))
    .option('--remarks-pass <pass>', 'only the remarks of these passes', listed)
    .option('--remarks-kind <kind>', `only the remarks of these kinds: ${REMARK_KINDS.join(', ')}`, remarkKinds)
    .addOption(formatOption('stats', "print each pass's counters"))
    .option('--time', 'print the time in each phase')
    .optionsGroup('Options:');
}

export async function targetFrom({ target }: InputFlags): Promise<Target | undefined> {
  if (target === undefined) return undefined;
  // A worker reads the file again, after the main thread has given its warnings.
  const { isMainThread } = await import('node:worker_threads');
  return loadTarget(target, isMainThread ? writeWarning : undefined);
}

export interface LoadedOptions extends OptimizeOptions {
  readonly target: Target | undefined;
}

/** Loads the target and the user's passes, and refuses a bad pipeline before any input is read. */
export async function optionsFrom(
  flags: PipelineFlags,
  own: Pick<PipelineOptions, 'extraPasses' | 'extraRules'> = {},
): Promise<LoadedOptions> {
  const params = (flags.param ?? []).map((setting) => {
    const [, name, value] = /^([^=]+)=(.*)$/.exec(setting) ?? [];
    if (!name) throw new UsageError(`--param takes NAME=VALUE, not '${setting}'`);
    return [name, value];
  });
  const loaded = flags.load && (await (await import('./load.ts')).loadModules(flags.load));
  const options: LoadedOptions = {
    passes: flags.passes,
    level: flags.O === undefined ? undefined : Number(flags.O),
    target: await targetFrom(flags),
    params: Object.fromEntries(params),
    skip: flags.skip,
    functions: flags.function,
    extraPasses: [...(own.extraPasses ?? []), ...(loaded?.passes ?? [])],
    extraRules: [...new Set([...(own.extraRules ?? []), ...(loaded?.rules ?? [])])],
    // Nothing vouches for what a loaded pass returns.
    verifyEach: flags.verifyEach || flags.load !== undefined,
  };
  makePlan(options);
  return options;
}
