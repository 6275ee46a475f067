/** Measures this machine's caches, its latency and the distance at which a prefetch pays, for a target file. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError } from '../../ir/errors.ts';
import { isPowerOfTwo } from '../../ir/integers.ts';
import { runTool } from '../c-import/tools.ts';
import { GATHER_CYCLES, PROBE } from './probe.ts';

const TARGET_BY_ARCHITECTURE: Readonly<Record<string, string>> = {
  x64: 'x86-64',
  arm64: 'aarch64',
  ia32: 'i686',
  riscv64: 'riscv64',
  ppc64: 'powerpc64',
};

/** A working set has left a cache when a load takes this many times as long as it did well inside it. */
const SLOWDOWN = 1.6;
/** A distance is far enough when the loop is this near its best time. */
const TOLERANCE = 1.05;
/** A prefetch that comes too early costs little, and one that comes too late is lost. */
const MARGIN = 2;

/** The text of the target file. */
export function calibrate(compiler: string): string {
  const base = TARGET_BY_ARCHITECTURE[process.arch];
  if (!base) throw new InputError(`optc has no target for ${process.arch}`);
  const folder = mkdtempSync(join(tmpdir(), 'optc-calibrate-'));
  try {
    const [source, program] = [join(folder, 'probe.c'), join(folder, 'probe')];
    writeFileSync(source, PROBE);
    const built = runTool(compiler, ['-O2', source, '-o', program]);
    if (built?.status !== 0)
      throw new InputError(
        `calibrating needs a C compiler, and '${compiler}' ${built ? `failed:\n${built.stderr.trimEnd()}` : 'was not found'}`,
      );
    const outcome = runTool(program, []);
    if (outcome?.status !== 0) throw new InputError('the program that measures the machine failed; it needs 256 MiB');
    return targetFileFor(outcome.stdout, base, cpus()[0]?.model.trim() || 'this machine');
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Turns what the probe printed into a target file. */
export function targetFileFor(timings: string, base: string, description: string): string {
  const chases = bestTimes(timings, 'chase');
  const gathers = bestTimes(timings, 'gather');
  const l1Size = largestWithin(chases, chases[0][0]);
  const l2Size = largestWithin(chases, 2 * l1Size);
  const best = Math.min(...gathers.map(([, time]) => time));
  const [distance] = gathers.find(([, time]) => time <= best * TOLERANCE) as [number, number];
  const line = Number(/^line (\d+)$/m.exec(timings)?.[1] ?? 0);
  const lineSize = isPowerOfTwo(BigInt(line)) ? line : undefined;
  const memory = { lineSize, l1Size, l2Size, prefetchLatency: MARGIN * distance * GATHER_CYCLES };
  const miss = Math.round(chases[chases.length - 1][1]);
  const comment = `// A miss takes ${miss} ns. A gather is at its fastest from ${distance} iterations ahead.`;
  return `${comment}\n${JSON.stringify({ version: 1, description, extends: base, memory }, undefined, 2)}\n`;
}

/** For each size or distance, in ascending order. */
function bestTimes(timings: string, kind: string): [number, number][] {
  const best = new Map<number, number>();
  for (const [, setting, time] of timings.matchAll(new RegExp(`^${kind} (\\d+) (\\S+)$`, 'gm')))
    best.set(Number(setting), Math.min(Number(time), best.get(Number(setting)) ?? Infinity));
  return [...best].sort(([a], [b]) => a - b);
}

/** The size of the cache that holds `inside` KiB. */
function largestWithin(chases: readonly [number, number][], inside: number): number {
  const larger = chases.filter(([size]) => size >= inside);
  const first = larger.findIndex(([, time]) => time > SLOWDOWN * larger[0][1]);
  return (larger.at(first < 0 ? -1 : first - 1) ?? chases[chases.length - 1])[0];
}
