/** Soundness at real widths, by SMT. Constants are unknowns too, so conditions and computed numbers become formulas. */
import { bitLength, magnitude } from '../../ir/integers.ts';
import { type Comparison, fromBits, isComparison, type Operator, type Value } from '../../ir/operators.ts';
import { BOOL, type IntegralType } from '../../ir/types.ts';
import { numberOf, operatorOf, type Rule, typeNamed } from '../../passes/forwprop/rules/rule.ts';
import { type Application, type Letter, mentions, type RuleTerm } from '../../passes/forwprop/rules/terms.ts';
import { BitVectors } from '../smt/bit-vectors.ts';
import { encodeComparison, encodeOperator, type Outcome } from '../smt/operators.ts';
import { ask, type Solver } from '../smt/script.ts';
import type { Term } from '../smt/terms.ts';
import { describeCase } from './exhaustive.ts';
import { type Instance, instancesOf, lettersOf, nodesOf, type Tree, Typings } from './instances.ts';

export type WidthVerdict =
  { readonly kind: 'sound' | 'unknown' | 'inapplicable' } | { readonly kind: 'unsound'; readonly reason: string };

/** Checks each instance whose widest type has `bits` bits, and whose other types have any of the narrower `widths`. */
export async function checkAtWidth(
  rule: Rule,
  bits: number,
  widths: readonly number[],
  solver: Solver,
  timeLimit: number,
): Promise<WidthVerdict> {
  const terms = new BitVectors();
  const encoders = [...instancesOf(rule, new Typings(widths.filter((width) => width <= bits)))]
    .filter(({ pattern }) => nodesOf(pattern).some(({ type }) => type.bits === bits))
    .map((instance) => new InstanceEncoder(terms, instance, rule))
    .filter((encoder) => encoder.applies() !== terms.false);
  if (encoders.length === 0) return { kind: 'inapplicable' };
  const failures = encoders.map((encoder) => encoder.failure());
  const wanted = [...new Set([...failures, ...encoders.flatMap(({ unknowns }) => [...unknowns.values()])])];
  const answer = await ask(solver, { formula: terms.any(failures), wanted, timeLimit });
  if (answer.kind !== 'satisfiable') return { kind: answer.kind === 'unknown' ? 'unknown' : 'sound' };
  const { instance, unknowns } = encoders[failures.findIndex((failure) => answer.model.get(failure) === 1n)];
  const values: Value[] = [];
  for (const [slot, unknown] of unknowns)
    values[slot] = fromBits(answer.model.get(unknown) ?? 0n, instance.bindings.types[slot]);
  return { kind: 'unsound', reason: `it is wrong with ${describeCase(instance, values)}` };
}

function literalBits(term: RuleTerm): number {
  if (term.kind === 'application') return Math.max(0, ...term.operands.map(literalBits));
  return term.kind === 'literal' ? bitLength(magnitude(term.value)) : 0;
}

class InstanceEncoder {
  readonly unknowns = new Map<number, Term>();
  /** Exact numbers have this type, which holds a product of two constants or one shifted by a count that is in range. */
  private readonly wide: IntegralType;

  constructor(
    private readonly terms: BitVectors,
    readonly instance: Instance,
    private readonly rule: Rule,
  ) {
    const { pattern, bindings } = instance;
    const widest = Math.max(...nodesOf(pattern).map(({ type }) => type.bits));
    const literal = Math.max(literalBits(rule.result), rule.condition ? literalBits(rule.condition) : 0);
    this.wide = { ...BOOL, bits: widest + Math.max(widest, literal) + 2, signed: true };
    for (const { slot } of [...lettersOf(pattern, 'variable'), ...lettersOf(pattern, 'constant')])
      this.unknowns.set(slot, terms.symbol(`letter${slot}`, bindings.types[slot].bits));
  }

  applies(): Term {
    return this.rule.condition ? this.truth(this.rule.condition) : this.terms.true;
  }

  failure(): Term {
    const { terms, instance } = this;
    const before = this.tree(instance.pattern);
    const after = this.tree(instance.result);
    const differs = terms.or(after.undefinedIf, terms.not(terms.equal(before.value, after.value)));
    return terms.and(this.applies(), terms.not(before.undefinedIf), differs);
  }

  private tree(tree: Tree): Outcome {
    const { terms } = this;
    if (tree.kind === 'variable') return { value: this.unknown(tree.letter), undefinedIf: terms.false };
    if (tree.kind === 'number')
      return { value: terms.resize(this.number(tree.term), tree.type.bits, true), undefinedIf: terms.false };
    const parts = tree.operands.map((operand) => this.tree(operand));
    const signature = {
      result: tree.type,
      operands: tree.operands.map(({ type }) => type),
      wrapv: this.instance.bindings.wrapv,
    };
    const operands = parts.map(({ value }) => value);
    const { value, undefinedIf } = encodeOperator(terms, tree.operator, operands, signature);
    return { value, undefinedIf: terms.or(undefinedIf, ...parts.map((part) => part.undefinedIf)) };
  }

  private unknown({ slot }: Letter): Term {
    return this.unknowns.get(slot) as Term;
  }

  private truth(term: RuleTerm): Term {
    return this.terms.not(this.terms.isZero(this.number(term)));
  }

  /** As `numberOf`, for constants that are not known. */
  private number(term: RuleTerm): Term {
    const { terms, wide } = this;
    const { bindings } = this.instance;
    if (!mentions(term, 'constant')) return terms.constant(numberOf(term, bindings), wide.bits);
    if (term.kind !== 'application') {
      const { signed } = bindings.types[(term as Letter).slot] as IntegralType;
      return terms.resize(this.unknown(term as Letter), wide.bits, signed);
    }
    const test = this.test(term);
    if (test) return terms.ite(test, terms.constant(1n, wide.bits), terms.constant(0n, wide.bits));
    const operands = term.operands.map((operand) => this.number(operand));
    if (term.type) {
      const { bits, signed } = typeNamed(term.type, bindings);
      return terms.resize(terms.resize(operands[0], bits, true), wide.bits, signed);
    }
    // A logarithm is only taken of a power of two.
    const operator = term.operator === 'log2' ? 'ctz' : (term.operator as Operator);
    return encodeOperator(terms, operator, operands, { result: wide, operands: [wide, wide], wrapv: true }).value;
  }

  /** Undefined for a term that is a number, not a question. */
  private test(term: Application): Term | undefined {
    const { terms, wide } = this;
    const { bindings } = this.instance;
    const [first, second] = term.operands;
    switch (term.operator) {
      case 'both':
        return terms.and(this.truth(first), this.truth(second));
      case 'either':
        return terms.or(this.truth(first), this.truth(second));
      case 'isFalse':
        return terms.not(this.truth(first));
      case 'fits': {
        const { min, max } = typeNamed(second, bindings);
        return terms.between(this.number(first), min, max, true);
      }
      case 'isPowerOfTwo': {
        const number = this.number(first);
        const single = terms.isZero(terms.bitwise('bvand', number, terms.add(number, -1n)));
        return terms.and(single, terms.less(terms.constant(0n, wide.bits), number, true));
      }
      default: {
        const operator = operatorOf(term, BOOL, bindings);
        if (!isComparison(operator)) return undefined;
        return encodeComparison(terms, operator as Comparison, this.number(first), this.number(second), wide);
      }
    }
  }
}
