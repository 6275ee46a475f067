import { describe, expect, test } from 'vitest';
import { run } from '../../../src/exec/run.ts';
import { InputError } from '../../../src/ir/errors.ts';
import { initialImage } from '../../../src/ir/image.ts';
import { parse } from '../../../src/ir/text/parse.ts';
import { print } from '../../../src/ir/text/print.ts';

const BANNER = ';; Function f (f, funcdef_no=0)\n\n';

/** Also holds the text to the round trip. */
function listing(text) {
  const printed = print(parse(text));
  expect(print(parse(printed))).toBe(printed);
  return printed;
}

const resultOf = (text, ...args) => run(parse(listing(text)), { entry: 'f', args }).outcome.value;

describe('statements print as GCC spells them', () => {
  const declarations = 'struct s { int a[4]; unsigned b : 3; struct s *next; } g, h; volatile int v; int e (int, ...);';
  const locals = 'int r; unsigned u; _Bool t; double d; long l; int * q; <unnamed-unsigned:3> n; char buffer[4];';
  test.each([
    'r_1 = x_2(D) /[ex] 4;',
    'r_1 = x_2(D) r>> 3;',
    'r_1 = MIN_EXPR <x_2(D), -1>;',
    'u_1 = ABSU_EXPR <x_2(D)>;',
    'l_1 = x_2(D) w* 5;',
    't_1 = y_2(D) u>= 1.5e+0;',
    't_1 = y_2(D) unord y_2(D);',
    'l_1 = VIEW_CONVERT_EXPR<long int>(y_2(D));',
    'r_1 = x_2(D) ? 1 : x_2(D);',
    'r_1 = -(5);',
    'r_1 = .CLZ (7UL);',
    'u_1 = __builtin_bswap32 (1);',
    'r_1 = IMAGPART_EXPR <.MUL_OVERFLOW (x_2(D), 3U)>;',
    'n_1 = p_2(D)->b;',
    'q_1 = &p_2(D)->a[x_3(D)];',
    'r_1 = MEM[(int *)p_2(D) + -4B + x_3(D) * 8];',
    'l_1 = MEM <long int> [(char *)&g + 1B];',
    'n_1 = BIT_FIELD_REF <g, 3, 5>;',
    'r_1 ={v} v;',
    'r_1 ={plain} v;',
    'g.a[1] ={nt} 3;',
    'g = h;',
    '*p_2(D) = {};',
    'buffer = "a\\xff\\n";',
    'buffer ={v} {CLOBBER(eol)};',
    'e (1, 2L, 3.0e+0, 0B, "x", g);',
    '((void (*) (long int)) e) (1);',
    'r_1 = .OPAQUE (x_2(D));',
    '__asm__ __volatile__("" :  :  : "memory");',
  ])('%s', (statement) => {
    const text = `${declarations} void f (int x, double y, struct s * p) { ${locals}\n${statement}\nreturn; }`;
    expect(listing(text)).toContain(`\n  ${statement}\n`);
  });
});

describe("what only GCC's dumps say", () => {
  test('chatter, notes and virtual operands are dropped, and the profile is kept', () => {
    const text = listing(`${BANNER}Removing basic block 5\n{ D.12 }\nint f (int x)\n{
      <bb 2> [local count: 1073741824]:
      # DEBUG x => "}"
      # VUSE <.MEM_3(D)>
      [a.c:3:5] if (x_1(D) > 4(OVF))
        goto <bb 3>; [33.00%]
      else
        goto <bb 4>; [67.00%]
      <bb 3> [count: 0]:
      // predicted unlikely by cold label predictor.
      g.part.0 (); [tail call]
      <bb 4> [local count: 7]:
      # .MEM_2 = PHI <.MEM_3(D)(2), .MEM_4(3)>
    out:
      return 1;\n}`);
    for (const kept of ['[local count: 1073741824]', '[count: 0]', '[33.00%]', '[67.00%]', 'out:', '# LINE 3 "a.c"'])
      expect(text).toContain(kept);
    expect(text).not.toMatch(/DEBUG|MEM|Removing/);
  });

  test('a clone may be named without its number', () => {
    expect(resultOf('int g.part.0.isra (int x) { return x; } int f () { x = g.part.0.isra (3); return x; }')).toBe(3n);
  });

  test('a MEM without a type has any type of its size', () => {
    expect(resultOf('float g; float f () { MEM[(float *)&g] = 1065353216; x = g; return x; }')).toBe(1);
    expect(resultOf('struct { short a, b; } g; short f () { MEM[(struct  *)&g].a = 2; x = g.a; return x; }')).toBe(2n);
  });

  test('a call that does not return shows by the PHIs after it', () => {
    const body =
      '<bb 2> : if (x_1(D) != 0) goto <bb 3>; else goto <bb 4>; <bb 3> : die (); <bb 4> :\n# y_2 = PHI <1(2)>\nreturn y_2;';
    expect(listing(`int f (int x) { ${body} }`)).toContain('die ();\n  __builtin_unreachable ();');
  });

  test('what follows __builtin_unreachable in its block never runs, but may define names that are used', () => {
    const text = `int f (int x) { int y;
      <bb 2> : if (x_1(D) != 0) goto <bb 3>; else goto <bb 4>;
      <bb 3> : first (); __builtin_unreachable (); second (); y_2 = x_1(D) + 2; goto <bb 5>;
      <bb 4> : y_3 = x_1(D) + 7;
      <bb 5> :
      # y_4 = PHI <y_2(3), y_3(4)>
      return y_4; }`;
    expect(listing(text)).toContain('first ();\n  __builtin_unreachable ();\n\n  <bb 4>');
    expect(listing(text)).toContain('PHI <y_3(4)>');
  });

  test("a literal passed to printf has the format's type", () => {
    expect(listing('void f () { printf ("%*ld %% %d %zu", 1, -1, 2, 3); }')).toContain('1, -1L, 2, 3UL)');
  });

  test('a narrow argument arrives widened', () => {
    expect(resultOf('char id (char c) { return c; } char f (int x) { r = id (x); return r; }', 257)).toBe(1n);
  });

  test('static variables become globals', () => {
    expect(resultOf(`${BANNER}int f ()\n{ static int n[2] = {[1]=7}; <bb 2> : _1 = n[1]; return _1; }`)).toBe(7n);
  });

  test('a function can use the static variable of one that was inlined into it', () => {
    const owner = `${BANNER}void g ()\n{ static int n = 3; <bb 2> : n = 4; return; }\n`;
    expect(resultOf(`${owner}${BANNER}int f ()\n{ int _1; <bb 2> : g (); _1 = n; return _1; }`)).toBe(4n);
  });

  test('a bare name is the global, beside a register of that name', () => {
    expect(resultOf(`int n = 5;\n${BANNER}int f (int n)\n{ int _1; <bb 2> : _1 = n; return _1; }`, 1)).toBe(5n);
  });

  test('a version of a name is not the parameter that is spelled like it', () => {
    const body = 'int _1; int _4; <bb 2> : _1 = sum_2(D) * 10; _4 = sum_2_3(D) + _1; return _4;';
    expect(resultOf(`${BANNER}int f (int sum, int sum_2)\n{ ${body} }`, 1, 2)).toBe(12n);
  });

  test('nor is it the local that is spelled like it', () => {
    const body = 'int x; char x_2; <bb 2> : x_2 = a_1(D) + 300; x_2_3 = (char) x_2; g (x_2_3); return x_2;';
    expect(listing(`${BANNER}int f (int a)\n{ ${body} }`)).toMatch(/int x;[\s\S]* = a_1\(D\) \+ 300;/);
  });

  test('a parameter in memory hides a global', () => {
    const body = 'int _1; int * p; <bb 2> : p_2 = &n; _1 = n; return _1;';
    expect(resultOf(`int n = 5;\n${BANNER}int f (int n)\n{ ${body} }`, 1)).toBe(1n);
  });

  test.each([
    ['g (v);', /(copy\S*) =\{v\} v;\s+g \(\1\);/],
    ['v = h ();', /(copy\S*) = h \(\);\s+v =\{v\} \1;/],
    ['g (*p_1(D));', /(copy\S*) =\{v\} \*p_1\(D\);\s+g \(\1\);/],
    ['return v;', /(copy\S*) =\{v\} v;\s+return \1;/],
  ])('a volatile struct is accessed by a volatile copy in %s', (statement, expected) => {
    const above = 'struct s { int a; }; volatile struct s v; void g (struct s); struct s h (void);';
    expect(listing(`${above} struct s f (volatile struct s * p) { ${statement} }`)).toMatch(expected);
  });

  test('an untagged record in a body is the one declared above', () => {
    const above = 'typedef struct { char a; int b; } __attribute__((packed)) T;';
    expect(listing(`${above} void f () { struct { char a; int b; } t; t.b = 1; }`)).toContain('struct T t;');
  });

  test('a PHI may name the entry block that is never printed', () => {
    const text =
      'int f (int n) { <bb 2> :\n# n_1 = PHI <n_3(D)(0), n_2(2)>\nn_2 = n_1 - 2; if (n_2 > 0) goto <bb 2>; return n_2; }';
    expect(resultOf(text, 5)).toBe(-1n);
  });

  test('the use of a name picks among its declarations', () => {
    expect(
      listing(
        `${BANNER}long f (int * a)\n{ char * p; int * p; int i; long i; int _1; <bb 2> : p_2 = a_5(D); _1 = *p_2; i_3 = (long) _1; return i_3; }`,
      ),
    ).toMatch(/int \* p;[\s\S]*long int i;|long int i;[\s\S]*int \* p;/);
  });

  const counter = (test) => `${BANNER}int g[9];\nvoid f ()\n{ int i; unsigned i; <bb 2> : goto <bb 4>;
    <bb 3> : g[i_1] = 0; i_2 = i_1 + 1; <bb 4> :\n# i_1 = PHI <0(2), i_2(3)>\nif (${test}) goto <bb 3>; else goto <bb 5>; <bb 5> : return; }`;

  test('a counter that either type holds needs no choice, and any other does', () => {
    expect(listing(counter('i_1 <= 8'))).toContain('int i;');
    expect(() => parse(counter('i_1 != 8'))).toThrow("add 'int i_2;' or 'unsigned int i_2;'");
  });

  test('labels are converted to the promoted type of the operand', () => {
    const text = 'int f (unsigned x) { switch (x) <default: no, case -1 ... 1: yes>\nyes: return 1; no: return 0; }';
    expect([0, 1, 2, 2 ** 32 - 1].map((x) => resultOf(text, x))).toEqual([1n, 1n, 0n, 1n]);
  });
});

describe('initializers', () => {
  test.each([
    ['char g[] = "ab";', [97, 98, 0]],
    ['short g[2][2] = { 1, 2, [1][1] = -1 };', [1, 0, 2, 0, 0, 0, 255, 255]],
    ['struct { char a; union { char b; short c; }; char d; } g = { .c = 0x102, 3 };', [0, 0, 2, 1, 3]],
    ['struct { unsigned a : 1, : 2, b : 3; } g = { 3, 5 };', [41]],
    ['char g[] = { [1 ... 2] = sizeof (long) * 2 + (1 < 2) };', [0, 17, 17]],
    ["enum { A = 'a', B }; unsigned char g = B + (-1 < 0u);", [98]],
    ['struct s { int a; struct { char b[5]; } c; }; char g = offsetof (struct s, c.b[2]);', [6]],
    ['extern short h; typeof (h) g = 258;', [2, 1]],
    ['void h (int n, int a[n + 1], int b[*]); enum { n = 2 }; char g[n] = { 1, 2 };', [1, 2]],
    ['float g = 0x1.8p1;', [0, 0, 0x40, 0x40]],
  ])('%s', (text, bytes) => {
    expect([...initialImage(parse(listing(text)).globals.at(-1), 'little').bytes]).toEqual(bytes);
  });

  test('may hold the address of what comes later', () => {
    expect(resultOf('int *p = a + 2; int a[] = { 1, 2, 3 }; int f () { q = p; x = *q; return x; }')).toBe(3n);
  });
});

test('an alias is the variable that it names', () => {
  const text = 'int a; extern int b __attribute__((alias("a"))); int f () { a = 1; b = 2; x = a; return x; }';
  expect(listing(text)).toMatch(/a = 1;\s+a = 2;/);
  expect(() => parse(text.replace('extern int', 'extern char'))).toThrow(
    'an alias must name a variable of its own type',
  );
});

test('a bit-field starts where its type or its attribute is aligned', () => {
  const offsetOfZ = (members) =>
    resultOf(`typedef int a16 __attribute__((aligned(16))); struct s { char c; ${members} char z; } g;
      long f () { d = &g.z - &g; return d; }`);
  expect([offsetOfZ('a16 f : 5;'), offsetOfZ('int : 0 __attribute__((aligned(8)));')]).toEqual([17n, 8n]);
});

test('the layout can be asked for by name', () => {
  expect(parse('long g;', { abi: 'i686' }).globals[0].variable.type.size).toBe(4);
  expect(() => parse('', { abi: 'i586' })).toThrow("did you mean 'i686'");
});

test('names that JavaScript reserves are just names', () => {
  const text =
    'struct __proto__ { int constructor; } toString; int f (int __proto__) { toString.constructor = __proto__; valueOf = toString.constructor; return valueOf; }';
  expect(resultOf(text, 4)).toBe(4n);
});

test.each(['long', 'static', 'const', 'struct', '__attribute__'])('a version of %s is declared on its own', (word) => {
  const text = `int f (int x) { ${word}_2 = x + 1; y = ${word}_2 * x; return y; }`;
  expect(listing(text)).toMatch(new RegExp(`int .*${word}_2[,;]`));
  expect(resultOf(listing(text), 4)).toBe(20n);
});

test.each([
  ['int f (u8 x) { return 0; }', "1:8: unknown type 'u8'"],
  ['int f (struct s *p) { x = p->a; return x; }', '1:27: struct s has no definition'],
  ['struct s { int size; }; int f (struct s *p) { x = p->sise; return x; }', "did you mean 'size'"],
  ['int f (int x, long y) { z = x + y; return z; }', "1:25: 'add' needs operands of the result's type"],
  ['int f (int x) { .VA_ARG = x + 1; return x; }', "1:17: '.VA_ARG' can only be called"],
  ['int f (int x) { g (.ADD_OVERFLOW); return x; }', "1:20: '.ADD_OVERFLOW' can only be called"],
  ['int f (int x) { goto <bb 9>; }', '1:22: there is no <bb 9>'],
  ['int f (int x) { if (x) goto a; else goto b; a: y = 1; b: return y; }', "definition of 'y' does not dominate"],
  ['int f (int x) { int i; i = 0; i = i + 1; return i; }', 'not SSA form'],
  ['int g; int f () { x = g + 1; return x; }', "'g' is in memory"],
  ['void f (int x) { <bb 2> : g = x_1(D); return; }', "'g' is not declared"],
  ['char f () { return 300; }', "300 is not a value of type 'char'"],
  ['int f (int i) { x = CSWTCH.2[i]; return x; }', '-fno-tree-switch-conversion'],
  [`${BANNER}void f ()\n{ int t[2]; int t[2]; <bb 2> : t[0] = 1; return; }`, "several variables named 't'"],
  [`int t;\n${BANNER}void f ()\n{ int t; <bb 2> : g (&t); return; }`, "the local 't' from the global"],
  [`int t;\n${BANNER}void f ()\n{ static int t; <bb 2> : t = 1; return; }`, "the local 't' from the global"],
  [`int _3;\n${BANNER}int f ()\n{ int _3; <bb 2> : _3 = g (); return _3; }`, "the local '_3' from the global"],
  [
    'struct p { int x; }; typedef struct { long x; } p; void f () { struct p a; a.x = 1; }',
    "does not tell struct p from the typedef 'p'",
  ],
  ['void f (int * p) { <bb 2> : _1 = count; *p_4(D) = _1; return; }', "'count' is not declared"],
  ['int f () { return 1;', "1:10: this '{' is never closed"],
  ['#pragma weak w', 'does not know this pragma'],
  ['#define N 3', 'no preprocessor'],
  ['char g[1L << 50];', 'past the limit'],
  ['int a[1000000][1000000] = { [0 ... 999999] = { [0 ... 999999] = 1 } };', 'elements in all'],
  ['int a[][1000000] = { [0 ... 999999] = { [0 ... 999999] = 1 } };', 'elements in all'],
  [
    `typedef int t0; ${Array.from({ length: 40 }, (_, n) => `typedef void (*t${n + 1}) (t${n}, t${n});`).join('')}`,
    'past the limit of 4096 parts',
  ],
  [`int g = ${'('.repeat(300)}1;`, 'past the limit of 256 levels'],
  [`int f (void) __attribute__((unsupported("x", "a.c", ${'3'.repeat(30)})));`, 'a file and a line'],
  ["; ModuleID = 'a.c'\ndefine i32 @f() {", 'looks like LLVM IR'],
  [`${BANNER}(note 1 0 3 NOTE_INSN_DELETED)`, 'looks like an RTL dump'],
  ['int f (int n)\n{\n  int i;\n  i = 0;\n  goto <D.1950>;\n  i = i + 1;\n}', 'before SSA form'],
  ['int f (int n) {\n  for (;;) {}\n}', 'looks like C source'],
  ['\x7fELF\x02\x01\0\0', 'looks like a binary file'],
])('an error says where and why: %j', (text, message) => {
  expect(() => parse(text)).toThrow(InputError);
  expect(() => parse(text)).toThrow(message);
});

test("a negative number in an attribute's arguments keeps its spelling", () => {
  expect(listing('static int g __attribute__((holds(0, 32, 0x0, 0x0, -2, 3)));')).toContain('0x0, -2, 3)');
});

test('an error in a very long line, or after very many attributes, is still reported', () => {
  expect(() => parse(`extern int a ${'b'.repeat(1_000_000)};`)).toThrow(InputError);
  expect(() => parse(`${'__attribute__ '.repeat(300)};`)).toThrow(InputError);
});
