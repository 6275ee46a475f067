/** The polynomials of a whole function's integers and addresses, as far back as its loads, its calls and its loop PHIs. */
import { magnitude } from '../ir/integers.ts';
import type { Operand, SsaName } from '../ir/operands.ts';
import type { Assign, Phi } from '../ir/statements.ts';
import type { IntegralType } from '../ir/types.ts';
import type { Analyses } from './analyses.ts';
import { Expander, WHOLE } from './expander.ts';
import {
  constant,
  constantValue,
  equal,
  intervalOf,
  monomial,
  namesIn,
  ofName,
  type Polynomial,
  reduce,
  within,
} from './polynomial.ts';
import { VALUE_NUMBERS } from './value-numbers.ts';

export interface Formula {
  /** Equal to the value modulo 2^(the value's width). */
  readonly polynomial: Polynomial;
  /** Equal to it as a whole number, too. */
  readonly exact: boolean;
}

/** A name whose polynomial would pass one of these limits stands for itself. */
const MAX_TERMS = 8;
const MAX_DEGREE = 3;
const MAX_DEPTH = 200;
const MAX_COEFFICIENT = 1n << 128n;
const MAX_MERGED = 4;

/** Each polynomial holds wherever its value is available, and the names in it are available there too. */
export class Formulas extends Expander {
  /** The polynomials found so far, by width and name. */
  private readonly known = new Map<number, Map<SsaName, Polynomial>>();
  /** By value number: the id of the first name with that number that stood for itself. */
  private readonly keys = new Map<number, number>();
  private depth = 0;

  constructor(private readonly analyses: Analyses) {
    super(analyses.definitions, analyses.abi.pointerBits, analyses.fn.wrapv);
  }

  /** The polynomial of an operand at its own width. */
  formulaOf(operand: Operand): Formula | undefined {
    const { bits } = operand.type;
    const polynomial = this.of(operand, bits);
    const whole = this.of(operand, WHOLE);
    if (!polynomial) return undefined;
    if (whole && equal(reduce(whole, bits), reduce(polynomial, bits))) return { polynomial: whole, exact: true };
    return modular(polynomial, operand.type as IntegralType);
  }

  /** The value of an integer that is the same on every run. */
  constantOf(operand: Operand): bigint | undefined {
    const whole = this.of(operand, WHOLE);
    return whole && constantValue(whole);
  }

  protected ofName(name: SsaName, width: number): Polynomial {
    const known = this.known.get(width) ?? new Map<SsaName, Polynomial>();
    const earlier = known.get(name);
    if (earlier || this.depth >= MAX_DEPTH) return earlier ?? ofName(name);
    this.known.set(width, known);
    this.depth++;
    const expanded = this.expandName(name, width);
    this.depth--;
    const reduced = expanded && reduce(expanded, width);
    const polynomial = reduced && isSmall(reduced) ? reduced : this.itself(name);
    known.set(name, polynomial);
    return polynomial;
  }

  /** The result did not wrap after all if its polynomial cannot leave its type, like `(int) c + 1U` for a `char`. */
  protected ofWrapping({ result }: Assign): Polynomial | undefined {
    const type = result.type as IntegralType;
    const { polynomial, exact } = modular(this.ofName(result, type.bits), type);
    return exact ? polynomial : undefined;
  }

  private expandName(name: SsaName, width: number): Polynomial | undefined {
    const definition = this.analyses.definitions.of(name);
    if (definition?.kind === 'phi') return this.expandPhi(definition, width);
    return definition?.kind === 'assign' || definition?.kind === 'address-of'
      ? this.expand(definition, width)
      : undefined;
  }

  /** A PHI whose arguments all agree is as good as a copy. They must use the very same names, which then dominate it. */
  private expandPhi({ result, incoming }: Phi, width: number): Polynomial | undefined {
    const { definitions, cfg } = this.analyses;
    if (incoming.length > MAX_MERGED || cfg.isCycleEntry(definitions.blockOf(result))) return undefined;
    const first = this.of(incoming[0].value, width);
    if (!first) return undefined;
    const names = namesIn(first);
    const agrees = (other: Polynomial | undefined): boolean =>
      other !== undefined && equal(other, first) && namesIn(other).every((name, at) => name === names[at]);
    return incoming.every(({ value }) => agrees(this.of(value, width))) ? first : undefined;
  }

  /** Raw input computes `y * width` afresh for each element, so names with one value share a key. */
  private itself(name: SsaName): Polynomial {
    if (!this.analyses.definitions.assignmentOf(name)) return ofName(name);
    const number = this.analyses.get(VALUE_NUMBERS).of(name);
    const key = this.keys.get(number) ?? name.id;
    this.keys.set(number, key);
    return monomial([{ key, atom: name }]);
  }
}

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
