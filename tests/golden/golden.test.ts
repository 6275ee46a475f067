/** Each PASS/CASE.ir is held to its CASE.out, as by `optc test`. `npm run golden` rewrites the expectations. */
import { basename, relative } from 'node:path';
import { expect, test } from 'vitest';
import { runCase } from '../../src/driver/golden/index.ts';
import { dumpOf, findCases } from '../../src/driver/golden/suite.ts';

const root = import.meta.dirname;
const { cases, others } = findCases([root]);

test('every file is a case', () => expect(others).toEqual([]));

test.each(cases.map((path) => [relative(root, path), path]))('%s', async (_, path) => {
  const { text, changed } = await runCase(path);
  expect(changed, 'a case fires unless it is named near-miss').toBe(!basename(path).startsWith('near-miss'));
  await expect(text).toMatchFileSnapshot(dumpOf(path));
});
