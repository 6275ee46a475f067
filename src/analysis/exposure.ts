import type { FunctionAddress, Variable } from '../ir/operands.ts';
import type { BlockId } from '../ir/statements.ts';
import { forEachInstruction, forEachSymbol } from '../ir/walk.ts';
import type { Extent, MemoryEffects } from './alias.ts';
import { mayChange } from './alias.ts';
import type { Analyses, Analysis } from './analyses.ts';
import type { Loop } from './loops.ts';

/** Where the address of each local is first taken. Until then, only what names the local can touch it. */
export const EXPOSURE: Analysis<Exposure> = { reads: 'statements', compute: (analyses) => new Exposure(analyses) };

export class Exposure {
  /** No block that comes earlier in reverse postorder runs after the address was taken. */
  private readonly firstRanks = new Map<Variable, number>();

  constructor(private readonly analyses: Analyses) {
    const { fn, cfg, loops } = analyses;
    const outermost: Loop[] = [];
    for (const loop of loops.all) outermost.push(loop.parent ? outermost[loop.parent.index] : loop);
    for (const block of fn.blocks) {
      const loop = loops.loopOf(block.id);
      const rank = loops.hasIrreducible ? 0 : cfg.rank[loop ? outermost[loop.index].header : block.id];
      const note = (symbol: Variable | FunctionAddress, isDirect: boolean): void => {
        if (symbol.kind === 'variable' && !isDirect)
          this.firstRanks.set(symbol, Math.min(rank, this.firstRanks.get(symbol) ?? rank));
      };
      forEachInstruction(block, (instruction) => forEachSymbol(instruction, note));
    }
  }

  /** Whether no pointer to a local exists yet, in all of a block. */
  isHidden(local: Variable, block: BlockId): boolean {
    return this.analyses.cfg.rank[block] < (this.firstRanks.get(local) ?? Infinity);
  }
}

/** `mayChange` for a read in a block, which knows that pointers and calls cannot reach a local that is still hidden. */
export function mayChangeIn(block: BlockId, effects: MemoryEffects, read: Extent, analyses: Analyses): boolean {
  if (!mayChange(effects, read)) return false;
  const { origin } = read;
  if (origin.kind !== 'local' || !origin.variable || effects.writes.some((write) => write.origin === origin))
    return true;
  return !analyses.get(EXPOSURE).isHidden(origin.variable, block);
}
