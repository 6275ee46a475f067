/**
 * The cost of -O3 on each shape at its size and at a tenth of it.
 *
 *   npm run bench:growth [-- FLAG...]
 */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Cost, measure, OPTC, scratch } from './measure.ts';
import { SHAPES } from './shapes.ts';

const RUNS = 3;

function leastCost(listing: string): Cost {
  writeFileSync(join(scratch, 'in.ir'), listing);
  const costs = Array.from({ length: RUNS }, () =>
    measure([...OPTC, 'in.ir', '-O3', '-o', 'out.ir', ...process.argv.slice(2)]),
  );
  return costs.toSorted((a, b) => a.seconds - b.seconds)[0];
}

console.log('| Shape | Size | Seconds | MiB | Time ratio | Memory ratio |\n| --- | --: | --: | --: | --: | --: |');
for (const [name, { size, listing }] of Object.entries(SHAPES)) {
  const [small, large] = [size / 10, size].map((each) => leastCost(listing(each)));
  const figures = [large.seconds, large.mebibytes, large.seconds / small.seconds, large.mebibytes / small.mebibytes];
  console.log(
    `| ${[name, size.toLocaleString('en'), ...figures.map((figure, at) => figure.toFixed(at === 1 ? 0 : 1))].join(' | ')} |`,
  );
}
