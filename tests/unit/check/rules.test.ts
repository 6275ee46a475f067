import { afterAll, describe, expect, test } from 'vitest';
import { findCriticalPairs } from '../../../src/check/rules/critical-pairs.ts';
import { checkExhaustively, NEVER_APPLIES } from '../../../src/check/rules/exhaustive.ts';
import { Forest } from '../../../src/check/rules/forest.ts';
import { checkRule } from '../../../src/check/rules/index.ts';
import { instancesOf, lettersOf, nodesOf, shiftCountsOf, Typings } from '../../../src/check/rules/instances.ts';
import { orderViolation } from '../../../src/check/rules/order.ts';
import { openSolver } from '../../../src/check/smt/solver.ts';
import { wrap } from '../../../src/ir/types.ts';
import { RuleIndex } from '../../../src/passes/forwprop/rules/matcher.ts';
import { numberOf, readRules } from '../../../src/passes/forwprop/rules/rule.ts';
import { RULE_GROUPS } from '../../../src/passes/forwprop/rules/table.ts';
import { letter } from '../../../src/passes/forwprop/rules/terms.ts';

const RULES = readRules(RULE_GROUPS);
const rulesOf = (...rules) => readRules([{ name: 'test', summary: '', rules }]);
const ruleOf = (text, condition) => rulesOf(['test', text, condition])[0];

/** A rule at many types and constants, each with whether its condition holds. */
function* casesOf(rule) {
  for (const { pattern, bindings } of instancesOf(rule, new Typings([16, 8]))) {
    const letters = lettersOf(pattern, 'constant');
    const samples = letters.map(({ slot }) => {
      const type = bindings.types[slot];
      return [2n, 4n, 1n, 3n, 8n, 12n, -1n, 0n, 255n, 256n, type.min, type.max].map((value) => wrap(value, type));
    });
    for (const values of samples.reduce(
      (lists, choices) => lists.flatMap((list) => choices.map((value) => [...list, value])),
      [[]],
    )) {
      const constants = [];
      for (const [at, { slot }] of letters.entries()) constants[slot] = values[at];
      if (shiftCountsOf(pattern).some(({ slot, bits }) => constants[slot] < 0 || constants[slot] >= bits)) continue;
      const holds = (unshared) =>
        !rule.condition || numberOf(rule.condition, { ...bindings, constants, unshared }) !== 0n;
      yield { pattern, constants, wrapv: bindings.wrapv, holds };
    }
  }
}

function fires(rule, { pattern, constants, wrapv }, { unshared = true, replace = undefined } = {}) {
  const forest = new Forest(new RuleIndex([rule]), wrapv, unshared);
  const root = forest.plant(pattern, constants, replace && ((node, planted) => replace(node, forest) ?? planted));
  return forest.rewrite(root) !== undefined;
}

function find(cases, wanted) {
  for (const one of cases) if (wanted(one)) return one;
  return undefined;
}

/** The pattern with one thing changed: a number or a repeated variable is unknown instead, or else an operation is. */
function spoiler({ pattern }) {
  const nodes = nodesOf(pattern);
  const isRepeat = (node, at) =>
    node.kind === 'variable' && nodes.slice(0, at).some((other) => other.letter?.name === node.letter.name);
  const spoiled =
    nodes.find(isRepeat) ??
    nodes.find(({ kind }) => kind === 'number') ??
    nodes.findLast(({ kind }) => kind === 'operation');
  return (node, forest) =>
    node === spoiled ? forest.plant({ kind: 'variable', type: node.type, letter: letter('w') }, []) : undefined;
}

test('rules have names of their own', () => {
  expect(new Set(RULES.map(({ name }) => name)).size).toBe(RULES.length);
});

describe.each(RULE_GROUPS)('each rule of $name', ({ name }) => {
  const rules = RULES.filter(({ group }) => group === name);
  const failing = (passes) => rules.filter((rule) => !passes(rule)).map(({ name }) => name);

  test('is sound on every value of up to 3 bits', () => {
    const verdicts = rules.map((rule) => [rule.name, checkExhaustively(rule, 3).reason]);
    expect(verdicts.filter(([, reason]) => reason && reason !== NEVER_APPLIES)).toEqual([]);
  });

  test('descends', () => {
    expect(failing((rule) => orderViolation(rule) === undefined)).toEqual([]);
  });

  test('fires on its pattern, and not when one part of that is spoiled', () => {
    const passes = (rule) => {
      const hit = find(casesOf(rule), (one) => one.holds(true) && fires(rule, one));
      return hit && !fires(rule, hit, { replace: spoiler(hit) });
    };
    expect(failing(passes)).toEqual([]);
  });

  test('does not fire where its condition fails', () => {
    const passes = (rule) => {
      if (!rule.condition) return true;
      const miss = find(casesOf(rule), (one) => !one.holds(false));
      return miss && !fires(rule, miss, { unshared: false });
    };
    expect(failing(passes)).toEqual([]);
  });
});

describe('the checker', () => {
  test.each([
    ['a wrong value', 'x - y => y - x', undefined, /becomes/],
    ['a new signed overflow', 'x * z + y * z => (x + y) * z', undefined, /becomes signed overflow/],
    ['a rule that forgets -fwrapv', '(x * y) / y => x', 'signed(T)', /-fwrapv/],
    ['a rule that forgets NaN', 'f == f => 1', undefined, /NaN/],
    ['a widening that is not exact', '(U) x + (U) y => (U) (x + y)', 'same(X, Y)', /becomes/],
    ['an ill-typed result', '(T) (U) x => x', undefined, /type/],
    ['a rule that never applies', 'x + c => x', 'c != c', /applies to nothing/],
  ])('finds %s', (_, text, condition, reason) => {
    expect(checkExhaustively(ruleOf(text, condition), 3).reason).toMatch(reason);
  });

  test.each(['x + y => y + x', 'x * 2 => x + x', 'x + -y => -(y - x)'])('sees that %s may not end', (text) => {
    expect(orderViolation(ruleOf(text))).toBeDefined();
  });

  test('gives the rule that joins a critical pair, which then joins', () => {
    const parting = [
      ['neg-sub', '-(x - y) => y - x'],
      ['sub-zero', 'x - 0 => x'],
    ];
    const joiningRules = (rules) => findCriticalPairs(rulesOf(...rules)).map(({ joiningRule }) => joiningRule);
    expect(joiningRules(parting)).toEqual(['0 - x => -x']);
    expect(joiningRules([...parting, ['zero-sub', '0 - x => -x'], ['neg-neg', '--x => x']])).toEqual([]);
  });

  const solver = openSolver();
  afterAll(() => solver?.close());
  const options = { exhaustiveBits: 3, widths: [8, 32], solver, timeLimit: 60_000 };

  test.skipIf(!solver)('proves rules with unknown constants at real widths', async () => {
    for (const name of ['add-add', 'shl-out', 'truncate-drops-and', 'compare-past-mask']) {
      const report = await checkRule(
        RULES.find((rule) => rule.name === name),
        options,
      );
      expect(report).toEqual({ fault: undefined, exhausted: [1, 2, 3], proved: [8, 32], undecided: [] });
    }
  });

  test.skipIf(!solver)('finds a rule that is wrong only when wide', async () => {
    const { fault } = await checkRule(ruleOf('x & c => x', '(c & 255) == 255'), options);
    expect(fault).toMatch(/^it is wrong with (unsigned )?int x = -?\d+/);
  });
});
