/** What GCC knows about a C file must reach the emitted C. OPTC_TEST_GCC names another GCC to try. */
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { importC } from '../../src/driver/c-import/index.ts';
import { linkFlags } from '../../src/driver/c-import/plugin.ts';
import { emitC, optimize, parse, print, run } from '../../src/index.ts';
import { optc, ROOT, temporaryFolder } from '../support/cli.ts';
import { TESTED_GCC as cc, describeWith, versionOf } from '../support/tools.ts';

const folder = temporaryFolder();
const execute = (program, ...args) => execFileSync(program, args, { cwd: folder, encoding: 'latin1', stdio: 'pipe' });

function write(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

/** The module after `-O3` and a trip through its listing. */
function optimized(source, options = {}) {
  const imported = parse(importC(write('source.c', source), { cc, ...options }).text);
  const listing = print(optimize(imported, { level: 3, verifyEach: true }).module);
  expect(print(parse(listing))).toBe(listing);
  return parse(listing);
}

const emitted = (source, options) => write('emitted.c', emitC(optimized(source, options)));

function outputOf(...args) {
  execute(cc, '-w', '-O2', ...args, '-o', 'program', '-lm');
  return execute('./program');
}

function symbolsOf(...args) {
  execute(cc, '-w', '-O2', '-c', ...args, '-o', 'unit.o');
  const rows = execute('readelf', '--wide', '--symbols', 'unit.o').matchAll(/(GLOBAL|WEAK) +(\w+) +(UND)?\w* (\w+)$/gm);
  return Array.from(rows, (row) => row.slice(1).filter(Boolean).join(' ')).sort();
}

function checkPrograms(group, flags, stages) {
  const home = join(ROOT, 'tests/programs', group);
  test.for(readdirSync(home))("%s prints what GCC's own build prints", (name) => {
    const source = readFileSync(join(home, name), 'latin1');
    const expected = outputOf(...flags, write('source.c', source));
    expect(expected).toMatch(/\d/);
    for (const from of stages) expect(outputOf(emitted(source, { from, flags }))).toBe(expected);
  });
}

const PRINTF = 'int printf(const char *, ...);';

describeWith(['GCC plugin headers'], 'the C boundary', () => {
  test('a function that returns twice by its name alone keeps its caller from being inlined', () => {
    const source = `int savectx(void *); void step(void);
      static int attempt(int *p) { if (savectx(p)) return 1; *p = 2; step(); return 0; }
      int f(void) { int x = 1; attempt(&x); return x; }`;
    expect(optimized(source).functions.map(({ name }) => name)).toContain('attempt');
  });

  test("with -fstrict-aliasing, accesses get tags where GCC's alias sets tell them apart", () => {
    const source = write(
      'source.c',
      `typedef int __attribute__((may_alias)) loose; union either { int i; float f; };
      struct pair { unsigned a; char c; int *p; union either u; };
      void f(struct pair *s, int *plain, loose *l, char *c) { s->a = 1; s->c = 2; s->p = 0; *plain = 4; s->u.i = 5; *l = 6; *c = 7; }`,
    );
    const tagsIn = (...flags) => optc([source, '--cc', cc, ...flags]).stdout.match(/\[tag .*/g);
    expect(tagsIn()).toBeNull();
    expect(tagsIn('-fstrict-aliasing')).toEqual([
      '[tag int pair+0]',
      '[tag char pair+32]',
      '[tag pointer pair+64]',
      '[tag int]',
    ]);
  });

  describe('foreign statements', () => {
    checkPrograms('foreign', [], ['ssa', 'optimized']);
    if (versionOf(cc) >= 15) checkPrograms('c23', ['-std=gnu23'], ['ssa']);

    test('computed goto stays one in C, and runs in the interpreter', () => {
      const source = readFileSync(join(ROOT, 'tests/programs/foreign/jumps.c'), 'utf8');
      const module = optimized(source);
      expect(emitC(module)).toMatch(/goto \*/);
      expect(run(module).stdout).toBe('218 10 20\n1233 0 40 40 6\n');
    });

    test('what the vectorizer makes can be written back', () => {
      const source = `${PRINTF} short narrow[64]; int wide[64]; float real[64];
        __attribute__((noipa)) int work(int k) {
          for (int i = 0; i < 64; i++) narrow[i] = wide[i] + i * k >> 1;
          for (int i = 0; i < 64; i++) wide[i] = narrow[i] * narrow[i] + (narrow[i] > 9 ? 1 : k);
          for (int i = 0; i < 64; i++) real[i] = wide[i] * 0.75;
          int sum = 0;
          for (int i = 0; i < 64; i++) sum += (int)real[i] / 3;
          return sum; }
        int main(void) { printf("%d", work(-3)); }`;
      const options = { from: 'optimized', flags: ['-O3', '-ftree-vectorize'] };
      expect(/VEC_PACK_TRUNC_EXPR/.test(print(optimized(source, options)))).toBe(true);
      expect(outputOf(emitted(source, options))).toBe(outputOf(join(folder, 'source.c')));
    });
  });

  test.each([
    [
      'a wrapper hands on its variadic arguments',
      [],
      `${PRINTF} extern inline __attribute__((gnu_inline, always_inline)) int say(const char *text, ...) {
         return printf(text, __builtin_va_arg_pack_len(), __builtin_va_arg_pack()); }
       int main(void) { say("%d %d %s", 6, "seven"); }`,
      '2 6 seven',
    ],
    [
      'a fortified printf prints its arguments',
      ['-D_FORTIFY_SOURCE=2'],
      '#include <stdio.h>\nint main(void) { printf("%d %s", 6, "seven"); }',
      '6 seven',
    ],
    [
      'the body of a C99 inline function is used',
      [],
      `${PRINTF} inline int twice(int x) { return 2 * x; } int main(int n, char **) { printf("%d", twice(n)); }`,
      '2',
    ],
    [
      "a program's own memset does not call itself",
      ['-ffreestanding'],
      `${PRINTF} static __attribute__((noipa)) void fill(char *p, int c, long n) { for (long i = 0; i < n; i++) p[i] = c; }
       void *memset(void *p, int c, unsigned long n) { fill(p, c, n); return p; }
       char b[99]; volatile int n = 50; int main(void) { memset(b, 7, n); printf("%d", b[49]); return 0; }`,
      '7',
    ],
  ])('%s', (_, flags, source, expected) => expect(outputOf(emitted(source, { flags }))).toBe(expected));

  test.each([
    [
      'a GNU inline function is the one defined elsewhere',
      ['-fgnu89-inline'],
      'extern inline int toupper(int c) { return c - 32; } extern inline int getpagesize(void) { return 4096; }',
      'printf("%d", toupper(97) + (getpagesize() > 0));',
    ],
    [
      "the C library's inline functions link when it is fortified",
      ['-D_FORTIFY_SOURCE=2'],
      '#include <stdlib.h>\nchar *volatile text = "12";',
      'printf("%d", atoi(text));',
    ],
    [
      'a C99 inline function need not be one that GCC can inline',
      [],
      `inline int first(int n, ...) { __builtin_va_list a; __builtin_va_start(a, n); return __builtin_va_arg(a, int); }
       inline int twice(int x) { return 2 * x; } static inline __attribute__((always_inline)) int one(void) { return 1; }`,
      'printf("%d %d", first(1, 7), twice(one()));',
      '7 2',
    ],
    [
      'a function has a symbol version',
      [],
      '__attribute__((symver("answer@V1"))) int old(void) { return 2; }',
      'printf("%d", old());',
    ],
    [
      'the features of the processor are linked in',
      [],
      'extern int absent __attribute__((weak));',
      'printf("%d %d", !__builtin_cpu_supports("sse2"), !&absent);',
    ],
    [
      'an asm finds a used static by a name that optc avoids',
      [],
      'static __attribute__((used)) int vector = 7, any_count = 8;',
      'int x; asm("movl vector(%%rip), %0; addl any_count(%%rip), %0" : "=r"(x)); printf("%d", x);',
    ],
    [
      'the variables of a section stay in order',
      ['-fno-toplevel-reorder'],
      `#define ROW __attribute__((section("rows"), used)) const struct row
       extern const struct row { int id; const struct row *next; } c, __start_rows[];
       ROW a = { 1, &c }; ROW b = { 2 }; ROW c = { 3 };`,
      'for (int i = 0; i < 3; i++) printf("%d", __start_rows[i].id);',
    ],
    [
      'a signed bit-field stays signed',
      ['-funsigned-bitfields'],
      'volatile struct { int plain : 3; signed sign : 3; } s = { 7, -1 };',
      'printf("%d %d", s.plain, s.sign);',
    ],
    [
      'locals that share a place stay aligned',
      ['-fpack-struct=4'],
      '__attribute__((noipa)) void show(void *p, int unit) { printf("%d ", (int)((long)p % unit)); }',
      'char c; show(&c, 1); { _Alignas(4096) long x[20]; show(x, 4096); } { long y[30]; show(y, 8); }',
    ],
    [
      'an asm label gives a variable a second type',
      [],
      'int word = 1; extern char bytes[4] asm("word");',
      'bytes[1] = 2; printf("%d", bytes[0] + bytes[1]);',
    ],
  ])('with the same flags for both compilers, %s', (_, flags, declarations, body, expected = '') => {
    const source = `${PRINTF}\n${declarations}\nint main(void) { ${body} return 0; }`;
    expect(outputOf(...flags, emitted(source, { flags }))).toBe(expected || outputOf(...flags, 'source.c'));
  });

  test('after GCC has inlined, a call of a C99 inline function goes to its public name', () => {
    const source = 'inline __attribute__((noinline)) int far(int x) { return x; } int f(int x) { return far(x) + 1; }';
    expect(symbolsOf(emitted(source, { from: 'optimized' }))).toContain('GLOBAL DEFAULT UND far');
  });

  test.each([
    ['-mms-bitfields', 'struct { char a : 3; int b : 5; } s = { 1, 2 };'],
    ['-fsingle-precision-constant', 'double third = (double)1 / 3;'],
  ])('the C does not compile under %s, which would change its meaning', (flag, source) => {
    expect(() => symbolsOf(flag, emitted(source, { flags: [flag] }))).toThrow(`without ${flag}`);
  });

  test("a sanitizer's records are read", () => {
    expect(print(optimized('int f(int n) { return 1 << n; }', { flags: ['-fsanitize=shift'] }))).toContain('ubsan');
  });

  test('an atomic float can be added to', () => {
    const source = `${PRINTF} _Atomic double sum = 1; int main(void) { sum += 2.5; printf("%g", sum); }`;
    expect(outputOf(emitted(source), '-latomic')).toBe('3.5');
  });

  if (versionOf(cc) >= 15)
    test.each([
      ['musttail', 'int g(int); int f(int x) { __attribute__((musttail)) return g(x); }'],
      ['strub', '__attribute__((strub("internal"))) int f(int x) { return x; } int g(void) { return f(1); }'],
      ['a bit-field of _BitInt(200)', 'struct s { _BitInt(200) b : 150; }; int f(struct s *p) { return p->b; }'],
    ])('%s is refused by name', (construct, source) => expect(() => emitted(source)).toThrow(construct));

  test('a long double of 64 bits is refused', () => {
    expect(() => optimized('long double x;', { flags: ['-mlong-double-64'] })).toThrow('-mlong-double-64');
  });

  test.each(['-fsigned-char', '-funsigned-char'])('char keeps the sign that %s gave it, under either flag', (flag) => {
    const source = `${PRINTF} char text[] = "\\351", *volatile p = text; struct { char bits : 3, whole; } s = { -1, -2 };
      __attribute__((noipa)) int widen(char c) { return c; } volatile int zero;
      int main(void) { printf("%d %d %d %d %d %d", *p, text[zero], "\\377"[zero], s.bits, s.whole, widen(*p + 1)); }`;
    const expected = flag === '-fsigned-char' ? '-23 -23 -1 -1 -2 -22' : '233 233 255 7 254 234';
    const file = emitted(source, { flags: [flag] });
    for (const later of ['-fsigned-char', '-funsigned-char']) expect(outputOf(later, file)).toBe(expected);
  });

  test.each([
    ['-fno-builtin', 'unsigned long strlen(const char *)', 'strlen("abc")'],
    ['-fno-builtin-abs', 'int abs(int)', 'abs(-3)'],
    ['-std=c99', 'int ffs(int)', 'ffs(4)'],
  ])('under %s, %s is the function of the program', (flag, declaration, call) => {
    const theirs = write('theirs.c', `${declaration.replace(')', ' x)')} { return 77; }`);
    const source = `${PRINTF} ${declaration}; int main(void) { printf("%d", (int)${call}); return 0; }`;
    expect(outputOf(emitted(source, { flags: [flag] }), theirs)).toBe('77');
  });

  test('a shared library calls the function that replaces its own', () => {
    const source = 'int hook(void) { return 1; } int ask(void) { return hook() + 10; }';
    execute(cc, '-O2', '-fPIC', '-shared', emitted(source, { flags: ['-fPIC'] }), '-o', 'libhook.so');
    const main = write(
      'main.c',
      `${PRINTF} int ask(void); int hook(void) { return 2; } int main() { printf("%d", ask()); }`,
    );
    expect(outputOf(main, join(folder, 'libhook.so'))).toBe('12');
    expect(print(optimized(source))).toContain('return 11;');
  });

  test.each([
    [
      ['-D_FORTIFY_SOURCE=2'],
      '#include <string.h>\nvoid use(char *); void f(const char *s) { char b[8]; strcpy(b, s); use(b); }',
      'GLOBAL DEFAULT UND __strcpy_chk',
    ],
    [
      ['-fvisibility=hidden', '-fPIC'],
      `int inner = 1; __attribute__((visibility("default"))) int outer(void) { return inner; }
       #pragma GCC visibility push(protected)
       int middle(void) { return 2; }`,
      'GLOBAL HIDDEN inner',
    ],
  ])('%s leaves the symbols of a direct build', (flags, source, sample) => {
    const symbols = symbolsOf(...flags.filter((flag) => flag === '-fPIC'), emitted(source, { flags }));
    expect(symbols).toContain(sample);
    expect(symbols).toEqual(symbolsOf(...flags, join(folder, 'source.c')));
  });

  test('attributes reach the C, even those that optc has no use for', () => {
    const attributes = ['const', 'optimize("O1")', 'no_stack_protector', 'patchable_function_entry(2, 1)', 'cold'];
    const text = emitC(optimized(`__attribute__((${attributes})) int f(int x) { return x; }`));
    for (const attribute of attributes) expect(text).toContain(attribute);
  });

  test('OpenMP regions run in their team', () => {
    const source = `${PRINTF} int main(void) { long sum = 0; int members = 0;
      _Pragma("omp parallel num_threads(3) reduction(+:sum)") {
        _Pragma("omp atomic") members++;
        _Pragma("omp for") for (int i = 0; i < 1000; i++) sum += i;
        _Pragma("omp critical") sum++; }
      _Pragma("omp simd reduction(+:sum)") for (int i = 0; i < 10; i++) sum += i;
      printf("%ld %d", sum, members); }`;
    expect(outputOf('-fopenmp', emitted(source, { flags: ['-fopenmp'] }))).toBe('499548 3');
  });

  test('a call without a prototype compiles in the newest C that the compiler has', () => {
    const file = write('old.c', emitC(parse('int f (int a) { x = g (a); return x; }')));
    expect(symbolsOf('-std=gnu2x', file)).toContain('GLOBAL DEFAULT UND g');
  });

  test('the C does not compile for another ABI', () => {
    const file = emitted('long f(long *p) { return p[1]; }');
    expect(() => symbolsOf('-m32', file)).toThrow('this file is only for x86-64');
  });

  test('a file whose name starts with @ is not read as options', () => {
    write('plain.c', '-DWRONG');
    write('@plain.c', '#ifdef WRONG\n#error\n#endif\nint x;');
    const { text } = importC(join(folder, '@plain.c'), { cc });
    expect(text).toContain('int x;');
  });
});

describeWith(['GCC plugin headers'], 'a warning', () => {
  test('quotes its line, unless the file is long enough to make that slow', () => {
    const warningsWith = (padding) => importC(write('warns.c', `${padding}char c = 1000;`), { cc }).warnings;
    expect(warningsWith('')).toContainEqual(expect.stringContaining('char c = 1000;'));
    expect(warningsWith('\n'.repeat(2 ** 20))).toEqual([expect.stringContaining('warning: overflow')]);
  });
});

test("macOS leaves GCC's own symbols for the loader to find", () => {
  expect(linkFlags('darwin')).toEqual(['-undefined', 'dynamic_lookup']);
  expect(linkFlags('linux')).not.toContain('-undefined');
});
