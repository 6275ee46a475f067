/** The tables that hold each fact about instructions, operators and builtins. */
import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { forEachPointerAccess, sizeArgumentOf, touchesWholeSize } from '../../src/ir/builtins.ts';
import { hasEffect, isObservable, mayTrap, onlyComputes, writesMemory } from '../../src/ir/effects.ts';
import { isUndefined, OPERATORS } from '../../src/ir/operators.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { DOUBLE, intType } from '../../src/ir/types.ts';
import { ROOT, temporaryFolder } from '../support/cli.ts';

const folder = temporaryFolder();

function statementOf(line) {
  const source = `struct s { int a; } s, t; int g; int f (int); int h (struct s);
    void test (int i, long n, char *p, char *q, double d, float x) { ${line} return; }`;
  return parse(source).functions[0].blocks[0].statements[0];
}

test('a new kind of statement does not compile without its entry', () => {
  cpSync(join(ROOT, 'src/ir'), join(folder, 'ir'), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  const path = join(folder, 'ir/statements.ts');
  const fence = "export type Statement = { readonly kind: 'fence'; readonly location: undefined } |";
  writeFileSync(path, readFileSync(path, 'utf8').replace('export type Statement =', fence));
  const flags = ['--noEmit', '--strict', '--allowImportingTsExtensions', '--module', 'preserve', '--target', 'es2023'];
  const { stdout } = spawnSync(join(ROOT, 'node_modules/.bin/tsc'), [...flags, 'ir/verify.ts'], {
    cwd: folder,
    encoding: 'utf8',
  });
  expect(stdout).toMatch(/instructions\.ts.*Property 'fence' is missing/);
  expect(stdout).toMatch(/verify-types\.ts/);
});

test.each([
  ['r = i + 1;', 'computes'],
  ['r = __builtin_expect (n, 1);', 'computes'],
  ['r = g;', ''],
  ['r = strlen (p);', ''],
  ['r ={v} g;', 'stays observable'],
  ['__builtin_prefetch (p);', 'stays'],
  ['g = i;', 'stays writes'],
  ['s ={v} t;', 'stays writes observable'],
  ['s ={v} {CLOBBER};', 'stays writes'],
  ['r = malloc (8);', 'stays writes'],
  ['r = f (i);', 'stays writes observable'],
])('%s', (line, facts) => {
  const tests = { computes: onlyComputes, stays: hasEffect, writes: writesMemory, observable: isObservable };
  const holding = Object.keys(tests).filter((name) => tests[name](statementOf(line)));
  expect(holding.join(' ')).toBe(facts);
});

test.each([
  ['memcpy (p, q, 4);', 'writes p, reads q, exactly'],
  ['strncpy (p, q, 4);', 'writes p, reads q, at most'],
  ['strncat (p, q, 4);', 'writes p, reads p, reads q'],
  ['memchr (p, i, 4);', 'reads p, at most'],
])('%s %s', (line, expected) => {
  const call = statementOf(line);
  const found = [];
  forEachPointerAccess(call, ({ base }, writes) => found.push(`${writes ? 'writes' : 'reads'} ${base}`));
  if (sizeArgumentOf(call)?.value === 4n) found.push(touchesWholeSize(call) ? 'exactly' : 'at most');
  expect(found.join(', ')).toBe(expected);
});

test.each([
  ['r = d / 3.0;', true],
  ['r = d < 3.0;', true],
  ['r = (int) d;', true],
  ['r = (float) d;', true],
  ['r = (float) i;', true],
  ['r = (double) n;', true],
  ['r = (double) i;', false],
  ['r = (double) x;', false],
  ['r = d == 3.0;', false],
  ['r = d u< 3.0;', false],
  ['r = -d;', false],
  ['r = i / 3;', false],
])('%s may trap: %s', (line, expected) => expect(mayTrap(statementOf(line))).toBe(expected));

const TYPES = [intType(3, true), intType(3, false), DOUBLE];
const valuesOf = (type) =>
  type === DOUBLE ? [0, -1.5, 100, Number.NaN] : Array.from({ length: 8 }, (_, at) => type.min + BigInt(at));
const product = (lists) =>
  lists.reduce((rows, list) => rows.flatMap((row) => list.map((item) => [...row, item])), [[]]);

test.each(Object.entries(OPERATORS).filter(([name]) => !/^(bswap|pointer)/.test(name)))(
  '%s knows when it may be undefined',
  (_, info) => {
    const signatures = product([[false, true], ...Array(info.arity + 1).fill(TYPES)])
      .map(([wrapv, result, ...operands]) => ({ wrapv, result, operands }))
      .filter(({ result, operands }) => !info.typeError(result, operands));
    expect(signatures.length).toBeGreaterThan(0);
    for (const signature of signatures) {
      const failing = product(signature.operands.map(valuesOf)).filter((row) =>
        isUndefined(info.evaluate(row, signature)),
      );
      expect(info.mayBeUndefined?.(signature, []) ?? false).toBe(failing.length > 0);
      for (const [, right] of failing) expect(info.mayBeUndefined(signature, [undefined, right])).toBe(true);
    }
  },
);
