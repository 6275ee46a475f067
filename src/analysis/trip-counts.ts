/**
 * How often loops go round. A count is the number of times that an exit test lets the loop go on, which is how often
 * the back edge is taken: the body runs that often when the test comes first, and once more when it comes last.
 */

import { greatest, least, magnitude } from '../ir/integers.ts';
import type { Operand, SsaName } from '../ir/operands.ts';
import { type Comparison, invertComparison, isComparison, swapComparison } from '../ir/operators.ts';
import type { BlockId, Branch } from '../ir/statements.ts';
import { type IntegralType, isIntegral } from '../ir/types.ts';
import type { Analyses, Analysis } from './analyses.ts';
import { EVOLUTIONS, type Evolution, type Evolutions, type LikelyEvolution } from './evolutions.ts';
import { type Count, countPasses, type ExitTest, valuesOf } from './exit-tests.ts';
import { LOOP_BODIES, type LoopBodies } from './loop-bodies.ts';
import { LOOP_MEMORY } from './loop-memory.ts';
import type { Edge, Loop } from './loops.ts';
import {
  constantValue,
  equal,
  intervalOf,
  type MinMax,
  multiplyIntervals,
  namesIn,
  soleName,
  within,
  ZERO,
} from './polynomial.ts';

/** The count of one exit test that runs in every iteration. `emitTripCount` computes it ahead of the loop. */
export interface TripCount extends ExitTest, Count {
  readonly exit: Edge;
  /** Where the test goes while it passes. */
  readonly stay: BlockId;
  /** No other edge leaves the loop. A call in it may still never return. */
  readonly onlyExit: boolean;
}

/** Further exit tests of one loop are not counted. */
const MAX_TESTS = 8;

export const TRIP_COUNTS: Analysis<TripCounts> = {
  reads: 'statements',
  compute: (analyses) => new TripCounts(analyses),
};

export class TripCounts {
  private readonly evolutions: Evolutions;
  private readonly bodies: LoopBodies;
  private readonly counts: (readonly TripCount[] | undefined)[] = [];

  constructor(private readonly analyses: Analyses) {
    this.evolutions = analyses.get(EVOLUTIONS);
    this.bodies = analyses.get(LOOP_BODIES);
  }

  /** The first of a loop's exit tests whose count can be computed before the loop starts. */
  of(loop: Loop): TripCount | undefined {
    return this.countedExits(loop).find((count) => this.isComputableAhead(count, loop));
  }

  /**
   * No iteration has a greater number than this; with `block`, none in which that block runs. -1 if it never does.
   * @internal
   */
  lastIteration(loop: Loop, block = loop.header): bigint | undefined {
    let last: bigint | undefined;
    for (const { max, exit } of this.countedExits(loop)) {
      if (max === undefined) continue;
      const afterTest = block !== exit.from && this.analyses.dominators.dominates(exit.from, block);
      const limit = afterTest ? max - 1n : max;
      if (last === undefined || limit < last) last = limit;
    }
    return last;
  }

  /**
   * Bounds on a name that changes by the same amount in each iteration of the innermost loop that defines it.
   * @internal
   */
  rangeOf(name: SsaName): MinMax | undefined {
    const { type } = name;
    const loop = this.analyses.loops.loopOf(this.analyses.definitions.blockOf(name));
    const evolution = loop && this.evolutions.likely(name, loop);
    if (!evolution || !isIntegral(type) || !this.proves(evolution, loop)) return undefined;
    const first = evolution.exact ? intervalOf(evolution.base) : valuesOf(evolution.base, type);
    const steps = intervalOf(evolution.step);
    if (!first || !steps) return undefined;
    const swept = this.sweep(name, first, steps, loop);
    if (swept && within(swept, type)) return swept;
    if (!evolution.exact) return undefined;
    const min = swept?.min ?? (steps.min >= 0n ? first.min : type.min);
    const max = swept?.max ?? (steps.max <= 0n ? first.max : type.max);
    const clamped = { min: greatest(min, type.min), max: least(max, type.max) };
    return clamped.min <= clamped.max ? clamped : undefined;
  }

  /**
   * Whether the exit tests show that a likely evolution is certain.
   * @internal
   */
  proves({ presumes }: LikelyEvolution, loop: Loop): boolean {
    return presumes.every((presumption) => {
      if (presumption.kind !== 'no-wrap') return false;
      const { name, base, step } = presumption;
      const type = name.type as IntegralType;
      const first = intervalOf(base);
      const steps = intervalOf(step);
      if (!first || !steps || !within(first, type)) return false;
      const swept = this.sweep(name, first, steps, loop);
      if (swept && within(swept, type)) return true;
      return this.countedExits(loop).some(
        (count) =>
          count.exact &&
          !count.neverWraps &&
          count.comparison !== 'ne' &&
          count.counterType === type &&
          equal(count.start, base) &&
          equal(count.step, step),
      );
    });
  }

  private sweep(name: SsaName, first: MinMax, steps: MinMax, loop: Loop): MinMax | undefined {
    const last = this.lastIteration(loop, this.analyses.definitions.blockOf(name));
    if (last === undefined) return undefined;
    const travel = multiplyIntervals(steps, { min: 0n, max: last < 0n ? 0n : last });
    return { min: first.min + travel.min, max: first.max + travel.max };
  }

  private countedExits(loop: Loop): readonly TripCount[] {
    const known = this.counts[loop.index];
    if (known) return known;
    const { fn, loops } = this.analyses;
    const counts: TripCount[] = [];
    for (const from of loop.holdsIrreducible ? [] : loop.ownBlocks) {
      const { terminator } = fn.blocks[from];
      if (terminator.kind !== 'branch' || counts.length === MAX_TESTS) continue;
      const staysIfTrue = loops.contains(loop, terminator.ifTrue);
      if (staysIfTrue === loops.contains(loop, terminator.ifFalse)) continue;
      const test = this.bodies.runsEveryIteration(from, loop) && this.readTest(terminator, staysIfTrue, loop);
      const count = test && countPasses(test);
      if (!count) continue;
      const { ifTrue, ifFalse } = terminator;
      const [stay, to] = staysIfTrue ? [ifTrue, ifFalse] : [ifFalse, ifTrue];
      counts.push({ ...test, ...count, exit: { from, to }, stay, onlyExit: this.bodies.of(loop)?.exits.length === 1 });
    }
    this.counts[loop.index] = counts;
    return counts;
  }

  private readTest(branch: Branch, staysIfTrue: boolean, loop: Loop): ExitTest | undefined {
    let { comparison, left, right } = branch;
    let holds = staysIfTrue;
    const { definitions } = this.analyses;
    const flag = definitions.assignmentOf(definitions.throughCopies(left));
    const testsZero = right.kind === 'int' && right.value === 0n && (comparison === 'ne' || comparison === 'eq');
    if (testsZero && flag && isComparison(flag.operator)) {
      holds = holds === (comparison === 'ne');
      comparison = flag.operator;
      [left, right] = flag.operands;
    }
    if (!isIntegral(left.type)) return undefined;
    const stays = holds ? comparison : invertComparison(comparison, left.type);
    return this.asTest(left, stays, right, loop) ?? this.asTest(right, swapComparison(stays), left, loop);
  }

  private asTest(tested: Operand, comparison: Comparison, limit: Operand, loop: Loop): ExitTest | undefined {
    const bound = this.evolutions.of(limit, loop);
    if (!bound || !equal(bound.step, ZERO) || comparison === 'eq') return undefined;
    const counter = this.counterIn(tested, loop);
    if (!counter || equal(counter.evolution.step, ZERO)) return undefined;
    return {
      type: tested.type as IntegralType,
      counterType: counter.type,
      start: counter.evolution.base,
      step: counter.evolution.step,
      comparison: comparison as ExitTest['comparison'],
      bound: bound.base,
      neverWraps: counter.evolution.exact,
      boundIsExact: bound.exact,
    };
  }

  /** The tested value itself, or the narrower counter that was widened for the test. */
  private counterIn(tested: Operand, loop: Loop): { evolution: Evolution; type: IntegralType } | undefined {
    const direct = this.evolutions.of(tested, loop);
    if (direct) return { evolution: direct, type: tested.type as IntegralType };
    const formula = this.analyses.formulas.formulaOf(tested);
    const narrow = formula?.exact ? soleName(formula.polynomial) : undefined;
    const evolution = narrow && this.evolutions.of(narrow, loop);
    const step = evolution && constantValue(evolution.step);
    if (!narrow || !evolution || step === undefined) return undefined;
    const type = narrow.type as IntegralType;
    return within(type, tested.type as IntegralType) && magnitude(step) <= type.max ? { evolution, type } : undefined;
  }

  /** What the loop computes on its way to the first test may be computed ahead only if that test is sure to run. */
  private isComputableAhead({ start, step, bound, exit }: TripCount, loop: Loop): boolean {
    const { definitions, dominators } = this.analyses;
    const inside = [start, step, bound].flatMap(namesIn).filter((name) => this.bodies.defines(loop, name));
    if (inside.length === 0) return true;
    const body = this.bodies.of(loop);
    if (!body || this.analyses.get(LOOP_MEMORY).count('calls', loop) > 0) return false;
    if (!body.exits.every(({ from }) => dominators.dominates(exit.from, from))) return false;
    return inside.every((name) => dominators.dominates(definitions.blockOf(name), exit.from));
  }
}
