/** OPTC_SEED moves every property test to other programs, and OPTC_RUNS multiplies their number. */
import { checkPass as checkOnce } from '../../src/testing.ts';

export const seedOffset = Number(process.env.OPTC_SEED ?? 0);
export const runFactor = Number(process.env.OPTC_RUNS ?? 1);

export function checkPass({ seed = 1, runs = 200, ...options }: Parameters<typeof checkOnce>[0]) {
  return checkOnce({ ...options, seed: seed + seedOffset, runs: Math.ceil(runs * runFactor) });
}
