import { expect, test } from 'vitest';
import { defineRules, optimize, parse, print } from '../../src/index.ts';
import { RULE_GROUPS } from '../../src/passes/forwprop/rules/table.ts';

const group = (...rules) => defineRules({ name: 'own', summary: 'for a test', rules });

test("every group of the table would do as a user's", () => {
  for (const each of RULE_GROUPS) expect(defineRules(each)).toBe(each);
});

test.each([
  [['x + 1'], "'pattern => result'"],
  [['x + => x'], 'expected an operand'],
  [['x => x + 0'], 'has no operator'],
  [['x + 1 => y'], "'y' is not in the pattern"],
  [['x + c => x', 'fits(c, U)'], "'U' is not in the pattern"],
  [['mni(x, x) => x'], "there is no operator 'mni'"],
  [['min(x) => x'], 'takes 2 operands'],
  [['x + y => x', 'y == 0'], 'only about constants and types'],
  [['x + c => x', 'isPowerOf2(c)'], "did you mean 'isPowerOfTwo'"],
  [['x + c => x', 'signed(c)'], "'signed' takes a type"],
  [['x * y => x << log2(y)'], 'only to constants'],
  [['x + 1 => x cmp 1'], "no 'cmp'"],
])('%s is refused', (rule, reason) => expect(() => group(['r', ...rule])).toThrow(reason));

const module = parse('unsigned f (unsigned x) { y = x * 8; return y; }');

test('a rule is tried by forwprop, and counted', () => {
  const extraRules = [group(['to-shift', 'x * c => x << log2(c)', 'wraps(T) && isPowerOfTwo(c)'])];
  const result = optimize(module, { passes: 'forwprop', extraRules });
  expect(print(result.module)).toContain('x << 3');
  expect(result.stats.forwprop['rule to-shift']).toBe(1);
  expect(optimize(module, { passes: 'forwprop' }).module).toBe(module);
});

test('a rule that never ends is stopped', () => {
  const extraRules = [group(['again', 'x * c => x * (c + 2)'])];
  expect(() => optimize(module, { passes: 'forwprop', extraRules })).toThrow("the rule 'again' does not end");
});
