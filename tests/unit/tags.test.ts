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
    'g ={tag:float} 1; x ={tag:int} g;',
    'g ={tag:int,a+0} 1; x ={tag:int,b+0} g;',
    'g ={tag:int,a+0} 1; x ={tag:char,a+32} g;',
    'g ={tag:int} 1; MEM <short> [&g + 2B] ={tag:short} 2; x ={tag:int} g;',
  ])('stops at %s', (body) => expect(outcomeOf(body)).toMatch(/read through \{tag:.*written through \{tag:/));

  test.each([
    'g ={tag:float} 1; g ={tag:int} 2; x ={tag:int} g;',
    'g ={tag:float} 1; g = 2; x ={tag:int} g;',
    'g ={tag:float} 1; x = g; y ={tag:char} g;',
    'g ={tag:int,a+0} 1; x ={tag:int} g;',
    'g ={tag:float} 1; __builtin_memset (&g, 0, 4); x ={tag:int} g;',
    'r.a ={tag:char,s+0} 1; r.b ={tag:char,s+3} 2; x ={tag:char,s+0} r.a;',
  ])('runs %s', (body) => expect(outcomeOf(body)).toBe('returned 0'));
});

test('tags are printed and read back, and a malformed one is an error', () => {
  const listing = print(parse('void f (int *p) { x ={v}{tag:int,pair.2+32} *p; *p ={nt}{tag:long_int} x; return; }'));
  expect(listing).toMatch(/=\{v\}\{tag:int,pair.2\+32\} \*p;\n.*=\{nt\}\{tag:long_int\} x;/);
  expect(print(parse(listing))).toBe(listing);
  expect(() => parse('void f (int *p) { *p ={tag:int,pair} 1; return; }')).toThrow('a tag is');
});

describe('the checker', () => {
  const version = (body) => parse(`int f (int *p, int *q) { ${body} return x; }`);
  async function verdictOn(before, after) {
    for await (const { verdict } of checkModules(version(before), version(after))) return verdict.kind;
  }

  test('lets a load pass a store only where their tags do not conflict', async () => {
    const moved = (tag) => verdictOn(`*q ={tag:${tag}} 2; x ={tag:int} *p;`, `x ={tag:int} *p; *q ={tag:${tag}} 2;`);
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
    expect(await verdictOn('x ={tag:int} *p; *q ={tag:colour} 2;', '*q ={tag:colour} 2; x ={tag:int} *p;')).toBe(
      'refuted',
    );
  });
});

test('emitted C has one plain type for a tag, and hides the type of every other access', () => {
  const text = emitC(
    parse(`long g; void f (int *p, float *q, char **r) {
      *p ={tag:word} 1; *q ={tag:word} 2.0e+0f; *r ={tag:pointer} 0B; g = 3; return; }`),
  );
  expect(text).toMatch(
    /\*\(plain_int\w* \*\)p = 1;\n {2}\*q = .*\n {2}\*\(plain_void_ptr \*\)r = 0;\n {2}\*\(any_long \*\)&g = /,
  );
});
