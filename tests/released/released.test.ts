/** Files that a released version wrote or read, with its results. They are never rewritten. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { optimize, parse, print, run } from '../../src/index.ts';
import { optc, ROOT } from '../support/cli.ts';

describe.for(['0.1.0'])('version %s', (version) => {
  const folder = join(ROOT, 'tests/released', version);
  const stored = (name) => readFileSync(join(folder, name), 'utf8');

  test.for(readdirSync(folder).filter((name) => name.endsWith('.ir')))('%s opens whole, and runs alike', (name) => {
    const module = parse(stored(name));
    expect(print(module)).toBe(stored(name));
    for (const level of [0, 3])
      expect(run(optimize(module, { level }).module).stdout).toBe(stored(name.replace('.ir', '.out')));
  });

  test('a target file keeps every setting', () => {
    const words = (text) => text.split('\n').map((line) => line.split(/\s+/).join(' '));
    const { stdout } = optc(['targets', 'target.json'], { cwd: folder });
    expect(words(stdout)).toEqual(expect.arrayContaining(words(stored('target.out'))));
  });
});
