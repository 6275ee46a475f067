/** What the dumps of other passes, versions and targets hold. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../../../src/exec/run.ts';
import { parse } from '../../../src/ir/text/parse.ts';
import { print } from '../../../src/ir/text/print.ts';
import { ROOT } from '../../support/cli.ts';

const folder = join(ROOT, 'tests/programs/dumps');
const stored = (name) => readFileSync(join(folder, name), 'utf8');
const banner = (name) => `\n;; Function ${name} (${name}, funcdef_no=0, decl_uid=1)\n\n`;
const dumped = (header, body) => `${banner(/(\S+) \(/.exec(header)[1])}${header}\n{\n${body}\n\n}\n`;
const resultOf = (text, ...args) => run(parse(text), { entry: 'f', args }).outcome.value;

test.each(readdirSync(folder).filter((name) => name.endsWith('.ir')))(
  '%s keeps its functions and reads back',
  (name) => {
    const text = stored(name);
    const module = parse(text);
    expect(module.functions.map(({ name }) => name)).toEqual(text.match(/(?<=^;; Function )\S+/gm));
    const listing = print(module);
    for (const [called] of text.matchAll(/ \.[A-Z_]+ \(/g)) expect(listing).toContain(called);
    expect(print(parse(listing))).toBe(listing);
  },
);

test('a widening multiply-add does not wrap at the width of its factors', () => {
  expect(resultOf(stored('aarch64-madd.ir'), -(2 ** 30), 8, 5)).toBe(-(2n ** 33n) + 5n);
});

test.each(['.CLZ', '.CTZ'])("%s of zero is the width only where that is the target's value", (name) => {
  const text = dumped('int f (unsigned int a)', `  int _2;\n  <bb 2> :\n  _2 = ${name} (a_1(D));\n  return _2;`);
  expect(resultOf(text, 0)).toBe(32n);
  expect(() => parse(text, { abi: 'powerpc64' })).toThrow('does not say what this gives for 0 on powerpc64');
});

test('statements that do nothing may have a position, and a jump may lack one', () => {
  const body = `  <bb 2> :
  [a.c:1:5] # DEBUG BEGIN_STMT
  [a.c:2:3 discrim 1] // predicted unlikely by early return (on trees) predictor.
  [0:0] goto <bb 3>; [100.00%]

  <bb 3> :
  [a.c:3:1] puts ("[0:0] ");
  [a.c:4:1] return 7;`;
  const { stdout, outcome } = run(parse(dumped('int f ()', body)), { entry: 'f' });
  expect([stdout, outcome.value]).toEqual(['[0:0] \n', 7n]);
});

test.each([
  ['blanks at the ends of its lines', (text) => text.replace(/(?<=;|\)|:)$/gm, ' \t')],
  ['no-break spaces', (text) => text.replace(/ (?!\w*")/g, '\u00a0')],
])('a pasted dump may have %s', (_, paste) => {
  const text = dumped(
    'void f ()',
    '  <bb 2> :\n  __asm__ __volatile__("nop\n\tnop");\n  puts ("a\u00a0b");\n  return;',
  );
  const listing = print(parse(paste(text)));
  expect(listing).toBe(print(parse(text)));
  expect(listing).toContain('"a\\xc2\\xa0b"');
});

test('no edge follows the call of a function that has no return, unless that is weak', () => {
  const fail = dumped('int fail ()', '  <bb 2> :\n  puts ("no return");\n  abort ();');
  const caller = dumped(
    'int f (int x)',
    `  int _2;\n  int _3;\n  <bb 2> :\n  if (x_1(D) > 0) goto <bb 3>; else goto <bb 4>;
  <bb 3> :\n  _2 = x_1(D) + 1;\n  goto <bb 5>;\n  <bb 4> :\n  fail ();\n  <bb 5> :\n  _3 = _2 * 2;\n  return _3;`,
  );
  expect(resultOf(fail + caller, 3)).toBe(8n);
  expect(() => parse(`int fail (void) __attribute__((weak));${fail}${caller}`)).toThrow('does not dominate');
});

test('the bits that are taken from what a pointer points at show its type', () => {
  const text = (offset) =>
    `struct a { long x, y; }; struct b { long y; };${dumped(
      'long f (void * q)',
      `  struct a * p;\n  struct b * p;\n  unsigned char _3;\n  long _4;
  <bb 2> :\n  p_2 = q_1(D);\n  _3 = BIT_FIELD_REF <*p_2, 8, ${offset}>;\n  _4 = p_2->y;\n  return _4;`,
    )}`;
  expect(resultOf(text(64), new Uint8Array(new BigInt64Array([1n, 2n]).buffer))).toBe(2n);
  expect(() => parse(text(56))).toThrow("declares 'p' with several types");
});

test('a name that is given an address is a pointer', () => {
  const body = '  int b;\n  char * b;\n  <bb 2> :\n  b_1 = &"text"[2];\n  puts (b_1);\n  return;';
  expect(run(parse(`int puts ();${dumped('void f ()', body)}`), { entry: 'f' }).stdout).toBe('xt\n');
});

test('a counter that stops at a bound which it is sure to meet may have either type', () => {
  const text = (start, step) =>
    dumped(
      'void f ()',
      `  int i;\n  unsigned int i;\n  <bb 2> :\n  <bb 3> :\n  # i_1 = PHI <${start}(2), i_2(3)>\n  i_2 = i_1 + ${step};
  if (i_2 != 6) goto <bb 3>; else goto <bb 4>;\n  <bb 4> :\n  return;`,
    );
  expect(parse(text(0, 2)).functions).toHaveLength(1);
  for (const passesIt of [text(1, 2), text(6, 1)]) expect(() => parse(passesIt)).toThrow('several types');
});

test('a record without a name is the one with its keyword', () => {
  const text = (keyword) =>
    `struct s { union { struct { int a; } small; long wide; } u; };${dumped(
      'void f (struct s * p)',
      `  <bb 2> :\n  MEM[(${keyword}  *)p_1(D)] = {};\n  return;`,
    )}`;
  for (const [keyword, cleared] of [
    ['struct', 4],
    ['union', 8],
  ]) {
    const bytes = new Uint8Array(8).fill(1);
    resultOf(text(keyword), bytes);
    expect(bytes.filter((byte) => byte === 0)).toHaveLength(cleared);
  }
});

test.each([
  ['int tag', '1, -2'],
  ['', '-2'],
])('a negative literal for a variadic function (%s) is as wide as a pointer', (parameters, args) => {
  const callee = dumped(
    `long get (${parameters})`,
    '  struct  ap[1];\n  long _1;\n  <bb 2> :\n  __builtin_va_start (&ap, 0);\n  _1 = .VA_ARG (&ap, 0B, 0B);\n  return _1;',
  );
  expect(resultOf(callee + dumped('long f ()', `  long _1;\n  <bb 2> :\n  _1 = get (${args});\n  return _1;`))).toBe(
    -2n,
  );
});

test('a result that is built in place outlives the clobber of the local that it was', () => {
  const make = dumped(
    'struct s make ()',
    '  <bb 2> :\n  <retval>.a = 7;\n  <retval> ={v} {CLOBBER(eol)};\n  return <retval>;',
  );
  const caller = dumped(
    'long f ()',
    '  struct s v;\n  long _1;\n  <bb 2> :\n  v = make (); [return slot optimization]\n  _1 = v.a;\n  return _1;',
  );
  expect(resultOf(`struct s { long a, b, c; };${make}${caller}`)).toBe(7n);
});

test.each([
  ['MIN_EXPR', [1, 2.5]],
  ['MAX_EXPR', [2.5, 4]],
])('%s applies to floats under -ffast-math', (code, results) => {
  const body = `  double _2;\n  <bb 2> :\n  _2 = ${code} <x_1(D), 2.5e+0>;\n  return _2;`;
  expect([1, 4].map((x) => resultOf(dumped('double f (double x)', body), x))).toEqual(results);
});

test('.POPCOUNT may have a hint', () => {
  const text = dumped('int f (long x)', '  int _2;\n  <bb 2> :\n  _2 = .POPCOUNT (x_1(D), 1);\n  return _2;');
  expect([64, 65].map((x) => resultOf(text, x))).toEqual([1n, 2n]);
});

test.each(['resx 1', '__builtin_unwind_resume (0B);'])('a handler that ends in %s is dropped', (end) => {
  const text = (handler) =>
    dumped(
      'int f ()',
      `  int x;\n  <bb 2> :\n  x = 0;\n  puts (&x);\n  return 7;\n\n  <bb 3> :\n<L0>:\n  ${handler}\n  ${end}`,
    );
  expect(resultOf(text('x ={v} {CLOBBER(eol)};'))).toBe(7n);
  expect(() => parse(text('release (&x);'))).toThrow('leaves out the edges of -fexceptions');
});

test('the statements that pass an exception on are dropped, though a branch leads to them', () => {
  const body = `  void * _2;\n  <bb 2> :\n  if (x_1(D) == 1) goto <bb 3>; else goto <bb 4>;
  <bb 3> :\n  _2 = __builtin_eh_pointer (1);\n  __builtin_unwind_resume (_2);\n  <bb 4> :\n  return;`;
  expect(print(parse(dumped('void f (int x)', body)))).not.toContain('= __builtin_eh_pointer');
});

test('the letters of a name may be escaped', () => {
  const body = '  <bb 2> :\n  puts ("\\\\U000000f6");\n  return gr\\U000000f6\\U000000dfe_1(D);';
  const { stdout, outcome } = run(parse(dumped('int f (int größe)', body)), { entry: 'f', args: [3] });
  expect([stdout, outcome.value]).toEqual(['\\U000000f6\n', 3n]);
});

test.each([
  ['-raw', dumped('int f ()', '  <bb 2> :\n  gimple_return <0>')],
  ['-gimple', 'int __GIMPLE (ssa)\nf ()\n{\n  __BB(2):\n  return 0;\n\n}\n'],
])('a dump with %s is told so', (modifier, text) => {
  expect(() => parse(text)).toThrow(`this looks like a dump with ${modifier}`);
});

test('a dump of C++ is told so', () => {
  const text = ';; Function S::get (_ZN1S3getEv, funcdef_no=0)\n\nint S::get (struct S * const this)\n{\n}\n';
  expect(() => parse(text)).toThrow('this looks like a dump of C++');
});
