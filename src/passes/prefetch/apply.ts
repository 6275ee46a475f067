/** Inserts the prefetches of a plan, in an unrolled copy of the loop or in the loop itself. */

import type { TripCount } from '../../analysis/trip-counts.ts';
import { pointerTo, sizeType } from '../../ir/abi.ts';
import { decompose } from '../../ir/access.ts';
import { callBuiltin } from '../../ir/builtins.ts';
import type { FunctionEditor } from '../../ir/editor.ts';
import { intConstant, type Operand, type Reference } from '../../ir/operands.ts';
import { Sequence } from '../../ir/sequence.ts';
import {
  addressOf,
  assign,
  type BlockId,
  branch,
  incomingValue,
  type Phi,
  type Store,
  store,
} from '../../ir/statements.ts';
import { substituteReference } from '../../ir/substitution.ts';
import { INT32, type IntType, VOID } from '../../ir/types.ts';
import { Renaming } from '../transforms/clone.ts';
import { cloneLoop, type LoopCopy } from '../transforms/copy-loop.ts';
import { Detour } from '../transforms/detour.ts';
import { emitAddress, emitPolynomial } from '../transforms/expand.ts';
import { type Unrolling, unrollLoop } from '../transforms/unroll.ts';
import { conditionsFor, startsOf } from './admission.ts';
import { type Candidate, isPrefetched } from './candidates.ts';
import { ADDRESS_NAME } from './existing.ts';
import { type Guard, GuardWriter } from './guard.ts';
import { lookAheadBlockOf } from './horizon.ts';
import { readsIterationNumber, type Slice } from './look-ahead.ts';
import type { LoopContext } from './options.ts';
import type { Plan } from './plan.ts';
import type { Walk } from './references.ts';
import { replay } from './replay.ts';

const MAX_FIRST_LINES = 4;
const LIKELY = 0.9;
const KEEP_IN_CACHE = 3;
const USE_ONCE = 0;

export class Prefetcher {
  /** The clones of the loop that `apply` made. The caller must repair SSA form for their names. */
  readonly versions: LoopCopy[] = [];
  private readonly context: LoopContext;
  private readonly prefetched: readonly Candidate[];
  private readonly guard: GuardWriter | undefined;
  private readonly preheader: BlockId;
  private readonly offsetType: IntType;

  /** Adds PHIs to the loop's header, so construct every `Prefetcher` before any of them changes an edge. */
  constructor(
    private readonly editor: FunctionEditor,
    private readonly plan: Plan,
  ) {
    const { context } = plan;
    this.context = context;
    this.prefetched = plan.candidates.filter(isPrefetched);
    const distances = this.prefetched.flatMap(({ slice, distance }) => (slice ? distance : []));
    this.guard = plan.copy || distances.length === 0 ? undefined : new GuardWriter(editor, plan, distances);
    this.preheader = context.analyses.loops.preheaderOf(context.loop) as BlockId;
    this.offsetType = sizeType(context.analyses.abi);
  }

  apply(): void {
    if (this.plan.copy) this.applyToCopy(this.plan.copy);
    else this.applyInPlace();
  }

  /** The copy stops `reserve` iterations short of the end, so its look-ahead needs no test. */
  private applyToCopy(copy: Unrolling): void {
    const { editor, plan } = this;
    const { loop, analyses } = this.context;
    const unrolling = {
      ...copy,
      conditions: conditionsFor(plan, editor, startsOf(editor, this.context), this.context),
    };
    const { before, after, iterations } = unrollLoop(editor, analyses, loop, plan.count as TripCount, unrolling);
    this.prefetchFirstLines(before);
    for (const [index, iteration] of iterations.entries()) {
      for (const candidate of this.prefetched) {
        const block = iteration.block(lookAheadBlockOf(this.context));
        if (candidate.slice) editor.append(block, this.lookAhead(candidate, iteration.renaming).statements);
        else if (index % candidate.period === 0) this.prefetchWalk(candidate, iteration);
      }
    }

    const streaming = plan.candidates.filter(({ action }) => action === 'non-temporal store');
    for (const { subject } of streaming) {
      for (const iteration of iterations) {
        const copied = editor.block(iteration.block(subject.block)).statements[subject.position] as Store;
        editor.replace(copied, [store(copied.target, copied.value, copied.location, false, true, copied.tag)]);
      }
    }
    const location = streaming.at(0)?.subject.statement.location;
    if (streaming.length > 0) editor.append(after, [callBuiltin('ia32_sfence', undefined, [], analyses.abi, location)]);
  }

  private applyInPlace(): void {
    const { editor, context, plan } = this;
    const guard = this.guard?.write();
    const iteration =
      guard && plan.hasVersion
        ? this.addVersion(guard)
        : { renaming: new Renaming(editor), block: (id: BlockId) => id };
    const { renaming } = iteration;
    this.prefetchFirstLines(this.preheader);
    for (const candidate of this.prefetched) if (!candidate.slice) this.prefetchWalk(candidate, iteration);
    if (!guard) return;

    const position = renaming.operand(guard.position);
    const detour = new Detour(editor, iteration.block(lookAheadBlockOf(context)), guard.location);
    // Where there is no other version, the look-ahead goes out of line. A loop that waits for memory can spare the jumps.
    detour.demand('lt', position, guard.limit, plan.hasVersion ? LIKELY : 1 - LIKELY);
    for (const candidate of this.prefetched.filter(({ slice }) => slice))
      for (const statement of this.lookAhead(candidate, renaming, position).statements) detour.code.push(statement);
    detour.close();
  }

  /** A second version of the loop, which runs when it starts below the limit. */
  private addVersion({ position, limit, location }: Guard): LoopCopy {
    const { editor, preheader } = this;
    const { loop, analyses } = this.context;
    const version = cloneLoop(editor, analyses, loop);
    const first = incomingValue(analyses.definitions.of(position) as Phi, preheader);
    editor.setTerminator(preheader, branch('lt', first, limit, version.block(loop.header), loop.header, location, 0.5));
    this.versions.push(version);
    return version;
  }

  private prefetchWalk(candidate: Candidate, iteration: LoopCopy): void {
    const { renaming } = iteration;
    const { abi } = this.context.analyses;
    const { block, position, statement, reference, walk } = candidate.subject;
    const sequence = new Sequence(this.editor, statement.location);
    const address = this.currentAddress(sequence, reference, renaming);
    const step = emitPolynomial(sequence, (walk as Walk).step, this.offsetType, abi, renaming);
    this.prefetchLines(sequence, address, sequence.binary('mul', step, candidate.distance), candidate);
    this.editor.insertBefore(this.editor.block(iteration.block(block)).statements[position], sequence.statements);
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

  /** `iteration` is the number of the present one, where the loop keeps count. */
  private lookAhead(candidate: Candidate, now: Renaming, iteration?: Operand): Sequence {
    const { abi } = this.context.analyses;
    const { subject, distance } = candidate;
    const slice = candidate.slice as Slice;
    const sequence = new Sequence(this.editor, subject.statement.location);
    const number = iteration && readsIterationNumber(slice) ? sequence.binary('add', iteration, distance) : undefined;
    const later = now.copy();
    replay(sequence, slice, { ahead: intConstant(this.offsetType, distance), number }, later, abi);
    this.prefetchLines(
      sequence,
      emitAddress(sequence, subject.reference, later, abi),
      intConstant(this.offsetType, 0),
      candidate,
    );
    return sequence;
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

  private prefetchLines(sequence: Sequence, pointer: Operand, offset: Operand, candidate: Candidate): void {
    for (const line of candidate.lines)
      this.prefetch(sequence, pointer, sequence.binary('add', offset, line), candidate);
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
}
