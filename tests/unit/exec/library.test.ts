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
    ['%+p|%010p|%.4p', '16B, 16B, 16B', '+0x10|0x00000010|0x0010'],
    ['%#g %#g %#b', '999999.5, 1.0e+6, 5', '1.e+06 1.00000e+06 0b101'],
    ['%m|%.3m|%d', '1', 'Success|Suc|1'],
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
  ['strtol ("12", 0B, 37)', 22],
  ['strtod ("1e-310", 0B)', 34],
  ['strtod ("0x1p-1074", 0B)', 0],
  ['ldexp (1.0, 5000)', 34],
  ['ldexp (1.0, -5000)', 34],
  ['atan2 (1.0e-300, 1.0e+300)', 34],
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

test.each([
  ['strtod ("0x.8p1", 0B)', '0x1p+0'],
  ['strtod ("0x0p99999", 0B)', '0x0p+0'],
  ['strtod ("0x1.0000000000001p-1023", 0B)', '0x0.8p-1022'],
  ['strtod ("2.4703282292062328e-324", 0B)', '0x0.0000000000001p-1022'],
  ['strtod ("1e-99999999999", 0B)', '0x0p+0'],
  ['strtof ("1.00000005960464477539062500001", 0B)', '0x1.000002p+0'],
  ['strtof ("7.038531e-26", 0B)', '0x1.5c87fap-84'],
  ['ldexp (5.4e-323, -3)', '0x0.0000000000001p-1022'],
  ['pow (10.0, -5.0)', '0x1.4f8b588e368f1p-17'],
  ['hypot (20.0, 99.0)', '0x1.94p+6'],
  ['fmin (0.0, -0.0)', '-0x0p+0'],
  ['rint (-0.5)', '-0x0p+0'],
])('%s is %s, as in glibc', (call, expected) => {
  const declarations = `double strtod (const char *, char **); float strtof (const char *, char **);
    double ldexp (double, int); double hypot (double, double); double rint (double);`;
  expect(outputOf(`r = ${call}; d = (double) r; printf ("%a", d);`, declarations)).toBe(expected);
});

test.each([
  ['strtol ("0b11", 0B, 0)', '0'],
  ['__isoc23_strtol ("0b11", 0B, 0)', '3'],
  ['__isoc23_strtoull ("0b11", 0B, 16)', '2833'],
  ['isalpha (97)', '1024'],
  ['tolower (-2)', '254'],
  ['strxfrm (&text, "abcdef", 3)', '6'],
])('%s is %s, as in glibc', (call, expected) => {
  const declarations = `char text[8]; int ${call.split(' ')[0]} ();`;
  expect(outputOf(`r = ${call}; printf ("%d", r);`, declarations)).toBe(expected);
});

test('memccpy stops after its byte, and strtok splits', () => {
  const declarations = 'char text[16]; char *memccpy (); char *strtok (char *, const char *);';
  const body = `end = memccpy (&text, ",a,,b;c", 59, 8); a = strtok (&text, ","); b = strtok (0B, ","); c = strtok (0B, ",");
    n = end - a; printf ("%s %s %p %ld", a, b, c, n);`;
  expect(outputOf(body, declarations)).toBe('a b; (nil) 5');
});

test("qsort makes the comparisons of glibc's merge sort", () => {
  const declarations = `char text[6] = "31254";
    int order (const char *a, const char *b) { x = *a; y = *b; i = (int) x; j = (int) y; printf ("%c%c ", i, j); r = i - j; return r; }`;
  expect(outputOf('qsort (&text, 5, 1, order);', declarations)).toBe('31 54 24 12 32 34 ');
});

test.each([
  ['__memcpy_chk (&text, "abcd", 5, ROOM)', 5],
  ['__memset_chk (&text, 97, 4, ROOM)', 4],
  ['__strcpy_chk (&text, "abcd", ROOM)', 5],
  ['__strncpy_chk (&text, "abcd", 7, ROOM)', 7],
  ['__strcat_chk (&text, "bcd", ROOM)', 5],
  ['__strncat_chk (&text, "bcdef", 3, ROOM)', 5],
  ['__sprintf_chk (&text, 1, ROOM, "a%d", 123)', 5],
  ['__snprintf_chk (&text, 5, 1, ROOM, "a%d", 12345)', 5],
])('%s needs room for %d bytes', (call, needed) => {
  const withRoom = (room) =>
    outputOf(`__builtin_${call.replace('ROOM', room)}; __printf_chk (1, "%s", &text);`, 'char text[8] = "a";');
  expect(withRoom(needed)).toMatch(/^a...$/);
  expect(withRoom(needed - 1)).toBe('aborted');
});

test('a program that hands the loader a pointer to call is stopped, not run without it', () => {
  const module = parse(`void start (void) { return; }
    static void (*early) (void) __attribute__((section(".init_array"))) = start;
    int main (void) { return 0; }`);
  expect(run(module).outcome).toMatchObject({ cause: 'unsupported', reason: expect.stringContaining("'early'") });
});
