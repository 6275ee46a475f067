/** Reads C by running GCC with a plugin that prints its GIMPLE as a listing. */
import { statSync } from 'node:fs';
import { InputError } from '../../ir/errors.ts';
import { refuseMistypedKeys } from '../../ir/option-keys.ts';
import { isFile } from '../files.ts';
import { pluginFor } from './plugin.ts';
import { runTool } from './tools.ts';

export interface ImportOptions {
  /** The GCC to run, which may be a cross compiler. */
  readonly cc?: string;
  readonly includes?: readonly string[];
  /** Each is `NAME` or `NAME=VALUE`. */
  readonly defines?: readonly string[];
  readonly std?: string;
  readonly wrapv?: boolean;
  /** Tags each access with what C's rules about types say of it, as `-fstrict-aliasing` among the flags does. */
  readonly strictAliasing?: boolean;
  /** Takes the GIMPLE just before this pass of `gcc -O2`, and not straight after SSA construction. */
  readonly from?: string;
  /** Further arguments for GCC. They come last, so they override optc's own. */
  readonly flags?: readonly string[];
}

export interface ImportedC {
  readonly text: string;
  /** What GCC had to say about the source, a line an element. */
  readonly warnings: readonly string[];
}

/** The passes have nothing to gain on vectors, and folding identical functions leaves thunks, which have no GIMPLE. */
const OPTIMIZING_FLAGS = ['-O2', '-fno-tree-vectorize', '-fno-ipa-icf'];

/** GCC still inlines what it must. */
const RAW_FLAGS = ['-fno-early-inlining'];

export function importC(path: string, options: ImportOptions = {}): ImportedC {
  refuseMistypedKeys(options, ['cc', 'includes', 'defines', 'std', 'wrapv', 'strictAliasing', 'from', 'flags']);
  const { cc = 'gcc', wrapv, from = 'ssa', flags } = options;
  const strictAliasing = options.strictAliasing || flags?.includes('-fstrict-aliasing');
  const outcome = runTool(cc, [
    `-fplugin=${pluginFor(cc)}`,
    `-fplugin-arg-optc-from=${from}`,
    ...(from === 'ssa' ? [...RAW_FLAGS, ...fortifyingFlags(options)] : OPTIMIZING_FLAGS),
    ...(wrapv ? ['-fwrapv'] : []),
    ...(strictAliasing ? ['-fstrict-aliasing', '-fplugin-arg-optc-tags=1'] : []),
    ...(isLong(path) ? ['-fno-diagnostics-show-caret'] : []),
    ...sourceFlags(options),
    // Without a name for its dumps, GCC hands the file's bare name on, and `@x.c` becomes a file of options.
    ...['-S', '-o', '/dev/null', '-dumpbase', 'optc', '-x', 'c', asPath(path)],
  ]);
  if (!outcome) throw new InputError(`cannot run '${cc}'`);
  const messages = outcome.stderr.trimEnd();
  if (outcome.status !== 0) throw new InputError(`${cc} could not compile ${path}:\n${messages}`);
  if (!outcome.stdout.startsWith('#pragma optc'))
    throw new InputError(`${cc} did not get as far as GIMPLE for ${path}; check the flags given to it`);
  return { text: outcome.stdout, warnings: messages === '' ? [] : messages.split('\n') };
}

/** To quote the line of a warning, GCC reads much of the file again. In a long file that can take ten times the rest. */
const isLong = (path: string): boolean => isFile(path) && statSync(path).size > 2 ** 19;

export function sourceFlags({ includes = [], defines = [], std, flags = [] }: ImportOptions): string[] {
  return [
    ...includes.flatMap((folder) => ['-I', asPath(folder)]),
    ...defines.map((definition) => `-D${definition}`),
    ...(std ? [`-std=${std}`] : []),
    ...flags,
  ];
}

/**
 * The C library's headers add the checks of `_FORTIFY_SOURCE` only if they see `__OPTIMIZE__`. Some compilers define
 * that macro by themselves when they optimize, so the compiler is asked.
 */
function fortifyingFlags(options: ImportOptions): string[] {
  const probe = ['-O2', ...sourceFlags(options), '-E', '-dM', '-x', 'c', '-'];
  const macros = runTool(options.cc ?? 'gcc', probe)?.stdout ?? '';
  const [, level] = /^#define _FORTIFY_SOURCE ([1-9])$/m.exec(macros) ?? [];
  return level && macros.includes('#define __OPTIMIZE__ ') ? ['-D__OPTIMIZE__', `-D_FORTIFY_SOURCE=${level}`] : [];
}

/** GCC would take these for an option and for a file of options. */
export function asPath(path: string): string {
  return /^[-@]/.test(path) ? `./${path}` : path;
}
