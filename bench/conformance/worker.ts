/** A process that judges the programs it is sent, one at a time. */

import type { CcFlags } from '../../src/driver/cc/source.ts';
import { optionsFrom, type PipelineFlags } from '../../src/driver/cli/flags.ts';
import { judgeInside } from './inside.ts';
import { judge, type Settings } from './judge.ts';
import type { Program } from './programs.ts';

export interface Flags extends PipelineFlags, Pick<CcFlags, 'at' | 'rebuild'> {
  readonly inside?: boolean;
  readonly emulator?: string;
  readonly backEnd?: string;
  readonly fuel: number;
}

async function settingsFrom(flags: Flags): Promise<Settings> {
  const { cc = 'gcc', emulator, from, backEnd = cc, fuel, I = [], D = [], std, fwrapv, ccFlag = [] } = flags;
  return {
    pipeline: await optionsFrom(flags),
    ...{ cc, emulator, from, fuel },
    backEnd: backEnd === 'none' ? [] : backEnd.split(/\s+/),
    flags: [
      ...I.map((folder) => `-I${folder}`),
      ...D.map((definition) => `-D${definition}`),
      ...(std ? [`-std=${std}`] : []),
      ...(fwrapv ? ['-fwrapv'] : []),
      ...(flags.fstrictAliasing ? ['-fstrict-aliasing'] : []),
      ...ccFlag,
    ],
  };
}

const given: Flags = JSON.parse(process.argv[2]);
const settings = settingsFrom(given);
process.on('message', async (program: Program) => {
  process.send?.(given.inside ? await judgeInside(program, await settings, given) : judge(program, await settings));
});
