/**
 * Times `store-merge` on one block of 10,000 and of 100,000 stores, in several patterns.
 *
 *   npx tsx bench/store-merge/growth.ts [PATTERN ...]
 */
import { optimize } from '../../src/driver/optimize.ts';
import { parse } from '../../src/ir/text/parse.ts';

const byte = (pointer: string, offset: number): string => `MEM[(unsigned char *)${pointer} + ${offset}B]`;

const PATTERNS: Record<string, (i: number) => string> = {
  constants: (i) => `${byte('p', i)} = ${i % 251};`,
  scattered: (i) => `${byte('p', 2 * i)} = 1;`,
  overwritten: (i) => `${byte('p', i % 5)} = ${i % 251};`,
  objects: (i) => `g${i % 100}[${Math.floor(i / 100)}] = 1;`,
  copies: (i) => `x${i} = ${byte('q', i)}; ${byte('p', i)} = x${i};`,
  reversed: (i) => `s${i} = v >> ${56 - 8 * (i % 8)}; x${i} = (unsigned char) s${i}; ${byte('p', i)} = x${i};`,
  unrelated: (i) => `s${i} = v + ${i}; x${i} = (unsigned char) s${i}; ${byte('p', i)} = x${i};`,
  chained: (i) => `s${i} = ${i ? `s${i - 1}` : 'v'} ^ ${i}; x${i} = (unsigned char) s${i}; ${byte('p', i)} = x${i};`,
};

function milliseconds(pattern: (i: number) => string, stores: number): number {
  const module = parse(`
    ${Array.from({ length: 100 }, (_, i) => `unsigned char g${i}[1000];`).join('\n')}
    void f (unsigned char * restrict p, unsigned char * restrict q, unsigned long v)
    {
      ${Array.from({ length: stores }, (_, i) => pattern(i)).join('\n')}
      return;
    }`);
  const start = process.cpuUsage();
  optimize(module, { passes: 'store-merge' });
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PATTERNS)) {
  const [, small, large] = [10_000, 10_000, 100_000].map((stores) => milliseconds(PATTERNS[name], stores));
  console.log(`${name.padEnd(12)} ${small.toFixed(0)} ms, ${large.toFixed(0)} ms: ${(large / small).toFixed(1)} times`);
}
