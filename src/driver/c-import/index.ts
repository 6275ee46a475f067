/** Reads C by running GCC with a plugin that prints its GIMPLE as a listing. */
import { InputError } from '../../ir/errors.ts';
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

/** The IR has no vectors, and folding identical functions leaves thunks, which have no GIMPLE. */
const OPTIMIZING_FLAGS = ['-O2', '-fno-tree-vectorize', '-fno-ipa-icf'];

export function importC(path: string, options: ImportOptions = {}): ImportedC {
  const { cc = 'gcc', includes = [], defines = [], std, wrapv, from = 'ssa', flags = [] } = options;
  const outcome = runTool(cc, [
    `-fplugin=${pluginFor(cc)}`,
    `-fplugin-arg-optc-from=${from}`,
    ...(from === 'ssa' ? [] : OPTIMIZING_FLAGS),
    ...includes.flatMap((folder) => ['-I', asPath(folder)]),
    ...defines.map((definition) => `-D${definition}`),
    ...(std ? [`-std=${std}`] : []),
    ...(wrapv ? ['-fwrapv'] : []),
    ...flags,
    ...['-S', '-o', '/dev/null', '-x', 'c', asPath(path)],
  ]);
  if (!outcome) throw new InputError(`cannot run '${cc}'`);
  const messages = outcome.stderr.trimEnd();
  if (outcome.status !== 0) throw new InputError(`${cc} could not compile ${path}:\n${messages}`);
  if (!outcome.stdout.startsWith('#pragma optc'))
    throw new InputError(`${cc} did not get as far as GIMPLE for ${path}; check the flags given to it`);
  return { text: outcome.stdout, warnings: messages === '' ? [] : messages.split('\n') };
}

/** GCC would take these for an option and for a file of options. */
function asPath(path: string): string {
  return /^[-@]/.test(path) ? `./${path}` : path;
}
