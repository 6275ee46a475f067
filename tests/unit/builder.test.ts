import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  arrayType,
  INT32,
  INT64,
  intType,
  ModuleBuilder,
  parse,
  print,
  run,
  UsageError,
  VOID,
} from '../../src/index.ts';

const UINT32 = intType(32, false);

test('any flow of assignments computes what it would with real variables', () => {
  const slot = fc.nat(3);
  const step = fc.record({ to: slot, left: slot, right: slot, tested: slot, jumps: fc.tuple(fc.nat(), fc.nat()) });
  const property = fc.property(fc.array(step, { minLength: 1, maxLength: 8 }), (steps) => {
    const module = new ModuleBuilder();
    const fn = module.define('f', UINT32, { a: UINT32, b: UINT32 });
    const variables = [...fn.parameters, fn.variable('c', UINT32, 7), fn.variable('unset', UINT32)];
    const fuel = fn.variable('fuel', INT32, 20);
    const blocks = steps.map(() => fn.newBlock());
    fn.goto(blocks[0]);
    steps.forEach(({ to, left, right, tested, jumps }, at) => {
      fn.moveTo(blocks[at]);
      fn.set(variables[to], fn.binary('add', variables[left], fn.binary('shr', variables[right], 1)));
      fn.set(fuel, fn.binary('sub', fuel, 1));
      fn.if(fn.compare('eq', fuel, 0), () => fn.return(variables[right]));
      fn.branch(fn.binary('and', variables[tested], 1), ...jumps.map((jump) => blocks[jump % steps.length]));
    });

    const values = [3, 10, 7, 0];
    let current = steps[0];
    for (let left = 20; ; current = steps[current.jumps[1 - (values[current.tested] & 1)] % steps.length]) {
      values[current.to] = (values[current.left] + (values[current.right] >>> 1)) >>> 0;
      if (--left === 0) break;
    }
    expect(run(parse(print(module.finish())), { entry: 'f', args: [3, 10] }).outcome.value).toBe(
      BigInt(values[current.right]),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 80 });
});

test('a loop gets PHIs only for the variables that it changes', () => {
  const module = new ModuleBuilder();
  const fn = module.define('count', INT32, { limit: INT32 });
  const i = fn.variable('i', INT32, 0);
  fn.while(
    () => fn.compare('lt', i, fn.parameters[0]),
    () => fn.if(1, () => fn.set(i, fn.binary('add', i, 1))),
  );
  fn.return(i);
  const phis = module.finish().functions[0].blocks.flatMap((block) => block.phis);
  expect(phis.map(({ result }) => result.base)).toEqual(['i', 'i']);
});

test('records, arrays, pointers, switches and awkward names give a listing that runs', () => {
  const module = new ModuleBuilder({ abi: 'powerpc64' });
  const pair = module.struct('pair', { low: intType(8, true), high: INT64 });
  const table = module.global('table', arrayType(pair, 4));
  const fn = module.define('f', INT64, { int: INT32, 'my-index': INT32 });
  const copy = fn.local('table', INT64);
  fn.store(copy, 5);
  const pointer = fn.addressOf(fn.element(table, fn.parameters[1]));
  fn.store(fn.field(fn.at(fn.binary('add', pointer, pair.size)), 'high'), fn.load(copy));
  const [hit, miss] = [fn.newBlock(), fn.newBlock()];
  fn.switch(
    fn.parameters[0],
    [
      [9, miss],
      [2, hit],
    ],
    miss,
  );
  fn.moveTo(hit);
  fn.return(fn.load(fn.field(fn.element(table, 3), 'high')));
  fn.moveTo(miss);
  fn.return(-1);
  const read = parse(print(module.finish()));
  expect([2, 9].map((selector) => run(read, { entry: 'f', args: [selector, 2] }).outcome.value)).toEqual([5n, -1n]);
});

test.each([
  [
    'operands of two types',
    (fn) => fn.binary('add', fn.parameters[0], fn.constant(INT64, 1)),
    "needs operands of the result's type",
  ],
  ['a fraction for an integer', (fn) => fn.set(fn.parameters[0], 0.5), 'not a whole number'],
  ['a value from a void function', (fn) => fn.return(1), "where 'void' is needed"],
  ['too few arguments', (fn) => fn.call(fn.address, []), '0 arguments for 1 parameters'],
  ['a name that C lacks', (_, module) => module.global('a b', INT32), 'not a C identifier'],
  ['a variable of another function', (fn, module) => module.define('g', INT32, {}).return(fn.parameters[0]), 'another'],
  ['a name twice', (_, module) => module.global('f', INT32), 'already defined'],
])('%s is a usage error', (_, write, message) => {
  const attempt = () => {
    const module = new ModuleBuilder();
    write(module.define('f', VOID, { x: INT32 }), module);
    module.finish();
  };
  expect(attempt).toThrow(UsageError);
  expect(attempt).toThrow(message);
});
