/** The `// optc FLAGS` line of a golden case. */
import { existsSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { Command, CommanderError } from 'commander';
import { UsageError } from '../../ir/errors.ts';
import { wordsOf } from '../cc/command-line.ts';
import { addCompileFlags, type CompileFlags } from '../cli/compile.ts';
import { normalizeFlag } from '../cli/flags.ts';

export interface CaseFlags extends CompileFlags {
  readonly o?: string;
}

export const HEADER = /^[ \t]*\/\/ ?optc(?:[ \t]+(-.*))?[ \t]*$/m;

/** A file that a flag names is looked for in `folder` first, and then in the working directory. */
export function flagsOf(source: string, file: string, folder: string | undefined): CaseFlags {
  const [header, line = ''] = HEADER.exec(source) ?? [];
  if (!header) throw new UsageError(`${file} needs a comment such as '// optc --passes=dce'`);
  const command = addCompileFlags(new Command())
    .exitOverride()
    .configureOutput({ writeErr: () => undefined });
  let flags: CaseFlags;
  try {
    flags = command.parse(wordsOf(line).map(normalizeFlag), { from: 'user' }).opts();
  } catch (error) {
    throw error instanceof CommanderError ? new UsageError(`${file}: ${error.message.replace(/^error: /, '')}`) : error;
  }
  if (flags.o !== undefined && flags.o !== '-' && flags.o !== '/dev/null')
    throw new UsageError(`${file}: the result of a case is its dump, so -o can only be /dev/null`);
  const found = (path: string): string =>
    folder !== undefined && !isAbsolute(path) && existsSync(join(folder, path)) ? join(folder, path) : path;
  const { load, I, source: declarations, target } = flags;
  return {
    ...flags,
    load: load?.map(found),
    I: I?.map(found),
    source: declarations && found(declarations),
    target: target?.endsWith('.json') ? found(target) : target,
  };
}
