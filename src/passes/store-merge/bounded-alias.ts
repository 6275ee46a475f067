import { Alias, type Extent } from '../../analysis/alias.ts';
import type { Analysis } from '../../analysis/analyses.ts';
import type { Operand, Reference } from '../../ir/operands.ts';

/**
 * An alias analysis that also relates `buffer[i]` to `buffer[i + 1]` where `i` is unsigned and might wrap.
 *
 * Two accesses that both execute and lie in one small variable are less than 2^31 bytes apart, so their distance can be
 * computed modulo 2^32. That says nothing of an access that may not execute, which is why passes that speculate cannot
 * share this analysis.
 */
class BoundedAlias extends Alias {
  private readonly modular = new Alias(this.origins, this.analyses, 32);

  override extentOf(reference: Reference): Extent {
    const extent = super.extentOf(reference);
    return isBounded(extent) ? preferred(this.modular.extentOf(reference), extent) : extent;
  }

  override extentAt(pointer: Operand, size: number): Extent {
    const extent = super.extentAt(pointer, size);
    return isBounded(extent) ? preferred(this.modular.extentAt(pointer, size), extent) : extent;
  }
}

/** Bounds both a variable's size and the constant part of an address, so that no distance comes near 2^31. */
const MAX_SIZE = 2 ** 28;

function isBounded({ fixed, origin: { variable } }: Extent): boolean {
  return !fixed && variable !== undefined && variable.type.size > 0 && variable.type.size <= MAX_SIZE;
}

/** The modular extent, unless its offset is too large. Its anchor is made negative, to differ from every plain one. */
function preferred({ origin, anchor, fixed, bitOffset, bitSize }: Extent, plain: Extent): Extent {
  return Math.abs(bitOffset) <= MAX_SIZE * 8
    ? { origin, anchor: ~anchor, fixed, bitOffset, bitSize, tag: undefined }
    : plain;
}

export const BOUNDED_ALIAS: Analysis<Alias> = {
  reads: 'statements',
  compute: (analyses) => new BoundedAlias(analyses.alias.origins, analyses),
};
