/** Which locals share room in the frame of emitted C. */
import { describe, expect, test } from 'vitest';
import { Random } from '../../src/check/random.ts';
import { emitC, optimize, parse, run } from '../../src/index.ts';
import { runC } from '../support/native.ts';
import { describeWith } from '../support/tools.ts';

const DECLARATIONS = `char *kept; unsigned long number; struct big { char bytes[64]; };
  void use (char *); void later (void); int setjmp (void *); char *copy_of (char *); struct big next (struct big);
  char *same (char *) __attribute__((const)); int fork_twice (void) __attribute__((returns_twice));`;

/** `end a;` stands for the end of the life of `a`. */
const withEndings = (body) => body.replace(/end (\w+);/g, '$1 ={v} {CLOBBER(eol)};');

function slotsOf(body) {
  const locals = 'char a[300]; char b[200]; char c[100]; char small[8];';
  const text = emitC(parse(`${DECLARATIONS} void f (int i) { ${locals} ${withEndings(body)} return; }`));
  const unions = [...text.matchAll(/union \{(.*?)\} slot/gs)].map(([, members]) => members.match(/\b\w+(?=[[;])/g));
  return unions.map((names) => names.filter((name) => name !== 'c').join(' ')).filter((names) => names.includes(' '));
}

const AGAIN = 'if (i != 0) goto top; else goto out; out:';

test.each([
  ['one after the other', 'use (&a); end a; use (&b); end b;'],
  ['in the arms of a branch', 'if (i != 0) goto x; else goto y; x: use (&a); goto z; y: use (&b); z:'],
  ['in turn in a loop', `top: use (&a); end a; use (&b); end b; ${AGAIN}`],
  ['whose addresses are computed early', `p = &a[i]; q = &b[i]; top: use (p); end a; use (q); end b; ${AGAIN}`],
  ['whose addresses are stored in turn', 'kept = &a; later (); end a; kept = &b; later (); end b;'],
  ['when only a result outlives the first', 'p = copy_of (&a); end a; use (&b); use (p); end b;'],
  ['when only a distance outlives the first', 'long n; p = &a[i]; use (p); n = p - &a; end a; use (&b); b[n] = 0;'],
])('locals share %s', (_, body) => expect(slotsOf(body)).toEqual(['a b']));

describe('locals never share', () => {
  test.each([
    ['when their lives overlap', 'a[0] = 1; use (&b); end b; use (&a); end a;'],
    ['when a callee may have kept the first', 'use (&a); use (&b); end b; later (); end a;'],
    ['after a clobber that ends no life', 'use (&a); a ={v} {CLOBBER}; use (&b); later ();'],
    ['after the start of a life', 'use (&a); a ={v} {CLOBBER(bob)}; use (&b); later ();'],
    ['after a clobber of a part', 'use (&a); a[0] ={v} {CLOBBER(eol)}; use (&b); later ();'],
    ['when the first ends on one path only', 'use (&a); if (i != 0) goto x; else goto y; x: end a; y: use (&b);'],
    ['when the second lives round a loop', `top: use (&a); end a; use (&b); ${AGAIN} end b;`],
    ['when a pointer from an earlier life is used', 'p = &a[i]; use (p); end a; use (&b); use (p); end a; end b;'],
    [
      'when that pointer went through an integer',
      'n = (unsigned long) &a; end a; use (&b); m = n + 1; p = (char *) m; *p = 0; end a; end b;',
    ],
    ['when it came from a const function', 'p = same (&a); end a; use (&b); use (p); end a; end b;'],
    [
      'when it came through a PHI',
      'if (i != 0) goto x; else goto y; <bb 3>: x: goto <bb 5>; <bb 4>: y: goto <bb 5>; <bb 5>: # p = PHI <&a(3), &c(4)> end a; use (&b); use (p);',
    ],
    [
      'when memory holds an address from an earlier life',
      'kept = &a; later (); end a; use (&b); later (); end a; end b;',
    ],
    ['when their addresses are compared', 'p = &a[i]; q = &b[i]; e = p == q; n = (unsigned long) e; number = n;'],
    ['in one copy', 'struct big s, t; s = {}; t = next (s); end s; use (&a); use (&b); use (&t);'],
    ['in a function that calls setjmp', 'setjmp (kept); use (&a); end a; use (&b); end b;'],
    ['or another that returns twice', 'fork_twice (); use (&a); end a; use (&b); end b;'],
    ['when the size of one is asked', 'use (&a); end a; n = __builtin_object_size (&b, 0); number = n; end b;'],
  ])('%s', (_, body) => {
    for (const names of slotsOf(body)) expect(names).not.toMatch(/\ba b\b|\bs t\b/);
  });
});

/** Blocks within blocks, each of which fills its array, and at its end has a callee add it up through a kept pointer. */
function nestedScopes(random) {
  const locals = [];
  const block = (depth) => {
    const id = locals.length;
    const size = random.integer(64, 200);
    locals.push(`unsigned char v${id}[${size}]; int n${id};`);
    const inner = Array.from({ length: depth < 3 ? random.integer(1, 3) : 0 }, () => block(depth + 1)).join('\n');
    const stores = random.chance(0.3) ? `held[${depth}] = &v${id};` : `hold (&v${id}, ${depth});`;
    const body = `${stores} fill (${depth}, ${id}); ${inner} add (${depth}); end v${id};`;
    if (random.chance(0.7)) return body;
    return `top${id}: ${body} n${id} = more (); if (n${id} != 0) goto top${id}; else goto out${id}; out${id}:`;
  };
  const body = withEndings(block(0));
  return `unsigned char *held[4]; unsigned sum; int turn;
    __attribute__((noipa)) void hold (unsigned char *p, int depth) { held[depth] = p; return; }
    __attribute__((noipa)) void fill (int depth, int byte) { p = held[depth]; memset (p, byte, 64); return; }
    __attribute__((noipa)) void add (int depth) {
      p = held[depth]; b = *p; w = (unsigned) b; s = sum; m = s * 31; t = m + w; sum = t; return; }
    __attribute__((noipa)) int more (void) { t = turn; n = t + 1; turn = n; r = n % 3; q = r & 1; left = n < 40; k = left ? q : 0; return k; }
    int main (void) { ${locals.join(' ')} ${body} s = sum; printf ("%u", s); return 0; }`;
}

describeWith(['GCC'], 'emitted C', () => {
  test.each([1, 2, 3, 4])(
    'of nested scopes with seed %i shares room, and computes what the interpreter does',
    (seed) => {
      const module = parse(nestedScopes(new Random(seed)));
      const text = emitC(seed % 2 ? optimize(module, { level: 3 }).module : module);
      expect(text).toContain('union {');
      expect(String(runC(text, ['gcc', '-O1']))).toBe(run(module).stdout);
    },
  );

  test('of a hundred megabytes in turn fits the stack', () => {
    const names = Array.from({ length: 100 }, (_, at) => `v${at}`);
    const module = parse(`__attribute__((noipa)) void use (char *p) { *p = 1; return; }
      int main (void) { ${names.map((name) => `char ${name}[1048576];`).join(' ')}
        ${withEndings(names.map((name) => `use (&${name}); end ${name};`).join(' '))} puts ("done"); return 0; }`);
    expect(String(runC(emitC(module), ['gcc', '-O1']))).toBe('done\n');
  });
});
