/** Builds one program as `optc cc` does, and compares the result with GCC's own. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compileWithPasses } from '../../src/driver/cc/index.ts';
import type { CcFlags } from '../../src/driver/cc/source.ts';
import type { Judgement, Settings } from './judge.ts';
import { type NativeOutcome, runBuilt } from './native.ts';
import { type Program, sourceOf } from './programs.ts';
import { referenceOutcome } from './reference.ts';

const SECONDS = 30;

const isSame = (a: NativeOutcome, b: NativeOutcome): boolean => JSON.stringify(a) === JSON.stringify(b);

export async function judgeInside(program: Program, settings: Settings, flags: CcFlags): Promise<Judgement> {
  const { cc, emulator, pipeline } = settings;
  const own = sourceOf(program);
  const source = { ...own, flags: [...settings.flags, ...own.flags] };
  const reference = referenceOutcome(source, cc, emulator);
  if (reference.kind === 'failed') return { verdict: 'skipped', reason: `GCC's own build ${reference.reason}` };
  const optimizing = ['-O2', ...source.flags];
  const folder = mkdtempSync(join(tmpdir(), 'optc-inside-'));
  try {
    const built = join(folder, 'program');
    const args = [
      '-w',
      '-pipe',
      '-fchecking=2',
      ...optimizing,
      ...(emulator ? ['-static'] : []),
      source.path,
      '-o',
      built,
      '-lm',
    ];
    const status = await compileWithPasses(cc, args, flags, pipeline);
    if (status === 0 && isSame(runBuilt(built, emulator, SECONDS), reference)) return { verdict: 'right' };
    if (!isSame(referenceOutcome({ ...source, flags: optimizing }, cc, emulator), reference))
      return { verdict: 'skipped', reason: "GCC's own build does something else at -O2" };
    return status === 0 ? { verdict: 'wrong' } : { verdict: 'crashed', reason: 'it does not build' };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
