/** Builds the blocks that take a switch's place. */

import type { FunctionEditor } from '../../ir/editor.ts';
import { intConstant, type Operand } from '../../ir/operands.ts';
import { Sequence } from '../../ir/sequence.ts';
import {
  type BlockId,
  branch,
  goto,
  incomingValue,
  returning,
  type Switch,
  type Terminator,
} from '../../ir/statements.ts';
import { type IntegralType, type IntType, intType, UINT32 } from '../../ir/types.ts';
import type { PassContext } from '../pass.ts';
import type { NewEdges } from '../transforms/edges.ts';
import { distanceFrom } from '../transforms/switch-runs.ts';
import { RETURN } from './choices.ts';
import { computeColumn } from './lookup.ts';
import { type BitTest, type BitTestPlan, type LookupPlan, sizeOf } from './plan.ts';

/** A chain of blocks, each of which may leave for one of the switch's targets. It starts in the switch's own block. */
export class Lowering {
  private block: BlockId;
  private code: Sequence;

  constructor(
    private readonly editor: FunctionEditor,
    private readonly edges: NewEdges,
    private readonly home: BlockId,
    private readonly original: Switch,
  ) {
    this.block = home;
    this.code = new Sequence(editor, original.location);
  }

  lookup(plan: LookupPlan, context: PassContext): void {
    const index = this.index(plan);
    const holes = { mask: plan.holes, to: this.original.otherwise };
    if (holes.mask !== 0n) this.continueIn((next) => this.testBits(this.bitAt(index, plan), holes, next));
    // The switch may already have an edge to the destination, with other values on it.
    if (this.block === this.home && plan.destination !== RETURN)
      this.continueIn((next) => goto(next, this.code.location));
    const size = Number(sizeOf(plan.window));
    const values = plan.columns.map((column) => computeColumn(this.code, column, index, size, context));
    if (plan.destination === RETURN) this.finish(returning(values[0], this.code.location));
    else {
      this.edges.add(this.block, plan.destination, values);
      this.finish(goto(plan.destination, this.code.location));
    }
  }

  bitTests(plan: BitTestPlan): void {
    const bit = this.bitAt(this.index(plan), plan);
    for (const test of plan.tests.slice(0, -1)) this.continueIn((next) => this.testBits(bit, test, next));
    const last = plan.tests.at(-1);
    const rest = this.edgeTo(plan.rest);
    this.finish(last ? this.testBits(bit, last, rest) : goto(rest, this.code.location));
  }

  /** Sends values outside the window to the default, at the operand's full width. */
  private index({ window, checked }: LookupPlan | BitTestPlan): Operand {
    const { operand, otherwise, location } = this.original;
    const index = distanceFrom(this.code, operand, window.low);
    const last = intConstant(index.type as IntegralType, window.high - window.low);
    if (checked) this.continueIn((next) => branch('gt', index, last, this.edgeTo(otherwise), next, location));
    return index;
  }

  private bitAt(index: Operand, { window }: LookupPlan | BitTestPlan): Operand {
    const word = sizeOf(window) <= 32 ? UINT32 : intType(64, false);
    return this.code.operation('shl', word, [intConstant(word, 1), index]);
  }

  private testBits(bit: Operand, { mask, to }: BitTest, otherwise: BlockId): Terminator {
    const hit = this.code.binary('and', bit, mask);
    return branch('ne', hit, intConstant(bit.type as IntType, 0), this.edgeTo(to), otherwise, this.code.location);
  }

  /** Gives the PHIs of one of the switch's targets, for an edge from the current block, what the switch gave them. */
  private edgeTo(target: BlockId): BlockId {
    const { phis } = this.editor.original.blocks[target];
    if (this.block !== this.home) {
      this.edges.add(
        this.block,
        target,
        phis.map((phi) => incomingValue(phi, this.home)),
      );
    }
    return target;
  }

  private continueIn(terminatorFor: (next: BlockId) => Terminator): void {
    const next = this.editor.newBlock(this.home);
    this.finish(terminatorFor(next));
    this.block = next;
    this.code = new Sequence(this.editor, this.original.location);
  }

  private finish(terminator: Terminator): void {
    this.editor.append(this.block, this.code.statements);
    this.editor.setTerminator(this.block, terminator);
  }
}
