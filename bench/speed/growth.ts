/**
 * The CPU time and memory of -O3 on each shape, at its size and at a tenth of it.
 *
 *   npm run bench:growth -- [--runs=N] [-- FLAG...]
 */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { type Cost, measure, OPTC, scratch } from './measure.ts';
import { SHAPES } from './shapes.ts';

const { values, positionals: flags } = parseArgs({
  options: { runs: { type: 'string', default: '3' } },
  allowPositionals: true,
});

function leastCost(listing: string): Cost {
  writeFileSync(join(scratch, 'in.ir'), listing);
  const costs = Array.from({ length: Number(values.runs) }, () =>
    measure([...OPTC, 'in.ir', '-O3', '-o', 'out.ir', ...flags]),
  );
  return costs.toSorted((a, b) => a.cpuSeconds - b.cpuSeconds)[0];
}

console.log('| Shape | Size | CPU seconds | MiB | Time ratio | Memory ratio |\n| --- | --: | --: | --: | --: | --: |');
for (const [name, { size, listing }] of Object.entries(SHAPES)) {
  const [small, large] = [size / 10, size].map((each) => leastCost(listing(each)));
  const figures = [
    large.cpuSeconds,
    large.mebibytes,
    large.cpuSeconds / small.cpuSeconds,
    large.mebibytes / small.mebibytes,
  ];
  console.log(
    `| ${[name, size.toLocaleString('en'), ...figures.map((figure, at) => figure.toFixed(at === 1 ? 0 : 1))].join(' | ')} |`,
  );
}
