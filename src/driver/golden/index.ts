/** Golden cases: a listing or a C file that says in comments how to optimize it, how to call it, and what to expect. */
import { basename, dirname } from 'node:path';
import { formatOutcome, run } from '../../exec/run.ts';
import { formatBytes } from '../../exec/trace.ts';
import { OptcError } from '../../ir/errors.ts';
import type { Module } from '../../ir/module.ts';
import { refuseMistypedKeys } from '../../ir/option-keys.ts';
import type { RuleGroup } from '../../passes/forwprop/rules/rule.ts';
import type { Pass } from '../../passes/pass.ts';
import { parseCall } from '../cli/call-syntax.ts';
import { emit } from '../cli/compile.ts';
import { optionsFrom } from '../cli/flags.ts';
import { parseListing, readListing } from '../cli/input.ts';
import { asksForRemarks } from '../cli/remark-flags.ts';
import { formatRemarks } from '../cli/remark-text.ts';
import { joinLines } from '../cli/tables.ts';
import { optimizeAndWatch } from '../cli/watch.ts';
import { readText } from '../files.ts';
import { directivesIn, fileCheck } from './file-check.ts';
import { flagsOf } from './header.ts';

export interface GoldenOptions {
  /** The name that remarks give the case. */
  readonly file?: string;
  /** Passes of your own, for the case's pipeline to name. */
  readonly extraPasses?: readonly Pass[];
  readonly extraRules?: readonly RuleGroup[];
}

export interface Golden {
  /** The listing after the pipeline, with the remarks and the results of the calls in comments. */
  readonly text: string;
  readonly changed: boolean;
}

export interface CaseResult extends Golden {
  readonly hasChecks: boolean;
}

const FUEL = 10_000_000;
const MOST_BYTES_SHOWN = 64;

/**
 * Runs a listing that has a comment `// optc FLAGS`, and each `// call f(1, 2)` in it. Throws when a call has another
 * result after the pipeline than before it, or when a `// CHECK` line fails.
 */
export async function runGolden(source: string, settings: GoldenOptions = {}): Promise<Golden> {
  refuseMistypedKeys(settings, ['file', 'extraPasses', 'extraRules']);
  const { text, changed } = await runSource(source, settings.file ?? 'case.ir', undefined, settings);
  return { text, changed };
}

/** As `runGolden`, for a listing or a C file on disk. The dump is the same from any working directory. */
export function runCase(path: string, own: GoldenOptions = {}): Promise<CaseResult> {
  return runSource(readText(path), basename(path), path, own);
}

async function runSource(
  source: string,
  file: string,
  path: string | undefined,
  own: GoldenOptions,
): Promise<CaseResult> {
  const flags = flagsOf(source, file, path && dirname(path));
  const directives = directivesIn(source, file);
  const options = { ...(await optionsFrom(flags, own)), verifyEach: true, remarks: true };
  let messages = '';
  const log = (text: string): void => {
    messages += text;
  };
  // GCC's warnings differ from one version to the next.
  const listing = path === undefined ? source : withoutFolder(await readListing(path, flags, () => undefined), path);
  const before = await parseListing(file, listing, flags, options.target, log);
  const { module: after, remarks } = await optimizeAndWatch(file, before, flags, options, log).catch((error: Error) => {
    throw error.name === 'EquivalenceError' ? new OptcError(`${error.message}\n${messages.trimEnd()}`) : error;
  });
  const results = [...source.matchAll(/^[ \t]*\/\/ call (.*)$/gm)].map(([, call]) => sameResult(call, before, after));

  const output = flags.o === '/dev/null' ? '' : await emit(after, flags);
  const withComments = (printed: string): string => {
    const comments = joinLines([...printed.split('\n').slice(0, -1), ...results], '// ');
    return output + (output && comments && '\n') + comments;
  };
  const text = withComments(asksForRemarks(flags) ? messages : formatRemarks(remarks, 'text') + messages);
  // A remark quotes what a pass removed, so the checks see remarks only when the flags ask for them.
  const failures = fileCheck(directives, withComments(messages)).map(({ message }) => message);
  if (failures.length > 0) {
    const wantsRemarks = fileCheck(directives, text).length === 0;
    throw new OptcError(
      [...failures, ...(wantsRemarks ? ["To check remarks, add --remarks to '// optc'."] : [])].join('\n'),
    );
  }
  return { text, changed: after !== before, hasChecks: directives.length > 0 };
}

/** GCC names a source, and the headers beside it, by the path that it was given. */
function withoutFolder(listing: string, path: string): string {
  const folder = path.slice(0, -basename(path).length);
  return listing.replace(/^ *# LINE \d+ ".*/gm, (line) => line.replace(`"${folder}`, '"'));
}

function sameResult(call: string, before: Module, after: Module): string {
  const [expected, actual] = [before, after].map((module) => callResult(module, call));
  if (actual !== expected) throw new OptcError(`${call} ${expected} before the pipeline, but ${actual} after it`);
  const abridged = (all: string, bytes: string): string => (bytes.split(' ').length > MOST_BYTES_SHOWN ? '{...}' : all);
  return `${call} ${actual.replace(/\{([^}]*)\}/g, abridged)}`;
}

function callResult(module: Module, call: string): string {
  const { entry, args } = parseCall(call);
  const { outcome, stdout } = run(module, { entry, args, fuel: FUEL });
  const buffers = args
    .filter((argument) => argument instanceof Uint8Array)
    .map((bytes) => `, left ${formatBytes(bytes)}`);
  return formatOutcome(outcome) + buffers.join('') + (stdout && `, printed ${JSON.stringify(stdout)}`);
}
