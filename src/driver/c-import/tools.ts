import { type SpawnSyncReturns, spawnSync } from 'node:child_process';
import { InputError } from '../../ir/errors.ts';
import { LIMITS } from '../../ir/limits.ts';

/** An error for a tool that is not installed, which also points at the way in that needs none. */
export function missingTool(what: string, debianPackage: string): InputError {
  return new InputError(
    `reading C needs ${what}: on Debian or Ubuntu, run 'apt install ${debianPackage}'. ` +
      "Dumps from 'gcc -fdump-tree-ssa' and .ir files work without it",
  );
}

/** Runs a compiler, never through a shell. Undefined means that there is no such program. */
export function runTool(program: string, args: readonly string[]): SpawnSyncReturns<string> | undefined {
  const outcome = spawnSync(program, args, {
    encoding: 'utf8',
    maxBuffer: LIMITS.fileSize,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const code = (outcome.error as NodeJS.ErrnoException | undefined)?.code;
  if (code === 'ENOENT') return undefined;
  if (code === 'ENOBUFS')
    throw new InputError(`the listing is over the limit of ${LIMITS.fileSize} bytes for one file`);
  if (outcome.error) throw new InputError(`cannot run '${program}': ${code ?? outcome.error.message}`);
  return outcome;
}
