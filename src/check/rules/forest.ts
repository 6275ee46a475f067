import { DEFAULT_ABI } from '../../ir/abi.ts';
import { fold } from '../../ir/fold.ts';
import { intConstant, type Operand, type SsaName } from '../../ir/operands.ts';
import { mirrorOf, type Operator } from '../../ir/operators.ts';
import { type Assign, assign } from '../../ir/statements.ts';
import { formatType } from '../../ir/text/format.ts';
import { compatible, type ScalarType, typeId } from '../../ir/types.ts';
import { Matcher, type RuleIndex, type Subject } from '../../passes/forwprop/rules/matcher.ts';
import type { Rule } from '../../passes/forwprop/rules/rule.ts';
import { application, type Letter, type RuleTerm } from '../../passes/forwprop/rules/terms.ts';
import type { Tree } from './instances.ts';

/** Terms as SSA names, for the pass's own matcher to rewrite. Terms that differ only by commuting are one name. */
export class Forest implements Subject {
  private readonly names = new Map<string, SsaName>();
  private readonly definitions = new Map<Operand, Assign>();
  private readonly matcher: Matcher;

  constructor(
    rules: RuleIndex,
    wrapv: boolean,
    private readonly unshared = true,
  ) {
    this.matcher = new Matcher(rules, this, wrapv);
  }

  assignmentOf(operand: Operand): Assign | undefined {
    return this.definitions.get(operand);
  }

  dies(): boolean {
    return this.unshared;
  }

  /** `replace` may put something else in the place of any subtree. */
  plant(tree: Tree, constants: readonly bigint[], replace = (_: Tree, planted: Operand): Operand => planted): Operand {
    if (tree.kind === 'variable') return replace(tree, this.name(tree.letter.name, tree.type, tree.letter.name));
    if (tree.kind === 'number') {
      const { term, type } = tree;
      return replace(tree, intConstant(type, term.kind === 'literal' ? term.value : constants[(term as Letter).slot]));
    }
    const operands = tree.operands.map((operand) => this.plant(operand, constants, replace));
    return replace(tree, this.operation(tree.operator, tree.type, operands));
  }

  operation(operator: Operator, type: ScalarType, operands: readonly Operand[]): Operand {
    if (operator === 'convert' && compatible(type, operands[0].type)) return operands[0];
    const constant = fold(operator, type, operands, this.matcher.wrapv);
    if (constant) return constant;
    const keys = operands.map(keyOf);
    const mirrored = mirrorOf(operator);
    if (mirrored && keys[0] > keys[1]) return this.operation(mirrored, type, operands.toReversed());
    const name = this.name(`${operator} ${keys.join()}`, type, '');
    this.definitions.set(name, assign(name, operator, operands));
    return name;
  }

  /** The result of a rule at the root of a term, or without `only` that of the first rule that applies. */
  rewrite(root: Operand, only?: Rule): Operand | undefined {
    const definition = this.assignmentOf(root);
    if (!definition) return undefined;
    let result: Operand | undefined;
    this.matcher.find(definition.operator, root.type as ScalarType, definition.operands, (rule) => {
      if (!only || rule === only) result = this.matcher.emit(rule, this);
      return result !== undefined;
    });
    return result;
  }

  /** Rewrites from the leaves up, as the pass does. The rules must be known to descend. */
  normalize(root: Operand): Operand {
    const definition = this.assignmentOf(root);
    if (!definition) return root;
    const operands = definition.operands.map((operand) => this.normalize(operand));
    const rebuilt = this.operation(definition.operator, root.type as ScalarType, operands);
    const next = this.rewrite(rebuilt);
    return next ? this.normalize(next) : rebuilt;
  }

  termOf(root: Operand, names: ReadonlyMap<string, string>): RuleTerm {
    if (root.kind === 'int') return { kind: 'literal', value: root.value };
    const definition = this.assignmentOf(root);
    if (!definition) return { kind: 'variable', name: names.get((root as SsaName).base) ?? '?', slot: 0 };
    const type: Letter = { kind: 'type', name: formatType(root.type, DEFAULT_ABI), slot: 0 };
    const operands = definition.operands.map((operand) => this.termOf(operand, names));
    return application(definition.operator, operands, definition.operator === 'convert' ? type : undefined);
  }

  private name(spelling: string, type: ScalarType, base: string): SsaName {
    const key = `${typeId(type)} ${spelling}`;
    const name = this.names.get(key) ?? { kind: 'ssa', type, id: this.names.size, base, version: -1, isDefault: false };
    this.names.set(key, name);
    return name;
  }
}

/** Numbers sort after names. */
function keyOf(operand: Operand): string {
  return operand.kind === 'int' ? `number ${operand.value} ${operand.type.bits}` : `name ${(operand as SsaName).id}`;
}
