/**
 * Writes integers and addresses as polynomials, by looking through copies, conversions and arithmetic. That shows
 * `p + 4 * (i + 1)` to lie 4 bytes past `p + 4 * i`.
 *
 * Each question names a width, and the answer equals the value modulo 2^width. At the width `WHOLE` it equals the value
 * as a whole number. An operation that may wrap at a smaller width than the one asked for is not looked into, and its
 * result stands for itself.
 */
import { decompose } from '../ir/access.ts';
import { mayBeUndefined } from '../ir/effects.ts';
import { lowestBit } from '../ir/integers.ts';
import type { Operand, Reference, SsaName, StringLiteral, Variable } from '../ir/operands.ts';
import { OPERATORS, type RingOperation } from '../ir/operators.ts';
import type { AddressOf, Assign } from '../ir/statements.ts';
import { type IntegralType, isIntegral } from '../ir/types.ts';
import { add, constant, monomial, multiply, type Polynomial, reduce, subtract, within, ZERO } from './polynomial.ts';
import type { Definitions } from './uses.ts';

export const WHOLE = Infinity;

/** What a statement computes before its result is wrapped into its type. */
export interface Arithmetic {
  readonly combine: Combine;
  /** The result never needs wrapping, on any run that is defined. */
  readonly exact: boolean;
}

type Combine = (a: Polynomial, b: Polynomial, type: IntegralType) => Polynomial;
type Assignments = Pick<Definitions, 'assignmentOf'>;

const COMBINATIONS: Record<RingOperation, Combine> = {
  identity: (a) => a,
  sum: (a, b) => add(a, b),
  difference: subtract,
  product: multiply,
  negation: (a) => subtract(ZERO, a),
  complement: (a, _, { min, max }) => subtract(constant(min + max), a),
  doubling: (a, count) => add(ZERO, a, 1n << count.constant),
};

/** How many definitions are searched for a value's low zero bits. */
const MAX_ZEROS_DEPTH = 4;

/** Undefined for a statement that no polynomial describes. */
export function arithmeticOf(statement: Assign, assignments: Assignments, wrapv: boolean): Arithmetic | undefined {
  const { operator, operands, result } = statement;
  const [left] = operands;
  if (!isIntegral(result.type) || !isIntegral(left.type)) return undefined;
  if (addsWithoutCarry(statement, assignments)) return { combine: COMBINATIONS.sum, exact: true };
  const { ring } = OPERATORS[operator];
  if (!ring) return undefined;
  const combine = COMBINATIONS[ring];
  if (ring === 'doubling') return mayBeUndefined(statement, wrapv) ? undefined : { combine, exact: false };
  if (ring === 'identity') return { combine, exact: within(left.type, result.type) };
  // An operation whose overflow is undefined does not wrap.
  return { combine, exact: ring === 'complement' || mayBeUndefined(statement, wrapv) };
}

/** Applies a statement's arithmetic to the polynomials of its operands. */
export function evaluate(
  { operands: [left, right], result }: Assign,
  { combine }: Arithmetic,
  polynomialOf: (operand: Operand) => Polynomial | undefined,
): Polynomial | undefined {
  const a = polynomialOf(left);
  const b = right ? polynomialOf(right) : ZERO;
  return a && b && combine(a, b, result.type as IntegralType);
}

/** A constant that fits in the low zeros of the other operand carries nowhere, as in `4 * i + 1` and `i << 1 | 1`. */
function addsWithoutCarry({ operator, operands: [left, right] }: Assign, assignments: Assignments): boolean {
  if ((operator !== 'or' && operator !== 'add') || right.kind !== 'int' || right.value < 0n) return false;
  return right.value < 2 ** lowZeros(left, assignments, MAX_ZEROS_DEPTH);
}

/** A number of low bits that are certain to be zero. */
function lowZeros(value: Operand, assignments: Assignments, depth: number): number {
  if (value.kind === 'int') return value.value === 0n ? value.type.bits : lowestBit(value.value);
  const definition = depth > 0 ? assignments.assignmentOf(value) : undefined;
  if (!definition?.operands.every(({ type }) => isIntegral(type))) return 0;
  const [left, right] = definition.operands;
  switch (definition.operator) {
    case 'copy':
    case 'convert':
      return lowZeros(left, assignments, depth - 1);
    case 'shl':
      return right.kind === 'int' ? Number(right.value) : 0;
    case 'mul':
    case 'and':
      return Math.max(lowZeros(left, assignments, depth - 1), lowZeros(right, assignments, depth - 1));
    default:
      return 0;
  }
}

/** A subclass decides which names are looked into, and what is known of an operation that may wrap. */
export abstract class Expander {
  private readonly objects = new Map<Variable | StringLiteral, Polynomial>();

  constructor(
    private readonly assignments: Assignments,
    private readonly pointerBits: number,
    private readonly wrapv: boolean,
  ) {}

  /** An operand, extended by its own signedness. Undefined for a float and for the address of a function. */
  of(operand: Operand, width: number): Polynomial | undefined {
    if (operand.kind === 'int') return constant(operand.value);
    if (operand.kind === 'address') return this.addressOf(operand.reference, width);
    return operand.kind === 'ssa' && isIntegral(operand.type) ? this.ofName(operand, width) : undefined;
  }

  /** The address of a reference's first byte. It wraps at the width of a pointer, so there is none for a greater one. */
  addressOf(reference: Reference, width = this.pointerBits): Polynomial | undefined {
    if (width > this.pointerBits) return undefined;
    const { base, terms, bitOffset } = decompose(reference);
    let address = base.kind === 'variable' || base.kind === 'string' ? this.ofObject(base) : this.of(base, width);
    for (const { index, stride } of terms) {
      const term = this.of(index, width);
      address = address && term && add(address, term, BigInt(stride));
    }
    return address && reduce(add(address, constant(BigInt(Math.floor(bitOffset / 8)))), width);
  }

  protected abstract ofName(name: SsaName, width: number): Polynomial;

  /** The result of a statement that may wrap at a smaller width than `width`. */
  protected abstract ofWrapping(statement: Assign, arithmetic: Arithmetic, width: number): Polynomial | undefined;

  protected expand(definition: Assign | AddressOf, width: number): Polynomial | undefined {
    if (definition.kind === 'address-of') return this.addressOf(definition.reference, width);
    const arithmetic = arithmeticOf(definition, this.assignments, this.wrapv);
    if (!arithmetic) return undefined;
    if (!arithmetic.exact && definition.result.type.bits < width) return this.ofWrapping(definition, arithmetic, width);
    return evaluate(definition, arithmetic, (operand) => this.of(operand, width));
  }

  private ofObject(object: Variable | StringLiteral): Polynomial {
    const address = this.objects.get(object) ?? monomial([{ key: -1 - this.objects.size, atom: object }]);
    this.objects.set(object, address);
    return address;
  }
}
