import { expect, test } from 'vitest';
import { heldBy } from '../../src/analysis/ranges/held.ts';
import { parse } from '../../src/ir/text/parse.ts';

const rangesOf = (list) =>
  heldBy(parse(`static long g[2] __attribute__((holds(${list})));`).globals[0]).map(({ range }) => String(range));

test('the attribute holds gives intervals and known bits', () => {
  expect(rangesOf('64, 32, 0x0, 0x0, -3, 0, 7, 9')).toEqual(['[-3, 0] [7, 9]']);
  expect(rangesOf('0, 8, 0x1, 0x0, 0, 9')).toEqual(['[0, 8] mod 2 = 0']);
});

test.for([
  '0, 8',
  '0, 8, 0, 0, 1, 2, 3',
  '0, 8, 0, 0, low, high',
  '-8, 8, 0, 0, 1, 2',
  '0, 0, 0, 0, 0, 0',
  '0, 128, 0, 0, 1, 2',
  '126, 8, 0, 0, 1, 2',
  '0, 8, 0x100, 0, 1, 2',
  '0, 8, 0, 0, 1, 2, 9, 5',
  '0, 8, 0x1, 0, 1, 1',
])('holds(%s) makes no sense, and promises nothing', (list) => {
  expect(rangesOf(list)).toEqual([]);
});
