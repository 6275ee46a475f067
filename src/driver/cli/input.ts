import { formatLocation } from '../../ir/errors.ts';
import type { Module } from '../../ir/module.ts';
import { parse } from '../../ir/text/parse.ts';
import type { Target } from '../../target/target.ts';
import { readText, STANDARD_INPUT, writeMessage } from '../files.ts';
import type { InputFlags } from './flags.ts';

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
  return readText(file);
}

export function parseListing(
  file: string,
  text: string,
  flags: InputFlags,
  target: Target | undefined,
  log: Log,
): Module {
  const name = file === STANDARD_INPUT ? '<stdin>' : isC(file) ? `${file} (as imported)` : file;
  const module = parse(text, { file: name, abi: target?.abi, wrapv: flags.fwrapv });
  for (const { name, unsupported } of module.declarations) {
    if (!unsupported) continue;
    log(
      `${formatLocation(unsupported.location)}: warning: '${name}' is left out: optc does not support ${unsupported.construct}\n`,
    );
  }
  return module;
}

async function importedText(file: string, flags: InputFlags, log: Log): Promise<string> {
  // A missing file is reported as it is for a listing, before the plugin is built.
  readText(file);
  const { importC } = await import('../c-import/index.ts');
  const { cc, I: includes, D: defines, std, fwrapv: wrapv, from, ccFlag } = flags;
  const { text, warnings } = importC(file, { cc, includes, defines, std, wrapv, from, flags: ccFlag });
  for (const warning of warnings) log(`${warning}\n`);
  return text;
}
