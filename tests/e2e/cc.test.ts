/** `optc cc`, on real builds. OPTC_TEST_GCC names another GCC to try. */
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compilationIn } from '../../src/driver/cc/command-line.ts';
import { unpack } from '../../src/emit/report/packing.ts';
import { OPTC, optc, ROOT, temporaryFolder } from '../support/cli.ts';
import { describeWith, TESTED_GCC as gcc } from '../support/tools.ts';

const folder = temporaryFolder();
const gxx = gcc.replace(/gcc(?!.*gcc)/, 'g++');
const execute = (program, ...args) => execFileSync(program, args, { cwd: folder, encoding: 'utf8', stdio: 'pipe' });
const cc = (args, options = {}) => optc(['cc', ...args], { cwd: folder, ...options });
const read = (name) => readFileSync(join(folder, name), 'utf8');

function write(name, text) {
  writeFileSync(join(folder, name), text);
  return name;
}

function succeeding(args, options) {
  const result = cc(args, options);
  expect(result.status, result.stderr).toBe(0);
  return result;
}

const assembly = (flags, compiler, ...args) =>
  succeeding([...flags, compiler, '-O2', '-fchecking=2', '-S', '-o', '-', ...args]).stdout;
const PREFETCH = /\tprefetch/;

const gather = write('gather.c', readFileSync(join(ROOT, 'examples/gather.c')));
const main = write(
  'main.c',
  `#include <stdio.h>
  long gather(const long *, const int *, long);
  long table[1 << 20]; int key[9000];
  int main(void) {
    for (int i = 0; i < 9000; i++) table[key[i] = i * 7919 % (1 << 20)] = i % 5;
    for (int n = 0; n < 9000; n += 1234) printf("%lx\\n", gather(table, key, n));
  }`,
);
const passFile = (name, body) =>
  write(
    `${name}.mjs`,
    `import * as optc from '${ROOT}/dist/index.js';
    export default optc.definePass({ name: '${name}', summary: 'a test', run(fn, context) { ${body} } });`,
  );

test.each([
  ['-O2 -c a.c', true],
  ['-O2 -x c -', true],
  ['-O2 a.o b.cpp', true],
  ['-c a.c', false],
  ['-O2 -O0 -c a.c', false],
  ['-O2 -E a.c', false],
  ['-O2 -MM a.c', false],
  ['-O2 a.o -o a.c', false],
  ['-O2 -c a.S', false],
  ['-O2 --version', false],
])('whether `gcc %s` optimizes anything is %s', (line, expected) => {
  expect(compilationIn(line.split(' ')) !== undefined).toBe(expected);
});

describeWith(['GCC plugin headers'], 'optc cc', () => {
  test("a command that optimizes nothing has the compiler's own output and status", () => {
    for (const args of [['--version'], ['-O2', '-E', gather], ['-c', 'missing.c']]) {
      const { status, stdout, stderr } = spawnSync(gcc, args, { cwd: folder, encoding: 'utf8' });
      expect(cc([gcc, ...args])).toEqual({ status, stdout, stderr });
    }
  });

  test('a function that no pass changes is as GCC makes it', () => {
    const source = write('plain.c', 'int f(int *p, int n) { return n > 0 ? p[n] / n : 0; }');
    expect(assembly([], gcc, source)).toBe(execute(gcc, '-O2', '-S', '-o', '-', source));
  });

  test("a temporary that optc adds for an asm is not taken for one of GCC's names", () => {
    const source = write(
      'asm-to-memory.c',
      `unsigned x; void step(void);
       void f(void) { asm volatile("" : "+g"(x)); for (int i = 0; i < 3; i++) step(); }`,
    );
    expect(succeeding(['--rebuild=all', '--stats', gcc, '-O2', '-fchecking=2', '-c', source]).stderr).toMatch(
      /1 +cc +rebuilt/,
    );
  });

  test('a function in which only copies move comes back only when the passes were asked for by name', () => {
    const source = write('moved.c', 'int f(int x) { while (x & 1) x /= 3; return x; }');
    const statsWith = (...flags) => succeeding([...flags, '--stats', gcc, '-O2', '-c', source]).stderr;
    expect(statsWith()).toMatch(/forwprop +copies/);
    expect(statsWith()).not.toMatch(/cc +rebuilt/);
    expect(statsWith('--passes=forwprop')).toMatch(/cc +rebuilt/);
  });

  test.for([
    '-g -fPIC -MD -march=x86-64-v2',
    '-flto',
    '-fopenmp -fsanitize=undefined -fno-sanitize=signed-integer-overflow,null,alignment,pointer-overflow,object-size',
  ])('several sources are prefetched and run with %s', (flags) => {
    write('arguments', `-O2 -fwrapv ${flags}\n"${gather}"`);
    succeeding([gcc, '@arguments', '-fchecking=2', main, '-o', 'ours']);
    execute(gcc, '-fwrapv', gather, main, '-o', 'theirs');
    expect(execute('objdump', '-d', 'ours')).toMatch(PREFETCH);
    expect(execute('./ours')).toBe(execute('./theirs'));
  });

  test('a loop over std::vector is prefetched, and a function that catches is left with a remark', () => {
    const source = write(
      'vector.cc',
      `#include <vector>
      void risky();
      long sum(const std::vector<long> &table, const std::vector<int> &keys) {
        long s = 0;
        for (int key : keys) s = s * 3 + table[key];
        return s;
      }
      int guarded() { try { risky(); } catch (...) { return 1; } return 0; }`,
    );
    const { stdout, stderr } = succeeding(['--remarks', gxx, '-O2', '-fchecking=2', '-S', '-o', '-', source]);
    expect(stdout).toMatch(PREFETCH);
    expect(stderr).toMatch(/left to GCC: optc cannot express exception handling \[cc in guarded]/);
  });

  test.for([
    [[], 'int first(struct pair *p) { return p->a; }'],
    [['--function=second'], 'int first(struct pair *p) { return p->a; }'],
    [[], 'int first(struct pair *p) { asm goto("" : : "r"(p->a) : : out); return 1; out: return 0; }'],
    [[], 'struct huge { char c[1L << 56]; struct pair p; }; int first(struct huge *h) { return h->p.a; }'],
  ])('a record reaches a later function, whatever became of the first that used it: %j %s', ([flags, first]) => {
    const second = 'void second(struct pair *p) { p->a = 1; p->b = 2; }';
    const source = write('pair.c', `struct pair { char a, b; };\n${first}\n${second}`);
    const { stderr } = succeeding([
      ...flags,
      '--remarks',
      gcc,
      '-O2',
      '-fno-toplevel-reorder',
      '-fno-tree-vectorize',
      '-c',
      source,
    ]);
    expect(stderr).toMatch(/applied: .*\[store-merge in second]/);
  });

  test.for([gcc, gxx])("the example's pass changes what %s makes", (compiler) => {
    const source = write('eighth.c', 'int eighth(int x) { return x / 8; }');
    const flags = [`--load=${ROOT}/examples/custom-pass/strength-reduce.js`, '--passes=strength-reduce', '--validate'];
    expect(assembly(flags, compiler, source)).not.toBe(execute(compiler, '-O2', '-S', '-o', '-', source));
  });

  test.for(['all', 'anew'])('every function of the foreign programs and the cases survives --rebuild %s', (how) => {
    const names =
      how === 'all' ? ['foreign/vectors.c', 'cases/switch-range.c'] : ['foreign/floats.c', 'cases/store-merge.c'];
    for (const source of names.map((name) => join(ROOT, 'tests/programs', name))) {
      const args = ['-w', '-O2', '-g', '-fchecking=2', source, '-lm'];
      const { stderr } = succeeding([`--rebuild=${how}`, '-O3', '--stats', gcc, ...args, '-o', 'ours']);
      execute(gcc, '-w', source, '-lm', '-o', 'theirs');
      expect(Number(/(\d+) +cc +rebuilt/.exec(stderr)[1])).toBeGreaterThan(3);
      expect(execute('./ours')).toBe(execute('./theirs'));
    }
  });

  test.for(['', 'prefetch{skip-cached=false,trip-count-ratio=0}'])(
    'no look-ahead reaches an unmapped page [%s]',
    (passes) => {
      const source = join(ROOT, 'tests/programs/paged/look-ahead.c');
      const flags = passes ? [`--passes=${passes}`] : [];
      const { stderr } = succeeding([...flags, '--remarks', gcc, '-O2', '-g', '-fchecking=2', source, '-o', 'ours']);
      const prefetched = Array.from(
        stderr.matchAll(/applied: .*\(indirect.*\[prefetch in (\w+)]/g),
        ([, name]) => name,
      );
      expect(prefetched).toEqual(
        expect.arrayContaining(['gather', 'backwards', 'through_record', 'rows', 'work_list', 'overwritten_keys']),
      );
      optc([
        source,
        '--cc',
        gcc,
        '-fstrict-aliasing',
        `--passes=O2,${passes || 'prefetch'}`,
        '--emit=c',
        '-o',
        join(folder, 'emitted.c'),
      ]);
      execute(gcc, '-O2', 'emitted.c', '-o', 'emitted');
      execute(gcc, source, '-o', 'theirs');
      expect([execute('./ours'), execute('./emitted')]).toEqual(new Array(2).fill(execute('./theirs')));
    },
  );

  test('a merged store to bit-fields leaves alone the bytes that C++ may give to another member', () => {
    const source = write(
      'padding.cc',
      `struct Plain { unsigned a : 4, b : 9, c : 7; };
      struct Base { Base(); unsigned a : 4, b : 9, c : 7; };
      struct Padded { Padded(); short s; char t; };
      struct Parted { unsigned a : 4, b : 4; [[no_unique_address]] Padded between; unsigned c : 8; };
      template <class T> inline void fill(T *p) { p->a = 1, p->b = 2, p->c = 3; }
      void plain(Plain *p) { fill(p); }
      void base(Base *p) { fill(p); }
      void parted(Parted *p) { fill(p); }`,
    );
    const { stderr } = succeeding(['--remarks', gxx, '-O2', '-c', source]);
    const wide = Array.from(stderr.matchAll(/\([48] bytes\) \[store-merge in (\w+)]/g), ([, name]) => name);
    expect(wide).toEqual(['plain']);
  });

  test('a store that stands for one of another pointer type may alias both', () => {
    const source = write(
      'retyped.c',
      `#define TEST(name, stores) __attribute__((noipa)) \\
        float *name(void *p, int n, float **q, float *old) { *q = old; stores; return *q; }
      TEST(repeated, *(int **)p = 0; *(float **)p = 0)
      TEST(chosen, if (n > 2) *(int **)p = 0; else *(float **)p = 0)
      TEST(sunk, int i = 0; do { *(int **)p = 0; if (i & 1) *(float **)p = 0; } while (++i < n))
      int main(void) {
        float old; void *p = __builtin_malloc(8);
        __builtin_printf("%d %d %d", !repeated(p, 2, p, &old), !chosen(p, 2, p, &old), !sunk(p, 2, p, &old));
      }`,
    );
    for (const passes of ['fre', 'if-convert,licm,ccp']) {
      succeeding([`--passes=${passes}`, '--at=ssa', gcc, '-O2', '-fno-tree-tail-merge', source, '-o', 'ours']);
      expect(execute('./ours')).toBe('1 1 1');
    }
  });

  test("after GCC's last pass, a sparse switch is still lowered and a tail call is still the last thing done", () => {
    const source = write(
      'late.c',
      `__attribute__((noipa)) int same(int x) { return x; }
      __attribute__((noipa)) int sparse(long c) {
        return c == 1 ? same(1) + 1 : c == 1000 ? same(2) * 7 : c == 2000000000 ? same(3) - 9
          : c == 9 ? same(4) ^ 5 : c == -77777777777 ? same(5) / 2 : 0;
      }
      __attribute__((noipa)) int seven(int x) { return same(x); }
      __attribute__((noipa)) int last(int x) { return same(x); }
      int main(void) { __builtin_printf("%d %d", sparse(2000000000), seven(1)); }`,
    );
    const pass = passFile(
      'seven',
      `const editor = new optc.FunctionEditor(fn);
      for (const { id, terminator: end } of fn.name === 'seven' ? fn.blocks : [])
        if (end.kind === 'return') editor.setTerminator(id, { ...end, value: optc.intConstant(end.value.type, 7) });
      return editor.commit();`,
    );
    const flags = [`--load=${pass}`, '--passes=if-to-switch,seven', '--at=optimized', '--rebuild=all'];
    const text = assembly(flags, gcc, source);
    expect(text).toMatch(/^last:[^:]*(\.LFB\d+:[^:]*)?\tjmp\tsame$/m);
    execute(gcc, write('late.s', text), '-o', 'ours');
    expect(execute('./ours')).toBe('-6 7');
  });

  test('an uninitialized _Bool comes back as one that GCC may compute with', () => {
    const source = write(
      'flag.c',
      '_Bool get(void); int f(int a, int b) { _Bool x; if (a) x = get(); get(); _Bool r = b ? x : 1; return r; }',
    );
    succeeding(['--rebuild=all', '--at=ssa', gcc, '-O2', '-fdump-tree-ccp1=flag.dump', '-c', source]);
    expect(read('flag.dump')).toMatch(/x_\d+ = PHI <0\(/);
  });

  test('a function that comes back draws no new warning, and is the same with and without -g', () => {
    const source = write(
      'strict.c',
      `struct bits { unsigned a : 3, b : 7, c : 5, d : 4, e : 9; };
      void partly(int x, void (*use)(struct bits *)) { struct bits b; b.a = x; b.c = x >> 3; b.e = 2; use(&b); }
      long shifted(const long *table, const int *key, int n) {
        long previous, s = 0;
        for (int i = 0; i < n; i++) { long x = table[key[i]]; if (i > 0) s = s * 3 + previous; previous = x; }
        return s;
      }`,
    );
    const sources = [source, join(ROOT, 'tests/programs/paged/look-ahead.c')];
    succeeding([gcc, '-O2', '-Wall', '-Werror', '-g', '-fcompare-debug', '-c', ...sources]);
  });

  test('a sanitizer gets no look-ahead to report, even where it comes after optc', () => {
    const statsWith = (checks) => succeeding(['--stats', gcc, '-O2', '-flto', `-fsanitize=${checks}`, '-c', gather]);
    expect(statsWith('leak').stderr).toContain('prefetch');
    expect(statsWith('thread').stderr).not.toContain('prefetch');
  });

  test('a function that the thread sanitizer has instrumented is read and rebuilt', () => {
    const args = ['--rebuild=all', '--stats', gcc, '-O2', '-fchecking=2', '-fsanitize=thread', '-c', gather];
    expect(succeeding(args).stderr).toMatch(/\d +cc +rebuilt/);
  });

  test('a function without SSE gets no store fence', () => {
    const loop = '{ for (long i = 0; i < 1 << 24; i++) a[i] = b[i] * b[i] + (b[i] >> 3) + i * i; }';
    const source = write(
      'fence.c',
      `long a[1 << 24], b[1 << 24];
      void with(void) ${loop}
      __attribute__((target("general-regs-only"))) void without(void) ${loop}`,
    );
    expect(assembly([], gcc, '-fno-tree-vectorize', '-fno-ipa-icf', source).match(/\tsfence/g)).toHaveLength(1);
  });

  test('a function whose loop waits for the vectorizer is left to GCC', () => {
    const source = write(
      'few.c',
      'int a[4], b[4]; int few(int k) { int s = 0; for (int i = 0; i < 4; i++) s += a[i] > k ? b[i] : k; return s; }',
    );
    const { stderr } = succeeding([
      '-O3',
      '--at=vect',
      '--remarks',
      gcc,
      '-O3',
      '--param=max-completely-peel-times=1',
      '-c',
      source,
    ]);
    expect(stderr).toContain('a loop that waits for the vectorizer');
  });

  test('--function, --limit and OPTC_FLAGS choose what changes', () => {
    expect(assembly(['--passes=prefetch', '--function=gather', '--limit=1'], gcc, gather)).toMatch(PREFETCH);
    expect(assembly(['--function=other'], gcc, gather)).not.toMatch(PREFETCH);
    const env = { ...process.env, OPTC_FLAGS: '--limit 0' };
    expect(succeeding([gcc, '-O2', '-S', '-o', '-', gather], { env }).stdout).not.toMatch(PREFETCH);
  });

  test('a pass that GCC does not have is named', () => {
    expect(cc(['--at=nowhere', gcc, '-O2', '-c', gather])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/no GIMPLE pass .nowhere/),
    });
  });

  describe('a failure leaves no object file', () => {
    function failing(name, body, ...flags) {
      const args = [`--load=${passFile(name, body)}`, `--passes=${name}`, ...flags];
      const result = cc([...args, gcc, '-O2', '-c', gather, '-o', `${name}.o`], {
        env: { ...process.env, TMPDIR: folder },
      });
      expect(existsSync(join(folder, `${name}.o`))).toBe(false);
      return result;
    }

    test('when a pass throws', () => {
      const { status, stderr } = failing('throws', "throw new Error('oops');");
      expect(status).toBe(70);
      expect(stderr).toMatch(/'throws'.*'gather'/);
      expect(readFileSync(/\/\S+\.ir\b/.exec(stderr)[0], 'utf8')).toContain('gather (');
    });

    test('when a pass is refuted', () => {
      const body = `const editor = new optc.FunctionEditor(fn);
        for (const s of fn.blocks.flatMap((block) => block.statements))
          if (s.operator === 'mul' && s.operands[1].value === 31n) editor.replace(s, [optc.assign(s.result, 'copy', [s.operands[0]])]);
        return editor.commit();`;
      expect(failing('wrong', body, '--validate', '--no-smt')).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(/'wrong' is refuted on 'gather':\n {2}\w/),
      });
    });

    test('when optc is killed', () => {
      expect(failing('dies', "process.kill(process.pid, 'SIGKILL');").stderr).toContain('optc has gone away');
    });
  });

  describeWith(['Make'], 'under make -j', () => {
    test('two sources of one name each get their dump and report', async () => {
      for (const name of ['a', 'b']) {
        mkdirSync(join(folder, name));
        write(`${name}/x.c`, read(gather));
      }
      execute('make', '-j2', 'a/x.o', 'b/x.o', 'CFLAGS=-O2', `CC=node ${OPTC} cc --dump-dir=seen --html=seen ${gcc}`);
      const files = readdirSync(join(folder, 'seen'));
      expect(files.map((name) => name.split('.').at(-1)).sort()).toEqual(['html', 'html', 'ir', 'ir']);
      for (const name of files) {
        const text = read(`seen/${name}`);
        const history = /"history":"(.*?)"/.exec(text)?.[1];
        expect(history ? JSON.stringify(await unpack(history)) : text).toContain('__builtin_prefetch');
      }
    });
  });

  describeWith(['GDB'], 'in a debugger', () => {
    test('a prefetched loop stops at its line and shows its counter', () => {
      succeeding([gcc, '-O2', '-fwrapv', '-g', gather, main, '-o', 'debugged']);
      const commands = ['break gather.c:5', 'run', 'continue 20', 'print i'].flatMap((command) => ['-ex', command]);
      const shown = execute('gdb', '-batch', '-nx', ...commands, './debugged');
      expect(shown).toMatch(/^5\s+sum = sum \* 31/m);
      expect(shown).toMatch(/^\$1 = 20$/m);
    });
  });
});
