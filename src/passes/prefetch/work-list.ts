/**
 * Recognizes a list that grows while it is walked. Whatever lies before its tail is sure to be read.
 *
 *   while (head < tail) { v = queue[head++]; ... queue[tail++] = w; ... }
 */
import { mayFeedAcrossIterations } from '../../analysis/alias.ts';
import { EVOLUTIONS } from '../../analysis/evolutions.ts';
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import { LOOP_MEMORY } from '../../analysis/loop-memory.ts';
import {
  add,
  constantValue,
  namesIn,
  ofName,
  type Polynomial,
  soleFactor,
  subtract,
} from '../../analysis/polynomial.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import { swapComparison } from '../../ir/operators.ts';
import { incomingValue, type Load } from '../../ir/statements.ts';
import { isIntegral } from '../../ir/types.ts';
import { MIN_POSITION_BITS, onlyExitTestOf, unknownCallIn, type WorkList, waitIn } from './horizon.ts';
import type { LoopContext } from './options.ts';

/** With steps no larger, no program lives to see a 64-bit tail get from the middle of its type to the end. */
const MAX_STEP = 256n;
const MAX_NAMES = 64;

export function workListHorizon(context: LoopContext): WorkList | undefined {
  const { loop, analyses } = context;
  const exit = onlyExitTestOf(loop, analyses);
  if (!exit || !isIntegral(exit.test[1].type) || unknownCallIn(context) || waitIn(context)) return undefined;
  const [stays, left, right] = exit.test;
  const isBelow = (comparison: string): boolean => comparison === 'lt' || comparison === 'ne';
  return (
    (isBelow(stays) ? walkedUpTo(left, right, context) : undefined) ??
    (isBelow(swapComparison(stays)) ? walkedUpTo(right, left, context) : undefined)
  );
}

function walkedUpTo(tested: Operand, bound: Operand, context: LoopContext): WorkList | undefined {
  const { loop, analyses } = context;
  const { phis } = analyses.fn.blocks[loop.header];
  const carried = phis.filter(({ result }) => result.type === tested.type && result.type.bits >= MIN_POSITION_BITS);
  const [head, lead] = nameAndConstant(tested, context) ?? [];
  if (!head || !carried.some(({ result }) => result === head)) return undefined;
  const evolution = analyses.get(EVOLUTIONS).of(head, loop);
  const stride = evolution && constantValue(evolution.step);
  if (!stride || stride < 0n || stride > MAX_STEP || (lead !== 0n && lead !== stride)) return undefined;

  for (const phi of carried.filter(({ result }) => result !== head)) {
    const growth = new Growth(phi.result, context);
    if (!growth.holdsFor([bound, incomingValue(phi, loop.latches[0])])) continue;
    const onlyAppendsTo = (load: Load): boolean => writesOnlyPastTail(load, head, stride, growth, context);
    return {
      kind: 'work-list',
      head,
      tail: phi.result,
      stride,
      mayWrap: head.type.bits === 64 && growth.mayWrap,
      onlyAppendsTo,
    };
  }
  return undefined;
}

function nameAndConstant(value: Operand, { analyses }: LoopContext): [SsaName, bigint, boolean] | undefined {
  const formula = analyses.formulas.formulaOf(value);
  const atom = formula && soleFactor(formula.polynomial)?.atom;
  return formula && atom?.kind === 'ssa' && atom.type.bits === value.type.bits
    ? [atom, formula.polynomial.constant, formula.exact]
    : undefined;
}

/** The values that are no less than the tail was when the iteration began. */
class Growth {
  readonly names: Set<SsaName>;
  mayWrap = false;

  constructor(
    tail: SsaName,
    private readonly context: LoopContext,
  ) {
    this.names = new Set([tail]);
  }

  holdsFor(values: readonly Operand[]): boolean {
    const { loop, analyses } = this.context;
    const pending = [...values];
    for (let value = pending.pop(); value; value = pending.pop()) {
      const [name, added = -1n, isExact] = nameAndConstant(value, this.context) ?? [];
      if (!name || added < 0n || added > MAX_STEP || (!isExact && name.type.bits !== 64)) return false;
      this.mayWrap ||= !isExact;
      if (this.names.has(name)) continue;
      const definition = analyses.definitions.of(name);
      const block = analyses.definitions.blockOf(name);
      if (definition?.kind !== 'phi' || block === loop.header || !analyses.loops.contains(loop, block)) return false;
      if (this.names.add(name).size > MAX_NAMES) return false;
      pending.push(...definition.incoming.map((entry) => entry.value));
    }
    return true;
  }
}

function writesOnlyPastTail(load: Load, head: SsaName, stride: bigint, growth: Growth, context: LoopContext): boolean {
  const { loop, analyses } = context;
  const { alias, formulas } = analyses;
  const memory = analyses.get(LOOP_MEMORY);
  const read = alias.extentOfAccess(load);
  const address = formulas.addressOf(load.source);
  const scale = address?.terms.find(({ factors }) => factors.length === 1 && factors[0].atom === head)?.coefficient;
  if (!address || !scale || scale < 0n || memory.callsMayTouch(loop, read)) return false;
  const start = add(address, ofName(head), -scale);
  if (namesIn(start).some((name) => analyses.get(LOOP_BODIES).invariance(name, loop) !== 'invariant')) return false;

  const isPastTail = (written: Polynomial | undefined): boolean =>
    [...growth.names].some((tail) => {
      const gap = written && constantValue(subtract(add(written, ofName(tail), -scale), start));
      return gap !== undefined && gap >= BigInt(load.source.type.size) - scale * stride && gap <= scale * MAX_STEP;
    });
  return memory
    .writesIn(loop)
    .filter(({ extent }) => mayFeedAcrossIterations(extent, read))
    .every(
      ({ statement }) =>
        (statement.kind === 'store' || statement.kind === 'copy') && isPastTail(formulas.addressOf(statement.target)),
    );
}
