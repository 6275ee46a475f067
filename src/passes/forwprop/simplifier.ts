import { fold, foldComparison } from '../../ir/fold.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import { isComparison, mirrorOf, swapComparison } from '../../ir/operators.ts';
import { Sequence } from '../../ir/sequence.ts';
import {
  type Assign,
  assign,
  type BlockId,
  type Branch,
  branch,
  goto,
  type Instruction,
  type Phi,
  switchTarget,
} from '../../ir/statements.ts';
import { BOOL, compatible, isScalar } from '../../ir/types.ts';
import type { PassContext } from '../pass.ts';
import { soleArgument } from '../transforms/sole-argument.ts';
import type { UseGraph } from '../transforms/use-graph.ts';
import { AddressFolder, computesAddress } from './addresses.ts';
import { Matcher, type RuleIndex, type Subject } from './rules/matcher.ts';
import type { Rule } from './rules/rule.ts';
import { isQuotient } from './sums/quotients.ts';
import { isSumRoot } from './sums/region.ts';

/** Takes instructions off the worklist and makes one step on each: a copy, a constant, an address or a rule. */
export class Simplifier implements Subject {
  private readonly matcher: Matcher;
  private readonly addresses: AddressFolder;
  /** The instruction in hand. */
  private slot = 0;
  private instruction!: Instruction;

  constructor(
    private readonly graph: UseGraph,
    rules: RuleIndex,
    private readonly context: Pick<PassContext, 'permit'>,
    /** Leaves constants, addresses and branches alone. */
    private readonly rulesOnly: boolean,
  ) {
    this.matcher = new Matcher(rules, this, graph.analyses.fn.wrapv);
    this.addresses = new AddressFolder(graph, graph.analyses.abi);
  }

  /** Empties the worklist. Returns the slots of the sums, products and quotients that it left. */
  run(): number[] {
    const { graph } = this;
    const sums: number[] = [];
    for (this.slot = graph.worklist.take(); this.slot >= 0; this.slot = graph.worklist.take()) {
      const instruction = graph.at(this.slot);
      if (!instruction) continue;
      this.instruction = instruction;
      if (this.simplify(instruction) || instruction.kind !== 'assign') continue;
      if (isSumRoot(instruction) || isQuotient(instruction)) sums.push(this.slot);
    }
    return sums;
  }

  assignmentOf(operand: Operand): Assign | undefined {
    return this.graph.assignmentOf(operand);
  }

  dies(name: SsaName): boolean {
    return this.graph.useCount(name) === 1 && this.graph.inLoopOf(name, this.slot);
  }

  private simplify(instruction: Instruction): boolean {
    if (instruction.kind === 'assign') return this.simplifyAssignment(instruction);
    if (this.rulesOnly) return false;
    switch (instruction.kind) {
      case 'phi':
        return this.simplifyPhi(instruction);
      case 'branch':
        return this.simplifyBranch(instruction);
      case 'switch':
        return instruction.operand.kind === 'int' && this.jump(switchTarget(instruction, instruction.operand.value));
      default:
        return this.simplifyAddresses(instruction);
    }
  }

  private simplifyAssignment(statement: Assign): boolean {
    const { operator, operands, result } = statement;
    if (!this.rulesOnly) {
      if (isCopy(statement)) return this.propagate(operands[0], 'copies', 'propagated a copy');
      if (operands[0].kind !== 'ssa' && this.simplifyConstantOperand(statement)) return true;
    }
    return isScalar(result.type) && this.matcher.find(operator, result.type, operands, this.rewriteAssignment);
  }

  private simplifyConstantOperand(statement: Assign): boolean {
    const { operator, operands, result, location } = statement;
    const constant =
      operator === 'pointerAdd' && operands[0].kind === 'address'
        ? this.addresses.constantSum(statement)
        : fold(operator, result.type, operands, this.matcher.wrapv);
    if (constant) return this.propagate(constant, 'constants', 'folded a constant');
    if (operands[0].kind !== 'int' || operands[1]?.kind !== 'ssa') return false;
    const mirrored = mirrorOf(operator);
    return mirrored !== undefined && this.commute(assign(result, mirrored, operands.toReversed(), location));
  }

  private simplifyPhi(phi: Phi): boolean {
    const only = soleArgument(phi);
    return only !== undefined && this.propagate(only, 'copies', 'propagated the only value of a PHI');
  }

  private simplifyBranch({ comparison, left, right, ifTrue, ifFalse, location, probability }: Branch): boolean {
    if (left.kind !== 'ssa') {
      const outcome = foldComparison(comparison, left, right);
      if (outcome !== undefined) return this.jump(outcome ? ifTrue : ifFalse);
      if (left.kind === 'int' && right.kind === 'ssa')
        return this.commute(branch(swapComparison(comparison), right, left, ifTrue, ifFalse, location, probability));
    }
    return this.matcher.find(comparison, BOOL, [left, right], this.rewriteBranch);
  }

  private simplifyAddresses(instruction: Instruction): boolean {
    const folded = this.addresses.foldInto(instruction, this.slot);
    if (folded !== instruction) return this.replace(folded, 'addresses', 'folded an address into a reference');
    const value = instruction.kind === 'address-of' && this.addresses.valueOf(instruction);
    return value ? this.propagate(value, 'addresses', 'propagated an address') : false;
  }

  private readonly rewriteAssignment = (rule: Rule): boolean => {
    const sequence = new Sequence(this.graph.editor, this.instruction.location);
    const value = this.matcher.emit(rule, sequence);
    if (!this.permitRule(rule, sequence.statements.length - 1)) return false;
    this.graph.redefine(this.slot, value, sequence);
    return true;
  };

  /** A branch can hold only a comparison, so it takes the rules that give one or decide it. */
  private readonly rewriteBranch = (rule: Rule): boolean => {
    const { ifTrue, ifFalse, location, probability } = this.instruction as Branch;
    const sequence = new Sequence(this.graph.editor, location);
    const value = this.matcher.emit(rule, sequence);
    const test = sequence.statements.pop();
    let replacement: Instruction;
    if (value.kind === 'int') replacement = goto(value.value === 0n ? ifFalse : ifTrue, location);
    else if (test?.kind === 'assign' && test.result === value && isComparison(test.operator))
      replacement = branch(test.operator, test.operands[0], test.operands[1], ifTrue, ifFalse, location, probability);
    else return false;
    if (!this.permitRule(rule, sequence.statements.length)) return false;
    this.graph.replace(this.slot, replacement, sequence.statements);
    return true;
  };

  private permitRule({ group, name, text }: Rule, added: number): boolean {
    if (added > 0 && added > this.matcher.freed) return false;
    return this.context.permit(group, this.instruction, () => `${name}: ${text}`);
  }

  private propagate(value: Operand, counter: string, what: string): boolean {
    if (!this.context.permit(counter, this.instruction, what)) return false;
    this.graph.redefine(this.slot, value);
    return true;
  }

  private jump(to: BlockId): boolean {
    return this.replace(goto(to, this.instruction.location), 'branches', 'folded a constant condition');
  }

  private commute(replacement: Instruction): boolean {
    return this.replace(replacement, 'constants', 'moved a constant to the right');
  }

  private replace(replacement: Instruction, counter: string, what: string): boolean {
    if (!this.context.permit(counter, this.instruction, what)) return false;
    this.graph.replace(this.slot, replacement);
    return true;
  }
}

/** Whether there may be a step to make on an instruction while what it reads stays as it is. */
export function isWorthVisit(instruction: Instruction): boolean {
  switch (instruction.kind) {
    case 'load':
      return computesAddress(instruction.source);
    case 'store':
      return computesAddress(instruction.target);
    default:
      return instruction.kind !== 'goto';
  }
}

function isCopy({ operator, operands, result }: Assign): boolean {
  if (operator === 'copy') return true;
  return (operator === 'convert' || operator === 'reinterpret') && compatible(operands[0].type, result.type);
}
