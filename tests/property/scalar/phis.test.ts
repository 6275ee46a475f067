import { test } from 'vitest';
import { checkPass } from '../harness.ts';

/**
 * Two joins whose PHIs list the same constants, under different conditions. Only the twin within one join is redundant.
 * The functions are small, so that PHIs often share a bucket of the table that numbers them.
 */
function lookalikePhis(random) {
  const [x, y, z] = [0, 1, 2].map((at) => random.integer(0, 999) * 3 + at);
  const threeWay = random.chance(0.5);
  const first = `PHI <${x}(2), ${y}(3)${threeWay ? `, ${z}(4)` : ''}>`;
  return `
    int test (int a, int b)
    {
      <bb 2> :
      if (a > 0) goto <bb 5>; else goto <bb 3>;
      <bb 3> :
      ${threeWay ? 'if (a < 0) goto <bb 5>; else goto <bb 4>; <bb 4> :' : ''}
      <bb 5> :
      # first = ${first}
      # twin = ${first}
      if (b > 0) goto <bb 7>; else goto <bb 6>;
      <bb 6> :
      <bb 7> :
      # second = PHI <${x}(5), ${y}(6)>
      difference = twin - second;
      return difference;
    }`;
}

test('fre takes PHIs for equal only within one block', () => {
  checkPass({ passes: 'fre', programs: lookalikePhis, runs: 200, inputs: 8, minChanged: 1 });
});
