/** Finds the rules whose patterns fit an operation. A pattern that does not fit allocates nothing. */
import { intConstant, type Operand, type SsaName, sameOperand } from '../../../ir/operands.ts';
import {
  type Comparison,
  invertComparison,
  isComparison,
  OPERATORS,
  type Operator,
  swapComparison,
} from '../../../ir/operators.ts';
import type { Sequence } from '../../../ir/sequence.ts';
import type { Assign } from '../../../ir/statements.ts';
import { DOUBLE, isScalar, type ScalarType, wrap } from '../../../ir/types.ts';
import { admits, type Bindings, build, isComparisonName, isShift, numberOf, ROOT_TYPE, type Rule } from './rule.ts';
import { type Application, application, type Letter, type RuleTerm } from './terms.ts';

/** The code that patterns are matched against. */
export interface Subject {
  assignmentOf(operand: Operand): Assign | undefined;
  /** Whether a name's statement goes away once the root no longer reads it. */
  dies(name: SsaName): boolean;
}

/** A rule with its pattern's operands in one of their orders. */
interface Variant {
  readonly rule: Rule;
  readonly pattern: Application;
}

/** What an operand looks like from above. */
type Shape = Operator | 'number' | 'other';

/** Every order of the operands that means the same, the written one first. */
export function commutedForms(term: RuleTerm): RuleTerm[] {
  if (term.kind !== 'application') return [term];
  let lists: RuleTerm[][] = [[]];
  for (const operand of term.operands) {
    const forms = commutedForms(operand);
    lists = lists.flatMap((list) => forms.map((form) => [...list, form]));
  }
  const forms = lists.map((operands) => application(term.operator, operands, term.type));
  const operator = term.operator as Operator;
  if (!isComparisonName(operator) && !isComparison(operator) && !OPERATORS[operator].commutative) return forms;
  const mirrored = isComparison(operator) ? swapComparison(operator) : operator;
  return [...forms, ...lists.map((operands) => application(mirrored, operands.toReversed(), undefined, true))];
}

export function operatorFits(wanted: string, operator: Operator): boolean {
  if (wanted === 'cmp') return isComparison(operator);
  return wanted === 'eqne' ? operator === 'eq' || operator === 'ne' : wanted === operator;
}

function shapeFits(term: RuleTerm | undefined, shape: Shape): boolean {
  if (term === undefined || term.kind === 'variable') return true;
  return term.kind === 'application' ? operatorFits(term.operator, shape as Operator) : shape === 'number';
}

/** The patterns that can fit an operator over operands of two shapes. Each list is made when first asked for. */
export class RuleIndex {
  private readonly lists = new Map<Operator, Map<Shape, Map<Shape, readonly Variant[]>>>();
  private readonly variants = new Map<Operator, readonly Variant[]>();

  constructor(private readonly rules: readonly Rule[]) {}

  candidates(operator: Operator, first: Shape, second: Shape): readonly Variant[] {
    return this.lists.get(operator)?.get(first)?.get(second) ?? this.select(operator, first, second);
  }

  private select(operator: Operator, first: Shape, second: Shape): readonly Variant[] {
    const list = this.variantsOf(operator).filter(
      ({ pattern: { operands } }) => shapeFits(operands[0], first) && shapeFits(operands[1], second),
    );
    const byFirst = this.lists.get(operator) ?? new Map();
    this.lists.set(operator, byFirst.set(first, (byFirst.get(first) ?? new Map()).set(second, list)));
    return list;
  }

  private variantsOf(operator: Operator): readonly Variant[] {
    const mirrored = isComparison(operator) ? swapComparison(operator) : operator;
    const variants =
      this.variants.get(operator) ??
      this.rules
        .filter(({ pattern }) => operatorFits(pattern.operator, operator) || pattern.operator === mirrored)
        .flatMap((rule) => commutedForms(rule.pattern).map((pattern) => ({ rule, pattern: pattern as Application })))
        .filter(({ pattern }) => operatorFits(pattern.operator, operator));
    this.variants.set(operator, variants);
    return variants;
  }
}

const LETTERS = 26;

/** Its bindings are those of the last match. */
export class Matcher implements Bindings {
  readonly types = new Array<ScalarType>(LETTERS);
  readonly constants = new Array<bigint>(LETTERS);
  comparison: Comparison = 'eq';
  private readonly operands = new Array<Operand>(LETTERS);
  /** A bit for each slot that is bound. */
  private bound = 0;
  /** The statements that matched under the root, and for each the index of the one above it, or -1. */
  private readonly inner: SsaName[] = [];
  private readonly parents: number[] = [];
  private innerCount = 0;

  constructor(
    private readonly index: RuleIndex,
    private readonly subject: Subject,
    readonly wrapv: boolean,
  ) {}

  /** Offers each rule that applies to `take`, in the table's order, until it takes one. */
  find(operator: Operator, type: ScalarType, operands: readonly Operand[], take: (rule: Rule) => boolean): boolean {
    const second = operands.length > 1 ? this.shapeOf(operands[1]) : 'other';
    const candidates = this.index.candidates(operator, this.shapeOf(operands[0]), second);
    for (let at = 0; at < candidates.length; at++) {
      const { rule, pattern } = candidates[at];
      this.bound = 0;
      this.innerCount = 0;
      if (!this.matchOperation(pattern, operator, type, operands, -1)) continue;
      this.types[ROOT_TYPE] = type;
      if (this.addsTrap(rule)) continue;
      if ((!rule.condition || numberOf(rule.condition, this) !== 0n) && take(rule)) return true;
    }
    return false;
  }

  /** The opposite of a quiet comparison of floats, such as `UNLT`, can be one that raises an exception on a NaN. */
  private addsTrap({ result }: Rule): boolean {
    if (result.kind !== 'application' || result.operator !== 'inverse') return false;
    return (
      !OPERATORS[this.comparison].mayTrap && OPERATORS[invertComparison(this.comparison, DOUBLE)].mayTrap !== undefined
    );
  }

  /** Adds the statements of a rule's result to `sequence`, and returns its value. */
  emit(rule: Rule, sequence: Pick<Sequence, 'operation'>): Operand {
    return build<Operand>(rule.result, this.types[ROOT_TYPE], this, {
      variable: ({ slot }) => this.operands[slot],
      number: (term, type) => intConstant(type, numberOf(term, this)),
      operation: (operator, type, operands) => sequence.operation(operator, type, operands),
    });
  }

  /** How many of the matched statements go away with the root. */
  get freed(): number {
    let dying = 0;
    let count = 0;
    for (let at = 0; at < this.innerCount; at++) {
      const parent = this.parents[at];
      if ((parent >= 0 && !(dying & (1 << parent))) || !this.subject.dies(this.inner[at])) continue;
      dying |= 1 << at;
      count++;
    }
    return count;
  }

  get unshared(): boolean {
    return this.freed === this.innerCount;
  }

  private shapeOf(operand: Operand): Shape {
    return operand.kind === 'int' ? 'number' : (this.subject.assignmentOf(operand)?.operator ?? 'other');
  }

  private matchOperation(
    pattern: Application,
    operator: Operator,
    type: ScalarType,
    operands: readonly Operand[],
    place: number,
  ): boolean {
    if (pattern.operator !== operator) {
      if (!operatorFits(pattern.operator, operator)) return false;
      this.comparison = pattern.swapped ? swapComparison(operator as Comparison) : (operator as Comparison);
    } else if (pattern.type) {
      if (!this.bindType(pattern.type as Letter, type)) return false;
    } else if (isShift(operator)) {
      // Conditions compute with counts, so they never see one that makes the shift undefined.
      const count = operands[1];
      if (count.kind === 'int' && (count.value < 0n || count.value >= type.bits)) return false;
    } else if ((operator === 'div' || operator === 'rem') && operands[1].kind === 'int' && operands[1].value === 0n) {
      // A program that divides by a plain zero means to trap.
      return false;
    }
    for (let at = 0; at < operands.length; at++) {
      if (!this.matchOperand(pattern.operands[at], operands[at], place)) return false;
    }
    return true;
  }

  private matchOperand(term: RuleTerm, operand: Operand, parent: number): boolean {
    if (term.kind === 'literal') {
      return (
        operand.kind === 'int' && operand.value === (term.value < 0n ? wrap(term.value, operand.type) : term.value)
      );
    }
    if (term.kind !== 'application') return this.bindOperand(term, operand);
    const definition = this.subject.assignmentOf(operand);
    if (!definition) return false;
    const { operator, result, operands } = definition;
    const place = this.innerCount++;
    this.inner[place] = result;
    this.parents[place] = parent;
    return isScalar(result.type) && this.matchOperation(term, operator, result.type, operands, place);
  }

  private bindOperand(letter: Letter, operand: Operand): boolean {
    const { slot } = letter;
    if (this.bound & (1 << slot)) return sameOperand(this.operands[slot], operand);
    if (letter.kind === 'constant') {
      if (operand.kind !== 'int') return false;
      this.constants[slot] = operand.value;
    }
    this.operands[slot] = operand;
    return isScalar(operand.type) && this.bindType(letter, operand.type);
  }

  private bindType(letter: Letter, type: ScalarType): boolean {
    const { slot } = letter;
    if (this.bound & (1 << slot)) return this.types[slot] === type;
    this.bound |= 1 << slot;
    this.types[slot] = type;
    return admits(letter, type);
  }
}
