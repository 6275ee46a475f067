/** The line of C that would do what a planned prefetch does. */
import { EVOLUTIONS } from '../../analysis/evolutions.ts';
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import { add, constantValue, ZERO } from '../../analysis/polynomial.ts';
import type { Later } from '../../analysis/source-text/index.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import { type BlockId, incomingValue, type Phi } from '../../ir/statements.ts';
import type { Candidate } from './candidates.ts';
import type { Step } from './look-ahead.ts';
import type { LoopContext } from './options.ts';
import type { Plan } from './plan.ts';

/** A longer address is no help as one line. */
const MAX_LENGTH = 120;

/** `if (i + 48 < n) __builtin_prefetch(&a[key[i + 48]]);`. What one line cannot say is a comment in it. */
export function byHand(candidate: Candidate, plan: Plan): string | undefined {
  const { subject, slice, distance, writes, action } = candidate;
  const { source } = plan.context.analyses;
  // Each link would need a test for null.
  if (subject.linked?.links) return undefined;
  const ahead = source.later((name) => laterValue(name, candidate, plan.context));
  const spelled = ahead.exactAddress(subject.reference);
  const isWhole = spelled !== undefined && spelled.length <= MAX_LENGTH;
  const present = source.exactAddress(subject.reference);
  if (!isWhole && present === undefined) return undefined;
  const address = isWhole ? spelled : `/* as it will be in ${distance} iterations: */ ${present}`;
  const hints = action === 'non-temporal prefetch' ? `, ${Number(writes)}, 0` : writes ? ', 1' : '';
  const call = `__builtin_prefetch(${address}${hints});`;
  if (!slice?.steps.some(mayRead)) return call;
  // A test such as `i + 48 < n` is not enough to make these loads safe.
  if (slice.steps.some(({ kind }) => kind === 'element')) return `if (/* its loads are in bounds */) ${call}`;
  return `if (${remainingTest(distance, plan) ?? `/* ${distance} more iterations will run */`}) ${call}`;
}

function mayRead(step: Step): boolean {
  return step.kind === 'element' || ('statement' in step && ['load', 'call'].includes(step.statement.kind));
}

function laterValue(name: SsaName, { slice, distance }: Candidate, { loop, analyses }: LoopContext): Later | undefined {
  const { definitions, loops } = analyses;
  if (!analyses.get(LOOP_BODIES).defines(loop, name)) return undefined;
  for (const step of slice?.steps ?? []) {
    if (step.kind === 'same' && step.result === name) return { kind: 'same', as: step.as };
    if (step.kind !== 'follow' || step.list.node !== name) continue;
    const inner = loops.loopOf(definitions.blockOf(name)) ?? loop;
    return { kind: 'same', as: incomingValue(definitions.of(name) as Phi, loops.preheaderOf(inner) as BlockId) };
  }
  const step = analyses.get(EVOLUTIONS).likely(name, loop)?.step;
  if (!step) return { kind: 'recomputed' };
  return constantValue(step) === 0n ? undefined : { kind: 'advanced', by: add(ZERO, step, BigInt(distance)) };
}

/** The test that the iteration `distance` ahead will run. Across rows, it is only the test within one. */
function remainingTest(distance: number, { horizon, context, count }: Plan): string | undefined {
  const { loop, analyses } = context;
  const stepOf = (operand: Operand): bigint =>
    constantValue(analyses.get(EVOLUTIONS).likely(operand, loop)?.step ?? ZERO) ?? 0n;
  const test = count && analyses.fn.blocks[count.exit.from].terminator;
  const sides =
    horizon?.kind === 'work-list'
      ? [horizon.head, horizon.tail]
      : test?.kind === 'branch'
        ? [test.left, test.right]
        : [];
  const [counter, bound] = sides.length > 0 && stepOf(sides[0]) === 0n ? sides.toReversed() : sides;
  const name = counter && analyses.source.exactly(counter);
  if (!name || !/^\w+$/.test(name)) return undefined;
  const unit = counter.type.kind === 'pointer' ? BigInt(counter.type.pointee.size || 1) : 1n;
  const moved = (stepOf(counter) * BigInt(distance)) / unit;
  const orEqual = count?.comparison === 'le' || count?.comparison === 'ge' ? '=' : '';
  // The distance goes on the side of the bound, since an unsigned counter must not drop below zero.
  if (moved < 0n && bound.kind === 'int')
    return `${name} >${orEqual} ${BigInt.asIntN(bound.type.bits, bound.value) - moved}`;
  const limit = moved > 0n ? analyses.source.exactly(bound) : undefined;
  const bindsLoosely = / ([&|^?]|<<|>>) /.test(limit ?? '');
  return limit && `${name} + ${moved} <${orEqual} ${bindsLoosely ? `(${limit})` : limit}`;
}
