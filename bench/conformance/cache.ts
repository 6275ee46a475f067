/** Remembers the slow steps that do not involve optc's own code: generating, importing, and running natively. */
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder } from '../../src/driver/c-import/plugin.ts';

/** The path of a file that holds what `compute` gives. `key` must cover all that it depends on. */
export function cachedFile(key: readonly unknown[], extension: string, compute: () => string): string {
  const folder = join(cacheFolder(), 'conformance');
  const path = join(folder, createHash('sha256').update(JSON.stringify(key)).digest('hex').slice(0, 24) + extension);
  if (existsSync(path)) return path;
  mkdirSync(folder, { recursive: true });
  const unfinished = `${path}.${randomUUID()}`;
  writeFileSync(unfinished, compute());
  renameSync(unfinished, path);
  return path;
}

export function cached<T>(key: readonly unknown[], compute: () => T): T {
  const path = cachedFile(key, '.json', () => JSON.stringify(compute()));
  return JSON.parse(readFileSync(path, 'utf8'));
}
