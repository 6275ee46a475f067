/** A listing may call a builtin with any arguments. Each call is refused with its place, or goes through everything. */
import { expect, test } from 'vitest';
import { optimize } from '../../src/driver/optimize.ts';
import { emitC } from '../../src/emit/c/index.ts';
import { run } from '../../src/exec/run.ts';
import { InputError } from '../../src/ir/errors.ts';
import { parse } from '../../src/ir/text/parse.ts';

const INTERNAL = 'OPAQUE BARRIER VA_ARG FMA CLZ SAT_ADD UADDC ADD_OVERFLOW GOTO DEFERRED_INIT';
const PREFIXED = `va_start va_end va_copy expect constant_p object_size assume_aligned prefetch alloca stack_restore
  memcpy strlen sqrt signbit isnan bswap32 clz add_overflow unreachable`;
const NAMES = [
  ...INTERNAL.split(' ').map((name) => `.${name}`),
  ...PREFIXED.split(/\s+/).map((name) => `__builtin_${name}`),
  '__atomic_load_4',
  '__sync_fetch_and_add_4',
];
const ARGUMENTS = ['', 'i', 'p', 'd', 'g', 'p, p', 'p, g', 'i, d', 'g, i', 'p, p, i'];
const DESTINATIONS = ['', 'r = ', 'g = '];

function crashOf(call) {
  try {
    const module = parse(`struct pair { long a; long b; }; struct pair g;
      int f (int i, char * p, double d) { int r; ${call}; return 0; }`);
    run(module, { entry: 'f', args: [1, new Uint8Array(64), 2] });
    emitC(optimize(module, { level: 3, verifyEach: true }).module);
    emitC(module);
  } catch (error) {
    if (!(error instanceof InputError)) return [`${call}: ${error.stack.split('\n').slice(0, 2).join('')}`];
  }
  return [];
}

test.each(NAMES)('%s with arguments that do not suit it', (name) => {
  const calls = DESTINATIONS.flatMap((left) => ARGUMENTS.map((args) => `${left}${name} (${args})`));
  expect(calls.flatMap(crashOf)).toEqual([]);
});

test.each(['r = i - e', 'r = -e', 'r = ABS_EXPR <e>'])('%s mixes an int with a long double', (statement) => {
  expect(crashOf(`long double e; e = (long double) d; ${statement}`)).toEqual([]);
});
