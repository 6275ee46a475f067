/** Decides, for each reference on its own, whether a prefetch could help and how far ahead it should run. */
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import { namesIn } from '../../analysis/polynomial.ts';
import { decompose } from '../../ir/access.ts';
import { magnitude } from '../../ir/integers.ts';
import type { SsaName } from '../../ir/operands.ts';
import type { LoopCost } from './cost.ts';
import { type Slice, Slicer } from './look-ahead.ts';
import type { LoopContext } from './options.ts';
import type { MemoryReference, Walk } from './references.ts';
import { type Reuse, reuseOf } from './reuse.ts';

export interface Candidate extends Reuse {
  readonly subject: MemoryReference;
  /** It, or a reference that it stands for, is written. */
  readonly writes: boolean;
  /** For an irregular address. */
  slice: Slice | undefined;
  /** In iterations. */
  distance: number;
  /** `first-lines` is a prefetch before the loop only. */
  action: 'prefetch' | 'non-temporal prefetch' | 'non-temporal store' | 'first-lines' | 'none';
  /** Why the action is `none`, where reuse is not the reason. */
  refusal: string | undefined;
}

/** A table must be this many times the L2 cache before look-ahead costs less than the misses that it hides. */
export const TABLE_TO_L2_RATIO = 2;
/** A reference that runs in a smaller share of iterations would mostly be prefetched in vain. */
const MIN_FREQUENCY = 0.25;

export function isPrefetched({ action }: Candidate): boolean {
  return action === 'prefetch' || action === 'non-temporal prefetch';
}

export function refuse(candidate: Candidate, reason: string): void {
  candidate.action = 'none';
  candidate.refusal = reason;
}

/** Whether a reference visits every line on its way, as hardware prefetchers expect. */
export function isSequential({ walk }: MemoryReference, lineSize: number): boolean {
  return walk?.stride !== undefined && Math.abs(walk.stride) <= lineSize;
}

/** `ahead` iterations take as long as a prefetch; the loop runs at most `trips`. */
export function findCandidates(
  context: LoopContext,
  references: readonly MemoryReference[],
  { frequencies }: LoopCost,
  ahead: number,
  trips: number,
): Candidate[] {
  const { memory } = context.target;
  const frequencyOf = ({ block }: MemoryReference): number => frequencies.get(block) ?? 0;
  let slicer: Slicer | undefined;
  return references.map((subject) => {
    const group = references.filter((other) => other.group === subject.group);
    const usual = group.filter((other) => other === subject || frequencyOf(other) >= MIN_FREQUENCY);
    const { mod, before } = reuseOf(subject, usual, trips, memory);
    const writes = group.some((other) => other.writes && other.delta === subject.delta);
    const distance = Math.min(ahead, mod * context.options.maxLinesAhead);
    const action = before === Infinity ? 'prefetch' : 'none';
    const candidate: Candidate = {
      subject,
      mod,
      before,
      writes,
      distance,
      action,
      slice: undefined,
      refusal: undefined,
    };
    if (action === 'none') return candidate;

    const frequency = frequencyOf(subject);
    let obstacle = subject.walk ? whyNotWalk(subject, subject.walk, context) : whyNotIrregular(subject, context);
    if (frequency < MIN_FREQUENCY) obstacle = `it runs in only ${Math.round(frequency * 100)}% of iterations`;
    if (!obstacle && !subject.walk) {
      slicer ??= new Slicer(context, references);
      const slice = slicer.sliceOf(subject);
      if (typeof slice === 'string') obstacle = slice;
      else candidate.slice = slice;
    }
    if (obstacle) refuse(candidate, obstacle);
    return candidate;
  });
}

function whyNotWalk({ address }: MemoryReference, { step, stride }: Walk, context: LoopContext): string | undefined {
  const { loop, analyses, options } = context;
  if (stride !== undefined) {
    const isShort = Math.abs(stride) < options.minimumStride;
    return isShort ? `its step of ${stride} bytes is under the minimum of ${options.minimumStride}` : undefined;
  }
  if (!options.dynamicStrides) return 'its step is known only at run time';
  const isAvailable = (name: SsaName): boolean =>
    !analyses.get(LOOP_BODIES).defines(loop, name) || namesIn(address).includes(name);
  return namesIn(step).every(isAvailable) ? undefined : 'its step is computed later in the iteration';
}

function whyNotIrregular(subject: MemoryReference, context: LoopContext): string | undefined {
  const { options, target } = context;
  if (!options.indirect) return 'its address does not move by a fixed step';
  const span = spanOf(subject, context);
  const least = TABLE_TO_L2_RATIO * target.memory.l2Size * 1024;
  if (!options.skipCached || span > least) return undefined;
  return `it stays within ${span} bytes, and up to ${least} count as cached`;
}

/** A bound on the bytes that an irregular reference can reach in one run of the loop. */
function spanOf({ reference, address, size }: MemoryReference, context: LoopContext): number {
  const { loop, analyses } = context;
  let span = size;
  for (const { factors, coefficient } of address.terms) {
    const varying = namesIn({ terms: [{ factors, coefficient }], constant: 0n }).filter(
      (name) => analyses.get(LOOP_BODIES).invariance(name, loop) === 'varies',
    );
    if (varying.length === 0) continue;
    span += factors.length === 1 ? Number(magnitude(coefficient)) * widthOf(varying[0], context) : Infinity;
  }
  const { base } = decompose(reference);
  const isObject = (base.kind === 'variable' || base.kind === 'string') && base.type.size > 0;
  return isObject ? Math.min(span, base.type.size) : span;
}

/** The difference between the greatest and the least value of a name. */
function widthOf(name: SsaName, { analyses }: LoopContext): number {
  const whole = 2 ** name.type.bits - 1;
  const definition = analyses.definitions.assignmentOf(name);
  const right = definition?.operands[1];
  if (right?.kind !== 'int' || right.value < 0n) return whole;
  if (definition?.operator === 'and') return Number(right.value);
  if (definition?.operator === 'rem') return Number(right.value) - 1;
  return definition?.operator === 'shr' ? Math.floor(whole / 2 ** Number(right.value)) : whole;
}
