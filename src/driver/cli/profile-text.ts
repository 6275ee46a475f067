import type { CycleCounts } from '../../exec/cycles/index.ts';
import type { Counts, Profile } from '../../exec/profile.ts';
import { formatLocation } from '../../ir/errors.ts';
import type { Target } from '../../target/target.ts';
import type { Format } from './flags.ts';
import { alignColumns, joinLines } from './tables.ts';

const EXACT = ['statements', 'loads', 'stores', 'prefetches'];
const MODELLED = ['L1 misses', 'L2 misses', 'stall cycles', 'useful', 'late', 'useless'];

function cellsOf({ statements, loads, stores, prefetches, modelled }: Counts): number[] {
  const { l1Misses, l2Misses, stallCycles, usefulPrefetches, latePrefetches, uselessPrefetches } = modelled;
  return [
    statements,
    loads,
    stores,
    prefetches,
    l1Misses,
    l2Misses,
    stallCycles,
    usefulPrefetches,
    latePrefetches,
    uselessPrefetches,
  ];
}

export function formatProfile(
  profile: Profile,
  { name, memory }: Target,
  format: Format,
  inOrderCycles?: CycleCounts,
): string {
  if (format === 'json') return `${JSON.stringify({ target: name, ...profile, inOrderCycles }, undefined, 2)}\n`;
  const rows = [
    ['', ...EXACT, ...MODELLED.map((title) => `${title}*`)],
    ['total', ...cellsOf(profile.total)],
    ...profile.loops.map((loop) => [
      `${loop.function} <bb ${loop.header}>`,
      ...cellsOf(loop),
      loop.location ? formatLocation(loop.location) : '',
    ]),
  ];
  const caches = `${memory.l1Size} KiB L1, ${memory.l2Size} KiB L2, ${memory.lineSize}-byte lines, ${memory.prefetchLatency} cycles to memory`;
  return joinLines([...alignColumns(rows), `* modelled for ${name}: ${caches}`, ...cycleLines(inOrderCycles)]);
}

function cycleLines(counts: CycleCounts | undefined): string[] {
  if (!counts) return [];
  const rows = counts.functions.map(({ name, cycles }) => [name, cycles]);
  const note = `* modelled for the ${counts.pipeline} pipeline, with every load hitting the cache`;
  return ['', ...alignColumns([['', 'in-order cycles*'], ['total', counts.total], ...rows]), note];
}
