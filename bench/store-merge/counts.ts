/**
 * Counts the stores that GCC's store merging and optc's leave of the same input: what `gcc -O2` hands its own pass.
 * A store, an aggregate copy or clear, and a `memset`, `memcpy` or `memmove` call each count as one.
 *
 *   npx tsx bench/store-merge/counts.ts [--cc=GCC] [--cc-flag=FLAG ...] [--all] FILE.c ...
 */
import { readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { optimize } from '../../src/driver/optimize.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { countStores } from '../../tests/support/stores.ts';
import { listingOf } from '../conformance/reference.ts';

const { values, positionals } = parseArgs({
  options: {
    cc: { type: 'string', default: 'gcc' },
    'cc-flag': { type: 'string', multiple: true },
    all: { type: 'boolean' },
  },
  allowPositionals: true,
});

const totals = { functions: 0, unread: 0, before: 0, gcc: 0, optc: 0, fewer: 0, more: 0 };
for (const file of positionals) {
  const source = {
    path: resolve(file),
    text: readFileSync(file, 'latin1'),
    flags: ['-fstrict-aliasing', ...(values['cc-flag'] ?? [])],
  };
  const read = (from: string) => parse(listingOf(source, values.cc, from), { file });
  const input = read('store-merging');
  const gccOutput = read('tailc');
  const output = optimize(input, { passes: 'store-merge', verifyEach: true }).module;
  totals.unread += input.declarations.filter(({ unsupported }) => unsupported).length;
  for (const { name } of input.functions) {
    const [before, gcc, optc] = [input, gccOutput, output].map((module) => countStores(module, name));
    totals.functions++;
    totals.before += before;
    totals.gcc += gcc;
    totals.optc += optc;
    if (optc !== gcc) totals[optc < gcc ? 'fewer' : 'more']++;
    if (optc > gcc || values.all) console.log(`${basename(file)} ${name}: ${before} stores, GCC ${gcc}, optc ${optc}`);
  }
}
console.log(`${totals.functions} functions (and ${totals.unread} that optc cannot read), ${totals.before} stores`);
console.log(
  `GCC leaves ${totals.gcc}, optc ${totals.optc}: fewer in ${totals.fewer} functions, more in ${totals.more}`,
);
