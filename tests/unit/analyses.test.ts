/** What the analyses must not claim, each on the far side of one check. */
import { describe, expect, test } from 'vitest';
import { callGraphOf } from '../../src/analysis/call-graph.ts';
import { promiseOf } from '../../src/analysis/callees.ts';
import { invertOperator } from '../../src/analysis/ranges/backward.ts';
import { heldBy } from '../../src/analysis/ranges/held.ts';
import { Range } from '../../src/analysis/ranges/range.ts';
import { meansWhatItSays } from '../../src/analysis/symbols.ts';
import { Analyses, DEPENDENCES, EVOLUTIONS, optimize, parse, RANGES, TRIP_COUNTS } from '../../src/index.ts';
import { INT32, UINT32 } from '../../src/ir/types.ts';

function analyze(listing) {
  const { functions, abi } = parse(listing);
  const analyses = new Analyses(functions.at(-1), abi);
  const { blocks } = analyses.fn;
  const results = blocks.flatMap(({ phis, statements }) => [...phis, ...statements]).map(({ result }) => result);
  const named = (base) => results.find((result) => result?.base === base);
  return { analyses, blocks, named, loop: analyses.loops.all[0] };
}

/** A loop that runs `head`, goes on while `test` holds, and then runs `body`, which defines `next`. */
function analyzeLoop({ type = 'int', start = '0', head = '', test = 'i < n', body = 'next = i + 1;' }) {
  return analyze(`
    void visit (void);
    int rand (void);
    void f (char *p, int *limit, int n, long m, unsigned int u)
    {
      ${type} i;
      <bb 2> :
      <bb 3> :
      # i = PHI <${start}(2), next(5)>
      ${head}
      if (${test}) goto <bb 4>; else goto <bb 6>;
      <bb 4> :
      ${body}
      <bb 5> :
      goto <bb 3>;
      <bb 6> :
      return;
    }`);
}

test('the flow graph is computed again once a block gains a successor', () => {
  const [before, after] = ['goto <bb 3>;', 'if (c != 0) goto <bb 3>; else goto <bb 4>;'].map(
    (jump) => analyze(`void f (int c) { <bb 2> : ${jump} <bb 3> : goto <bb 4>; <bb 4> : return; }`).analyses,
  );
  expect(before.cfg.successors[0]).toEqual([1]);
  expect(before.after(after.fn).cfg.successors[0]).toEqual([1, 2]);
});

test('a global that a module marks as an alias may lie at the address of another', () => {
  const distinct = parse('int a = 1, b = 2; _Bool f (void) { same = &a == &b; return same; }');
  const [a, b] = distinct.globals;
  const aliased = { ...distinct, globals: [a, { ...b, attributes: ['alias("a")'] }] };
  expect(optimize(distinct, { passes: 'ccp' }).module).not.toBe(distinct);
  expect(optimize(aliased, { passes: 'ccp' }).module).toBe(aliased);
});

describe('trip counts', () => {
  const countOf = (parts) => {
    const { analyses, loop } = analyzeLoop(parts);
    return analyses.get(TRIP_COUNTS).of(loop);
  };

  test.each([
    ['a bound that lies a constant past the start', { start: 'n', head: 'end = n + 4;', test: 'i < end' }],
    ['a bound that the counter meets', { test: 'i != 12', body: 'next = i + 3;' }],
  ])('%s gives a constant', (_, parts) => {
    expect(countOf(parts)).toMatchObject({ exact: true, constant: 4n });
  });

  test('a bound may be loaded or computed on the way to the test', () => {
    expect(countOf({ head: 'end = *limit;', test: 'i < end' })?.exact).toBe(true);
    expect(countOf({ head: 'end = 100 / n;', test: 'i < end' })?.exact).toBe(true);
  });

  test.each([
    ['a bound that may fault, after a call that may not return', { head: 'visit (); end = 100 / n;', test: 'i < end' }],
    ['a bound that a call gives', { head: 'end = rand ();', test: 'i < end' }],
    ['a bound that a call may change', { head: 'end = *limit;', test: 'i < end', body: 'visit (); next = i + 1;' }],
    ['a volatile bound', { head: 'end ={v} *limit;', test: 'i < end' }],
    [
      'a bound computed from memory that the loop writes',
      { head: 'x = *limit; end = x / 2;', test: 'i < end', body: '*p = 0; next = i + 1;' },
    ],
    ['a loop that goes on while its counter equals the bound', { test: 'i == n' }],
    ['a step as large as the type', { body: 'a = i + 2147483647; b = a + 2147483647; next = b + 2;' }],
    [
      'a test that some iterations skip',
      { head: 'if (u != 0) goto <bb 4>; else goto <bb 7>; <bb 7> :', test: 'i < 10' },
    ],
  ])('there is none for %s', (_, parts) => {
    expect(countOf(parts)).toBeUndefined();
  });
});

describe('evolutions', () => {
  const evolutionOf = (name, parts) => {
    const { analyses, named, loop } = analyzeLoop(parts);
    return analyses.get(EVOLUTIONS).of(named(name), loop);
  };

  test('a signed sum is exact only if its operands are', () => {
    expect(evolutionOf('x', { head: 'x = n + 1;' }).exact).toBe(true);
    expect(evolutionOf('x', { head: 'wrapped = (int) u; x = wrapped + 1;' }).exact).toBe(false);
  });

  test('a product keeps its step when it is narrowed', () => {
    const { step } = evolutionOf('x', { type: 'long', head: 'wide = i * m; x = (int) wide;', test: 'i < m' });
    expect(step.terms).toMatchObject([{ coefficient: 1n, factors: [{ atom: { base: 'm' } }] }]);
  });

  test('a float has none', () => {
    expect(evolutionOf('x', { head: 'x = (double) i;' })).toBeUndefined();
  });

  test('a pointer that starts at a function has none', () => {
    expect(evolutionOf('i', { type: 'char *', start: 'visit', test: 'i != p' })).toBeUndefined();
  });
});

describe('dependences', () => {
  /** Between the first store and itself, in the outermost loop. */
  function selfDependence({ analyses, blocks, loop }) {
    const isStore = ({ kind }) => kind === 'store';
    const { id, statements } = blocks.find((block) => block.statements.some(isStore));
    const site = { reference: statements.find(isStore).target, block: id };
    return analyses.get(DEPENDENCES).between(site, site, loop);
  }

  test('a byte at a fixed address is the same in every iteration', () => {
    expect(selfDependence(analyzeLoop({ test: 'i < 10', body: '*p = 0; next = i + 1;' }))).toEqual({
      kind: 'distances',
      vectors: [[{ min: -9, max: 9 }]],
    });
  });

  test('a long stride may come round to an address again, if not every iteration makes the access', () => {
    const body = `next = i + 1; offset = i << 40; q = p + offset;
      if (offset == 0) goto <bb 7>; else goto <bb 5>; <bb 7> : *q = 0;`;
    expect(selfDependence(analyzeLoop({ type: 'long', test: 'i < m', body })).kind).toBe('unknown');
  });

  test('two loops that walk the same bytes give ranges of distances', () => {
    const body = `next = i + 1;
      <bb 7> : # j = PHI <i(4), later(7)>
      q = p + j; *q = 0; later = j + 1; if (later < m) goto <bb 7>; else goto <bb 5>;`;
    const any = { min: -Infinity, max: Infinity };
    expect(selfDependence(analyzeLoop({ type: 'long', test: 'i < m', body })).vectors).toEqual([[any, any]]);
  });
});

describe('ranges', () => {
  test('a comparison with a value that no defined run computes is not decided', () => {
    const { analyses, named } = analyze('int f (int n) { x = n & 7; y = n / 0; return y; }');
    expect(analyses.get(RANGES).decide('lt', named('x'), named('y'), 0)).toBeUndefined();
  });

  test('the cases of a name are followed through few operations, so that the recursion is shallow', () => {
    const chain = Array.from({ length: 20 }, (_, at) => `x${at + 1}a = x${at}a ^ 1;`).join(' ');
    const { analyses, named } = analyze(`int f (int n) { x0a = n & 1; ${chain} return x20a; }`);
    expect(analyses.get(RANGES).decide('lt', named('x20a'), named('x0a'), 0)).toBeUndefined();
  });

  test('no operand survives a shift by a count that is out of range', () => {
    const any = Range.full(UINT32);
    expect(invertOperator('shl', any, [any, Range.single(INT32, INT32.max)], 0, false).isEmpty).toBe(true);
  });
});

test('callees come before their callers', () => {
  const module = parse(`void middle (void); void leaf (void);
    void top (void) { middle (); return; } void middle (void) { leaf (); return; } void leaf (void) { top (); return; }`);
  expect(callGraphOf(module).calleesFirst()).toEqual(['leaf', 'middle', 'top']);
});

test.each([
  [['const'], 'const'],
  [['const', 'noreturn'], undefined],
  [['pure', 'returns_twice'], undefined],
])('a function with the attributes %j promises %s', (attributes, promise) => {
  expect(promiseOf({ attributes })).toBe(promise);
});

test.each([
  ['cold', true],
  ['noinline', true],
  ['noipa', false],
  ['weak', false],
])('whether a body with the attribute %s may be relied on is %s', (attribute, expected) => {
  expect(meansWhatItSays({ attributes: [attribute] })).toBe(expected);
});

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
