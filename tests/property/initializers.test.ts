/** An initializer in parentheses is always read as a tree, which makes it the oracle for the reader that needs none. */
import { expect, test } from 'vitest';
import { Random } from '../../src/check/random.ts';
import { InputError } from '../../src/ir/errors.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { print } from '../../src/ir/text/print.ts';
import { runFactor, seedOffset } from './harness.ts';

const PRELUDE = `
  int g;
  union u { int a; char b[2]; };
  struct s { unsigned a : 1; int : 3; char b[2]; union u c; const void *d; };`;
const OBJECTS = ['int x[3]', 'char x[2][2]', 'struct s x', 'struct s x[2]', 'union u x', 'const char *x[2]'];
const DESIGNATORS = ['', '', '', '', '.a=', '.a=', '.b=', '.c=', '.d=', '[1]=', '.b[1]='];
const VALUES = ['0', '1', '2', '-3', '300', '0', '2', '"a"', '&g'];

function braces(random, depth) {
  const designator = random.pick([() => '', () => random.pick(DESIGNATORS), (at) => `.${'abc'[at]}=`]);
  const members = Array.from({ length: random.integer(0, 3) }, (_, at) => {
    const value = depth > 0 && random.integer(0, 2) === 0 ? braces(random, depth - 1) : random.pick(VALUES);
    return designator(at) + value;
  });
  return `{${members.join(', ')}${members.length > 0 ? random.pick(['', '', ',']) : ''}}`;
}

function listingOf(declaration) {
  try {
    return print(parse(`${PRELUDE} ${declaration};`));
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

test('an initializer means the same with and without a syntax tree', () => {
  const random = new Random(seedOffset + 1);
  const runs = 4000 * runFactor;
  let accepted = 0;
  for (let run = 0; run < runs; run++) {
    const object = random.pick(OBJECTS);
    const value = braces(random, 3);
    const listing = listingOf(`${object} = ${value}`);
    // The tree drops a bad value that a later designator overrides, without looking at it.
    if (!listing && /, [.[]/.test(value)) continue;
    expect(listing, `${object} = ${value}`).toBe(listingOf(`${object} = (${value})`));
    if (listing) accepted++;
  }
  expect(accepted / runs).toBeGreaterThan(0.25);
});
