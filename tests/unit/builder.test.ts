import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  arrayType,
  DOUBLE,
  emitC,
  functionType,
  INT8,
  INT32,
  INT64,
  instantiate,
  intType,
  ModuleBuilder,
  type Operand,
  optimize,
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

/** The exports of a module as built, as read back from its listing, and after -O2. */
function versionsOf(builder) {
  const module = builder.finish();
  return [module, parse(print(module)), optimize(module, { level: 2, verifyEach: true }).module].map(
    (version) => instantiate(version).exports,
  );
}

test('recursive structs, casts, indexing, copies, constants and a variable as callee', () => {
  const module = new ModuleBuilder();
  const owner = module.struct('owner');
  const node = module.struct('node', (self) => ({
    kind: INT32,
    next: module.pointerTo(self),
    owner: module.pointerTo(owner),
  }));
  module.struct('owner', { head: node, name: arrayType(INT8, 4), scale: DOUBLE });
  const unary = module.pointerTo(functionType(INT32, [INT32]));
  const twice = module.define('twice', INT32, { x: INT32 });
  twice.return(twice.binary('mul', twice.parameters[0], 2));
  const last = module.global('last', node, { constant: true, initializer: { kind: 7, next: null } });
  const initializer = [{ head: [1, module.addressOf(last)], name: 'abc', scale: 2 }, { head: { kind: 3 } }];
  const owners = module.global('owners', arrayType(owner, 2), { constant: true, initializer });
  const table = module.global('table', arrayType(unary, 1), { initializer: [twice.address] });

  const fn = module.define('f', INT32, { back: INT8 });
  const bytes = fn.convert(fn.addressOf(fn.element(owners, 1)), module.pointerTo(INT8));
  const cursor = fn.variable('cursor', module.pointerTo(owner), bytes);
  const own = fn.local('own', owner);
  fn.clear(own);
  fn.copy(fn.field(own, 'head'), fn.field(fn.element(cursor, fn.parameters[0]), 'head'));
  const next = fn.load(fn.field(fn.field(own, 'head'), 'next'));
  const letter = fn.load(fn.at(bytes, node.size - owner.size + 1));
  const callee = fn.variable('callee', unary, fn.load(fn.element(table, 0)));
  fn.return(fn.binary('add', fn.call(callee, [fn.load(fn.field(next, 'kind'))]), fn.convert(letter, INT32)));
  for (const { f } of versionsOf(module)) expect(f(-1)).toBe(14 + 'b'.charCodeAt(0));
});

test('a function can have any name', () => {
  const names = [
    ...'list->string list$2d$3estring empty? + if int 1st λ _$$if __proto__ x_1 a.b vector Inf MEM'.split(' '),
    '',
  ];
  names.push(
    ...'size_t int8_t NULL FILE bool abs MAX_EXPR BIT_FIELD_REF CLOBBER VIEW_CONVERT_EXPR D typeof'.split(' '),
  );
  const module = new ModuleBuilder();
  let previous: Operand | undefined;
  for (const name of names) {
    const fn = module.define(name, INT32, { x: INT32 });
    fn.return(previous ? fn.binary('add', fn.call(previous, fn.parameters), 1) : fn.parameters[0]);
    previous = fn.address;
  }
  for (const exports of versionsOf(module)) expect(names.map((name) => exports[name](0))).toEqual([...names.keys()]);
  expect(run(module.finish(), { entry: 'empty?', args: [1] }).outcome.value).toBe(3n);
  expect(emitC(module.finish())).toContain('__asm__("empty$3f")');
});

test('a function with a name from the C library and another type is not taken for it', () => {
  const module = new ModuleBuilder();
  const fn = module.define('f', VOID, {});
  fn.call(module.declare('strlen', VOID, [INT32]), [5]);
  const seen = [];
  const optimized = optimize(parse(print(module.finish())), { level: 2 }).module;
  instantiate(optimized, { imports: { strlen: (value) => seen.push(value) } }).exports.f();
  expect(seen).toEqual([5]);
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
  ['a struct inside itself', (_, module) => module.struct('s', (self) => ({ self })), 'not complete'],
  ['an index into void', (fn, module) => fn.at(fn.convert(0, module.pointerTo(VOID)), 1), 'no size'],
  ['a copy to another type', (fn) => fn.copy(fn.local('a', INT32), fn.local('b', INT64)), 'cannot be copied'],
  ['a long list', (_, module) => module.global('g', arrayType(INT32, 1), { initializer: [1, 2] }), 'so long a list'],
  ['a large number', (_, module) => module.global('g', INT8, { initializer: 256 }), '256 cannot initialize g'],
  [
    'a field that is not there',
    (_, module) => module.global('g', arrayType(module.struct('s', { a: INT32 }), 2), { initializer: [{}, { b: 1 }] }),
    "an object with 'b' cannot initialize g[1]",
  ],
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
