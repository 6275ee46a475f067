/** Real C in, native code out. */
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { judge } from '../../bench/conformance/judge.ts';
import { importC } from '../../src/driver/c-import/index.ts';
import { optimize } from '../../src/driver/optimize.ts';
import { emitC } from '../../src/emit/c/index.ts';
import { exitStatusOf, run } from '../../src/exec/run.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { optc, ROOT, temporaryFolder } from '../support/cli.ts';
import { assemblyOf, runC, TRAP_UNDEFINED } from '../support/native.ts';
import { describeWith } from '../support/tools.ts';

const folder = temporaryFolder();

function programsIn(...groups) {
  return groups.flatMap((group) => {
    const outputs = readdirSync(join(ROOT, 'tests/programs', group)).filter((name) => name.endsWith('.out'));
    return outputs.map((name) => `${group}/${name.slice(0, -4)}`);
  });
}

function checkProgram(name, { level, compiler, ...options }) {
  const path = join(ROOT, 'tests/programs', name);
  const expected = readFileSync(`${path}.out`, 'utf8');
  const { module } = optimize(parse(importC(`${path}.c`, options).text), { level });
  const { stdout, outcome } = run(module);
  expect({ stdout, status: exitStatusOf(outcome) }).toEqual({ stdout: expected, status: 0 });
  if (compiler) expect(runC(emitC(module), compiler).toString()).toBe(expected);
}

function write(name, text) {
  writeFileSync(join(folder, name), text);
  return name;
}

describeWith(['GCC plugin headers'], 'C programs', () => {
  test.for(programsIn('cases', 'hazards', 'features'))('%s keeps its output at -O3', (name) => {
    checkProgram(name, { level: 3, compiler: ['gcc'] });
  });

  test.for(programsIn('features'))('%s keeps its output when GCC optimizes the C', (name) => {
    checkProgram(name, { level: 0, compiler: ['gcc', '-O2'] });
  });

  test.for(['cases/store-merge', 'cases/switch-range', 'features/data', 'features/variadics'])(
    "%s is read after GCC's passes",
    (name) => {
      checkProgram(name, { level: 0, from: 'optimized' });
    },
  );

  test('--from takes what a pass of GCC is given, even one that is off', () => {
    const path = join(folder, write('pair.c', 'void f(char *p) { p[0] = 1; p[1] = 2; }'));
    const stores = (from) => parse(importC(path, { from }).text).functions[0].blocks[0].statements.length;
    expect(['ssa', 'aprefetch', 'store-merging', 'optimized'].map(stores)).toEqual([3, 2, 2, 1]);
    expect(() => stores('nonesuch')).toThrow(/GCC has no GIMPLE pass .nonesuch/);
  });

  test("GCC's flags and odd paths get through as they are", () => {
    mkdirSync(join(folder, '$(my) headers'));
    write('$(my) headers/limit.h', '#define LIMIT (__INT_MAX__ + EXTRA - (__STDC_VERSION__ == 199901))');
    const file = write('@a; b.c', '#include "limit.h"\nint f(int x) { return x + LIMIT; }');
    const args = ['run', file, '-I', '$(my) headers', '-DEXTRA=0', '-std=c99', '--call', 'f(2)'];
    expect(optc([...args, '-fwrapv'], { cwd: folder }).stdout).toContain('-2147483648');
    expect(optc(args, { cwd: folder }).stderr).toMatch(/@a; b\.c:2: undefined behaviour/);
  });

  test('an unsupported function is named, and only stops what needs it', () => {
    const file = write(
      'mixed.c',
      `int fine(int x) { return x + 1 + 1; }
       int far(int __seg_gs *p) {
         return *p; }
       int outer(int x) { int inner(void) { return x; } return inner(); }
       struct huge { char bytes[1L << 60]; int last; }; int last(struct huge *p) { return p->last; }`,
    );
    const { status, stdout, stderr } = optc([file, '-O2'], { cwd: folder });
    expect(status).toBe(0);
    expect(stdout).toMatch(/= x_\d\(D\) \+ 2;/);
    const warnings = [...stderr.matchAll(/mixed\.c:(\d): warning: .* support (.*)/g)].map(([, ...parts]) =>
      parts.join(' '),
    );
    expect(warnings.sort()).toEqual(['2 named address space', '4 nested function', '5 type of over 2^46 bytes']);
    expect(() => emitC(parse(stdout))).toThrow(/mixed\.c:\d: cannot write '\w+' as C: it uses/);
  });

  test("the C links with the user's other objects", () => {
    const shared = 'struct __attribute__((packed)) s { char c; float x; int b : 7; }; struct s step(struct s, short);';
    const ours = `${shared} static int hidden = 2; int shown = 3;
      struct s step(struct s v, short by) { v.x *= hidden++; v.b += by; return v; }`;
    const theirs = `${shared} int hidden; extern int shown; int printf(const char *, ...);
      int main(void) { struct s v = step((struct s){ 1, 1.5, -9 }, shown); printf("%g %d", v.x, v.b); }`;
    const text = emitC(parse(importC(join(folder, write('ours.c', ours))).text));
    expect(runC(text, ['gcc', join(folder, write('theirs.c', theirs))]).toString()).toBe('3 -6');
  });

  test.each([
    [
      'an inline wrapper calls the function that it hides',
      `int real(int) __asm__("f"); int (*theirs(void))(int);
       extern inline __attribute__((gnu_inline, always_inline)) int f(int x) { return real(x) + 1; }
       int test(void) { return f(4) * 10 + (theirs() == f); }`,
      'int f(int x) { return x * 2; } int (*theirs(void))(int) { return f; }',
      91,
    ],
    [
      'a strong alias keeps the body of a weak function',
      `__attribute__((weak)) int f(void) { return 1; } int own(void) __attribute__((alias("f")));
       int test(void) { return f() * 10 + own(); }`,
      'int f(void) { return 2; }',
      21,
    ],
    [
      'an alias finds a target that C must call something else',
      'int any_f(void) { return 7; } int test(void) __attribute__((alias("any_f")));',
      '',
      7,
    ],
    [
      'an atomic of an odd size goes to the library',
      `struct odd { char c[24]; }; static _Atomic struct odd g;
       int test(void) { struct odd v = g; return v.c[0]; }`,
      'void load(long, void *, char *, int) __asm__("__atomic_load"); void load(long n, void *p, char *to, int o) { *to = n; }',
      24,
    ],
    [
      'a parameter keeps the alignment of its type',
      `typedef int aligned __attribute__((aligned(256))); int low(void *);
       __attribute__((noipa)) int f(aligned x) { return low(&x) + x; } int test(void) { return f(3); }`,
      'int low(void *p) { return (long)p & 255; }',
      3,
    ],
    [
      'a static memmove does not receive the copies of structs',
      `static int calls; __attribute__((used)) static void memmove(void) { calls++; }
       struct big { char c[9999]; }; __attribute__((noipa)) void copy(struct big *to, struct big *from) { *to = *from; }
       int test(void) { struct big a, b = { 5 }; copy(&a, &b); return calls * 10 + a.c[0]; }`,
      '',
      5,
    ],
  ])('%s', (_, ours, theirs, expected) => {
    const { module } = optimize(parse(importC(join(folder, write('ours.c', ours))).text), { level: 2 });
    const main = `${theirs} int test(void), printf(const char *, ...); int main(void) { printf("%d", test()); }`;
    expect(runC(emitC(module), ['gcc', join(folder, write('theirs.c', main))]).toString()).toBe(`${expected}`);
  });

  test('a function with a target of its own gets no fused multiply-add', () => {
    const source = '__attribute__((target("fma"))) double f(double a, double b, double c) { return a * b + c; }';
    const text = emitC(parse(importC(join(folder, write('fma.c', source))).text));
    expect(assemblyOf(text, ['gcc', '-O2'])).toMatch(/vmulsd/);
  });

  test.each([
    ['named address space', 'int f(int __seg_gs *p) { return *p; }'],
    ['weak alias of a variable', 'int v; extern int w __attribute__((weak, alias("v"))); int f(void) { return w; }'],
    ['_Float32 as a variadic argument', 'void g(int, ...); void f(_Float32 x) { g(1, x); }'],
    ['reading a named register', 'void *f(void) { register void *p asm("rsp"); return p; }'],
    ['-fsignaling-nans', '__attribute__((optimize("signaling-nans"))) double f(double x) { return x / 3; }'],
    ['-frounding-math', '__attribute__((optimize("rounding-math"))) double f(double x) { return x / 3; }'],
    ['-ftrapv', '__attribute__((optimize("trapv"))) int f(int x) { return x + 1; }'],
  ])('%s is refused', (construct, source) => {
    const { declarations } = parse(importC(join(folder, write('refused.c', source))).text);
    expect(declarations.find(({ name }) => name === 'f').unsupported.construct).toBe(construct);
  });

  test('a volatile struct that is passed or returned by value is accessed each time', () => {
    const source = `struct s { int a, b; } g;
      static int get(struct s v) { return v.a; }
      static struct s make(int a) { return (struct s){ a }; }
      int main(void) { volatile struct s *p = &g; *p = make(1); *p = make(2); return get(*p) - get(*p); }`;
    const { module } = optimize(parse(importC(join(folder, write('volatile.c', source))).text), { level: 2 });
    const accesses = run(module, { trace: true }).trace.filter(({ address }) => address === '&g');
    expect(accesses.map(({ kind }) => kind.slice('volatile-'.length))).toEqual(['write', 'write', 'read', 'read']);
  });

  test('a fault in the source is reported in the words of GCC', () => {
    expect(() => importC(join(folder, write('bad.c', 'int f(void) { return }')))).toThrow(/bad\.c:1:22: error/);
  });
});

describeWith(['GCC plugin headers', 'Clang'], 'C programs', () => {
  test.for(programsIn('features'))('%s keeps its output when Clang optimizes the C', (name) => {
    checkProgram(name, { level: 2, compiler: ['clang-19', '-O2', ...TRAP_UNDEFINED] });
  });
});

describeWith(['GCC plugin headers'], 'the conformance runner', () => {
  test('tells a wrong pass from an undefined program', () => {
    const dropStores = {
      name: 'drop-stores',
      summary: 'a wrong pass',
      run: (fn) => {
        const kept = (block) => block.statements.filter(({ kind }) => kind !== 'store');
        return { ...fn, blocks: fn.blocks.map((block) => ({ ...block, statements: kept(block) })) };
      },
    };
    const settings = { pipeline: { passes: [dropStores] }, cc: 'gcc', flags: [], backEnd: [], fuel: 1000 };
    const verdictOf = (text) => judge({ path: join(folder, write('judged.c', text)) }, settings).verdict;
    expect(verdictOf('int g; int main(void) { g = 1; return g; }')).toBe('wrong');
    expect(verdictOf('int g = __INT_MAX__; int main(void) { return g + g; }')).toBe('refused');
    expect(verdictOf('int main(void) { for (int i = 0; i < 5000; i++); }')).toBe('out of fuel');
  });
});

test('a missing tool is named with the package that has it', () => {
  const file = join(folder, write('empty.c', ''));
  expect(() => importC(file, { cc: 'no-such-gcc' })).toThrow(/'no-such-gcc'.*apt install gcc'.*work without it/);

  const script =
    '#!/bin/sh\ncase $1 in -dumpversion) echo 12;; --version) echo Free Software Foundation;; *) echo plugin;; esac';
  const cc = join(folder, 'riscv64-linux-gnu-gcc');
  writeFileSync(cc, script, { mode: 0o755 });
  expect(() => importC(file, { cc })).toThrow('apt install gcc-12-plugin-dev-riscv64-linux-gnu');
});
