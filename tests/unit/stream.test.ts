import { expect, test } from 'vitest';
import { generateProgram } from '../../src/check/generator/index.ts';
import { optimize } from '../../src/driver/optimize.ts';
import { MODULE_PASSES, PASSES } from '../../src/driver/registry.ts';
import { canStream, Stream } from '../../src/driver/stream.ts';
import { OptcError } from '../../src/ir/errors.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { print } from '../../src/ir/text/print.ts';

const pipeline = { passes: PASSES.filter((pass) => !MODULE_PASSES.has(pass)).map(({ name }) => name) };
const jobFor = (text) => ({ text, wrapv: false, pipeline });

test('two streams that share the parts give the listing of the whole module', () => {
  for (let seed = 0; seed < 40; seed++) {
    const text = print(generateProgram(seed, { features: { helpers: 10, aggregates: 5 } }));
    expect(canStream(jobFor(text))).toBe(true);
    const streams = [new Stream(jobFor(text)), new Stream(jobFor(text))];
    const parts = Array.from({ length: streams[0].partCount }, (_, index) => streams[(seed >> index) & 1].part(index));
    expect(streams[0].join(parts.reverse())).toBe(print(optimize(parse(text), pipeline).module));
  }
});

test('a pipeline that looks beyond one function is not streamed', () => {
  expect(canStream({ ...jobFor('#pragma optc abi x86-64'), pipeline: { level: 2 } })).toBe(false);
});

test.each([
  ['an undeclared callee', 'void f () { g (); return; }'],
  ['a static variable', 'void f () { static int n; n = 1; return; }'],
  ['a malformed function', 'int f (long x) { return x; }'],
])('a stream gives up on %s', (_, text) => {
  expect(() => new Stream(jobFor(`#pragma optc abi x86-64\n${text}`)).part(1)).toThrow(OptcError);
});
