/** Turns a polynomial back into statements, with as few multiplications as a greedy search finds. */

import {
  add,
  type Factor,
  type Monomial,
  monomial,
  multiply,
  type Polynomial,
  subtract,
  ZERO,
} from '../../../analysis/polynomial.ts';
import type { Abi } from '../../../ir/abi.ts';
import { gcd, isPowerOfTwo, lowestBit, magnitude } from '../../../ir/integers.ts';
import { addTo } from '../../../ir/maps.ts';
import { constantAddress, intConstant, type Operand, type SsaName } from '../../../ir/operands.ts';
import type { Sequence } from '../../../ir/sequence.ts';
import type { IntType } from '../../../ir/types.ts';
import { keyOf } from './expansion.ts';

/** `value * scale`, where the multiplication is not yet emitted. */
interface Summand {
  readonly value: Operand;
  readonly scale: bigint;
}

export class Factoring {
  private readonly converted = new Map<Factor['atom'], Operand>();

  constructor(
    private readonly sequence: Sequence,
    private readonly type: IntType,
    /** Names that stay anyway, by the key of their polynomials. */
    private readonly available: ReadonlyMap<string, SsaName>,
    private readonly abi: Abi,
    /** Keeps `x * 8`, whose overflow is undefined, where it would otherwise write `x << 3`. */
    private readonly keepsProducts: boolean,
  ) {}

  emit(polynomial: Polynomial): Operand {
    if (polynomial.terms.length === 0) return intConstant(this.type, polynomial.constant);
    const known = this.existing(polynomial);
    if (known) return known;
    const summands: Summand[] = [];
    const rest = this.extractCommonFactors(polynomial, summands);
    for (const group of groupByCoefficient(rest.terms)) summands.push(this.scaledSum(group));
    return this.sum(summands, rest.constant);
  }

  /** Takes out `a*c + b*c` as `(a + b) * c` while two terms share an atom, and returns what is left. */
  private extractCommonFactors(polynomial: Polynomial, summands: Summand[]): Polynomial {
    let rest = polynomial;
    for (let common = commonestFactor(rest); common; common = commonestFactor(rest)) {
      let left = quotientBy(rest, common);
      let right = monomial([common]);
      // `a*c + a*d + b*c + b*d` has the quotient `c + d` twice.
      const primitive = divided(left, contentOf(left));
      const cofactor = cofactorOf(primitive, rest);
      if (monomialsOf(cofactor).length > 1) [left, right] = [primitive, cofactor];
      rest = subtract(rest, multiply(left, right));
      const scale = contentOf(left) < 0n ? -1n : 1n;
      summands.push({ value: this.sequence.binary('mul', this.emit(divided(left, scale)), this.emit(right)), scale });
    }
    return rest;
  }

  private scaledSum(group: readonly Monomial[]): Summand {
    if (group.length === 1) {
      const [{ factors, coefficient }] = group;
      const known = this.existing(monomial(factors, magnitude(coefficient)));
      if (known) return { value: known, scale: coefficient < 0n ? -1n : 1n };
      return { value: this.product(factors), scale: coefficient };
    }
    const sum = { terms: group, constant: 0n };
    const scale = contentOf(sum);
    return { value: this.emit(divided(sum, scale)), scale };
  }

  private product(factors: readonly Factor[]): Operand {
    const known = this.existing(monomial(factors));
    if (known) return known;
    const last = this.atom(factors[factors.length - 1].atom);
    return factors.length === 1 ? last : this.sequence.binary('mul', this.product(factors.slice(0, -1)), last);
  }

  /** Starts with a summand that needs no negation of its own, if there is one. */
  private sum(summands: readonly Summand[], offset: bigint): Operand {
    const { sequence, type } = this;
    const leading =
      summands.find(({ scale }) => scale > 0n) ??
      (offset === 0n ? (summands.find(({ scale }) => scale !== -1n) ?? summands[0]) : undefined);
    let total = leading ? this.scaled(leading.value, leading.scale) : intConstant(type, offset);
    for (const summand of summands) {
      if (summand === leading) continue;
      const { value, scale } = summand;
      total = sequence.binary(scale < 0n ? 'sub' : 'add', total, this.scaled(value, magnitude(scale)));
    }
    return leading ? sequence.binary('add', total, offset) : total;
  }

  private scaled(value: Operand, scale: bigint): Operand {
    if (scale === 1n) return value;
    if (scale === -1n) return this.sequence.operation('neg', this.type, [value]);
    if (this.keepsProducts || !isPowerOfTwo(scale)) return this.sequence.binary('mul', value, scale);
    return this.sequence.binary('shl', value, lowestBit(scale));
  }

  private existing(polynomial: Polynomial): Operand | undefined {
    const name = this.available.size > 0 ? this.available.get(keyOf(polynomial)) : undefined;
    return name && this.atom(name);
  }

  private atom(atom: Factor['atom']): Operand {
    const value =
      this.converted.get(atom) ??
      this.sequence.convert(atom.kind === 'ssa' ? atom : constantAddress(atom, this.abi), this.type);
    this.converted.set(atom, value);
    return value;
  }
}

/** The terms, and the constant as one with no factors. */
function monomialsOf({ terms, constant }: Polynomial): readonly Monomial[] {
  return constant === 0n ? terms : [...terms, { factors: [], coefficient: constant }];
}

/** The atom in the most terms, if it is in more than one. */
function commonestFactor({ terms }: Polynomial): Factor | undefined {
  if (terms.every(({ factors }) => factors.length === 1)) return undefined;
  let best: Factor | undefined;
  let most = 1;
  for (const factor of terms.flatMap(({ factors }) => factors)) {
    const count = terms.filter(({ factors }) => factors.some(({ key }) => key === factor.key)).length;
    if (count > most) [best, most] = [factor, count];
  }
  return best;
}

/** `dividend / divisor`, if that is whole. */
function divideMonomial(dividend: Monomial, divisor: Monomial): Polynomial | undefined {
  if (dividend.coefficient % divisor.coefficient !== 0n) return undefined;
  const factors = dividend.factors.slice();
  for (const { key } of divisor.factors) {
    const at = factors.findIndex((factor) => factor.key === key);
    if (at < 0) return undefined;
    factors.splice(at, 1);
  }
  return monomial(factors, dividend.coefficient / divisor.coefficient);
}

/** The terms that hold a factor, divided by it. */
function quotientBy({ terms }: Polynomial, factor: Factor): Polynomial {
  const divisor = { factors: [factor], coefficient: 1n };
  return terms.reduce((sum, term) => add(sum, divideMonomial(term, divisor) ?? ZERO), ZERO);
}

/** A polynomial whose product with `divisor` is made of terms of `whole`. */
function cofactorOf(divisor: Polynomial, whole: Polynomial): Polynomial {
  const parts = monomialsOf(divisor);
  let cofactor = ZERO;
  let rest = whole;
  for (const term of monomialsOf(whole)) {
    const candidate = divideMonomial(term, parts[0]);
    const without = candidate && subtract(rest, multiply(candidate, divisor));
    if (!without || monomialsOf(without).length !== monomialsOf(rest).length - parts.length) continue;
    cofactor = add(cofactor, candidate);
    rest = without;
  }
  return cofactor;
}

/** The greatest number that divides every coefficient, negative when they all are. */
function contentOf(polynomial: Polynomial): bigint {
  const coefficients = monomialsOf(polynomial).map(({ coefficient }) => coefficient);
  const divisor = coefficients.reduce(gcd, 0n);
  return coefficients.every((coefficient) => coefficient < 0n) ? -divisor : divisor;
}

function divided({ terms, constant }: Polynomial, divisor: bigint): Polynomial {
  return {
    terms: terms.map(({ factors, coefficient }) => ({ factors, coefficient: coefficient / divisor })),
    constant: constant / divisor,
  };
}

/** Terms share a multiplication when their coefficients differ by a power of two, and a shift when they are equal. */
function groupByCoefficient(terms: readonly Monomial[]): Monomial[][] {
  const groups = new Map<bigint | Monomial, Monomial[]>();
  for (const term of terms) {
    const size = magnitude(term.coefficient);
    const key = size === 1n ? term : isPowerOfTwo(size) ? size : size / (size & -size);
    addTo(groups, key, term);
  }
  return [...groups.values()];
}
