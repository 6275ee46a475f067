import type { Analyses } from '../../analysis/analyses.ts';
import type { Loop } from '../../analysis/loops.ts';
import { decompose } from '../../ir/access.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { mayBeUndefined } from '../../ir/fold.ts';
import { hasAttribute, type IrFunction } from '../../ir/module.ts';
import type { Operand } from '../../ir/operands.ts';
import type { AddressOf, Assign, BlockId, Load } from '../../ir/statements.ts';
import { formatInstruction } from '../../ir/text/format.ts';
import { forEachOperand } from '../../ir/walk.ts';
import type { PassContext } from '../pass.ts';
import { ensurePreheader } from '../transforms/loop-shape.ts';
import { CERTAINTY } from './certainty.ts';
import { LOOP_MEMORY } from './loop-memory.ts';

type Movable = Assign | AddressOf | Load;

/** Moves each invariant statement in front of the outermost loop that it can leave. */
export function hoistInvariants(analyses: Analyses, context: PassContext, maxAccesses: number): IrFunction {
  const plan = new Hoisting(analyses, context, maxAccesses).plan();
  const editor = new FunctionEditor(analyses.fn);
  for (const [loop, statements] of plan) {
    for (const statement of statements) editor.remove(statement);
    editor.append(ensurePreheader(editor, analyses.loops, loop), statements);
  }
  return editor.commit();
}

class Hoisting {
  /** For each hoisted name, the loop in front of which it is now defined. */
  private readonly hoistedFrom: (Loop | undefined)[];
  /** The loops around the block being visited: entry `d` has depth `d + 1`. */
  private readonly nest: Loop[] = [];
  private readonly crowded = new Set<Loop>();

  constructor(
    private readonly analyses: Analyses,
    private readonly context: PassContext,
    private readonly maxAccesses: number,
  ) {
    this.hoistedFrom = new Array<Loop | undefined>(analyses.fn.nameCount).fill(undefined);
  }

  /** The statements to put in front of each loop, each after those it depends on. */
  plan(): Map<Loop, Movable[]> {
    const { fn, cfg, loops, abi } = this.analyses;
    const plan = new Map<Loop, Movable[]>();
    for (const block of cfg.reversePostorder) {
      const innermost = loops.loopOf(block);
      if (!innermost) continue;
      this.enter(innermost);
      const { statements } = fn.blocks[block];
      for (let place = 0; place < statements.length; place++) {
        const statement = statements[place];
        if (statement.kind !== 'assign' && statement.kind !== 'address-of' && statement.kind !== 'load') continue;
        const loop = this.outermostToLeave(statement, block, place);
        if (!loop) continue;
        const describe = (): string => `hoisted ${formatInstruction(statement, fn, abi)}`;
        if (!this.context.permit('hoisted', statement.location, describe)) continue;
        this.hoistedFrom[statement.result.id] = loop;
        if (!plan.get(loop)?.push(statement)) plan.set(loop, [statement]);
      }
    }
    for (const { header } of this.crowded)
      this.context.remarks.missed(fn.blocks[header].terminator.location, 'the loop has too many stores to hoist loads');
    return plan;
  }

  private enter(innermost: Loop): void {
    const { nest } = this;
    nest.length = innermost.depth;
    for (let loop: Loop | undefined = innermost; loop && nest[loop.depth - 1] !== loop; loop = loop.parent)
      nest[loop.depth - 1] = loop;
  }

  private outermostToLeave(statement: Movable, block: BlockId, place: number): Loop | undefined {
    const { nest } = this;
    /** How many loops the statement has to stay in. */
    let depth = 0;
    forEachOperand(statement, (operand) => {
      depth = Math.max(depth, this.depthOf(operand));
    });
    if (depth < nest.length && statement.kind === 'load') depth = this.depthOfContents(statement, depth);
    if (depth < nest.length && !this.isSafeAnywhere(statement)) {
      const running = this.analyses.get(CERTAINTY).outermostRunning(block, place);
      if (running) depth = Math.max(depth, running.depth - 1);
      else {
        this.context.remarks.missed(statement.location, 'invariant, but it may fault and the loop need not reach it');
        return undefined;
      }
    }
    return nest[depth];
  }

  /** How many loops of the nest hold an operand's definition. */
  private depthOf(operand: Operand): number {
    if (operand.kind !== 'ssa') return 0;
    const { loops, definitions } = this.analyses;
    const hoisted = this.hoistedFrom[operand.id];
    const home = hoisted ? hoisted.parent : loops.loopOf(definitions.blockOf(operand));
    if (!home) return 0;
    let low = 0;
    let high = Math.min(home.depth, this.nest.length);
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (loops.contains(this.nest[middle - 1], home.header)) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** How many loops of the nest may change what a load reads, given that `least` of them change its address. */
  private depthOfContents({ source, volatile }: Load, least: number): number {
    let depth = this.nest.length;
    if (volatile) return depth;
    const extent = this.analyses.alias.extentOf(source);
    if (extent.origin.kind === 'constant') return least;
    const memory = this.analyses.get(LOOP_MEMORY);
    for (let budget = MAX_LEVELS; depth > least && budget > 0; depth--, budget--) {
      const loop = this.nest[depth - 1];
      if (memory.writes.countIn(loop) > this.maxAccesses) this.crowded.add(loop);
      if (this.crowded.has(loop) || memory.mayWrite(loop, extent)) break;
    }
    return depth;
  }

  private isSafeAnywhere(statement: Movable): boolean {
    if (statement.kind === 'address-of') return true;
    if (statement.kind === 'assign') return !mayBeUndefined(statement, this.analyses.fn.wrapv);
    const { base, terms, bitOffset, bitSize } = decompose(statement.source);
    if ((base.kind !== 'variable' && base.kind !== 'string') || terms.length > 0) return false;
    const global = base.kind === 'variable' ? this.context.globalOf(base) : undefined;
    return bitOffset >= 0 && bitOffset + bitSize <= base.type.size * 8 && !(global && hasAttribute(global, 'weak'));
  }
}

/** The most loops that one load leaves in one run. */
const MAX_LEVELS = 16;
