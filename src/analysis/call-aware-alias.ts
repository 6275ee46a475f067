import type { Instruction } from '../ir/statements.ts';
import type { Extent, MemoryEffects } from './alias.ts';
import { Alias } from './alias.ts';
import type { Reach } from './footprints.ts';
import { FOOTPRINT, pointersPassedBy } from './footprints.ts';
import type { Origin } from './origins.ts';

/** Gives a call the effects that the body of its callee shows, where those are fewer than an unknown function's. */
export class CallAwareAlias extends Alias {
  override effectsOf(instruction: Instruction): MemoryEffects {
    const effects = super.effectsOf(instruction);
    if (!effects.opaque || instruction.kind !== 'call') return effects;
    const footprint = this.analyses.callees.summaryOf(instruction, FOOTPRINT);
    if (!footprint || footprint.reads.anything || footprint.writes.anything) return effects;
    const extentsOf = ({ globals, pointees }: Reach): Extent[] => [
      ...[...globals].map((global) => this.allOf(this.origins.ofReference(global))),
      ...(pointees ? pointersPassedBy(instruction) : []).map((pointer) => this.allOf(this.origins.ofPointer(pointer))),
    ];
    return {
      reads: [...effects.reads, ...extentsOf(footprint.reads)],
      writes: [...effects.writes, ...extentsOf(footprint.writes)],
      opaque: false,
    };
  }

  private allOf(origin: Origin): Extent {
    return { origin, anchor: SOMEWHERE, fixed: false, bitOffset: 0, bitSize: Infinity, tag: undefined };
  }
}

/** No access has this anchor, so its objects alone decide what such an extent overlaps. */
const SOMEWHERE = 2 ** 29 + 1;
