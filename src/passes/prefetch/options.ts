import type { Analyses } from '../../analysis/analyses.ts';
import type { Loop } from '../../analysis/loops.ts';
import type { Target } from '../../target/target.ts';
import { flag, integer, type OptionValues } from '../options.ts';
import type { PassContext } from '../pass.ts';

export const OPTIONS = {
  maxUnrolledInsns: integer(200, 'most instructions in an unrolled loop', { param: 'max-unrolled-insns', max: 10_000 }),
  minInsnToPrefetchRatio: integer(3, 'fewest instructions for each prefetch', { param: 'min-insn-to-prefetch-ratio' }),
  minInsnToMemRatio: integer(2, 'fewest instructions for each memory reference', {
    param: 'prefetch-min-insn-to-mem-ratio',
  }),
  minimumStride: integer(-1, 'least constant step to prefetch, in bytes', {
    param: 'prefetch-minimum-stride',
    min: -1,
  }),
  dynamicStrides: flag(true, 'prefetch steps known only at run time', { param: 'prefetch-dynamic-strides' }),
  tripCountRatio: integer(4, 'fewest iterations, as a multiple of the distance ahead', {
    param: 'prefetch-trip-count-ratio',
    max: 1000,
  }),
  maxReferences: integer(200, 'most memory references in a loop', { param: 'prefetch-max-references', max: 2000 }),
  maxLinesAhead: integer(48, 'most cache lines that one reference is fetched ahead', {
    param: 'prefetch-max-lines-ahead',
    min: 1,
    max: 4096,
  }),
  indirect: flag(true, 'prefetch addresses that are loaded or hashed', { param: 'prefetch-indirect' }),
  nonTemporal: flag(true, 'keep data that is not reused out of the cache', { param: 'prefetch-non-temporal' }),
  skipCached: flag(true, 'leave alone data that fits in the cache', { param: 'prefetch-skip-cached' }),
};

/** What every step of planning one loop needs. */
export interface LoopContext {
  readonly loop: Loop;
  /** In a plan with overlap tests, these analyses suppose that no store changes what the loop loads. */
  readonly analyses: Analyses;
  /** The true analyses, which suppose nothing. */
  readonly certain: Analyses;
  readonly target: Target;
  readonly options: OptionValues<typeof OPTIONS>;
  readonly globalOf: PassContext['globalOf'];
}
