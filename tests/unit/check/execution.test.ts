import { describe, expect, test } from 'vitest';
import { compareModules } from '../../../src/check/equivalence.ts';
import { parse } from '../../../src/ir/text/parse.ts';
import { verify } from '../../../src/ir/verify.ts';
import { versionsOf, WRONG_TRANSFORMATIONS } from './wrong-transformations.ts';

describe('execution refutes a transformation that', () => {
  test.each(Object.entries(WRONG_TRANSFORMATIONS))('%s', (_, listing) => {
    const [before, after] = versionsOf(listing);
    expect([...verify(parse(before)), ...verify(parse(after))]).toEqual([]);
    expect(compareModules(parse(before), parse(after), { inputs: 1000 }).refuted).toBeDefined();
    const unchanged = compareModules(parse(before), parse(before), { inputs: 30 });
    expect(unchanged.refuted).toBeUndefined();
    expect(unchanged.compared).toBeGreaterThan(0);
  });
});
