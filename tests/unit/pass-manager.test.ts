import { describe, expect, test } from 'vitest';
import { optimize } from '../../src/driver/optimize.ts';
import { PassError } from '../../src/driver/pass-manager.ts';
import { formatPipeline, parsePipeline } from '../../src/driver/pipeline.ts';
import { Registry } from '../../src/driver/registry.ts';
import { edit } from '../../src/ir/editor.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { flag, integer } from '../../src/passes/options.ts';
import { defineModulePass, definePass } from '../../src/passes/pass.ts';

const module = parse(`
  int top (int x) { y = leaf (x); z = y + 1; return z; }
  int leaf (int x) { a = x + 1; b = a + 1; c = b + 1; return x; }`);

function spy() {
  const seen = [];
  const options = { maxDepth: integer(3, '', { param: 'spy-depth', max: 9 }), eager: flag(false, '') };
  const run = (fn, context) => {
    seen.push({ name: fn.name, ...context });
    return fn;
  };
  return { seen, pass: definePass({ name: 'spy', summary: '', options, run }) };
}

/** Drops one unused statement a run. */
const nibble = definePass({
  name: 'nibble',
  summary: '',
  run(fn, { permit }) {
    if (fn.name !== 'leaf' || fn.blocks[0].statements.length === 0 || !permit('bites', undefined, 'bit')) return fn;
    return edit(fn, (draft) => draft.blocks[0].statements.pop());
  },
});

describe('a pipeline string', () => {
  const registry = new Registry([spy().pass]);

  test.each(['', 'dce', 'spy{max-depth=2,eager=true},dce', 'repeat(ccp,repeat(dce){max=2}),spy'])(
    'prints back: %s',
    (text) => {
      expect(formatPipeline(parsePipeline(text, registry))).toBe(text);
    },
  );

  test('takes aliases, blanks and bare flags', () => {
    expect(formatPipeline(parsePipeline(' store-merging, sms , spy{eager} ', registry))).toBe(
      'store-merge,modulo-schedule,spy{eager=true}',
    );
  });

  test.each([
    ['dce,', "expected a pass's name"],
    ['dce dse', "expected ','"],
    ['repeat(dce', "expected ',' or ')'"],
    ['spy{max-dept=1}', "did you mean 'max-depth'"],
    ['spy{max-depth=10}', 'from 0 to 9'],
    ['spy{eager=2}', 'true or false'],
    ['constructor', 'unknown pass'],
    ['spy{__proto__=1}', 'has no option'],
  ])('refuses %s', (text, message) => {
    expect(() => parsePipeline(text, registry)).toThrow(message);
  });
});

describe('the pass manager', () => {
  test('visits callees first, and keeps the module and its analyses when nothing changes', () => {
    const { seen, pass } = spy();
    expect(optimize(module, { passes: [pass, pass] }).module).toBe(module);
    expect(seen.map(({ name }) => name)).toEqual(['leaf', 'top', 'leaf', 'top']);
    expect(seen[2].analyses).toBe(seen[0].analyses);
  });

  test('takes options from the string, then the parameters, then the defaults', () => {
    const { seen, pass } = spy();
    optimize(module, {
      passes: 'spy,spy{max-depth=1}',
      extraPasses: [pass],
      params: { 'spy-depth': 7 },
      functions: ['top'],
    });
    expect(seen.map(({ options }) => options)).toEqual([
      { maxDepth: 7, eager: false },
      { maxDepth: 1, eager: false },
    ]);
  });

  test.each([
    ['repeat(nibble){max=2}', 2, 2],
    ['repeat(nibble){max=9}', 3, 4],
  ])('%s stops at its bound or when nothing changes', (passes, bites, rounds) => {
    const events = [];
    const { stats } = optimize(module, { passes, extraPasses: [nibble], afterPass: (event) => events.push(event) });
    expect([stats.nibble.bites, events.length]).toEqual([bites, rounds]);
    expect(events[0].after.functions[0]).toBe(module.functions[0]);
  });

  test('refuses transformations past the limit', () => {
    const { module: after } = optimize(module, { passes: [nibble, nibble, nibble], transformationLimit: 1 });
    expect(after.functions[1].blocks[0].statements).toHaveLength(2);
  });

  test('leaves out a skipped pass, also inside a level', () => {
    expect(optimize(module, { level: 2, skip: ['store-merging'] }).pipeline).not.toContain('store-merge');
  });

  test('blames the pass that leaves a function malformed', () => {
    const run = (fn) => edit(fn, (draft) => draft.blocks[0].statements.shift());
    const attempt = () =>
      optimize(module, { passes: [definePass({ name: 'rude', summary: '', run })], verifyEach: true });
    expect(attempt).toThrow(PassError);
    expect(attempt).toThrow("pass 'rude' failed on function 'top': nothing defines 'y'");
  });

  test.each([
    ['a block', (block) => block.statements.pop()],
    ['a statement', (block) => block.statements[0].operands.reverse()],
  ])('blames a pass that changes %s in place', (_, change) => {
    const run = (fn) => {
      change(fn.blocks[0]);
      return fn;
    };
    expect(() => optimize(module, { passes: [definePass({ name: 'rude', summary: '', run })] })).toThrow(PassError);
  });

  test('refuses what is no module', () => {
    expect(() => optimize(optimize(module))).toThrow('expected a module');
  });

  test('keeps passes out of a function that calls setjmp', () => {
    const { seen, pass } = spy();
    const { remarks } = optimize(parse('long env[8]; int f () { x = _setjmp (&env); return x; }'), {
      passes: [pass],
      remarks: true,
    });
    expect([seen, remarks[0].message]).toEqual([[], 'the function calls setjmp']);
  });

  test('refuses a target whose byte order is not that of the module', () => {
    expect(() => optimize(module, { target: 'powerpc64' })).toThrow('laid out for x86-64');
  });
});

describe('a module pass', () => {
  const module = parse(
    'static int leaf (int x) { unused = x + 1; return x; } int top (int x) { y = leaf (x); return y; }',
  );
  const duplicate = defineModulePass({
    name: 'duplicate',
    summary: 'copy each function that is called',
    options: { most: integer(9, 'most copies') },
    run(input, { callGraph, analysesOf, options, permit, remarks }) {
      const copies = input.functions.filter((fn) => {
        const isCalled = callGraph.calleesOf('top').includes(fn.name) && analysesOf(fn).loops.all.length === 0;
        if (!isCalled) remarks.missed(fn.name, 'nothing calls it');
        return isCalled && options.most > 0 && permit('copies', fn.name, 'copied it');
      });
      return edit(input, (draft) => draft.functions.push(...copies.map((fn) => ({ ...fn, name: `${fn.name}2` }))));
    },
  });
  const runOn = (passes, options) => optimize(module, { passes, extraPasses: [duplicate], remarks: true, ...options });

  test('has remarks and counters, and later passes see the functions that it adds', () => {
    const { module: after, remarks, stats } = runOn('duplicate,dce');
    expect(stats).toEqual({ duplicate: { copies: 1 }, dce: { removed: 2 } });
    expect(after.functions.map(({ name }) => name)).toEqual(['leaf', 'top', 'leaf2']);
    expect(remarks.slice(0, 2)).toMatchObject([
      { kind: 'applied', function: 'leaf', location: module.functions[0].location },
      { kind: 'missed', function: 'top' },
    ]);
  });

  test('is told that an instruction cannot be the subject of its remarks', () => {
    const run = (input, { permit }) => permit('seen', input.functions[0].blocks[0].statements[0], 'saw it') && input;
    const confused = defineModulePass({ name: 'confused', summary: 'remark on a statement', run });
    expect(() => runOn([confused])).toThrow(/'confused'.*the name of a function or a global/);
  });

  test.each([
    ['its options', 'duplicate{most=0}', {}],
    ['the transformation limit', 'duplicate', { transformationLimit: 0 }],
    ['a choice of functions', 'duplicate', { functions: ['top'] }],
  ])('can be held back by %s', (_, passes, options) => {
    expect(runOn(passes, options).module).toBe(module);
  });

  test('that is refused a removal keeps what the refused function needs', () => {
    const unused = parse('static void a () { b (); return; } static void b () { a (); return; }');
    const run = (transformationLimit) =>
      optimize(unused, {
        passes: 'inline{max-size=0,max-single-caller-size=0}',
        transformationLimit,
        verifyEach: true,
      });
    expect([0, 1, 2].map((limit) => run(limit).module.functions.length)).toEqual([2, 2, 0]);
  });
});

describe('attributes of a function', () => {
  const module = parse(
    'static int leaf (int x) { unused = x + 1; return x; } int top (int x) { y = leaf (x); return y; }',
  );
  const withAttributes = (...lists) =>
    edit(module, (draft) => {
      for (const [at, fn] of draft.functions.entries()) fn.attributes = lists[at] ?? [];
    });

  test.each([
    ['optimize("O0")', false],
    ['optimize(0)', false],
    ['optimize("O2", "-O0,no-gcse")', false],
    ['optimize("O0", "Os")', true],
    ['optimize("align-loops=0")', true],
  ])('decide whether any pass may touch it: %s', (attribute, touched) => {
    const { stats, remarks } = optimize(withAttributes([attribute]), { passes: 'dce', remarks: true });
    expect([stats.dce !== undefined, remarks[0].kind]).toEqual([touched, touched ? 'applied' : 'missed']);
  });

  test.each([
    [['optimize("O3")'], ['optimize("O3")'], true],
    [['optimize("O3")'], [], false],
    [[], ['optimize("O3")'], false],
    [['optimize("O0")'], ['optimize("O0")'], false],
    [['zero_call_used_regs("all")'], [], false],
    [['cold', 'unused'], ['target("avx2")'], true],
  ])('decide whether one with %j is inlined into one with %j', (callee, caller, inlined) => {
    expect(optimize(withAttributes(callee, caller), { passes: 'inline' }).stats.inline !== undefined).toBe(inlined);
  });
});
