/** Each PASS/CASE.ir is held to its CASE.out. `npm run golden` rewrites the expectations. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runGolden } from '../../src/driver/golden.ts';

const root = import.meta.dirname;
const folders = readdirSync(root, { withFileTypes: true }).filter((entry) => entry.isDirectory());

describe.each(folders.map(({ name }) => name))('%s', (folder) => {
  test.each(readdirSync(join(root, folder)).filter((file) => file.endsWith('.ir')))('%s', async (file) => {
    const path = join(root, folder, file);
    const { text, changed } = await runGolden(readFileSync(path, 'utf8'), { file });
    expect(changed, 'a case fires unless it is named near-miss').toBe(!file.startsWith('near-miss'));
    await expect(text).toMatchFileSnapshot(path.replace(/\.ir$/, '.out'));
  });
});
