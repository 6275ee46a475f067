/** A pattern at each choice of types that the matcher would accept. */
import { type Comparison, isComparison, largestCount, OPERATORS, type Operator } from '../../ir/operators.ts';
import { BOOL, DOUBLE, fits, type IntegralType, intType, pointerType, type ScalarType, VOID } from '../../ir/types.ts';
import { operatorFits } from '../../passes/forwprop/rules/matcher.ts';
import {
  admits,
  type Bindings,
  build,
  isComparisonName,
  isShift,
  ROOT_TYPE,
  type Rule,
} from '../../passes/forwprop/rules/rule.ts';
import type { Application, Letter, RuleTerm } from '../../passes/forwprop/rules/terms.ts';

/** A term with a type at each node. A number is a term that mentions no variable. */
export type Tree =
  | { readonly kind: 'variable'; readonly type: ScalarType; readonly letter: Letter }
  | { readonly kind: 'number'; readonly type: IntegralType; readonly term: RuleTerm }
  | {
      readonly kind: 'operation';
      readonly type: ScalarType;
      readonly operator: Operator;
      readonly operands: readonly Tree[];
    };

interface Choices {
  readonly types: readonly ScalarType[];
  readonly comparison: Comparison | undefined;
}

export interface Typing extends Choices {
  readonly tree: Tree;
}

export interface Instance {
  readonly pattern: Tree;
  readonly result: Tree;
  /** Its constants are for the checker to fill in. */
  readonly bindings: Bindings & { readonly constants: bigint[] };
}

const COMPARISONS = (Object.keys(OPERATORS) as Operator[]).filter(isComparison);

/** Enumerates the types of a pattern's nodes from integers and pointers of some widths, and `double`. */
export class Typings {
  private readonly all: readonly ScalarType[];
  private readonly truthTypes: readonly ScalarType[];
  /** Only a count's value matters, and this type has every count that is in range and some that are not. */
  private readonly countType: ScalarType;

  constructor(widths: readonly number[]) {
    const widest = Math.max(...widths);
    const integers = widths.flatMap((bits) => [intType(bits, true), intType(bits, false)]);
    this.all = [...new Set([...integers, BOOL, pointerType(VOID, widest), DOUBLE])];
    this.truthTypes = [...new Set([BOOL, intType(Math.min(...widths), true), intType(widest, true)])];
    this.countType = intType(widest, true);
  }

  *of(pattern: Application): Generator<Typing> {
    for (const type of this.all) {
      const types: ScalarType[] = [];
      types[ROOT_TYPE] = type;
      yield* this.at(pattern, type, { types, comparison: undefined });
    }
  }

  private *at(term: RuleTerm, type: ScalarType, chosen: Choices): Generator<Typing> {
    if (term.kind === 'application') yield* this.ofApplication(term, type, chosen);
    else if (term.kind === 'literal') {
      if (type.kind !== 'float' && (term.value < 0n || fits(term.value, type)))
        yield { ...chosen, tree: { kind: 'number', type, term } };
    } else {
      const bound = bind(term, type, chosen);
      const tree: Tree =
        term.kind === 'constant'
          ? { kind: 'number', type: type as IntegralType, term }
          : { kind: 'variable', type, letter: term };
      if (bound) yield { ...bound, tree };
    }
  }

  private *ofApplication(term: Application, type: ScalarType, before: Choices): Generator<Typing> {
    const chosen = term.type ? bind(term.type as Letter, type, before) : before;
    if (!chosen) return;
    const named = isComparisonName(term.operator);
    const operators = named
      ? COMPARISONS.filter((one) => operatorFits(term.operator, one))
      : [term.operator as Operator];
    for (const operator of operators) {
      if (isComparison(operator) && !this.truthTypes.includes(type)) return;
      const comparison = named ? (operator as Comparison) : chosen.comparison;
      for (const types of this.operandTypes(operator, type)) {
        for (const [operands, after] of this.ofOperands(term.operands, types, { ...chosen, comparison }))
          yield { ...after, tree: { kind: 'operation', type, operator, operands } };
      }
    }
  }

  private *ofOperands(
    terms: readonly RuleTerm[],
    types: readonly ScalarType[],
    chosen: Choices,
  ): Generator<[Tree[], Choices]> {
    if (terms.length === 0) return yield [[], chosen];
    for (const first of this.at(terms[0], types[0], chosen)) {
      for (const [rest, after] of this.ofOperands(terms.slice(1), types.slice(1), first))
        yield [[first.tree, ...rest], after];
    }
  }

  private operandTypes(operator: Operator, result: ScalarType): ScalarType[][] {
    const { arity, typeError } = OPERATORS[operator];
    const lists = this.all.flatMap((type) => {
      if (operator === 'select') return [[type, result, result]];
      if (isShift(operator)) return [[type, this.countType]];
      return [operator === 'pointerAdd' ? [result, type] : new Array<ScalarType>(arity).fill(type)];
    });
    return lists.filter((types) => !typeError(result, types));
  }
}

function bind(letter: Letter, type: ScalarType, chosen: Choices): Choices | undefined {
  if (!admits(letter, type) || (chosen.types[letter.slot] ?? type) !== type) return undefined;
  const types = chosen.types.slice();
  types[letter.slot] = type;
  return { types, comparison: chosen.comparison };
}

/** Each typing with and without `-fwrapv`, where that makes a difference. */
export function* instancesOf(rule: Rule, typings: Typings): Generator<Instance> {
  for (const { tree: pattern, types, comparison = 'eq' } of typings.of(rule.pattern)) {
    const bindings = { types, comparison, constants: [], wrapv: false, unshared: true };
    const result = build<Tree>(rule.result, pattern.type, bindings, {
      variable: (letter) => ({ kind: 'variable', type: types[letter.slot], letter }),
      number: (term, type) => ({ kind: 'number', type, term }),
      operation: (operator, type, operands) => ({ kind: 'operation', type, operator, operands }),
    });
    yield { pattern, result, bindings };
    const mayOverflow = [pattern, result].flatMap(nodesOf).some((node) => {
      if (node.kind !== 'operation' || node.type.kind !== 'int' || !node.type.signed) return false;
      return ['neg', 'abs', 'add', 'sub', 'mul', 'div', 'exactDiv', 'rem'].includes(node.operator);
    });
    if (mayOverflow) yield { pattern, result, bindings: { ...bindings, wrapv: true } };
  }
}

/** The root first. */
export function nodesOf(tree: Tree): Tree[] {
  return tree.kind === 'operation' ? [tree, ...tree.operands.flatMap(nodesOf)] : [tree];
}

/** The distinct variables or constants of a pattern. */
export function lettersOf(pattern: Tree, kind: Letter['kind']): Letter[] {
  const letters = nodesOf(pattern).flatMap((node) => {
    const term = node.kind === 'variable' ? node.letter : node.kind === 'number' ? node.term : undefined;
    return term?.kind === kind ? [term] : [];
  });
  return [...new Map(letters.map((letter) => [letter.slot, letter])).values()];
}

/** The constants that a pattern shifts by, each with the width that the matcher holds it below. */
export function shiftCountsOf(pattern: Tree): { slot: number; largest: number }[] {
  return nodesOf(pattern).flatMap((node) => {
    if (node.kind !== 'operation' || !isShift(node.operator)) return [];
    const count = node.operands[1];
    return count.kind === 'number' && count.term.kind === 'constant'
      ? [{ slot: count.term.slot, largest: largestCount(node.operator, node.type.bits) }]
      : [];
  });
}
