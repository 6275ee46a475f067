/** Dumps as GCC prints them, with their declarations taken from the C file. */
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { declarationsIn } from '../../src/driver/preprocess.ts';
import { run } from '../../src/exec/run.ts';
import { parse, read } from '../../src/ir/text/parse.ts';
import { print } from '../../src/ir/text/print.ts';
import { optc, ROOT, temporaryFolder } from '../support/cli.ts';
import { describeWith } from '../support/tools.ts';

const scratch = temporaryFolder();
const MODIFIERS = 'details-lineno-vops-uid-alias-blocks';

/** `how` is GCC's flags, and last the name of the dump. */
function dumpOf(path, how, cc = 'gcc') {
  const flags = how.split(' ');
  const dump = `-fdump-tree-${flags.pop()}=stdout`;
  return execFileSync(cc, ['-w', ...flags, dump, '-S', '-o', '/dev/null', path], {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
}

function save(name, text) {
  writeFileSync(join(scratch, name), text);
  return join(scratch, name);
}

/** Also holds the module to the round trip. */
function readWithSource(path, how, cc = 'gcc') {
  const warnings = [];
  const source = declarationsIn(path, { cc });
  const listing = print(read(dumpOf(path, how, cc), { source, warn: ({ reason }) => warnings.push(reason) }));
  const module = parse(listing);
  expect(print(module)).toBe(listing);
  return { module, listing, warnings };
}

describeWith(['GCC'], 'a dump with its source', () => {
  describe.each([
    ['declarations.c', ['ssa', '-O2 optimized']],
    [
      'scopes.c',
      ['ssa', '-O2 optimized', `-O2 -g optimized-${MODIFIERS}`, `-O2 -g evrp-${MODIFIERS}`, '-O2 pre-details'],
    ],
  ])('%s', (name, kinds) => {
    const path = join(ROOT, 'tests/programs/dumps', name);
    let expected: string;
    test.each(kinds)('prints from its %s dump what it prints natively', (how) => {
      if (!expected) execFileSync('gcc', ['-w', path, '-o', join(scratch, 'native')]);
      expected ??= execFileSync(join(scratch, 'native'), { encoding: 'utf8' });
      const { stdout, outcome } = run(readWithSource(path, how).module);
      expect([stdout, Number(outcome.status ?? outcome.value)]).toEqual([expected, 0]);
    });
  });

  test('the vectorizer may be on', () => {
    const path = save('vector.c', 'int a[8], b[8]; void f (void) { for (int i = 0; i < 8; i++) a[i] += b[i]; }');
    expect(readWithSource(path, '-O2 optimized').listing).toContain('vector(4) int');
  });

  test.each([
    [
      'two variables of one name that are alive at once',
      `void set (int *); static inline int in (void) { int t; set (&t); return t; }
       int f (void) { int t; set (&t); return in () + t; }`,
      "several variables named 't'",
    ],
    [
      'a tag that a function defines anew',
      'struct s { char a, b; }; void use (void *); void f (void) { struct s { int b, a; } v; v.a = 1; use (&v); }',
      "several types named 's'",
    ],
    ['an address inside a wide string', 'void use (const int *); void f (void) { use (&L"abc"[1]); }', 'how wide'],
    [
      'a long double for a variadic function',
      'void use (int, ...); void f (void) { use (1, 0.1L); }',
      'which wide float',
    ],
    [
      'a declaration that optc cannot read',
      'struct __attribute__((scalar_storage_order("big-endian"))) s { int a; }; int f (struct s *p) { return p->a; }',
      "refused.c:1: optc does not support 'scalar_storage_order'",
    ],
  ])('%s is refused', (_, text, message) => {
    expect(() => readWithSource(save('refused.c', text), '-O2 optimized')).toThrow(message);
  });

  test('-uid tells two variables of one name apart', () => {
    const path = save(
      'uid.c',
      `__attribute__((noipa)) void set (int *p, int v) { *p = v; }
       static inline int in (void) { int t; set (&t, 2); return t; }
       int main (void) { int t; set (&t, 1); int inner = in (); return inner * 10 + t; }`,
    );
    expect(run(readWithSource(path, '-O2 optimized-uid').module).outcome.value).toBe(21n);
  });

  test.each([
    ['a NaN', 'double f (void) { return -__builtin_nan ("3"); }', "a NaN's sign and payload"],
    [
      'the table of a switch',
      'int f (int x) { switch (x) { case 0: return 7; case 1: return 3; case 2: return 9; case 3: return 1; } return 0; }',
      '-fno-tree-switch-conversion',
    ],
    [
      'an initializer',
      '_Complex double z = 2.0i; void *f (void) { return &z; }',
      "the initializer of 'z' is unreadable",
    ],
  ])('%s that is lost gets a warning', (_, text, message) => {
    expect(readWithSource(save('lost.c', text), '-O2 optimized').warnings).toEqual([expect.stringContaining(message)]);
  });
});

describeWith(['powerpc64 GCC and QEMU'], "another target's dump", () => {
  const cc = 'powerpc64-linux-gnu-gcc';

  test('has the byte order and the char of its compiler', () => {
    const path = save('order.c', 'union { int i; char c[4]; } u = { 200 }; int main (void) { return u.c[3] == 200; }');
    expect(run(readWithSource(path, 'ssa', cc).module).outcome.value).toBe(1n);
  });
});

describeWith(['GCC'], 'the command', () => {
  const text = `#include "pair.h"
    void clear (struct pair *p) { p->a = FILL; p->b = FILL; }
    int nested (int x) { int add (int y) { return x + y; } return add (limit); }`;
  const files = () => {
    save('pair.h', 'struct pair { char a, b; }; extern int limit;');
    const source = save('command.c', text);
    return [
      save('command.dump', dumpOf(source, '-DFILL=1 ssa')),
      `--source=${source}`,
      '-DFILL=1',
      '--passes=store-merge',
    ];
  };

  test('stops at a function that it cannot read, unless told to keep going', () => {
    const args = files();
    expect(optc(args)).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining('nested functions') });
    const { status, stdout, stderr } = optc([...args, '--keep-going']);
    expect(status).toBe(0);
    expect(stderr).toMatch(/warning: 'nested' is passed through unread: optc does not support nested functions/);
    expect(stdout).toContain('= 257;');
    expect(stdout).toMatch(/#pragma optc unread nested\nint nested \(int x\)\n\{[^#]*FRAME/);
    expect(print(parse(stdout))).toBe(stdout);
    expect(() => run(parse(stdout), { entry: 'nested', args: [1] })).toThrow('it was passed through unread');
  });

  test('--function is not stopped by another function', () => {
    expect(optc([...files(), '--function=clear'])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('= 257;'),
    });
  });

  test('without the source, lists all that is missing', () => {
    const source = save(
      'missing.c',
      `typedef short half; struct pair { half a; }; int limit, total;
      void f (struct pair *p) { p->a = limit; } half g (void) { return total; }`,
    );
    const { status, stderr } = optc([save('missing.dump', dumpOf(source, 'ssa'))]);
    expect(status).toBe(1);
    expect(stderr).toMatch(
      /--source=FILE\.c.*\n {2}types: half\n {2}records: struct pair\n {2}variables: limit, total\n/,
    );
  });
});
