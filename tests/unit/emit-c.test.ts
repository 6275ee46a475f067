import { describe, expect, test } from 'vitest';
import { optimize } from '../../src/driver/optimize.ts';
import { emitC } from '../../src/emit/c/index.ts';
import { run } from '../../src/exec/run.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { assemblyOf, runC, TRAP_UNDEFINED } from '../support/native.ts';
import { describeWith } from '../support/tools.ts';

/** Each function is defined in the IR, and would be undefined if it were written the obvious way in C. */
const LIBERTIES = `
struct left { int n; };
struct right { float x; };
struct rows { int a[2][2]; int after; };
long cells[4] = { 1, 2, 3, 4 };
struct rows rows = { { { 1, 2 }, { 3, 4 } }, 5 };

__attribute__((noipa)) int punned (struct left *p, struct right *q, short *h)
{
  p->n = 1;
  q->x = 2.0e+0f;
  a = p->n;
  *h = 7;
  b = p->n;
  r = a ^ b;
  return r;
}

__attribute__((noipa)) long misaligned (long *p, struct left *q)
{
  *p = 72623859790382856;
  n = q->n;
  r = (long) n;
  return r;
}

__attribute__((noipa)) long wanders (long *p, unsigned long far)
{
  away = p + far;
  wrapped = away < p;
  back = -far;
  home = away + back;
  x = *home;
  w = (long) wrapped;
  r = x + w;
  return r;
}

__attribute__((noipa)) int pastInnerBound (int count)
{
  int i, s;
loop:
  # i = PHI <0(2), next(3)>
  # s = PHI <0(2), t(3)>
  x = rows.a[0][i];
  t = s + x;
  next = i + 1;
  if (next < count) goto loop;
  return t;
}

__attribute__((noipa)) long fieldOfNull (struct rows *p)
{
  q = &p->after;
  r = (long) q;
  return r;
}

__attribute__((noipa)) int swaps (int count)
{
  int a, b, i;
loop:
  # a = PHI <1(2), b(3)>
  # b = PHI <2(2), a(3)>
  # i = PHI <0(2), next(3)>
  next = i + 1;
  if (next < count) goto loop;
  t = a * 10;
  r = t + b;
  return r;
}

__attribute__((noipa)) int readsBeforeWriting (int *p)
{
  _1 = *p;
  _2 = _1 + 1;
  *p = 0;
  _3 = _2 * 3;
  return _3;
}

int main (void)
{
  <unnamed-unsigned:13> bits;
  a = punned (&cells[3], &cells[3], &cells[3]);
  b = misaligned (&MEM <char> [(char *)&cells + 1B], &MEM <char> [(char *)&cells + 3B]);
  c = wanders (&cells[2], 18446744073709551600UL);
  d = pastInnerBound (5);
  e = fieldOfNull (0B);
  f = swaps (4);
  g = readsBeforeWriting (&rows.after);
  MEM <char[12]> [(char *)&rows + 4B] = MEM <char[12]> [(char *)&rows];
  BIT_FIELD_REF <rows, 13, 59> = 4097;
  bits = BIT_FIELD_REF <rows, 13, 60>;
  h = (int) bits;
  i = rows.a[1][1];
  printf ("%d %lx %ld %d %ld %d %d %d %d", a, b, c, d, e, f, g, h, i);
  return 0;
}`;

const MEMORY_TRAFFIC = `
struct header { unsigned char kind; unsigned char flags; unsigned short port; };
void merged (struct header *h) { h->kind = 1; h->flags = 2; h->port = 3; }
void streams (long *p, double *q, double x) { __builtin_prefetch (q, 0, 3); *p ={nt} 5; *q ={nt} x; __builtin_ia32_sfence (); }
void repeats (int *p) { *p ={v} 7777; *p ={v} 7777; }
int apart (int * restrict p, int * restrict q) { *p = 1; *q = 2; x = *p; return x; }`;

function checkLiberties(compiler) {
  const module = parse(LIBERTIES);
  const { stdout, outcome } = run(module);
  expect(outcome.kind).toBe('returned');
  expect(runC(emitC(module), compiler).toString()).toBe(stdout);
}

function checkMachineCode(compiler) {
  const { module } = optimize(parse(MEMORY_TRAFFIC), { passes: 'store-merge' });
  const [merged, streams, repeats, apart] = assemblyOf(emitC(module), [compiler, '-O2'])
    .split(/^[a-z]+:/m)
    .slice(1);
  expect(merged.match(/\(%rdi\)/g)).toHaveLength(1);
  expect(streams.match(/prefetcht0|movnti|sfence/g)).toEqual(['prefetcht0', 'movnti', 'movnti', 'sfence']);
  expect(repeats.match(/\$7777/g)).toHaveLength(2);
  expect(apart).toMatch(/\$1, %eax/);
}

for (const [tool, compiler] of [
  ['GCC', 'gcc'],
  ['Clang', 'clang-19'],
] as const) {
  describeWith([tool], `emitted C under ${tool}`, () => {
    test('keeps the liberties of the IR when optimized', () => checkLiberties([compiler, '-O3']));
    test('has nothing that the sanitizer takes for undefined', () =>
      checkLiberties([compiler, '-O1', ...TRAP_UNDEFINED]));
    test.runIf(process.arch === 'x64')('reaches the machine as the IR says', () => checkMachineCode(compiler));
  });
}

describe('emitted C', () => {
  test('nests temporaries, and keeps the names of variables and labels', () => {
    const text = emitC(
      parse(
        'int f (int *p, int n) { _1 = *p; _2 = n * 4; sum = _1 + _2; if (sum > 0) goto done; *p = sum; done: return sum; }',
      ),
    );
    expect(text).toContain(
      [
        'int f(any_int *p, int n)',
        '{',
        '  int sum = *p + (n * 4);',
        '  if (sum > 0) goto done;',
        '  *p = sum;',
        'done:;',
        '  return sum;',
        '}',
      ].join('\n'),
    );
  });

  test('lets no text from the input out of its place', () => {
    expect(emitC(parse('char s[] = "*/ \\"??/\\n";'))).toContain('"*/ \\"?\\?/\\n"');
    expect(() => emitC(parse('int x __attribute__((section(".a\\n.evil")));'))).toThrow(/cannot write the attribute/);
    expect(() => emitC(parse('int x __asm__("a; nop");'))).toThrow(/cannot give a symbol the name/);
  });

  test('refuses a layout that C cannot express', () => {
    const module = parse('struct s { int a; int b __attribute__((bit_offset(8))); } x;');
    expect(() => emitC(module)).toThrow("C cannot express the layout of 'struct s'");
  });
});

test('only the outermost length of an array is left out', () => {
  expect(emitC(parse('extern int (*rows)[][]; extern short (*pairs)[2][];'))).toMatch(
    /rows\)\[\]\[0\].*pairs\)\[2\]\[0\]/s,
  );
});

test(".REMAINDER is written as the library's function", () => {
  expect(emitC(parse('double f (double x, double y) { r = .REMAINDER (x, y); return r; }'))).toContain('remainder(');
});
