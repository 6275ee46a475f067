/** Polynomials with whole coefficients over SSA names and the addresses of objects. */
import { greatest, least } from '../ir/integers.ts';
import type { SsaName, StringLiteral, Variable } from '../ir/operands.ts';
import { isIntegral } from '../ir/types.ts';

/** A name stands for its value, read with its own signedness; an object stands for its address. */
export interface Factor {
  /** The same for atoms that are known to be equal, and negative for an object. */
  readonly key: number;
  readonly atom: SsaName | Variable | StringLiteral;
}

export interface Monomial {
  /** In ascending order of key; never empty. */
  readonly factors: readonly Factor[];
  readonly coefficient: bigint;
}

/** The terms are sorted and none is zero, so equal polynomials are spelled alike. */
export interface Polynomial {
  readonly terms: readonly Monomial[];
  readonly constant: bigint;
}

/** The least and the greatest value that something can have. An integer type is one. */
export interface MinMax {
  readonly min: bigint;
  readonly max: bigint;
}

export const ZERO: Polynomial = { terms: [], constant: 0n };

export function constant(value: bigint): Polynomial {
  return { terms: ZERO.terms, constant: value };
}

export function monomial(factors: readonly Factor[], coefficient = 1n): Polynomial {
  return factors.length === 0 ? constant(coefficient) : { terms: [{ factors, coefficient }], constant: 0n };
}

export function ofName(name: SsaName): Polynomial {
  return monomial([{ key: name.id, atom: name }]);
}

export function constantValue(polynomial: Polynomial): bigint | undefined {
  return polynomial.terms.length === 0 ? polynomial.constant : undefined;
}

/** The name or object that a polynomial consists of, apart from its constant. */
export function soleFactor({ terms }: Polynomial): Factor | undefined {
  const isSole = terms.length === 1 && terms[0].coefficient === 1n && terms[0].factors.length === 1;
  return isSole ? terms[0].factors[0] : undefined;
}

/** The name that a polynomial consists of, if it is nothing more. */
export function soleName(polynomial: Polynomial): SsaName | undefined {
  const atom = polynomial.constant === 0n ? soleFactor(polynomial)?.atom : undefined;
  return atom?.kind === 'ssa' ? atom : undefined;
}

export function namesIn({ terms }: Polynomial): SsaName[] {
  return terms.flatMap(({ factors }) => factors.flatMap(({ atom }) => (atom.kind === 'ssa' ? [atom] : [])));
}

/** `a + b * scale`. */
export function add(a: Polynomial, b: Polynomial, scale = 1n): Polynomial {
  const sum = a.constant + b.constant * scale;
  if (b.terms.length === 0) return { terms: a.terms, constant: sum };
  const terms: Monomial[] = [];
  let next = 0;
  for (const { factors, coefficient: added } of b.terms) {
    while (next < a.terms.length && compareFactors(a.terms[next].factors, factors) < 0) terms.push(a.terms[next++]);
    const shared = next < a.terms.length && compareFactors(a.terms[next].factors, factors) === 0;
    const coefficient = (shared ? a.terms[next++].coefficient : 0n) + added * scale;
    if (coefficient !== 0n) terms.push({ factors, coefficient });
  }
  while (next < a.terms.length) terms.push(a.terms[next++]);
  return { terms, constant: sum };
}

export function subtract(a: Polynomial, b: Polynomial): Polynomial {
  return add(a, b, -1n);
}

export function multiply(a: Polynomial, b: Polynomial): Polynomial {
  let product = add(ZERO, a, b.constant);
  for (const { factors, coefficient } of b.terms) {
    product = add(product, monomial(factors, coefficient), a.constant);
    for (const term of a.terms) {
      const merged = [...term.factors, ...factors].sort((x, y) => x.key - y.key);
      product = add(product, monomial(merged, coefficient), term.coefficient);
    }
  }
  return product;
}

/** The same polynomial modulo 2^bits, with each number as near zero as it can be. */
export function reduce(polynomial: Polynomial, bits: number): Polynomial {
  if (bits === Infinity) return polynomial;
  const { terms, constant } = polynomial;
  const reduced = terms.map(({ factors, coefficient }) => ({ factors, coefficient: BigInt.asIntN(bits, coefficient) }));
  return { terms: reduced.filter(({ coefficient }) => coefficient !== 0n), constant: BigInt.asIntN(bits, constant) };
}

export function equal(a: Polynomial, b: Polynomial): boolean {
  return constantValue(subtract(a, b)) === 0n;
}

/** A string that two polynomials share just when they differ by a constant. */
export function keyOfTerms({ terms }: Polynomial): string {
  return terms.map(({ factors, coefficient }) => `${coefficient}*${factors.map(({ key }) => key).join('*')}`).join();
}

/** The values that a polynomial can take, judged by the bounds or else the types of its names. Undefined when it holds an address. */
export function intervalOf({ terms, constant }: Polynomial, boundsOf?: (name: SsaName) => MinMax): MinMax | undefined {
  let min = constant;
  let max = constant;
  for (const { factors, coefficient } of terms) {
    let term: MinMax = { min: coefficient, max: coefficient };
    for (const { atom } of factors) {
      if (atom.kind !== 'ssa' || !isIntegral(atom.type)) return undefined;
      term = multiplyIntervals(term, boundsOf?.(atom) ?? atom.type);
    }
    min += term.min;
    max += term.max;
  }
  return { min, max };
}

export function multiplyIntervals(a: MinMax, b: MinMax): MinMax {
  const corners = [a.min * b.min, a.min * b.max, a.max * b.min, a.max * b.max];
  return { min: corners.reduce(least), max: corners.reduce(greatest) };
}

export function within(inner: MinMax, outer: MinMax): boolean {
  return outer.min <= inner.min && inner.max <= outer.max;
}

function compareFactors(a: readonly Factor[], b: readonly Factor[]): number {
  if (a.length !== b.length) return a.length - b.length;
  for (let at = 0; at < a.length; at++) if (a[at].key !== b[at].key) return a[at].key - b[at].key;
  return 0;
}
