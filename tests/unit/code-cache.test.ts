import { expect, test } from 'vitest';
import { codeIn, stamped } from '../../src/driver/cli/code-cache.ts';

const CODE = Buffer.from('compiled');

test('a code cache serves the build of Node that wrote it', () => {
  expect(codeIn(stamped(CODE))).toEqual(CODE);
});

test.each([
  ['version', `"node":"${process.versions.node}"`],
  ['architecture', `"${process.platform}","${process.arch}"`],
  ['configuration', '"target_defaults"'],
])('a code cache from a build of another %s is not used', (_, part) => {
  const cache = stamped(CODE);
  cache[cache.indexOf(part) + part.length - 2] ^= 1;
  expect(codeIn(cache)).toBeUndefined();
});
