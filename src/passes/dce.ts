import type { Analyses } from '../analysis/analyses.ts';
import type { Definitions } from '../analysis/uses.ts';
import { FunctionEditor } from '../ir/editor.ts';
import type { IrFunction } from '../ir/module.ts';
import type { FunctionAddress, Operand, Variable } from '../ir/operands.ts';
import type { Instruction, Phi, Statement } from '../ir/statements.ts';
import { formatInstruction } from '../ir/text/format.ts';
import { forEachOperand, forEachSymbol, resultOf } from '../ir/walk.ts';
import { definePass } from './pass.ts';

/**
 * Removes computations that nothing observable depends on, cycles of them included, and locals that nothing mentions.
 *
 *   x = a * b; y = x + 1; return a;   =>   return a;
 */
export const dce = definePass({
  name: 'dce',
  summary: 'remove unused computations and locals',
  run(fn, { analyses, module, permit }) {
    const liveness = new Liveness(fn, analyses);
    const dead = liveness.deadInstructions();
    // Users go first, so that a refusal keeps only what the refused instruction needs.
    for (const instruction of dead.toReversed()) {
      if (liveness.isLive(instruction)) continue;
      const describe = (): string => `removed unused ${formatInstruction(instruction, fn, module.abi)}`;
      if (!permit('removed', instruction, describe)) liveness.keep(instruction);
    }

    const editor = new FunctionEditor(fn);
    for (const instruction of dead) if (!liveness.isLive(instruction)) editor.remove(instruction);
    editor.removeLocals(
      (local) => !liveness.mentioned.has(local) && permit('locals', fn.location, () => `removed unused ${local.name}`),
    );
    return editor.commit();
  },
});

class Liveness {
  /** The variables that live instructions mention. */
  readonly mentioned = new Set<Variable>();
  private readonly definitions: Definitions;
  private readonly needed: Uint8Array;
  /** Those without a result, which have no place in `needed`. */
  private readonly neededCalls = new Set<Instruction>();
  private readonly pending: Instruction[] = [];

  constructor(
    private readonly fn: IrFunction,
    { definitions, callees }: Analyses,
  ) {
    this.definitions = definitions;
    this.needed = new Uint8Array(fn.nameCount);
    for (const { statements, terminator } of fn.blocks) {
      for (const statement of statements) if (callees.hasEffect(statement)) this.keep(statement);
      this.keep(terminator);
    }
  }

  keep(root: Instruction): void {
    const result = resultOf(root);
    if (result) this.needed[result.id] = 1;
    else if (root.kind === 'call') this.neededCalls.add(root);
    for (let next: Instruction | undefined = root; next; next = this.pending.pop()) {
      forEachOperand(next, this.need);
      if (this.fn.locals.length > 0) forEachSymbol(next, this.mention);
    }
  }

  isLive(instruction: Phi | Statement): boolean {
    const result = resultOf(instruction);
    if (result) return this.needed[result.id] === 1;
    return instruction.kind !== 'call' || this.neededCalls.has(instruction);
  }

  deadInstructions(): (Phi | Statement)[] {
    const dead: (Phi | Statement)[] = [];
    for (const { phis, statements } of this.fn.blocks) {
      for (const phi of phis) if (!this.isLive(phi)) dead.push(phi);
      for (const statement of statements) if (!this.isLive(statement)) dead.push(statement);
    }
    return dead;
  }

  private readonly need = (operand: Operand): void => {
    if (operand.kind !== 'ssa' || this.needed[operand.id]) return;
    this.needed[operand.id] = 1;
    const definition = this.definitions.of(operand);
    if (definition) this.pending.push(definition);
  };

  private readonly mention = (symbol: Variable | FunctionAddress): void => {
    if (symbol.kind === 'variable') this.mentioned.add(symbol);
  };
}
