import { describe, expect, test } from 'vitest';
import { formatOutcome, run } from '../../../src/exec/run.ts';
import { findAbi } from '../../../src/ir/abi.ts';
import { parse } from '../../../src/ir/text/parse.ts';

function outputOf(body, declarations = '', abi = 'x86-64') {
  const { outcome, stdout } = run(
    parse(`${declarations}\nint main (void) { ${body} return 0; }`, { abi: findAbi(abi) }),
  );
  return outcome.kind === 'returned' ? stdout : formatOutcome(outcome);
}

describe('printf prints what glibc prints', () => {
  test.each([
    ['%d %i %u', '-5, 7, -1', '-5 7 4294967295'],
    ['%5d|%-5d|%05d|%+d|% d|%.3d|%.0d', '42, 42, -42, 42, 42, 4, 0', '   42|42   |-0042|+42| 42|004|'],
    ['%hhd %hu %ld %llx %zu', '255, -1, -1L, -1L, 8UL', '-1 65535 -1 ffffffffffffffff 8'],
    ['%#x %#X %#o %#x %08.3x', '255, 255, 8, 0, 10', '0xff 0XFF 010 0      00a'],
    ['%*d|%*d|%.*s', '4, 1, -4, 2, 2, "abc"', '   1|2   |ab'],
    ['%c%3c%% %p %5s', '65, 66, 0B, "ab"', 'A  B% (nil)    ab'],
    ['%.0f %.0f %.1f %.2f %#.0f', '0.5, 1.5, 0.25, 1.005, 3.0', '0 2 0.2 1.00 3.'],
    ['%.20f %f', '0.1, 1.0e+22', '0.10000000000000000555 10000000000000000000000.000000'],
    ['%e %.0e %E %.3e', '12345.678, 9.5, 0.0, 4.9406564584124654e-324', '1.234568e+04 1e+01 0.000000E+00 4.941e-324'],
    [
      '%g %g %g %g %g %#g',
      '100000.0, 999999.5, 0.0001, 0.00001234, 100.0, 1.0',
      '100000 1e+06 0.0001 1.234e-05 100 1.00000',
    ],
    ['%.17g %.14g %g', '0.1, 1.0e+15, 0.0', '0.10000000000000001 1e+15 0'],
    ['%a %.1a %A', '1.0, 1.03125, 255.0', '0x1p+0 0x1.0p+0 0X1.FEP+7'],
    ['%08.2f %+f %06f', '-1.5, -0.0, Inf', '-0001.50 -0.000000    inf'],
  ])('%s', (format, args, expected) => {
    expect(outputOf(`printf ("${format}", ${args});`)).toBe(expected);
  });

  test('snprintf cuts its output and returns the full length', () => {
    expect(outputOf('n = snprintf (&text, 4, "%d", 123456); printf ("%d %s", n, &text);', 'char text[4];')).toBe(
      '6 123',
    );
  });

  test('a missing argument, or one of the wrong kind, is undefined', () => {
    expect(outputOf('printf ("%d");')).toContain('needs more arguments');
    expect(outputOf('printf ("%d", 1.0);')).toContain('undefined behaviour');
  });

  test.each([
    ['x86-64', 'vprintf (format, &ap);'],
    ['aarch64', 'vprintf (format, ap);'],
    ['powerpc64', 'list = ap; vprintf (format, list);'],
    ['i686', 'list = ap; vprintf (format, list);'],
  ])('vprintf takes the va_list of %s', (abi, print) => {
    const say = `void say (const char *format, ...) { va_list ap; __builtin_va_start (&ap, 0); ${print} return; }`;
    expect(outputOf('say ("%s=%d", "x", 5);', say, abi)).toBe('x=5');
  });
});

test('string functions', () => {
  const body = `strcpy (&text, "hello"); strncat (&text, ", world", 3); n = strlen (&text); l = strrchr (&text, 108);
    order = strncmp (&text, "help", 4); none = memchr (&text, 122, 8); printf ("%s %zu %s %d %p", &text, n, l, order, none);`;
  expect(outputOf(body, 'char text[16];')).toBe('hello, w 8 lo, w -4 (nil)');
  expect(outputOf('n = strlen (&text);', 'char text[2] = { 1, 2 };')).toContain("offset 2 of 'text'");
});

test('realloc keeps the contents, and posix_memalign aligns', () => {
  const body = `p = calloc (2, 2); strcpy (p, "abc"); q = realloc (p, 5000); posix_memalign (&block, 4096, 10);
    b = block; address = (unsigned long) b; low = address & 4095; printf ("%s %lu", q, low);`;
  expect(outputOf(body, 'void *block;')).toBe('abc 0');
});

test('qsort calls back into the program', () => {
  const declarations = `char text[6] = "dbeca";
    int order (const char *a, const char *b) { x = *a; y = *b; i = (int) x; j = (int) y; r = i - j; return r; }`;
  expect(outputOf('qsort (&text, 5, 1, order); puts (&text);', declarations)).toBe('abcde\n');
});

test("rand gives glibc's sequence", () => {
  const body = 'a = rand (); srand (42); b = rand (); printf ("%d %d", a, b);';
  expect(outputOf(body, 'int rand (void);')).toBe('1804289383 71876166');
});

test('strtol and strtod stop where the number does', () => {
  const declarations = 'char *end; long strtol (const char *, char **, int); double strtod (const char *, char **);';
  const body =
    'a = strtol (" -0x1fz", &end, 0); e = end; b = strtod ("2.5e1x", &end); f = end; printf ("%ld %s %g %s", a, e, b, f);';
  expect(outputOf(body, declarations)).toBe('-31 z 25 x');
});

test('constructors, exit handlers and destructors run in order', () => {
  const declarations = `__attribute__((constructor)) void first (void) { putchar (49); return; }
    __attribute__((destructor)) void last (void) { putchar (52); return; }
    void handler (void) { putchar (51); return; }`;
  expect(outputOf('atexit (handler); putchar (50);', declarations)).toBe('1234');
});

test.each([
  ['strtol ("12", 0B, 10)', 0],
  ['strtol ("99999999999999999999", 0B, 10)', 34],
  ['strtod ("1e999", 0B)', 34],
  ['strtod ("0e9", 0B)', 0],
  ['strtof ("1e-99", 0B)', 34],
  ['sqrt (-1.0)', 33],
  ['log (0.0)', 34],
  ['exp (-1000.0)', 34],
  ['exp (-Inf)', 0],
  ['malloc (-1)', 12],
])('%s leaves errno at %d', (call, expected) => {
  const body = `${call}; p = __errno_location (); e = *p; printf ("%d", e);`;
  expect(outputOf(body, 'int *__errno_location (void);')).toBe(String(expected));
});

test.each([
  ['0.1, 10.0, -1.0', '0x1p-54'],
  ['1.0e+308, 2.0, -1.0e+308', '0x1.1ccf385ebc8ap+1023'],
  ['2.0, 3.0, -6.0', '0x0p+0'],
  ['-1.0e-200, 1.0e-200, 0.0', '-0x0p+0'],
])('fma (%s) rounds once', (args, expected) => {
  expect(outputOf(`r = fma (${args}); printf ("%a", r);`, 'double fma (double, double, double);')).toBe(expected);
});

test('the functions of _FORTIFY_SOURCE do what the plain ones do', () => {
  const body = `__builtin___sprintf_chk (&text, 1, 8, "%d", 12); __builtin___strcat_chk (&text, "ab", 8); puts (&text);`;
  expect(outputOf(body, 'char text[8];')).toBe('12ab\n');
});
