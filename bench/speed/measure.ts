import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface Cost {
  readonly seconds: number;
  /** The time on all threads together, which other load on the machine changes least. */
  readonly cpuSeconds: number;
  readonly mebibytes: number;
}

/** The built command, as users run it. */
export const OPTC = [process.execPath, fileURLToPath(new URL('../../dist/optc.cjs', import.meta.url))];

export const scratch = mkdtempSync(join(tmpdir(), 'optc-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/** Returns what the command prints. */
export function execute([command, ...args]: readonly string[]): string {
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    cwd: scratch,
    encoding: 'utf8',
    maxBuffer: 2 ** 30,
  });
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed: ${error?.message ?? stderr}`);
  return stdout;
}

export function wallSeconds(command: readonly string[]): number {
  const start = performance.now();
  execute(command);
  return (performance.now() - start) / 1000;
}

/** The wall time, CPU time and peak resident memory of the whole process. It needs GNU time. */
export function measure(command: readonly string[]): Cost {
  const report = join(scratch, 'memory');
  const seconds = wallSeconds(['/usr/bin/time', '--format=%M %U %S', `--output=${report}`, ...command]);
  const [kibibytes, user, system] = readFileSync(report, 'utf8').split(' ').map(Number);
  return { seconds, cpuSeconds: user + system, mebibytes: kibibytes / 1024 };
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export const PAIRS_OPTION = { pairs: { type: 'string', default: '11' } } as const;

/** Each side's median, and the median of the ratios. */
export function comparison(pairs: readonly { ours: Cost; peer: Cost }[], unit: keyof Cost, peerName: string): string {
  const [ours, peer] = (['ours', 'peer'] as const).map((side) => median(pairs.map((pair) => pair[side][unit])));
  const ratio = median(pairs.map((pair) => pair.ours[unit] / pair.peer[unit]));
  return `optc ${ours.toFixed(2)}, ${peerName} ${peer.toFixed(2)}, median ratio of ${pairs.length} pairs ${ratio.toFixed(2)}`;
}
