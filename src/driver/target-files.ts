/** Targets and machine descriptions on disk. */
import { dirname, isAbsolute, join } from 'node:path';
import { didYouMean, type InputError, UsageError } from '../ir/errors.ts';
import type { SourceFile } from '../target/pipeline/forms.ts';
import { findTarget, TARGETS, type Target } from '../target/target.ts';
import { isFile, readText } from './files.ts';

/** A built-in target by name, or the one in a JSON file. `warn` hears of settings that have no effect. */
export async function loadTarget(nameOrPath: string, warn?: (warning: InputError) => void): Promise<Target> {
  const builtIn = findTarget(nameOrPath);
  if (builtIn) return builtIn;
  if (!/[./\\]/.test(nameOrPath) && !isFile(nameOrPath)) {
    const names = TARGETS.map(({ name }) => name);
    const hint = didYouMean(nameOrPath, names) || `; give a JSON file or one of ${names.join(', ')}`;
    throw new UsageError(`unknown target '${nameOrPath}'${hint}`);
  }
  if (nameOrPath.endsWith('.md')) {
    throw new UsageError(`a target is a JSON file, which can name ${nameOrPath} as its pipeline; see docs/targets.md`);
  }
  const { readTarget } = await import('../target/read-target.ts');
  return readTarget({ name: nameOrPath, text: readText(nameOrPath) }, readBeside, warn);
}

/** Reads a file that another one names, starting from that one's folder. */
export function readBeside(path: string, from: SourceFile): SourceFile | undefined {
  const name = isAbsolute(path) ? path : join(dirname(from.name), path);
  return isFile(name) ? { name, text: readText(name) } : undefined;
}
