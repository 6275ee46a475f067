import { didYouMean, UsageError } from '../ir/errors.ts';
import { refuseMistypedKeys } from '../ir/option-keys.ts';
import { addressModes } from '../passes/address-modes.ts';
import { callArguments } from '../passes/arguments.ts';
import { ccp } from '../passes/ccp.ts';
import { cfgCleanup } from '../passes/cfg-cleanup/index.ts';
import { dce } from '../passes/dce.ts';
import { dse } from '../passes/dse/index.ts';
import { forwprop, plusminusMult } from '../passes/forwprop/index.ts';
import { fre } from '../passes/fre/index.ts';
import { ifConvert } from '../passes/if-convert.ts';
import { ifToSwitch } from '../passes/if-to-switch.ts';
import { inline } from '../passes/inline/index.ts';
import { licm } from '../passes/licm/index.ts';
import { loopDelete } from '../passes/loop-delete.ts';
import { loopRotate } from '../passes/loop-rotate.ts';
import { loopUnroll } from '../passes/loop-unroll.ts';
import { moduloSchedule } from '../passes/modulo-schedule/index.ts';
import type { Pass } from '../passes/pass.ts';
import { pre } from '../passes/pre.ts';
import { prefetch } from '../passes/prefetch/index.ts';
import { schedule } from '../passes/schedule/index.ts';
import { sra } from '../passes/sra/index.ts';
import { statics } from '../passes/statics/index.ts';
import { loadMerge, storeMerge } from '../passes/store-merge/index.ts';
import { switchConvert } from '../passes/switch-convert/index.ts';
import { switchRange } from '../passes/switch-range/index.ts';
import { threadJumps } from '../passes/thread-jumps.ts';

export const PASSES: readonly Pass[] = [
  storeMerge,
  loadMerge,
  prefetch,
  forwprop,
  plusminusMult,
  switchRange,
  switchConvert,
  inline,
  statics,
  callArguments,
  sra,
  ccp,
  fre,
  pre,
  dse,
  dce,
  cfgCleanup,
  threadJumps,
  ifConvert,
  ifToSwitch,
  loopRotate,
  loopUnroll,
  loopDelete,
  licm,
  addressModes,
  schedule,
  moduloSchedule,
];

/** A name that a pipeline string can hold, and a file name too. */
const PASS_NAME = /^(?!repeat$|O\d$)[A-Za-z][\w-]*$/;

/** The built-in passes and a user's own, by name and alias. */
export class Registry {
  readonly passes: readonly Pass[];
  private readonly byName = new Map<string, Pass>();

  constructor(extraPasses: readonly Pass[] = []) {
    this.passes = [...new Set([...PASSES, ...extraPasses])];
    for (const pass of extraPasses) refuseMistypedKeys(pass, ['aliases', 'summary', 'options', 'finish']);
    for (const pass of this.passes) {
      for (const name of [pass.name, ...(pass.aliases ?? [])]) {
        if (!PASS_NAME.test(name)) throw new UsageError(`'${name}' cannot be the name of a pass`);
        if (this.byName.has(name)) throw new UsageError(`there is already a pass named '${name}'`);
        this.byName.set(name, pass);
      }
    }
  }

  find(name: string): Pass {
    const pass = this.byName.get(name);
    if (!pass) throw new UsageError(`unknown pass '${name}'${didYouMean(name, this.byName.keys())}`);
    return pass;
  }
}
