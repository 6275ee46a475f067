import { expect, test } from 'vitest';
import { checkExhaustively } from '../../src/check/rules/exhaustive.ts';
import { readRules } from '../../src/passes/forwprop/rules/rule.ts';
import { RULE_GROUPS } from '../../src/passes/forwprop/rules/table.ts';

test.each(RULE_GROUPS)('each rule of $name is sound on every value of up to 4 bits', (group) => {
  const verdicts = readRules([group]).map((rule) => [rule.name, checkExhaustively(rule, 4).reason]);
  expect(verdicts.filter(([, reason]) => reason)).toEqual([]);
});
