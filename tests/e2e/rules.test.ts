import { expect, test } from 'vitest';
import { optc } from '../support/cli.ts';

test('optc rules suggests a name for a mistyped one', () => {
  const { status, stderr } = optc(['rules', 'plusminus-mul']);
  expect(stderr).toContain("did you mean 'plusminus-mult'?");
  expect(status).toBe(2);
});

test('optc rules --check states its widths, and gives the rules that would join critical pairs', () => {
  const { status, stdout } = optc(['rules', '--check', 'div-factor', '--widths=none']);
  expect(stdout).toMatch(/^div-factor {2}every value at 1,2,3,4 bits\n/);
  expect(stdout).toMatch(/div-factor and mul-minus-one part at .*\n {4}to join them: -x \/ x => -1\n/);
  expect(status).toBe(0);
});
