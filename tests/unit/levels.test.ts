import { expect, test } from 'vitest';
import { levelPipeline, ORDERING } from '../../src/driver/levels.ts';
import { PASSES } from '../../src/driver/registry.ts';
import { DEFAULT_TARGET } from '../../src/target/target.ts';

function passesAt(level: number, inOrder: boolean): string[] {
  const words = levelPipeline(level, { ...DEFAULT_TARGET, inOrder }).split(/[,(){}]/);
  return words.filter((word) => PASSES.some(({ name }) => name === word));
}

test.for(ORDERING)('$first comes before $next: $reason', ({ kind, first, next }) => {
  for (const passes of [passesAt(2, false), passesAt(3, true)]) {
    if (!passes.includes(first) || !passes.includes(next)) continue;
    if (kind === 'precedes') expect(passes.indexOf(first)).toBeLessThan(passes.indexOf(next));
    else expect(passes.lastIndexOf(first)).toBeLessThan(passes.lastIndexOf(next));
  }
  expect(passesAt(3, true)).toEqual(expect.arrayContaining([first, next]));
});

test('each level adds the passes that the manual says', () => {
  const added = (passes: string[], lower: string[]) =>
    [...new Set(passes)].filter((pass) => !lower.includes(pass)).sort();
  expect(passesAt(0, true)).toEqual([]);
  expect(added(passesAt(1, true), [])).toEqual(['ccp', 'cfg-cleanup', 'dce', 'dse', 'forwprop', 'fre', 'sra']);
  expect(added(passesAt(3, false), passesAt(2, false))).toEqual(['prefetch']);
  expect(added(passesAt(3, true), passesAt(3, false))).toEqual(['modulo-schedule', 'schedule']);
});
