/**
 * Drops conditions of passes and analyses one at a time, and fails unless a test notices or harmless.json says why
 * none need.
 *
 *   npm run mutation [-- --lots=FROM-TO --only=PATTERN --quick --verbose]
 */
import { rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { parseArgs } from 'node:util';
import { bundle } from './bundle.ts';
import harmless from './harmless.json' with { type: 'json' };
import { allMutants, lotOf, type Mutant } from './mutants.ts';
import { Runner } from './runner.ts';

const { values: flags } = parseArgs({
  options: {
    lots: { type: 'string', default: '0-8' },
    only: { type: 'string', default: '' },
    quick: { type: 'boolean', default: false },
    verbose: { type: 'boolean', default: false },
  },
});

/** By file, then by the mutant's name. */
const REASONS: Record<string, Record<string, string> | undefined> = harmless;

const label = ({ file, line, name }: Mutant): string => `${file}:${line} ${name}`;

function draw(all: readonly Mutant[]): Mutant[] {
  const [from, to] = flags.lots.split('-').map(Number);
  const only = new RegExp(flags.only);
  const drawn = all.filter((mutant) => lotOf(mutant) >= from && lotOf(mutant) < to && only.test(label(mutant)));
  if (drawn.length === 0) throw new Error('no mutant is drawn');
  return drawn;
}

/** Prints the entries of harmless.json whose condition is gone, and counts them. */
function countOutdated(all: readonly Mutant[]): number {
  const outdated = Object.entries(harmless).flatMap(([file, reasons]) =>
    Object.keys(reasons)
      .filter((name) => !all.some((mutant) => mutant.file === file && mutant.name === name))
      .map((name) => `${file} ${name}`),
  );
  for (const entry of outdated) console.log(`GONE      ${entry}`);
  return outdated.length;
}

const all = allMutants();
const drawn = draw(all);
const outdated = countOutdated(all);
const totals = { killed: 0, harmless: 0, SURVIVED: 0 };
const script = await bundle(drawn, flags.quick);
const runner = new Runner(
  script,
  drawn.map(({ value }) => value),
);
try {
  await runner.survey();
  for (const [index, mutant] of drawn.entries()) {
    const killer = await runner.killerOf(index);
    const reason = REASONS[mutant.file]?.[mutant.name];
    const fate = killer ? 'killed' : reason ? 'harmless' : 'SURVIVED';
    totals[fate]++;
    if (fate === 'SURVIVED' || flags.verbose) console.log(`${fate.padEnd(9)} ${label(mutant)}`);
    if (killer && flags.verbose) console.log(`          by ${killer}`);
    if (killer && reason) console.log(`LISTED    but killed: ${label(mutant)}`);
  }
} finally {
  await runner.stop();
  rmSync(dirname(script), { recursive: true });
}
console.log(
  `${drawn.length} of ${all.length} mutants drawn: ${totals.killed} killed, ${totals.harmless} listed as harmless, ${totals.SURVIVED} others survived`,
);
process.exitCode = totals.SURVIVED + outdated > 0 ? 1 : 0;
