import { distance } from 'fastest-levenshtein';
import { UsageError } from './errors.ts';

/**
 * Throws when a key of `options` looks like a misspelling of one of `keys`, which a caller without a type checker would
 * never notice. Any other unknown key is let through, so that one object can serve several functions.
 */
export function refuseMistypedKeys<Options extends object>(
  options: Options,
  keys: readonly (keyof Options & string)[],
): void {
  for (const given of Object.keys(options)) {
    if ((keys as readonly string[]).includes(given)) continue;
    const meant = keys.find((key) => options[key] === undefined && isNearMiss(given, key));
    if (meant) throw new UsageError(`unknown option '${given}'; did you mean '${meant}'?`);
  }
}

/** Case and separators do not count. A short key may be off by one letter or one swap, and a long key by two letters. */
function isNearMiss(given: string, key: string): boolean {
  const [a, b] = [given, key].map((name) => name.toLowerCase().replace(/[-_]/g, ''));
  const sorted = (name: string): string => [...name].sort().join('');
  return distance(a, b) <= (b.length > 5 || sorted(a) === sorted(b) ? 2 : 1);
}
