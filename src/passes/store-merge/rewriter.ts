/** Emits recipes, and removes the code that only fed what they replace. */
import type { Analyses } from '../../analysis/analyses.ts';
import { pointerTo } from '../../ir/abi.ts';
import { decompose } from '../../ir/access.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import type { Location } from '../../ir/errors.ts';
import type { IrFunction } from '../../ir/module.ts';
import { constantAddress, dereference, type Operand, type Reference, type SsaName } from '../../ir/operands.ts';
import { Sequence } from '../../ir/sequence.ts';
import { addressOf, type Statement } from '../../ir/statements.ts';
import { type Type, UINT8 } from '../../ir/types.ts';
import { forEachOperand } from '../../ir/walk.ts';
import type { Address } from './places.ts';
import type { Recipe, WideLoad } from './recipes.ts';

export class Rewriter {
  private readonly editor: FunctionEditor;
  /** How many uses each of the original's removable names has gained or lost. */
  private readonly gained = new Map<SsaName, number>();
  private readonly replaced = new Set<Statement>();

  constructor(private readonly analyses: Analyses) {
    this.editor = new FunctionEditor(analyses.fn);
  }

  sequence(location: Location | undefined): Sequence {
    return new Sequence(this.editor, location);
  }

  /** Computes a recipe in `code`, apart from its loads, which go to their own places. */
  emit(recipe: Recipe, code: Sequence): Operand {
    switch (recipe.kind) {
      case 'given':
        return recipe.operand;
      case 'load':
        return this.emitLoad(recipe);
      case 'operation': {
        const operands = recipe.ingredients.map((ingredient) => this.emit(ingredient, code));
        return code.operation(recipe.operator, recipe.type, operands);
      }
    }
  }

  /** A `MEM` holds one index, so `code` adds any others to the pointer. */
  reference({ near, offset, align }: Address, type: Type, code: Sequence): Reference {
    const { abi } = this.analyses;
    const { base, terms, bitOffset } = decompose(near.reference);
    let pointer = base.kind === 'variable' || base.kind === 'string' ? constantAddress(base, abi) : base;
    for (const { index, stride } of terms.slice(0, -1)) {
      const result = this.editor.newName(pointerTo(UINT8, abi));
      code.push(addressOf(result, { ...dereference(UINT8, pointer, 0, 1, abi), index, scale: stride }, code.location));
      pointer = result;
    }
    const reference = dereference(type, pointer, offset + (bitOffset - near.extent.bitOffset) / 8, align, abi);
    const last = terms.at(-1);
    return last ? { ...reference, index: last.index, scale: last.stride } : reference;
  }

  insertAfter(statement: Statement, { statements }: Sequence): void {
    this.countUses(statements, 1);
    this.editor.insertAfter(statement, statements);
  }

  replace(statement: Statement, replacement: readonly Statement[]): void {
    this.countUses([statement], -1);
    this.countUses(replacement, 1);
    this.replaced.add(statement);
    this.editor.replace(statement, replacement);
  }

  commit(): IrFunction {
    const { definitions } = this.analyses;
    const pending = [...this.gained.keys()];
    const revisit = (operand: Operand): unknown => this.isRemovable(operand) && pending.push(operand);
    for (let name = pending.pop(); name; name = pending.pop()) {
      const definition = definitions.of(name) as Statement;
      if (this.replaced.has(definition) || this.analyses.uses.count(name) + (this.gained.get(name) ?? 0) > 0) continue;
      this.replace(definition, []);
      forEachOperand(definition, revisit);
    }
    return this.editor.commit();
  }

  private emitLoad({ address, type, before }: WideLoad): Operand {
    const code = this.sequence(before.location);
    const value = code.load(this.reference(address, type, code));
    this.countUses(code.statements, 1);
    this.editor.insertBefore(before, code.statements);
    return value;
  }

  private countUses(statements: readonly Statement[], change: number): void {
    const count = (operand: Operand): void => {
      if (this.isRemovable(operand)) this.gained.set(operand, (this.gained.get(operand) ?? 0) + change);
    };
    for (const statement of statements) forEachOperand(statement, count);
  }

  private isRemovable(operand: Operand): operand is SsaName {
    const definition = this.analyses.definitions.of(operand);
    if (definition?.kind === 'load') return !definition.volatile;
    return definition?.kind === 'assign' || definition?.kind === 'address-of';
  }
}
