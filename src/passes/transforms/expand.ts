/** Code that computes what the loop analyses describe. It works in unsigned types, so it is never undefined. */

import type { Analyses } from '../../analysis/analyses.ts';
import { countsDown } from '../../analysis/exit-tests.ts';
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import type { Loop } from '../../analysis/loops.ts';
import {
  constantValue,
  namesIn,
  type Polynomial,
  reduce,
  soleName,
  subtract,
  ZERO,
} from '../../analysis/polynomial.ts';
import type { TripCount } from '../../analysis/trip-counts.ts';
import { type Abi, charType, pointerTo, sizeType } from '../../ir/abi.ts';
import { decompose } from '../../ir/access.ts';
import { isPowerOfTwo, lowestBit, magnitude } from '../../ir/integers.ts';
import { constantAddress, intConstant, type Operand, type Reference, type SsaName } from '../../ir/operands.ts';
import type { NameSource, Sequence } from '../../ir/sequence.ts';
import { type Statement, speculated } from '../../ir/statements.ts';
import { type IntegralType, type IntType, intType, unsignedType } from '../../ir/types.ts';
import { forEachOperand } from '../../ir/walk.ts';
import { cloneStatements, Renaming } from './clone.ts';

/** The value of a polynomial modulo 2^bits, as `type`. Its names, as `renaming` gives them, must be available. */
export function emitPolynomial(
  sequence: Sequence,
  polynomial: Polynomial,
  type: IntType,
  abi: Abi,
  renaming?: Renaming,
): Operand {
  const read = (name: SsaName): Operand => renaming?.name(name) ?? name;
  const sole = soleName(polynomial);
  if (sole) return sequence.convert(read(sole), type);
  const unsigned = unsignedType(type);
  let sum: Operand = intConstant(unsigned, 0n);
  for (const { factors, coefficient } of polynomial.terms) {
    let product: Operand = intConstant(unsigned, 1n);
    for (const { atom } of factors) {
      const value = atom.kind === 'ssa' ? read(atom) : constantAddress(atom, abi);
      product = sequence.binary('mul', product, sequence.convert(value, unsigned));
    }
    sum = sequence.binary(
      coefficient < 0n ? 'sub' : 'add',
      sum,
      sequence.binary('mul', product, magnitude(coefficient)),
    );
  }
  return sequence.convert(sequence.binary('add', sum, polynomial.constant), type);
}

/**
 * Computes a trip count on the way into its loop, as an unsigned integer at least as wide as a pointer. The exit test
 * is sure to pass that often, and if the count is exact, no more.
 */
export function emitTripCount(
  sequence: Sequence,
  names: NameSource,
  count: TripCount,
  loop: Loop,
  analyses: Analyses,
): Operand {
  const { abi } = analyses;
  const result = intType(Math.max(count.type.bits, abi.pointerBits), false);
  if (count.constant !== undefined && count.constant <= result.max) return intConstant(result, count.constant);

  const { start, step, bound, comparison } = count;
  const renaming = new Renaming(names);
  for (const name of [start, step, bound].flatMap(namesIn)) recompute(sequence, name, loop, analyses, renaming);
  const emit = (polynomial: Polynomial, { bits, signed }: IntegralType): Operand =>
    emitPolynomial(sequence, reduce(polynomial, bits), intType(bits, signed), abi, renaming);

  const unsigned = unsignedType(count.type);
  const down = countsDown(count);
  const stride = sequence.convert(emit(down ? subtract(ZERO, step) : step, unsigned), result);
  if (comparison === 'ne') {
    const gap = emit(down ? subtract(start, bound) : subtract(bound, start), unsigned);
    return divide(sequence, sequence.convert(gap, result), stride);
  }

  const limit = emit(bound, count.type);
  const first = sequence.convert(emit(start, count.counterType), limit.type);
  const [low, high] = down ? [limit, first] : [first, limit];
  const difference = sequence.binary('sub', sequence.convert(high, unsigned), sequence.convert(low, unsigned));
  const gap = sequence.convert(difference, result);
  const strict = comparison === 'lt' || comparison === 'gt';
  let passes = gap;
  if (!strict || magnitude(constantValue(step) ?? 0n) !== 1n) {
    const further = divide(sequence, sequence.binary('sub', gap, strict ? 1 : 0), stride);
    passes = sequence.binary('add', further, 1);
  }
  const enters = sequence.compare(strict ? 'lt' : 'le', low, high);
  return sequence.operation('select', result, [enters, passes, intConstant(result, 0n)]);
}

/** Unsigned division, in which a divisor of zero counts as one. */
export function divide(sequence: Sequence, dividend: Operand, divisor: Operand): Operand {
  if (divisor.kind !== 'int') return sequence.binary('div', dividend, sequence.binary('max', divisor, 1));
  if (isPowerOfTwo(divisor.value)) return sequence.binary('shr', dividend, lowestBit(divisor.value));
  return divisor.value === 0n ? dividend : sequence.binary('div', dividend, divisor);
}

/** Repeats the statements of a loop that an invariant name comes from. Each follows those that it reads. */
export function recompute(
  sequence: Sequence,
  operand: Operand,
  loop: Loop,
  analyses: Analyses,
  renaming: Renaming,
): void {
  const isMissing = (value: Operand): boolean =>
    value.kind === 'ssa' && !renaming.values.has(value) && analyses.get(LOOP_BODIES).defines(loop, value);
  const pending = isMissing(operand) ? [operand] : [];
  for (let last = pending.at(-1); last; last = pending.at(-1)) {
    const definition = analyses.definitions.of(last) as Statement;
    const missing: Operand[] = [];
    forEachOperand(definition, (input) => isMissing(input) && missing.push(input));
    if (missing.length > 0) pending.push(missing[0]);
    else {
      repeat(sequence, definition, renaming);
      pending.pop();
    }
  }
}

/**
 * Runs a statement again, where the original may not run. A debugger should not take it for the original, so it stands at
 * the sequence's place in the source. A call keeps its own, by which GCC knows what it calls.
 */
export function repeat(sequence: Sequence, statement: Statement, renaming: Renaming): void {
  const [copy] = cloneStatements([speculated(statement)], renaming);
  sequence.push(copy.kind === 'call' ? copy : { ...copy, location: sequence.location });
}

/** The address of a reference's first byte. Unlike `&r`, this also serves for a bit-field. */
export function emitAddress(sequence: Sequence, reference: Reference, renaming: Renaming, abi: Abi): Operand {
  const { base, terms, bitOffset } = decompose(reference);
  const size = sizeType(abi);
  let offset: Operand = intConstant(size, Math.floor(bitOffset / 8));
  for (const { index, stride } of terms) {
    const scaled = sequence.binary('mul', sequence.convert(renaming.operand(index), size), stride);
    offset = sequence.binary('add', scaled, offset);
  }
  const start =
    base.kind === 'variable' || base.kind === 'string' ? constantAddress(base, abi) : renaming.operand(base);
  return sequence.operation('pointerAdd', pointerTo(charType(abi), abi), [start, offset]);
}
