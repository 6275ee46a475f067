import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const OPTC = join(ROOT, 'dist/optc.cjs');

/** Runs the built command, by default from the project's root. */
export function optc(args, options = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [OPTC, ...args], {
    cwd: ROOT,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    ...options,
  });
  return { status, stdout, stderr };
}

/** A folder that lasts as long as the calling file or `describe`. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'optc-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
