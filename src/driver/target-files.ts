import { didYouMean, UsageError } from '../ir/errors.ts';
import { findTarget, TARGETS, type Target } from '../target/target.ts';

/** A built-in target by name. */
export async function loadTarget(nameOrPath: string): Promise<Target> {
  const builtIn = findTarget(nameOrPath);
  if (builtIn) return builtIn;
  const names = TARGETS.map(({ name }) => name);
  throw new UsageError(`unknown target '${nameOrPath}'${didYouMean(nameOrPath, names)}`);
}
