/**
 * Times memory-bound kernels natively: as GCC builds them, with its prefetch flag, with prefetches placed by hand, and
 * through optc. Every variant is compiled by `gcc -O2`; runs are interleaved and the best time counts.
 *
 *   npm run bundle && npx tsx bench/prefetch/run.ts [--rounds N] [--cc GCC] [FILE.c ...] [-- OPTC_FLAGS]
 */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const inProject = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const KERNEL_FILES = [
  'tests/programs/cases/prefetch-kernels.c',
  'tests/programs/cases/prefetch-programs.c',
  'bench/prefetch/kernels.c',
].map(inProject);

interface Variant {
  readonly name: string;
  readonly gccFlags?: readonly string[];
  readonly way?: 'inside' | 'emitted';
}

const split = process.argv.includes('--') ? process.argv.indexOf('--') : process.argv.length;
const { values, positionals } = parseArgs({
  args: process.argv.slice(2, split),
  options: { rounds: { type: 'string', default: '5' }, cc: { type: 'string', default: 'gcc' } },
  allowPositionals: true,
});

/** The first is the baseline. */
const VARIANTS: readonly Variant[] = [
  { name: 'gcc -O2' },
  { name: "GCC's flag", gccFlags: ['-fprefetch-loop-arrays'] },
  { name: 'by hand', gccFlags: ['-DHAND'] },
  { name: 'optc cc', way: 'inside' },
  { name: 'emitted C', way: 'emitted' },
];

function optc(...args: string[]): void {
  execFileSync('node', [inProject('dist/optc.cjs'), ...args]);
}

function build(file: string, { gccFlags = [], way }: Variant, program: string): string {
  const { cc } = values;
  const flags = process.argv.slice(split + 1);
  const source = way === 'emitted' ? `${program}.c` : file;
  const args = ['-O2', '-w', ...gccFlags, source, '-o', program];
  if (way === 'emitted') optc(file, '--cc', cc, '-O3', '-fstrict-aliasing', ...flags, '--emit=c', '-o', source);
  if (way === 'inside') optc('cc', ...flags, cc, ...args);
  else execFileSync(cc, args);
  return program;
}

/** For each kernel, its best time in each program. */
function measure(programs: readonly string[]): Map<string, number[]> {
  const times = new Map<string, number[]>();
  const checksums = new Map<string, string>();
  for (let round = 0; round < Number(values.rounds); round++) {
    for (const [variant, program] of programs.entries()) {
      for (const line of execFileSync(program, { encoding: 'utf8' }).trim().split('\n')) {
        const [kernel, time, checksum] = line.split(' ');
        if ((checksums.get(kernel) ?? checksum) !== checksum)
          throw new Error(`${kernel} has a different checksum with ${VARIANTS[variant].name}`);
        checksums.set(kernel, checksum);
        const best = times.get(kernel) ?? programs.map(() => Infinity);
        times.set(kernel, best.with(variant, Math.min(best[variant], Number(time))));
      }
    }
  }
  return times;
}

function report(file: string, times: Map<string, number[]>): void {
  const row = (cells: readonly string[]): void => console.log(`| ${cells.join(' | ')} |`);
  const speedups = [...times.values()].map(([baseline, ...others]) => others.map((time) => baseline / time));
  const mean = (variant: number): number =>
    Math.exp(speedups.reduce((sum, kernel) => sum + Math.log(kernel[variant]), 0) / speedups.length);
  row([basename(file), `${VARIANTS[0].name}, ms`, ...VARIANTS.slice(1).map(({ name }) => name)]);
  row(['---', ...VARIANTS.map(() => '---:')]);
  for (const [at, [kernel, [baseline]]] of [...times].entries())
    row([kernel, baseline.toFixed(1), ...speedups[at].map((speedup) => speedup.toFixed(2))]);
  row(['geometric mean', '', ...VARIANTS.slice(1).map((_, variant) => mean(variant).toFixed(2))]);
  console.log();
}

const folder = mkdtempSync(join(tmpdir(), 'optc-prefetch-'));
try {
  for (const file of positionals.length > 0 ? positionals : KERNEL_FILES)
    report(file, measure(VARIANTS.map((variant, at) => build(file, variant, join(folder, `variant-${at}`)))));
} finally {
  rmSync(folder, { recursive: true });
}
