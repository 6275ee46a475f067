import { expect, test } from 'vitest';
import { mutate } from '../../src/check/mutate.ts';
import * as optc from '../../src/index.ts';
import { checkPass, generateProgram, Random } from '../../src/testing.ts';

/** Applies `copy` to every innermost loop, and repairs SSA form. */
const copying = (name, copy) =>
  optc.definePass({
    name,
    summary: '',
    run(fn, context) {
      const innermost = context.analyses.loops.all.filter(({ children }) => children.length === 0);
      if (innermost.length === 0) return fn;
      const { analyses, loops } = optc.shapeLoops(context.analyses, innermost);
      const editor = new optc.FunctionEditor(analyses.fn);
      const copies = loops.flatMap((loop) => copy(editor, analyses, loop));
      return optc.repairSsa(analyses.after(editor.commit()), optc.redefinitionsIn(copies));
    },
  });

test.each([
  copying('peel', (editor, analyses, loop) => optc.peelLoop(editor, analyses, loop, 2)),
  copying('version', (editor, analyses, loop) => {
    const copy = optc.cloneLoop(editor, analyses, loop);
    const { value } =
      analyses.fn.parameters.find(({ value }) => value.kind === 'ssa' && value.type.kind === 'int') ?? {};
    const zero = optc.intConstant(value?.type ?? optc.INT32, 0);
    editor.setTerminator(
      analyses.loops.preheaderOf(loop),
      optc.branch('gt', value ?? zero, zero, loop.header, copy.block(loop.header)),
    );
    return copy;
  }),
])('$name keeps the meaning of loops', (pass) => {
  const { fired } = checkPass({ passes: [pass], features: { loops: 15, affineLoops: 5 }, maxSteps: 3, runs: 40 });
  expect(fired[pass.name]).toBeGreaterThan(0.5);
});

test('what is safe to speculate', () => {
  const module = optc.parse(`int g; volatile int v; int t[4];
    void f (int x, unsigned u, int * p) { char s; a = u + 1; b = g; c = t[3]; d = x >> 2; s = MEM[(char *)"ab" + 1B];
      e = x + 1; h = *p; i = t[x]; j = t[4]; k ={v} v; l = u / u; m = u >> x; g = 1; puts (""); return; }`);
  const [fn] = module.functions;
  const context = { analyses: new optc.Analyses(fn, module.abi), globalOf: () => undefined };
  const safe = fn.blocks[0].statements.filter((statement) => optc.isSafeToSpeculate(statement, context));
  expect(safe.map(({ result }) => result.base)).toEqual(['a', 'b', 'c', 'd', 's']);
});

test("checkPass does not count other passes' changes for yours", () => {
  const idle = optc.definePass({ name: 'idle', summary: '', run: (fn) => fn });
  expect(() => checkPass({ passes: ['O1', idle], runs: 5 })).toThrow("'idle' changed none of the cases");
});

test('a mutant differs from its parent, and reads back', () => {
  let differing = 0;
  for (let seed = 1; seed <= 100; seed++) {
    const module = generateProgram(seed, { maxSteps: 2 });
    const listing = optc.print(mutate(module, new Random(seed)));
    optc.parse(listing);
    differing += Number(listing !== optc.print(module));
  }
  expect(differing).toBeGreaterThan(90);
});

test("a user's rules are tried by forwprop, and not by plusminus-mult", () => {
  const module = optc.parse('unsigned f (unsigned x) { y = x * 8; return y; }');
  const rules = [['to-shift', 'x * c => x << log2(c)', 'wraps(T) && isPowerOfTwo(c)']] as const;
  const extraRules = [optc.defineRules({ name: 'own', summary: '', rules })];
  expect(optc.print(optc.optimize(module, { passes: 'forwprop', extraRules }).module)).toContain('x << 3');
  expect(optc.optimize(module, { passes: 'plusminus-mult', extraRules }).module).toBe(module);
});

test('a static that the limit on transformations keeps also keeps what it points at', () => {
  const module = optc.parse(
    'static int cell; static int * where = &cell; void f (void) { cell = 1; where = 0B; return; }',
  );
  const namesLeft = (transformationLimit) =>
    optc
      .optimize(module, { passes: 'statics', transformationLimit })
      .module.globals.map(({ variable }) => variable.name);
  expect(namesLeft(2)).toEqual([]);
  expect(namesLeft(1)).toEqual(['cell', 'where']);
});

test('a result that a call writes straight to memory is not dropped', () => {
  const module = optc.parse('int g; static int same (int x) { return x; } void f (int x) { g = same (x); return; }');
  const [same, f] = module.functions;
  const [call, store] = f.blocks[0].statements;
  const editor = new optc.FunctionEditor(f);
  editor.replace(call, [{ ...call, result: undefined, target: store.target }]);
  editor.remove(store);
  const direct = { ...module, functions: [same, editor.commit()] };
  expect(optc.optimize(direct, { passes: 'arguments', verifyEach: true }).module.functions[0]).toBe(same);
});
