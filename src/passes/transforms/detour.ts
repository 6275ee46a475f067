/**
 * Adds code at the end of a block that runs only if some tests pass.
 *
 *   A; jump   =>   A; if (test) { B; if (test) { C } }; jump
 */
import type { FunctionEditor } from '../../ir/editor.ts';
import type { Location } from '../../ir/errors.ts';
import { foldComparison } from '../../ir/fold.ts';
import type { Operand } from '../../ir/operands.ts';
import type { Comparison } from '../../ir/operators.ts';
import { Sequence } from '../../ir/sequence.ts';
import { type BlockId, branch, goto, phi } from '../../ir/statements.ts';
import { successorsOf } from '../../ir/walk.ts';

export class Detour {
  /** Takes the code that runs once all the tests so far have passed. */
  code: Sequence;
  private block: BlockId;
  private join: BlockId | undefined;
  private readonly bypasses: BlockId[] = [];
  private readonly tests: (() => void)[] = [];

  constructor(
    private readonly editor: FunctionEditor,
    private readonly start: BlockId,
    private readonly location: Location | undefined,
  ) {
    this.block = start;
    this.code = new Sequence(editor, location);
  }

  demand(comparison: Comparison, left: Operand, right: Operand, probability?: number): void {
    if (foldComparison(comparison, left, right)) return;
    const { editor, block, location } = this;
    const passed = this.newBlock();
    editor.append(block, this.code.statements);
    this.tests.push(() =>
      editor.setTerminator(block, branch(comparison, left, right, passed, this.join as BlockId, location, probability)),
    );
    this.bypasses.push(block);
    this.block = passed;
    this.code = new Sequence(editor, location);
  }

  close(): void {
    const { editor, start, block } = this;
    editor.append(block, this.code.statements);
    if (block === start) return;
    const { terminator } = editor.block(start);
    const join = this.newBlock();
    this.join = join;
    editor.setTerminator(join, terminator);
    for (const successor of successorsOf(terminator)) editor.moveIncoming(successor, start, join);
    editor.setTerminator(block, goto(join));
    for (const addTest of this.tests) addTest();
  }

  /** Closes it, and gives a value that is `passed` where every test did, and `otherwise` elsewhere. */
  closeWith(passed: Operand, otherwise: Operand): Operand {
    this.close();
    if (this.join === undefined) return passed;
    const result = this.editor.newName(passed.type);
    const bypassed = this.bypasses.map((from) => ({ from, value: otherwise }));
    this.editor.addPhi(this.join, phi(result, [...bypassed, { from: this.block, value: passed }]));
    return result;
  }

  private newBlock(): BlockId {
    return this.editor.newBlock(this.start, this.editor.block(this.start).count);
  }
}
