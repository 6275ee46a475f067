/** The tests before a loop that decide, at run time, whether it prefetches. */
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import { namesIn } from '../../analysis/polynomial.ts';
import { sizeType } from '../../ir/abi.ts';
import { intConstant, type Operand } from '../../ir/operands.ts';
import type { NameSource, Sequence } from '../../ir/sequence.ts';
import { type BlockId, incomingValue } from '../../ir/statements.ts';
import { Renaming } from '../transforms/clone.ts';
import { emitAddress, emitPolynomial } from '../transforms/expand.ts';
import type { Condition } from '../transforms/unroll.ts';
import { type Candidate, isPrefetched } from './candidates.ts';
import { cachedTableSize, isSequential } from './hardware.ts';
import { type Horizon, scopeOf } from './horizon.ts';
import type { Slice } from './look-ahead.ts';
import type { LoopContext } from './options.ts';
import { emitOverlapTests, isReadableAhead } from './overlap.ts';
import type { Plan } from './plan.ts';
import type { Walk } from './references.ts';
import { replayBeforeLoop } from './replay.ts';

/** Addresses compared to see how widely an irregular reference spreads. */
const SAMPLES = 4;

/** The value of each of a loop's variables in its first iteration. */
export function startsOf(names: NameSource, { loop, analyses }: LoopContext): Renaming {
  const starts = new Renaming(names);
  const preheader = analyses.loops.preheaderOf(loop) as BlockId;
  for (const phi of analyses.fn.blocks[loop.header].phis) starts.values.set(phi.result, incomingValue(phi, preheader));
  return starts;
}

/** The tests that turn prefetching on. They may load, so run them only once the loop is sure to last the distance ahead. */
export function conditionsFor(plan: Plan, names: NameSource, starts: Renaming, context: LoopContext): Condition[] {
  const { horizon, overlapTests } = plan;
  const conditions: Condition[] = [];
  if (overlapTests.length > 0)
    conditions.push((sequence, passes) => emitOverlapTests(sequence, names, overlapTests, passes, context));

  // The references whose spread is tested. A walk counts only in a copied loop, since nothing else can skip its prefetch.
  // An address behind a list link is not sampled: it is prefetched if the reference that leads to it is.
  const isScattered = ({ subject, slice }: Candidate): boolean =>
    slice
      ? !slice.steps.some(({ kind }) => kind === 'follow')
      : plan.copy !== undefined && !isSequential(subject, context);
  const scattered = plan.candidates.filter(isPrefetched).filter(isScattered);
  if (
    context.options.skipCached &&
    scattered.length > 0 &&
    scattered.every((one) => isSpreadTestable(one, horizon, context))
  )
    conditions.push((sequence) =>
      scattered
        .map((one) =>
          one.slice ? spreadsWidely(sequence, one, horizon, starts, context) : stepsWidely(sequence, one, context),
        )
        .reduce((any, result) => sequence.binary('or', any, result)),
    );
  return conditions;
}

/** Whether a test before the loop can tell that a reference goes beyond the cache. A constant step needs none. */
export function isSpreadTestable(
  { subject: { walk }, slice }: Candidate,
  horizon: Horizon | undefined,
  context: LoopContext,
): boolean {
  const { loop, analyses } = context;
  if (walk)
    return (
      walk.stride === undefined && !namesIn(walk.step).some((name) => analyses.get(LOOP_BODIES).defines(loop, name))
    );
  const scope = { ...context, loop: scopeOf(horizon, loop) };
  const hasSamples = horizon !== undefined && horizon.kind !== 'work-list';
  return hasSamples && (slice as Slice).invariants.every((name) => isReadableAhead(name, scope));
}

function stepsWidely(sequence: Sequence, { subject }: Candidate, { analyses, target }: LoopContext): Operand {
  const type = sizeType(analyses.abi);
  const step = emitPolynomial(sequence, (subject.walk as Walk).step, type, analyses.abi);
  const length = sequence.binary('min', step, sequence.operation('neg', type, [step]));
  return sequence.compare('ge', length, intConstant(type, target.memory.lineSize));
}

/** Whether a few addresses from the first iterations lie further apart than the cache reaches. */
function spreadsWidely(
  sequence: Sequence,
  { subject, slice, distance }: Candidate,
  horizon: Horizon | undefined,
  starts: Renaming,
  context: LoopContext,
): Operand {
  const { analyses } = context;
  const type = sizeType(analyses.abi);
  const samples = Array.from({ length: SAMPLES }, (_, index) => {
    const number = intConstant(type, Math.floor((index * distance) / (SAMPLES - 1)));
    const values = replayBeforeLoop(sequence, slice as Slice, number, starts, scopeOf(horizon, context.loop), analyses);
    return sequence.convert(emitAddress(sequence, subject.reference, values, analyses.abi), type);
  });
  const [low, high] = (['min', 'max'] as const).map((end) => samples.reduce((a, b) => sequence.binary(end, a, b)));
  const cached = Math.min(cachedTableSize(context), Number(type.max));
  return sequence.compare('gt', sequence.binary('sub', high, low), intConstant(type, cached));
}
