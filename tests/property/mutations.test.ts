/** Damaged copies of our own listings give a result or a located error. OPTC_RUNS multiplies their number. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Random } from '../../src/check/random.ts';
import { optimize } from '../../src/driver/optimize.ts';
import { emitC } from '../../src/emit/c/index.ts';
import { InputError } from '../../src/ir/errors.ts';
import type { Module } from '../../src/ir/module.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { print } from '../../src/ir/text/print.ts';
import { ROOT } from '../support/cli.ts';
import { runFactor, seedOffset } from './harness.ts';

const samples = ['tests/golden', 'tests/programs', 'examples'].flatMap((folder) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((file) => file.endsWith('.ir'))
    .sort()
    .map((file) =>
      readFileSync(join(ROOT, folder, file), 'utf8')
        .replace(/^\/\/.*\n/gm, '')
        .match(/[\w.]+|\s+|\S/g),
    ),
);

const ODD_TOKENS =
  '0 -1 64 4294967296 18446744073709551615 1e999 0B void _Bool double __int128 long volatile const static ... & * [0] () {} " /* \0 é __proto__'.split(
    ' ',
  );

function mutate(random) {
  const tokens = [...random.pick(samples)];
  for (let edits = random.pick([1, 1, 1, 2, 4]); edits > 0; edits--) {
    const at = random.integer(0, tokens.length - 1);
    const donor = random.pick(samples);
    const from = random.integer(0, donor.length - 1);
    const alike = (pool) =>
      pool.filter(
        (token) => /^\d/.test(token) === /^\d/.test(tokens[at]) && /\w/.test(token) === /\w/.test(tokens[at]),
      );
    random.pick([
      () => tokens.splice(at, random.pick([1, 1, 3, 10])),
      () => tokens.splice(at, random.integer(0, 1), random.pick(ODD_TOKENS)),
      () => tokens.splice(at, 0, ...donor.slice(from, from + random.integer(1, 20))),
      () => tokens.splice(at, 1, random.pick([...alike(tokens), ''])),
      () => tokens.splice(at, 1, random.pick([...alike(ODD_TOKENS), ''])),
      () => tokens.splice(at, 0, String(tokens[at]).repeat(random.pick([2, 300]))),
    ])();
  }
  return tokens.join('');
}

/** Returns whether the text was read. */
function survive(text) {
  let module: Module;
  try {
    module = parse(text);
  } catch (error) {
    if (error instanceof InputError && error.location) return false;
    throw error;
  }
  const optimized = optimize(module, { level: 3, verifyEach: true }).module;
  for (const listing of [print(module), print(optimized)]) expect(print(parse(listing))).toBe(listing);
  try {
    emitC(optimized);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  return true;
}

test('a mutated listing is read or refused, and what is read survives the passes', { timeout: 0 }, () => {
  const runs = Math.ceil(2000 * runFactor);
  const failures = new Map();
  let read = 0;
  for (let run = 0; run < runs; run++) {
    const text = mutate(new Random(seedOffset * 1_000_003 + run));
    try {
      read += Number(survive(text));
    } catch (error) {
      failures.set(
        String(error.message)
          .replace(/'[^']*'|\d+/g, '')
          .slice(0, 80),
        `${(error.cause ?? error).stack}\n${text}`,
      );
    }
  }
  expect([...failures.values()].join('\n\n')).toBe('');
  expect(read / runs).toBeGreaterThan(0.05);
  expect(read / runs).toBeLessThan(0.95);
});
