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

/** The built-in passes under the names that they fall back on. */
const DISPLACED = new Map(
  PASSES.map((pass): [Pass, Pass] => [pass, { ...pass, name: `builtin-${pass.name}`, aliases: [] }]),
);
const BUILT_IN = new Set([...PASSES, ...DISPLACED.values()]);

export const isBuiltIn = (pass: Pass): boolean => BUILT_IN.has(pass);

/**
 * The built-in passes and a user's own, by name and alias. A user's pass keeps its name when a later release has one of
 * that name too, which then is `builtin-NAME`.
 */
export class Registry {
  readonly passes: readonly Pass[];
  private readonly byName = new Map<string, Pass>();

  constructor(extraPasses: readonly Pass[] = []) {
    const namesOf = ({ name, aliases = [] }: Pass): string[] => [name, ...aliases];
    const taken = new Set(extraPasses.filter((pass) => !isBuiltIn(pass)).flatMap(namesOf));
    const builtIn = PASSES.map((pass) =>
      namesOf(pass).some((name) => taken.has(name)) ? (DISPLACED.get(pass) as Pass) : pass,
    );
    this.passes = [...new Set([...builtIn, ...extraPasses])];
    for (const pass of extraPasses) refuseMistypedKeys(pass, ['aliases', 'summary', 'options', 'finish']);
    for (const pass of this.passes) {
      for (const name of namesOf(pass)) {
        if (!PASS_NAME.test(name)) throw new UsageError(`'${name}' cannot be the name of a pass`);
        if (this.byName.has(name)) throw new UsageError(`there is already a pass named '${name}'`);
        this.byName.set(name, pass);
      }
    }
  }

  /** What a level means by a name. */
  findBuiltIn(name: string): Pass {
    return this.byName.get(`builtin-${name}`) ?? this.find(name);
  }

  find(name: string): Pass {
    const pass = this.byName.get(name);
    if (!pass) throw new UsageError(`unknown pass '${name}'${didYouMean(name, this.byName.keys())}`);
    return pass;
  }
}
