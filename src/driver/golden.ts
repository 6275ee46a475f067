/** Golden cases: a listing that says in comments how to optimize and call it. */

import { Command, CommanderError } from 'commander';
import { formatOutcome, run } from '../exec/run.ts';
import { formatBytes } from '../exec/trace.ts';
import { OptcError, UsageError } from '../ir/errors.ts';
import type { Module } from '../ir/module.ts';
import { refuseMistypedKeys } from '../ir/option-keys.ts';
import { parse } from '../ir/text/parse.ts';
import { print } from '../ir/text/print.ts';
import type { Pass } from '../passes/pass.ts';
import { parseCall } from './cli/call-syntax.ts';
import { addPipelineFlags, optionsFrom, type PipelineFlags } from './cli/flags.ts';
import { formatRemarks } from './cli/remark-text.ts';
import { joinLines } from './cli/tables.ts';
import { optimize } from './optimize.ts';

export interface GoldenOptions {
  /** The name that remarks give the case. */
  readonly file?: string;
  /** Passes of your own, for the case's pipeline to name. */
  readonly extraPasses?: readonly Pass[];
}

export interface Golden {
  /** The listing after the pipeline, with the remarks and the results of the calls in comments. */
  readonly text: string;
  readonly changed: boolean;
}

const FUEL = 10_000_000;
const MOST_BYTES_SHOWN = 64;

/**
 * Runs a case whose first comment is `// optc FLAGS`, and each `// call f(1, 2)` in it.
 * Throws when a call has another result after the pipeline than before it.
 */
export async function runGolden(source: string, settings: GoldenOptions = {}): Promise<Golden> {
  refuseMistypedKeys(settings, ['file', 'extraPasses']);
  const { file = 'case.ir', extraPasses } = settings;
  const flags = flagsOf(source, file);
  const options = await optionsFrom(flags, extraPasses);
  const before = parse(source, { file, abi: options.target?.abi, wrapv: flags.fwrapv });
  const { module: after, remarks } = optimize(before, { ...options, verifyEach: true, remarks: true });
  const results = [...source.matchAll(/^\/\/ call (.*)$/gm)].map(([, call]) => {
    const [expected, actual] = [before, after].map((module) => callResult(module, call));
    if (actual !== expected) throw new OptcError(`${call} ${expected} before the pipeline, but ${actual} after it`);
    return `${call} ${actual.replace(/\{([^}]*)\}/g, (all, bytes) => (bytes.split(' ').length > MOST_BYTES_SHOWN ? '{...}' : all))}`;
  });
  const comments = [...formatRemarks(remarks, 'text').split('\n').slice(0, -1), ...results];
  return {
    text: print(after) + (comments.length > 0 ? `\n${joinLines(comments, '// ')}` : ''),
    changed: after !== before,
  };
}

function flagsOf(source: string, file: string): PipelineFlags {
  const line = /^\/\/ optc (.*)$/m.exec(source)?.[1];
  if (!line) throw new UsageError(`${file} needs a comment such as '// optc --passes=dce'`);
  const words = line.match(/(?:'[^']*'|[^\s'])+/g) ?? [];
  const command = addPipelineFlags(new Command())
    .exitOverride()
    .configureOutput({ writeErr: () => undefined });
  try {
    return command
      .parse(
        words.map((word) => word.replaceAll("'", '').replace(/^-fwrapv$/, '-$&')),
        { from: 'user' },
      )
      .opts();
  } catch (error) {
    throw error instanceof CommanderError ? new UsageError(`${file}: ${error.message}`) : error;
  }
}

function callResult(module: Module, call: string): string {
  const { entry, args } = parseCall(call);
  const { outcome, stdout } = run(module, { entry, args, fuel: FUEL });
  const buffers = args
    .filter((argument) => argument instanceof Uint8Array)
    .map((bytes) => `, left ${formatBytes(bytes)}`);
  return formatOutcome(outcome) + buffers.join('') + (stdout && `, printed ${JSON.stringify(stdout)}`);
}
