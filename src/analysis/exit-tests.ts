/** The arithmetic of trip counts: how often `start + step * iteration` passes a comparison, wrap-around included. */
import { gcd, least, magnitude } from '../ir/integers.ts';
import { fits, type IntegralType } from '../ir/types.ts';
import { modular } from './formulas.ts';
import { constantValue, intervalOf, type MinMax, type Polynomial, reduce, subtract } from './polynomial.ts';

/** The loop goes on while `counter comparison bound`. */
export interface ExitTest {
  /** The type compared at, and the counter's own, which it holds all values of. */
  readonly type: IntegralType;
  readonly counterType: IntegralType;
  readonly start: Polynomial;
  readonly step: Polynomial;
  readonly comparison: 'lt' | 'le' | 'gt' | 'ge' | 'ne';
  readonly bound: Polynomial;
  /** The counter, and the bound, equal their polynomials as whole numbers. */
  readonly neverWraps: boolean;
  readonly boundIsExact: boolean;
}

export interface Count {
  /**
   * The test is sure to pass as often as it takes the counter to reach the bound. If the count is exact, the test then
   * fails. If not, the counter may wrap or step over the bound, and the loop go on.
   */
  readonly exact: boolean;
  readonly constant: bigint | undefined;
  /** The test passes no more often than this. */
  readonly max: bigint | undefined;
}

/** The values of `type` that can equal a polynomial modulo 2^bits. */
export function valuesOf(polynomial: Polynomial, type: IntegralType): MinMax {
  const formula = modular(polynomial, type);
  return (formula.exact && intervalOf(formula.polynomial)) || type;
}

export function countsDown({ comparison, step }: ExitTest): boolean {
  return comparison === 'ne' ? step.constant < 0n : comparison === 'gt' || comparison === 'ge';
}

/** Undefined when the counter moves away from the bound, or must meet it with an unknown step. */
export function countPasses(test: ExitTest): Count | undefined {
  const step = constantValue(test.step);
  if (step === undefined)
    return test.comparison === 'ne' ? undefined : { exact: false, constant: undefined, max: undefined };
  if (magnitude(step) >= 1n << BigInt(test.counterType.bits)) return undefined;
  if (test.comparison === 'ne') return countUntilEqual(test, step);
  return step < 0n === countsDown(test) ? countUntilPast(test, magnitude(step)) : undefined;
}

function countUntilPast(test: ExitTest, stride: bigint): Count {
  // Negating everything turns a count down into a count up.
  const down = countsDown(test);
  const upward = ({ min, max }: MinMax): MinMax => (down ? { min: -max, max: -min } : { min, max });
  const start = upward(valuesOf(test.start, test.counterType));
  const bound = upward(valuesOf(test.bound, test.type));
  const ceiling = upward(test.counterType).max;
  const inclusive = test.comparison === 'le' || test.comparison === 'ge' ? 1n : 0n;
  const passes = (gap: bigint): bigint => (gap + inclusive > 0n ? (gap + inclusive + stride - 1n) / stride : 0n);

  const max = passes(bound.max - start.min);
  const highest = start.min === start.max ? start.min + max * stride : bound.max + inclusive - 1n + stride;
  const exact = test.neverWraps || highest <= ceiling;
  if (start.min === start.max && bound.min === bound.max) return known(max, exact);
  const gap = test.neverWraps && test.boundIsExact ? constantValue(subtract(test.bound, test.start)) : undefined;
  if (gap !== undefined) return known(passes(down ? -gap : gap), true);
  if (!exact) return { exact, constant: undefined, max: undefined };
  const beforeOverflow = (ceiling - start.min) / stride + 1n;
  return { exact, constant: undefined, max: least(max, beforeOverflow) };
}

function countUntilEqual(test: ExitTest, step: bigint): Count | undefined {
  const { type, counterType, start, bound } = test;
  if (counterType.bits < type.bits) {
    const [from, to] = [valuesOf(start, counterType), valuesOf(bound, type)];
    const reached = from.min === from.max && to.min === to.max && fits(to.min, counterType);
    const gap = to.min - from.min;
    return reached && gap % step === 0n && gap / step >= 0n ? known(gap / step, true) : undefined;
  }
  const stride = magnitude(step);
  const period = 1n << BigInt(type.bits);
  const gap = reduce(step < 0n ? subtract(start, bound) : subtract(bound, start), type.bits);
  if (gap.terms.length === 0) {
    const distance = BigInt.asUintN(type.bits, gap.constant);
    return known(distance / stride, distance % stride === 0n);
  }
  const divisor = gap.terms.reduce((all, { coefficient }) => gcd(all, coefficient), gap.constant);
  const exact = period % stride === 0n && divisor % stride === 0n;
  const gaps = intervalOf(gap);
  const farthest = gaps && gaps.min >= 0n && gaps.max < period ? gaps.max : period - 1n;
  const max = exact ? farthest / stride : undefined;
  if (!test.neverWraps) return { exact, constant: undefined, max };
  const starts = valuesOf(start, type);
  const beforeOverflow = (step < 0n ? starts.max - type.min : type.max - starts.min) / stride + 1n;
  return { exact, constant: undefined, max: least(max ?? beforeOverflow, beforeOverflow) };
}

function known(passes: bigint, exact: boolean): Count {
  return { exact, constant: passes, max: exact ? passes : undefined };
}
