import { readFileSync } from 'node:fs';
import { checkPass, runGolden } from 'gimple-optc/testing';
import { expect, test } from 'vitest';
import { strengthReduce } from './strength-reduce.js';

test('shifts the divisions by 8 and 2, and declines the one by 10', async () => {
  const source = readFileSync(new URL('divide.ir', import.meta.url), 'utf8');
  const { text } = await runGolden(source, { file: 'divide.ir', extraPasses: [strengthReduce] });
  await expect(text).toMatchFileSnapshot('divide.out');
});

test('keeps the meaning of divisions of every type', () => {
  const programs = (random) => {
    const type = random.pick(['unsigned char', 'short', 'int', 'unsigned', 'unsigned long']);
    return `${type} f (${type} x) { q = x / ${random.pick([1, 2, 6, 8, 64])}; return q; }`;
  };
  const { changed } = checkPass({ passes: [strengthReduce], programs, runs: 100, seed: 1 });
  expect(changed).toBeGreaterThan(0.3);
});
