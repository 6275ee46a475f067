/**
 * Integers and addresses as polynomials, looking through copies, conversions and arithmetic as far as the PHIs of loop
 * headers. Unlike a linear form, a formula has the width of its value and may multiply two names, as `i * stride` does.
 */
import { decompose } from '../ir/access.ts';
import { magnitude } from '../ir/integers.ts';
import type { Operand, Reference, SsaName, StringLiteral, Variable } from '../ir/operands.ts';
import type { Assign, Phi } from '../ir/statements.ts';
import { type IntegralType, isIntegral } from '../ir/types.ts';
import type { Analyses } from './analyses.ts';
import {
  add,
  constant,
  equal,
  intervalOf,
  monomial,
  multiply,
  ofName,
  type Polynomial,
  reduce,
  soleName,
  subtract,
  within,
  ZERO,
} from './polynomial.ts';

/** It holds wherever the value is available, and so are the names in it. */
export interface Formula {
  /** Equal to the value modulo 2^(the value's width). */
  readonly polynomial: Polynomial;
  /** Equal to it as a whole number, too. */
  readonly exact: boolean;
}

/** A name whose formula would pass one of these limits stands for itself. */
const MAX_TERMS = 8;
const MAX_DEGREE = 3;
const MAX_DEPTH = 200;
const MAX_COEFFICIENT = 1n << 128n;
const MAX_MERGED = 4;

export class Formulas {
  private readonly known = new Map<SsaName, Formula>();
  private readonly objects = new Map<Variable | StringLiteral, Polynomial>();
  private depth = 0;

  constructor(private readonly analyses: Analyses) {}

  /** Undefined for a float and for the address of a function. */
  of(operand: Operand): Formula | undefined {
    if (operand.kind === 'int') return { polynomial: constant(operand.value), exact: true };
    if (operand.kind === 'ssa') return isIntegral(operand.type) ? this.ofName(operand) : undefined;
    const polynomial = operand.kind === 'address' ? this.addressOf(operand.reference) : undefined;
    return polynomial && { polynomial, exact: false };
  }

  /** A polynomial equal to an operand, extended by its own signedness, modulo 2^bits. */
  extended(operand: Operand, bits: number): Polynomial | undefined {
    const formula = this.of(operand);
    if (!formula || formula.exact || operand.type.bits >= bits) return formula?.polynomial;
    return operand.kind === 'ssa' ? ofName(operand) : undefined;
  }

  /** The address of a reference's first byte, modulo 2^(pointer width). */
  addressOf(reference: Reference): Polynomial | undefined {
    const { base, terms, bitOffset } = decompose(reference);
    const bits = this.analyses.abi.pointerBits;
    let address = base.kind === 'variable' || base.kind === 'string' ? this.ofObject(base) : this.extended(base, bits);
    for (const { index, stride } of terms) {
      const term = this.extended(index, bits);
      address = address && term && add(address, term, BigInt(stride));
    }
    return address && reduce(add(address, constant(BigInt(Math.floor(bitOffset / 8)))), bits);
  }

  private ofObject(object: Variable | StringLiteral): Polynomial {
    const address = this.objects.get(object) ?? monomial([{ key: -1 - this.objects.size, atom: object }]);
    this.objects.set(object, address);
    return address;
  }

  private ofName(name: SsaName): Formula {
    const known = this.known.get(name);
    if (known) return known;
    const itself: Formula = { polynomial: ofName(name), exact: true };
    if (this.depth >= MAX_DEPTH) return itself;
    // Recording this first ends the walk round a cycle that is no natural loop.
    this.known.set(name, itself);
    this.depth++;
    const expanded = this.expand(name);
    this.depth--;
    if (!expanded || !isSmall(expanded.polynomial)) return itself;
    const formula = expanded.exact ? expanded : modular(expanded.polynomial, name.type as IntegralType);
    this.known.set(name, formula);
    return formula;
  }

  private expand(name: SsaName): Formula | undefined {
    const definition = this.analyses.definitions.of(name);
    if (definition?.kind === 'assign') return this.expandAssignment(definition, name.type as IntegralType);
    if (definition?.kind === 'phi') return this.expandPhi(definition);
    const polynomial = definition?.kind === 'address-of' ? this.addressOf(definition.reference) : undefined;
    return polynomial && { polynomial, exact: false };
  }

  /** A PHI whose arguments all agree is as good as a copy. */
  private expandPhi({ result, incoming }: Phi): Formula | undefined {
    const { definitions, loops } = this.analyses;
    const block = definitions.blockOf(result);
    if (incoming.length > MAX_MERGED || loops.loopOf(block)?.header === block) return undefined;
    const first = this.of(incoming[0].value);
    const agrees = (other: Formula | undefined): boolean =>
      first !== undefined && other?.exact === first.exact && equal(other.polynomial, first.polynomial);
    return incoming.every(({ value }) => agrees(this.of(value))) ? first : undefined;
  }

  private expandAssignment({ operator, operands }: Assign, type: IntegralType): Formula | undefined {
    const [left, right] = operands;
    switch (operator) {
      case 'copy':
        return this.of(left);
      case 'convert':
        return this.convert(left, type);
      case 'neg':
        return this.arithmetic(operands, type, (a) => subtract(ZERO, a));
      case 'add':
      case 'pointerAdd':
        return this.arithmetic(operands, type, add);
      case 'sub':
        return this.arithmetic(operands, type, subtract);
      case 'mul':
        return this.arithmetic(operands, type, multiply);
      case 'not':
        return this.wrapping(operands, type, (a) => subtract(constant(-1n), a));
      case 'addWrapped':
        return this.wrapping(operands, type, add);
      case 'subWrapped':
      case 'pointerDiff':
        return this.wrapping(operands, type, subtract);
      case 'mulWrapped':
        return this.wrapping(operands, type, multiply);
      case 'shl':
        if (right.kind !== 'int' || right.value < 0n || right.value >= type.bits) return undefined;
        return this.wrapping([left], type, (a) => add(ZERO, a, 1n << right.value));
      default:
        return undefined;
    }
  }

  private arithmetic(operands: readonly Operand[], type: IntegralType, combine: Combine): Formula | undefined {
    const formula = this.wrapping(operands, type, combine);
    const cannotWrap = type.signed && !this.analyses.fn.wrapv && operands.every((operand) => this.of(operand)?.exact);
    return formula && cannotWrap ? { polynomial: formula.polynomial, exact: true } : formula;
  }

  private wrapping([left, right]: readonly Operand[], type: IntegralType, combine: Combine): Formula | undefined {
    const a = this.extended(left, type.bits);
    const b = right ? this.extended(right, type.bits) : ZERO;
    return a && b && { polynomial: combine(a, b), exact: false };
  }

  private convert(operand: Operand, type: IntegralType): Formula | undefined {
    const from = operand.type;
    const polynomial = this.extended(operand, type.bits);
    if (!polynomial || !isIntegral(from)) return undefined;
    if (type.bits < from.bits) return { polynomial: this.narrow(polynomial, type.bits), exact: false };
    return { polynomial, exact: within(from, type) && (type.bits > from.bits || this.of(operand)?.exact === true) };
  }

  /** A name that stands for itself only because it was widened can be looked into again once the sum is narrowed. */
  private narrow({ terms, constant: addend }: Polynomial, bits: number): Polynomial {
    let sum = constant(addend);
    for (const { factors, coefficient } of terms) {
      const term = monomial(factors);
      const name = soleName(term);
      sum = add(sum, (name && this.extended(name, bits)) ?? term, coefficient);
    }
    return sum;
  }
}

type Combine = (a: Polynomial, b: Polynomial) => Polynomial;

/** The formula of a value of `type` that is known modulo 2^bits. It is exact if it cannot leave the type. */
export function modular(polynomial: Polynomial, type: IntegralType): Formula {
  const reduced = reduce(polynomial, type.bits);
  const unsigned = !type.signed && reduced.terms.length === 0;
  if (unsigned) return { polynomial: constant(BigInt.asUintN(type.bits, reduced.constant)), exact: true };
  const interval = intervalOf(reduced);
  return { polynomial: reduced, exact: interval !== undefined && within(interval, type) };
}

export function isSmall({ terms, constant }: Polynomial): boolean {
  if (terms.length > MAX_TERMS || magnitude(constant) > MAX_COEFFICIENT) return false;
  return terms.every((term) => term.factors.length <= MAX_DEGREE && magnitude(term.coefficient) <= MAX_COEFFICIENT);
}
