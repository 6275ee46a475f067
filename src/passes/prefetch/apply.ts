/** Inserts the prefetches of a plan, in an unrolled copy of the loop or in the loop itself. */

import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import { namesIn } from '../../analysis/polynomial.ts';
import type { TripCount } from '../../analysis/trip-counts.ts';
import { pointerTo, sizeType } from '../../ir/abi.ts';
import { decompose } from '../../ir/access.ts';
import { callBuiltin } from '../../ir/builtins.ts';
import type { FunctionEditor } from '../../ir/editor.ts';
import { intConstant, type Operand, type Reference, type SsaName } from '../../ir/operands.ts';
import { Sequence } from '../../ir/sequence.ts';
import { addressOf, assign, type BlockId, incomingValue, phi, type Store, store } from '../../ir/statements.ts';
import { substituteReference } from '../../ir/substitution.ts';
import { INT32, type IntType, intType, VOID } from '../../ir/types.ts';
import { forEachOperand } from '../../ir/walk.ts';
import { Renaming } from '../transforms/clone.ts';
import { emitPolynomial, emitTripCount, recompute } from '../transforms/expand.ts';
import { type Iteration, type Unrolling, unrollLoop } from '../transforms/unroll.ts';
import { type Candidate, isPrefetched } from './candidates.ts';
import { ADDRESS_NAME } from './existing.ts';
import { cachedTableSize, isSequential } from './hardware.ts';
import { lookAheadBlockOf, type Slice, whyTripsAreUnsure } from './look-ahead.ts';
import type { LoopContext } from './options.ts';
import type { Plan } from './plan.ts';
import type { Walk } from './references.ts';
import { emitAddress, type LaterIteration, replay } from './replay.ts';

const MAX_FIRST_LINES = 4;
/** Addresses compared to see how widely an irregular reference spreads. */
const SAMPLES = 4;
const KEEP_IN_CACHE = 3;
const USE_ONCE = 0;

export class Prefetcher {
  private readonly prefetched: readonly Candidate[];
  private readonly preheader: BlockId;
  private readonly offsetType: IntType;

  constructor(
    private readonly editor: FunctionEditor,
    private readonly context: LoopContext,
    private readonly plan: Plan,
  ) {
    this.prefetched = plan.candidates.filter(isPrefetched);
    this.preheader = context.analyses.loops.preheaderOf(context.loop) as BlockId;
    this.offsetType = sizeType(context.analyses.abi);
  }

  apply(): void {
    if (this.plan.copy) this.applyToCopy(this.plan.copy);
    else this.applyInPlace();
  }

  /** The copy stops `reserve` iterations short of the end, so its look-ahead needs no clamp. */
  private applyToCopy(copy: Unrolling): void {
    const { editor, plan } = this;
    const { loop, analyses } = this.context;
    const unrolling = { ...copy, admit: this.spreadTest() };
    const { before, after, iterations } = unrollLoop(editor, analyses, loop, plan.count as TripCount, unrolling);
    this.prefetchFirstLines(before);
    for (const [index, iteration] of iterations.entries()) {
      for (const candidate of this.prefetched) {
        if (candidate.slice) this.lookAhead(candidate, iteration, this.constantlyAhead(candidate.distance));
        else if (index % candidate.period === 0) this.prefetchWalk(candidate, iteration);
      }
    }

    const streaming = plan.candidates.filter(({ action }) => action === 'non-temporal store');
    for (const { subject } of streaming) {
      for (const { blocks } of iterations) {
        const copied = editor.block(blocks.get(subject.block) as BlockId).statements[subject.position] as Store;
        editor.replace(copied, [store(copied.target, copied.value, copied.location, false, true, copied.tag)]);
      }
    }
    const location = streaming.at(0)?.subject.statement.location;
    if (streaming.length > 0) editor.append(after, [callBuiltin('ia32_sfence', undefined, [], analyses.abi, location)]);
  }

  private applyInPlace(): void {
    const blocks = new Map(this.context.loop.ownBlocks.map((id) => [id, id]));
    const iteration: Iteration = { renaming: new Renaming(this.editor), blocks };
    this.prefetchFirstLines(this.preheader);
    let clamp: ((distance: number) => LaterIteration) | undefined;
    for (const candidate of this.prefetched) {
      if (candidate.slice) {
        clamp ??= this.addClamp();
        this.lookAhead(candidate, iteration, clamp(candidate.distance));
      } else this.prefetchWalk(candidate, iteration);
    }
  }

  /** Numbers the iterations, so that look-ahead can stop at the last one that the trip count promises. */
  private addClamp(): (distance: number) => LaterIteration {
    const { editor, preheader, context } = this;
    const { loop, analyses } = context;
    const { location } = analyses.fn.blocks[loop.header].terminator;
    const entry = new Sequence(editor, location);
    const passes = emitTripCount(entry, editor, this.plan.count as TripCount, loop, analyses);
    const last = entry.binary('sub', entry.binary('max', passes, 1), 1);
    editor.append(preheader, entry.statements);

    const type = passes.type as IntType;
    const lookAheadBlock = lookAheadBlockOf(context);
    const current = editor.newName(type, 'iteration');
    const next = editor.newName(type, 'iteration');
    const incoming = [
      { from: preheader, value: intConstant(type, 0) },
      { from: loop.latches[0], value: next },
    ];
    editor.addPhi(loop.header, phi(current, incoming));
    editor.append(lookAheadBlock, [assign(next, 'add', [current, intConstant(type, 1)], location)]);
    return (distance) => {
      const sequence = new Sequence(editor, location);
      const number = sequence.binary('min', sequence.binary('add', current, distance), last);
      // Past the promised count the difference is negative, which a wider counter must see too.
      const ahead = sequence.convert(sequence.binary('sub', number, current), intType(type.bits, true));
      editor.append(lookAheadBlock, sequence.statements);
      return { ahead, number };
    };
  }

  private prefetchWalk(candidate: Candidate, { renaming, blocks }: Iteration): void {
    const { abi } = this.context.analyses;
    const { block, position, statement, reference, walk } = candidate.subject;
    const sequence = new Sequence(this.editor, statement.location);
    const address = this.currentAddress(sequence, reference, renaming);
    const step = emitPolynomial(sequence, (walk as Walk).step, this.offsetType, abi, renaming);
    this.prefetch(sequence, address, sequence.binary('mul', step, candidate.distance), candidate);
    this.editor.insertBefore(this.editor.block(blocks.get(block) as BlockId).statements[position], sequence.statements);
  }

  /** `&a[i][j]` is one statement where the arithmetic would be several, and its indices are ones the loop uses. */
  private currentAddress(sequence: Sequence, reference: Reference, renaming: Renaming): Operand {
    const { abi } = this.context.analyses;
    let whole = reference;
    while (whole.kind === 'part' || (whole.kind === 'field' && whole.field.bitField)) whole = whole.of;
    if (decompose(whole).terms.length === 0) return emitAddress(sequence, reference, renaming, abi);
    const address = this.editor.newName(pointerTo(whole.type, abi));
    sequence.push(addressOf(address, substituteReference(whole, renaming), sequence.location));
    return address;
  }

  private lookAhead(candidate: Candidate, { renaming, blocks }: Iteration, later: LaterIteration): void {
    const sequence = new Sequence(this.editor, candidate.subject.statement.location);
    const address = this.laterAddress(sequence, candidate, renaming.values, later);
    this.prefetch(sequence, address, intConstant(this.offsetType, 0), candidate);
    this.editor.append(blocks.get(lookAheadBlockOf(this.context)) as BlockId, sequence.statements);
  }

  private laterAddress(
    sequence: Sequence,
    candidate: Candidate,
    now: Renaming['values'],
    later: LaterIteration,
  ): Operand {
    const { abi } = this.context.analyses;
    const renaming = new Renaming(this.editor);
    for (const [name, value] of now) renaming.values.set(name, value);
    replay(sequence, candidate.slice as Slice, later, renaming, abi);
    return emitAddress(sequence, candidate.subject.reference, renaming, abi);
  }

  private constantlyAhead(iterations: number): LaterIteration {
    return { ahead: intConstant(this.offsetType, iterations), number: undefined };
  }

  private prefetchFirstLines(block: BlockId): void {
    const { analyses, target } = this.context;
    const { lineSize } = target.memory;
    for (const candidate of this.plan.candidates.filter(({ action }) => action === 'first-lines')) {
      const { base, stride = 0 } = candidate.subject.walk as Walk;
      const sequence = new Sequence(this.editor, candidate.subject.statement.location);
      const start = emitPolynomial(sequence, base, this.offsetType, analyses.abi);
      const pointer = sequence.convert(start, pointerTo(VOID, analyses.abi));
      const spacing = Math.sign(stride) * Math.max(lineSize, Math.abs(stride));
      const lines = Math.min(MAX_FIRST_LINES, Math.ceil(candidate.missesUntil / candidate.period));
      for (let line = 0; line < lines; line++)
        this.prefetch(sequence, pointer, intConstant(this.offsetType, line * spacing), candidate);
      this.editor.append(block, sequence.statements);
    }
  }

  private prefetch(sequence: Sequence, pointer: Operand, offset: Operand, { writes, action }: Candidate): void {
    const { abi } = this.context.analyses;
    const address = this.editor.newName(pointerTo(VOID, abi), ADDRESS_NAME);
    const inPlace = offset.kind === 'int' && offset.value === 0n;
    const { location } = sequence;
    sequence.push(
      inPlace
        ? assign(address, 'copy', [pointer], location)
        : assign(address, 'pointerAdd', [pointer, offset], location),
    );
    const locality = action === 'non-temporal prefetch' ? USE_ONCE : KEEP_IN_CACHE;
    const hints = [intConstant(INT32, Number(writes)), intConstant(INT32, locality)];
    sequence.push(callBuiltin('prefetch', undefined, [address, ...hints], abi, location));
  }

  /**
   * A run-time test that some scattered reference really is so: that a step is a line or more, or that a few addresses
   * lie further apart than the cache reaches. Undefined where one is known to be, or cannot be tested ahead.
   */
  private spreadTest(): Unrolling['admit'] {
    const { loop, analyses, options, target } = this.context;
    const scattered = this.prefetched.filter(({ subject }) => !isSequential(subject, target.memory.lineSize));
    const bodies = analyses.get(LOOP_BODIES);
    const isKnownAhead = (name: SsaName): boolean => {
      const definition = analyses.definitions.of(name);
      const inputs: Operand[] = definition?.kind === 'load' ? [] : [name];
      if (definition?.kind === 'load') forEachOperand(definition, (operand) => inputs.push(operand));
      return inputs.every((input) => bodies.invariance(input, loop) === 'invariant');
    };
    const isTestable = ({ subject: { walk }, slice }: Candidate): boolean =>
      walk
        ? walk.stride === undefined && !namesIn(walk.step).some((name) => bodies.defines(loop, name))
        : !whyTripsAreUnsure(this.context) && (slice as Slice).invariants.every(isKnownAhead);
    if (!options.skipCached || scattered.length === 0 || !scattered.every(isTestable)) return undefined;
    return (sequence) => {
      const results = scattered.map((candidate) =>
        candidate.slice ? this.spreadsWidely(sequence, candidate) : this.stepsWidely(sequence, candidate),
      );
      return results.reduce((any, result) => sequence.binary('or', any, result));
    };
  }

  private stepsWidely(sequence: Sequence, { subject }: Candidate): Operand {
    const { analyses, target } = this.context;
    const step = emitPolynomial(sequence, (subject.walk as Walk).step, this.offsetType, analyses.abi);
    const length = sequence.binary('min', step, sequence.operation('neg', this.offsetType, [step]));
    return sequence.compare('ge', length, intConstant(this.offsetType, target.memory.lineSize));
  }

  /** The samples come from iterations within the look-ahead distance, which the copy's guard has shown to exist. */
  private spreadsWidely(sequence: Sequence, candidate: Candidate): Operand {
    const { loop, analyses } = this.context;
    const { phis } = analyses.fn.blocks[loop.header];
    const first = new Renaming(this.editor);
    for (const carried of phis) first.values.set(carried.result, incomingValue(carried, this.preheader));
    for (const name of (candidate.slice as Slice).invariants) recompute(sequence, name, loop, analyses, first);
    const samples = Array.from({ length: SAMPLES }, (_, index) => {
      const later = this.constantlyAhead(Math.floor((index * candidate.distance) / (SAMPLES - 1)));
      return sequence.convert(this.laterAddress(sequence, candidate, first.values, later), this.offsetType);
    });
    const [low, high] = (['min', 'max'] as const).map((end) => samples.reduce((a, b) => sequence.binary(end, a, b)));
    const cached = Math.min(cachedTableSize(this.context), Number(this.offsetType.max));
    return sequence.compare('gt', sequence.binary('sub', high, low), intConstant(this.offsetType, cached));
  }
}
