/** The body of each loop as a whole: its statements, where it is left, and which values it never changes. */
import type { Operand, SsaName } from '../ir/operands.ts';
import type { BlockId, Load, Statement } from '../ir/statements.ts';
import { forEachOperand } from '../ir/walk.ts';
import { mayFeedAcrossIterations } from './alias.ts';
import type { Analyses, Analysis } from './analyses.ts';
import { LOOP_MEMORY } from './loop-memory.ts';
import type { Edge, Loop } from './loops.ts';

export interface LoopBody {
  /** Inner loops are included in both. */
  readonly statements: readonly Statement[];
  readonly exits: readonly Edge[];
}

/** `unless-overwritten` is for a value that rests on a load from a fixed address which the loop may write. */
export type Invariance = 'invariant' | 'unless-overwritten' | 'varies';

/** Only loops with at most this many levels inside are scanned, which bounds how often one block is visited. */
export const MAX_NEST_HEIGHT = 8;
const MAX_WRITES = 256;
const MAX_DEPTH = 32;

export const LOOP_BODIES: Analysis<LoopBodies> = {
  reads: 'statements',
  compute: (analyses) => new LoopBodies(analyses),
};

export class LoopBodies {
  private readonly heights: Int32Array;
  private readonly bodies: (LoopBody | undefined)[] = [];
  private readonly invariances: (Map<SsaName, Invariance> | undefined)[] = [];

  constructor(private readonly analyses: Analyses) {
    const { all } = analyses.loops;
    this.heights = new Int32Array(all.length);
    for (const { parent, index } of all.toReversed()) {
      if (parent) this.heights[parent.index] = Math.max(this.heights[parent.index], this.heights[index] + 1);
    }
  }

  /** Undefined for a loop over `MAX_NEST_HEIGHT`. */
  of(loop: Loop): LoopBody | undefined {
    if (this.heights[loop.index] > MAX_NEST_HEIGHT) return undefined;
    this.bodies[loop.index] ??= this.scan(loop);
    return this.bodies[loop.index];
  }

  /** Whether a block runs in every iteration that goes on to the next. */
  runsEveryIteration(block: BlockId, loop: Loop): boolean {
    return loop.latches.every((latch) => this.analyses.dominators.dominates(block, latch));
  }

  defines(loop: Loop, name: SsaName): boolean {
    return this.analyses.loops.contains(loop, this.analyses.definitions.blockOf(name));
  }

  /** Whether anything in the loop may change what a load reads, in any iteration. */
  mayOverwrite(loop: Loop, load: Load): boolean {
    const memory = this.analyses.get(LOOP_MEMORY);
    if (load.volatile || memory.count('writes', loop) > MAX_WRITES) return true;
    return memory.mayChange(loop, this.analyses.alias.extentOfAccess(load), mayFeedAcrossIterations);
  }

  /** Whether an operand has one value throughout a run of the loop, even if the loop computes it afresh each time. */
  invariance(operand: Operand, loop: Loop, depth = 0): Invariance {
    if (operand.kind !== 'ssa' || !this.defines(loop, operand)) return 'invariant';
    if (depth > MAX_DEPTH) return 'varies';
    const known = this.invariances[loop.index] ?? new Map<SsaName, Invariance>();
    this.invariances[loop.index] = known;
    const invariance = known.get(operand) ?? this.classify(operand, loop, depth);
    known.set(operand, invariance);
    return invariance;
  }

  private classify(name: SsaName, loop: Loop, depth: number): Invariance {
    const definition = this.analyses.definitions.of(name);
    if (!definition || definition.kind === 'phi' || definition.kind === 'call') return 'varies';
    const inputs: Invariance[] = [];
    forEachOperand(definition, (operand) => inputs.push(this.invariance(operand, loop, depth + 1)));
    if (inputs.includes('varies') || (definition.kind === 'load' && definition.volatile)) return 'varies';
    if (inputs.includes('unless-overwritten')) return 'unless-overwritten';
    return definition.kind === 'load' && this.mayOverwrite(loop, definition) ? 'unless-overwritten' : 'invariant';
  }

  private scan(loop: Loop): LoopBody {
    const { fn, loops } = this.analyses;
    const statements = loops.blocksOf(loop).flatMap((block) => fn.blocks[block].statements);
    return { statements, exits: loops.exitsOf(loop) };
  }
}
