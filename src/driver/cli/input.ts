import { formatLocation, InputError, UsageError } from '../../ir/errors.ts';
import type { Module } from '../../ir/module.ts';
import { read } from '../../ir/text/parse.ts';
import type { Source } from '../../ir/text/read/source/source.ts';
import type { Target } from '../../target/target.ts';
import type { ImportOptions } from '../c-import/index.ts';
import { readText, STANDARD_INPUT, writeMessage } from '../files.ts';
import type { InputFlags, PipelineFlags } from './flags.ts';

/** Takes whole lines, each with its newline. */
export type Log = (text: string) => void;

/** Reads a listing, a dump or a C file. */
export async function readModule(
  file: string,
  flags: InputFlags,
  target: Target | undefined,
  log: Log = writeMessage,
): Promise<Module> {
  return parseListing(file, await readListing(file, flags, log), flags, target, log);
}

export const isC = (file: string): boolean => /\.[ci]$/.test(file);

export async function readListing(file: string, flags: InputFlags, log: Log): Promise<string> {
  if (isC(file)) return importedText(file, flags, log);
  if (flags.from !== undefined) log(`optc: warning: --from has no effect on ${file}, which is not a .c file\n`);
  if (flags.fstrictAliasing) log(`optc: warning: -fstrict-aliasing has no effect on ${file}, which is not a .c file\n`);
  return readText(file);
}

export async function parseListing(
  file: string,
  text: string,
  flags: InputFlags & Pick<PipelineFlags, 'function'>,
  target: Target | undefined,
  log: Log,
): Promise<Module> {
  const warn = ({ location, reason }: InputError): void =>
    log(`${location ? formatLocation(location) : 'optc'}: warning: ${reason}\n`);
  const module = read(text, {
    file: file === STANDARD_INPUT ? '<stdin>' : isC(file) ? `${file} (as imported)` : file,
    abi: target?.abi,
    wrapv: flags.fwrapv || (flags.source !== undefined && flags.ccFlag?.includes('-fwrapv')),
    source: await sourceOf(file, flags, target, log),
    mayPassThrough: (name) => flags.keepGoing || flags.function?.includes(name) === false,
    warn,
  });
  for (const { name, unsupported } of module.declarations) {
    if (!unsupported) continue;
    const { construct, location, text } = unsupported;
    const state = text ? `is passed through unread: ${construct}` : `is left out: optc does not support ${construct}`;
    warn(new InputError(`'${name}' ${state}`, location));
  }
  return module;
}

function compilerOptions(given: InputFlags): ImportOptions {
  const { cc, I: includes, D: defines, std, fwrapv: wrapv, fstrictAliasing: strictAliasing, from, ccFlag } = given;
  return { cc, includes, defines, std, wrapv, strictAliasing, from, flags: ccFlag };
}

async function importedText(file: string, flags: InputFlags, log: Log): Promise<string> {
  // A missing file is reported as it is for a listing, before the plugin is built.
  readText(file);
  const { importC } = await import('../c-import/index.ts');
  const { text, warnings } = importC(file, compilerOptions(flags));
  for (const warning of warnings) log(`${warning}\n`);
  return text;
}

async function sourceOf(
  file: string,
  flags: InputFlags,
  target: Target | undefined,
  log: Log,
): Promise<Source | undefined> {
  const { source: path, cc = 'gcc' } = flags;
  if (path === undefined) return undefined;
  if (isC(file)) throw new UsageError(`--source goes with a dump, and ${file} is C`);
  if (path === STANDARD_INPUT) throw new UsageError('--source takes a file, not standard input');
  readText(path);
  const { declarationsIn } = await import('../preprocess.ts');
  const source = declarationsIn(path, compilerOptions(flags));
  const { name } = source.scope.abi;
  if (target && target.abi.name !== name && flags.cc === undefined)
    log(`optc: warning: data is laid out for ${name}, as ${cc} does; name the dump's compiler with --cc\n`);
  return source;
}
