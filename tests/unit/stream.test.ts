import { expect, test } from 'vitest';
import { generateProgram } from '../../src/check/generator/index.ts';
import { optimize } from '../../src/driver/optimize.ts';
import { MODULE_PASSES, PASSES } from '../../src/driver/registry.ts';
import { streamListing } from '../../src/driver/stream.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { print } from '../../src/ir/text/print.ts';

const pipeline = { passes: PASSES.filter((pass) => !MODULE_PASSES.has(pass)) };

test('streaming gives the listing of the whole module', () => {
  for (let seed = 0; seed < 40; seed++) {
    const text = print(generateProgram(seed, { features: { helpers: 10, aggregates: 5 } }));
    expect(streamListing(text, pipeline, false)).toBe(print(optimize(parse(text), pipeline).module));
  }
});

test.each([
  ['a pipeline that looks beyond one function', 'void f () { return; }', { level: 2 }],
  ['an undeclared callee', 'void f () { g (); return; }', pipeline],
  ['a static variable', 'void f () { static int n; n = 1; return; }', pipeline],
  ['a malformed function', 'int f (long x) { return x; }', pipeline],
])('streaming gives up on %s', (_, text, options) => {
  expect(streamListing(`#pragma optc abi x86-64\n${text}`, options, false)).toBeUndefined();
});
