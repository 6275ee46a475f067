import { describe, expect, test } from 'vitest';
import { formatOutcome } from '../../src/exec/run.ts';
import { emitC, parse, print, run } from '../../src/index.ts';
import { checkModules } from '../../src/node.ts';

const outcomeOf = (body) =>
  formatOutcome(
    run(parse(`struct s { int a : 3; int b : 9; } r; int g; int main (void) { ${body} return 0; }`)).outcome,
  );

describe('the interpreter', () => {
  test.each([
    'g = 1; [tag float] x = g; [tag int]',
    'g = 1; [tag int a+0] x = g; [tag int b+0]',
    'g = 1; [tag int a+0] x = g; [tag char a+32]',
    'g = 1; [tag int] MEM <short> [&g + 2B] = 2; [tag short] x = g; [tag int]',
  ])('stops at %s', (body) => expect(outcomeOf(body)).toMatch(/read through \[tag .*written through \[tag /));

  test.each([
    'g = 1; [tag float] g = 2; [tag int] x = g; [tag int]',
    'g = 1; [tag float] g = 2; x = g; [tag int]',
    'g = 1; [tag float] x = g; y = g; [tag char]',
    'g = 1; [tag int a+0] x = g; [tag int]',
    'g = 1; [tag float] __builtin_memset (&g, 0, 4); x = g; [tag int]',
    'r.a = 1; [tag char s+0] r.b = 2; [tag char s+3] x = r.a; [tag char s+0]',
  ])('runs %s', (body) => expect(outcomeOf(body)).toBe('returned 0'));
});

test('tags are printed and read back, and a malformed one is an error', () => {
  const listing = print(parse('void f (int *p) { x ={v} *p; [tag int pair.2+32] *p ={nt} x; [tag long_int] return; }'));
  expect(listing).toContain('={v} *p; [tag int pair.2+32]\n  *p ={nt} x; [tag long_int]\n');
  expect(print(parse(listing))).toBe(listing);
  expect(() => parse('void f (int *p) { *p = 1; [tag int pair] return; }')).toThrow('a tag is');
});

describe('the checker', () => {
  const version = (body) => parse(`int f (int *p, int *q) { ${body} return x; }`);
  async function verdictOn(before, after) {
    for await (const { verdict } of checkModules(version(before), version(after))) return verdict.kind;
  }

  test('lets a load pass a store only where their tags do not conflict', async () => {
    const moved = (tag) =>
      verdictOn(`*q = 2; [tag ${tag}] x = *p; [tag int]`, `x = *p; [tag int] *q = 2; [tag ${tag}]`);
    expect([await moved('colour'), await moved('int')]).toEqual(['proved', 'refuted']);
  });

  test.each([
    ['static', 'proved'],
    ['', 'refuted'],
  ])('whether a pointer reaches a [%s] global whose address is not taken: %s', async (linkage, expected) => {
    const [before, after] = ['*p = 2; x = g;', 'x = g; *p = 2;'].map((body) =>
      parse(`${linkage} int g; int f (int *p) { ${body} return x; }`),
    );
    for await (const { verdict } of checkModules(before, after)) expect(verdict.kind).toBe(expected);
    expect.assertions(1);
  });

  test('does not let a store pass a load', async () => {
    expect(await verdictOn('x = *p; [tag int] *q = 2; [tag colour]', '*q = 2; [tag colour] x = *p; [tag int]')).toBe(
      'refuted',
    );
  });
});

test('emitted C has one plain type for a tag, and hides the type of every other access', () => {
  const text = emitC(
    parse(`long g; void f (int *p, float *q, char **r) {
      *p = 1; [tag word] *q = 2.0e+0f; [tag word] *r = 0B; [tag pointer] g = 3; return; }`),
  );
  expect(text).toMatch(
    /\*\(plain_int\w* \*\)p = 1;\n {2}\*q = .*\n {2}\*\(plain_void_ptr \*\)r = 0;\n {2}\*\(any_long \*\)&g = /,
  );
});
