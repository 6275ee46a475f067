/**
 * What `optc cc` adds to a build: `gcc -O2 -c` on each source, with and without it.
 *
 *   npm run bench:build -- [--pairs=N] -- FILE.c... [FLAG...]
 */
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { type Cost, comparison, execute, measure, OPTC, PAIRS_OPTION } from './measure.ts';

const { values, positionals } = parseArgs({ options: PAIRS_OPTION, allowPositionals: true });
const sources = positionals.filter((word) => !word.startsWith('-')).map((file) => resolve(file));
const gcc = ['gcc', '-O2', ...positionals.filter((word) => word.startsWith('-')), '-c'];
if (sources.length === 0) throw new Error('name the C files to compile');

function total(costs: readonly Cost[]): Cost {
  return costs.reduce((sum, { seconds, cpuSeconds, mebibytes }) => ({
    seconds: sum.seconds + seconds,
    cpuSeconds: sum.cpuSeconds + cpuSeconds,
    mebibytes: Math.max(sum.mebibytes, mebibytes),
  }));
}

// The first use builds the plugin.
execute([...OPTC, 'cc', ...gcc, '-x', 'c', '/dev/null']);
const pairs = Array.from({ length: Number(values.pairs) }, () => {
  const files = sources.map((file) => ({
    ours: measure([...OPTC, 'cc', ...gcc, file]),
    peer: measure([...gcc, file]),
  }));
  return { ours: total(files.map(({ ours }) => ours)), peer: total(files.map(({ peer }) => peer)) };
});
for (const unit of ['cpuSeconds', 'seconds'] as const) console.log(`${unit}: ${comparison(pairs, unit, 'gcc')}`);
