import { mayFeed } from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import { LOOP_MEMORY } from '../../analysis/loop-memory.ts';
import type { Loop } from '../../analysis/loops.ts';
import { isSafeToSpeculate } from '../../analysis/speculation.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { firstIndex } from '../../ir/integers.ts';
import { addTo } from '../../ir/maps.ts';
import type { IrFunction } from '../../ir/module.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import type { AddressOf, Assign, BlockId, Call, Load, Statement } from '../../ir/statements.ts';
import { speculated } from '../../ir/statements.ts';
import { formatInstruction } from '../../ir/text/format.ts';
import { forEachOperand } from '../../ir/walk.ts';
import type { PassContext } from '../pass.ts';
import { ensurePreheader } from '../transforms/loop-shape.ts';
import { CERTAINTY } from './certainty.ts';

type Movable = Assign | AddressOf | Load | (Call & { readonly result: SsaName });

/** The most loops that one load leaves in one run. */
const MAX_LEVELS = 16;

/** Finds the outermost loop that each statement can leave. */
export class Hoisting {
  /** The statements to put in front of each loop, each after those it depends on. */
  private readonly moves = new Map<Loop, Movable[]>();
  /** For each hoisted name, the loop in front of which it is now defined. */
  private readonly hoistedFrom: (Loop | undefined)[];
  /** What each hoisted statement becomes. A load that may now run where it did not loses its tag. */
  private readonly movedForms = new Map<Statement, Movable>();
  /** The loops around the block being visited: entry `d` has depth `d + 1`. */
  private readonly nest: Loop[] = [];
  private readonly crowded = new Set<Loop>();

  constructor(
    private readonly analyses: Analyses,
    private readonly context: PassContext,
    private readonly maxWrites: number,
  ) {
    this.hoistedFrom = new Array<Loop | undefined>(analyses.fn.nameCount).fill(undefined);
    this.plan();
  }

  /** The innermost loop that holds a name's definition once the statements have moved. */
  homeOf(name: SsaName): Loop | undefined {
    const { loops, definitions } = this.analyses;
    const hoisted = this.hoistedFrom[name.id];
    return hoisted ? hoisted.parent : loops.loopOf(definitions.blockOf(name));
  }

  /** The statement that stands for one of the function's once the statements have moved. */
  formOf<Original extends Statement>(statement: Original): Original {
    return (this.movedForms.get(statement) ?? statement) as Original;
  }

  apply(): IrFunction {
    const editor = new FunctionEditor(this.analyses.fn);
    for (const [loop, statements] of this.moves) {
      for (const statement of statements) editor.remove(statement);
      editor.append(
        ensurePreheader(editor, this.analyses.loops, loop),
        statements.map((each) => this.formOf(each)),
      );
    }
    return editor.commit();
  }

  private plan(): void {
    const { fn, cfg, loops } = this.analyses;
    for (const block of cfg.reversePostorder) {
      const innermost = loops.loopOf(block);
      if (!innermost) continue;
      this.enter(innermost);
      const { statements } = fn.blocks[block];
      for (let place = 0; place < statements.length; place++) {
        const statement = statements[place];
        if (!this.isMovable(statement)) continue;
        const loop = this.outermostToLeave(statement, block, place);
        if (loop) this.hoist(statement, loop);
      }
    }
    for (const { header } of this.crowded)
      this.context.remarks.missed(fn.blocks[header].terminator.location, 'the loop has too many stores to hoist loads');
  }

  private isMovable(statement: Statement): statement is Movable {
    if (statement.kind === 'call')
      return statement.result !== undefined && this.analyses.callees.isConstCall(statement);
    return statement.kind === 'assign' || statement.kind === 'address-of' || statement.kind === 'load';
  }

  private hoist(statement: Movable, loop: Loop): void {
    const { fn, abi } = this.analyses;
    const describe = (): string => `hoisted ${formatInstruction(statement, fn, abi)}`;
    if (!this.context.permit('hoisted', statement, describe)) return;
    this.hoistedFrom[statement.result.id] = loop;
    this.movedForms.set(statement, isSafeToSpeculate(statement, this.context) ? speculated(statement) : statement);
    addTo(this.moves, loop, statement);
  }

  private enter(innermost: Loop): void {
    const { nest } = this;
    if (nest[nest.length - 1] === innermost) return;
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
    if (depth < nest.length && !isSafeToSpeculate(statement, this.context)) {
      const running = this.analyses.get(CERTAINTY).outermostRunning(block, place);
      if (running) depth = Math.max(depth, running.depth - 1);
      else {
        this.context.remarks.missed(statement, 'invariant, but it may fault and the loop need not reach it');
        return undefined;
      }
    }
    return nest[depth];
  }

  /** How many loops of the nest hold an operand's definition. */
  private depthOf(operand: Operand): number {
    const { loops } = this.analyses;
    const home = operand.kind === 'ssa' ? this.homeOf(operand) : undefined;
    if (!home) return 0;
    return firstIndex(Math.min(home.depth, this.nest.length), (at) => !loops.contains(this.nest[at], home.header));
  }

  /** How many loops of the nest may change what a load reads, given that `least` of them change its address. */
  private depthOfContents(load: Load, least: number): number {
    let depth = this.nest.length;
    if (load.volatile) return depth;
    const extent = this.analyses.alias.extentOfAccess(load);
    if (extent.origin.kind === 'constant') return least;
    const memory = this.analyses.get(LOOP_MEMORY);
    for (let budget = MAX_LEVELS; depth > least && budget > 0; depth--, budget--) {
      const loop = this.nest[depth - 1];
      if (memory.count('writes', loop) > this.maxWrites) this.crowded.add(loop);
      if (this.crowded.has(loop) || memory.mayChange(loop, extent, mayFeed)) break;
    }
    return depth;
  }
}
