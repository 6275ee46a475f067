/** The main job on a ten-line file, against an empty Node script. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { median, OPTC, scratch, wallSeconds } from './measure.ts';

const PAIRS = 51;
const LISTING = `struct header { unsigned char kind; unsigned char flags; unsigned short port; };

void init (struct header * h)
{
  <bb 2> :
  h_2(D)->kind = 4;
  h_2(D)->flags = 129;
  h_2(D)->port = 443;
  return;
}
`;

writeFileSync(join(scratch, 'small.ir'), LISTING);
writeFileSync(join(scratch, 'empty.js'), '');
const pairs = Array.from({ length: PAIRS }, () => ({
  ours: wallSeconds([...OPTC, 'small.ir', '--passes=store-merge,prefetch']),
  empty: wallSeconds([process.execPath, 'empty.js']),
}));
const [ours, empty] = (['ours', 'empty'] as const).map((side) => 1000 * median(pairs.map((pair) => pair[side])));
const ratio = median(pairs.map((pair) => pair.ours / pair.empty));
console.log(
  `optc ${ours.toFixed(1)} ms, empty script ${empty.toFixed(1)} ms, median ratio of ${PAIRS} pairs ${ratio.toFixed(2)}`,
);
