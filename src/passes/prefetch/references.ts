/** The memory references of a loop, sorted by how their addresses move. */
import { EVOLUTIONS } from '../../analysis/evolutions.ts';
import { constantValue, magnitude, type Polynomial } from '../../analysis/polynomial.ts';
import { bitSizeOf } from '../../ir/access.ts';
import { LIMITS } from '../../ir/limits.ts';
import type { Reference } from '../../ir/operands.ts';
import { type BlockId, isVolatile, type Statement } from '../../ir/statements.ts';
import { forEachReference } from '../../ir/walk.ts';
import type { Numbering } from './numbering.ts';
import type { LoopContext } from './options.ts';

export interface MemoryReference {
  readonly statement: Statement;
  readonly block: BlockId;
  /** The statement's place in its block. */
  readonly position: number;
  readonly reference: Reference;
  readonly writes: boolean;
  readonly size: number;
  readonly address: Polynomial;
  /** Absent when the address is no `base + step * iteration`. */
  readonly walk: Walk | undefined;
  /** The references of one group lie a constant number of bytes apart, and `delta` places this one among them. */
  readonly group: string;
  readonly delta: number;
}

export interface Walk {
  readonly base: Polynomial;
  readonly step: Polynomial;
  /** The step in bytes, unless it is known only at run time. */
  readonly stride: number | undefined;
}

/** Volatile references are left out: they may be device registers. */
export function gatherReferences({ loop, analyses }: LoopContext, numbering: Numbering): MemoryReference[] {
  const evolutions = analyses.get(EVOLUTIONS);
  const references: MemoryReference[] = [];
  for (const block of loop.ownBlocks) {
    for (const [position, statement] of analyses.fn.blocks[block].statements.entries()) {
      if (statement.kind === 'clobber' || isVolatile(statement)) continue;
      forEachReference(statement, (reference, writes) => {
        const address = evolutions.formulas.addressOf(reference);
        if (!address) return;
        const evolution = evolutions.evolve(address, analyses.abi.pointerBits, loop);
        const walk = evolution && { base: evolution.base, step: evolution.step, stride: asOffset(evolution.step) };
        const start = walk?.base ?? address;
        const isNear = magnitude(start.constant) <= LIMITS.objectSize;
        const movement = walk ? `${numbering.keyOf(walk.step)} ${walk.step.constant}` : 'irregular';
        const group = `${numbering.keyOf(start)} ${isNear ? 0 : start.constant} ${movement}`;
        const delta = isNear ? Number(start.constant) : 0;
        const size = Math.ceil(bitSizeOf(reference) / 8);
        references.push({ statement, block, position, reference, writes, size, address, walk, group, delta });
      });
    }
  }
  return references;
}

function asOffset(polynomial: Polynomial): number | undefined {
  const value = constantValue(polynomial);
  return value !== undefined && magnitude(value) <= LIMITS.objectSize ? Number(value) : undefined;
}
