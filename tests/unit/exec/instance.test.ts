import { expect, test } from 'vitest';
import { DOUBLE, INT16, instantiate, parse, RunError, UsageError } from '../../../src/index.ts';

const module = parse(`
  int count;
  long big = -2;
  static int hidden;
  short pair[2] = {1, -2};
  int host (int);
  const char * greet (const char *);
  double sum (int, ...);
  __attribute__((constructor)) static void start () { count = 10; return; }
  int bump (int by) { old = count; now = old + by; count = now; return now; }
  unsigned long widen (unsigned x) { wide = (unsigned long) x; return wide; }
  int viaHost (int x) { auto int kept; kept = x; y = host (x); mine = kept; z = y + mine; return z; }
  unsigned long greeting (const char * name) { text = greet (name); puts (text); n = strlen (text); return n; }
  double total () { t = sum (2, 1.5e+0, 2L); return t; }
  void fill (char * p) { *p = 65; return; }
  void release (void * p) { free (p); return; }
  void quit () { exit (3); }
  void spin () { <bb 2>: <bb 3>: count = 1; goto <bb 3>; }`);

test('globals keep their values between calls, and each instance has its own', () => {
  const { exports, globals } = instantiate(module);
  expect([exports.bump(1), exports.bump(2), globals.count.value]).toEqual([11, 13, 13]);
  globals.count.value = -5;
  expect(exports.bump(1)).toBe(-4);
  expect(instantiate(module).exports.bump(0)).toBe(10);
  expect(Object.keys(globals)).toEqual(['count', 'big', 'pair']);
  expect([globals.big.value, exports.widen(-1), exports.start]).toEqual([-2n, 0xffffffffn, undefined]);
});

test('a host function can call back in, take strings and return them', () => {
  const imports = {
    host: (x) => (x === 0 ? true : instance.exports.viaHost(x - 1)),
    greet: (name) => `héllo ${instance.memory.readString(name)}`,
    sum: (_, a, b) => a + Number(b),
  };
  const instance = instantiate(module, { imports });
  expect(instance.exports.viaHost(4)).toBe(1 + 4 + 3 + 2 + 1);
  expect(instance.exports.greeting('wörld')).toBe(13n);
  expect(instance.stdout).toBe('héllo wörld\n');
  expect(instance.exports.total()).toBe(3.5);
});

test('memory is shared, and checked', () => {
  const { exports, globals, memory } = instantiate(module);
  const block = memory.allocate(8);
  exports.fill(block);
  expect(memory.readString(block)).toBe('A');
  memory.store(DOUBLE, block, -0.5);
  expect([memory.load(DOUBLE, block), memory.load(INT16, globals.pair.address + 2)]).toEqual([-0.5, -2]);
  const bytes = new Uint8Array(2);
  exports.fill(bytes);
  expect([...bytes]).toEqual([65, 0]);
  expect(() => memory.read(block, 9)).toThrow(UsageError);
  exports.release(block);
  expect(() => memory.read(block, 1)).toThrow('after free');
});

test('an instance outlives a call that fails', () => {
  const failure = new Error('from the host');
  const imports = {
    host() {
      throw failure;
    },
    greet: () => 0.5,
  };
  const { exports } = instantiate(module, { imports, fuel: 1000 });
  expect(() => exports.bump(2 ** 31 - 1)).toThrow(/undefined behaviour in 'bump': signed overflow/);
  expect(() => exports.quit()).toThrow(new RunError({ kind: 'exited', status: 3 }));
  expect(() => exports.viaHost(1)).toThrow(failure);
  expect(() => exports.greeting('')).toThrow("the import 'greet' returned 0.5");
  expect(() => exports.total()).toThrow("'sum' is not among the imports");
  expect(() => exports.bump()).toThrow('takes 1 argument, not 0');
  expect(() => exports.fill(undefined)).toThrow('does not suit');
  expect(() => exports.spin()).toThrow('out of fuel');
  expect(exports.bump(1)).toBe(2);
  expect(() => instantiate(module, { imports: { bump() {} } })).toThrow('the module defines it');
});
