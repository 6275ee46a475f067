/**
 * The test round a look-ahead in a loop that is not copied: `if (position < limit) prefetch (...)`. The limit is the
 * horizon minus the distance ahead, such as `n - 48`. Where a test before the loop finds that prefetching is unsafe or
 * useless, the limit is set so low that this test always fails.
 */

import type { TripCount } from '../../analysis/trip-counts.ts';
import { sizeType } from '../../ir/abi.ts';
import type { FunctionEditor } from '../../ir/editor.ts';
import { type Location, withoutOrigin } from '../../ir/errors.ts';
import { intConstant, type Operand, type SsaName, zeroOf } from '../../ir/operands.ts';
import { Sequence } from '../../ir/sequence.ts';
import { assign, type BlockId, phi } from '../../ir/statements.ts';
import { BOOL, type IntegralType, type IntType, intType } from '../../ir/types.ts';
import { atLoop } from '../remarks.ts';
import { Detour } from '../transforms/detour.ts';
import { emitTripCount } from '../transforms/expand.ts';
import { conditionsFor, startsOf } from './admission.ts';
import { lookAheadBlockOf, type Rows, type WorkList } from './horizon.ts';
import type { Slice } from './look-ahead.ts';
import type { LoopContext } from './options.ts';
import type { Plan } from './plan.ts';
import { replayBeforeLoop } from './replay.ts';

export interface Guard {
  /** Unless the horizon is that of rows or of a work list, this is the number of the iteration. */
  readonly position: Operand;
  readonly limit: Operand;
  readonly location: Location | undefined;
}

type Bounds = Omit<Guard, 'location'>;

export class GuardWriter {
  private readonly context: LoopContext;
  /** The furthest that the loop looks ahead. */
  private readonly distance: number;
  private readonly position: SsaName;
  private readonly location: Location | undefined;

  /** It must be made while the loop still has the edges that it was planned with. */
  constructor(
    private readonly editor: FunctionEditor,
    private readonly plan: Plan,
    distances: readonly number[],
  ) {
    const { context, horizon, count } = plan;
    // Under `optc cc`, the number in a location would make the new tests copies of the loop's own.
    this.location = withoutOrigin(atLoop(context.loop, context.analyses).location);
    this.context = context;
    this.distance = Math.max(...distances);
    if (horizon?.kind === 'work-list') this.position = horizon.head;
    else this.position = horizon?.kind === 'rows' ? horizon.position : this.addCounter(count as TripCount);
  }

  write(): Guard {
    return { ...this.bounds(), location: this.location };
  }

  private bounds(): Bounds {
    const { horizon, count } = this.plan;
    if (horizon?.kind === 'work-list') return this.beforeTail(horizon);
    return horizon?.kind === 'rows' ? this.beforeLastRowEnds(horizon) : this.beforeCount(count as TripCount);
  }

  private beforeCount(count: TripCount): Bounds {
    const { editor, context, plan, distance, position } = this;
    const { loop, analyses, options } = context;
    const preheader = analyses.loops.preheaderOf(loop) as BlockId;
    const gate = new Detour(editor, preheader, this.location);
    let passes = emitTripCount(gate.code, editor, count, loop, analyses);
    // Arrays were measured against `max`. A loop that leaves early may have a bound that its counter could never meet.
    if (!plan.horizon && count.comparison === 'ne' && count.max !== undefined)
      passes = gate.code.binary('min', passes, count.max);
    const type = position.type as IntType;
    gate.demand('gt', passes, intConstant(passes.type as IntType, Math.max(1, options.tripCountRatio - 1) * distance));
    for (const condition of conditionsFor(plan, editor, startsOf(editor, context), context))
      this.demand(gate, condition(gate.code, passes));
    const limit = gate.code.binary('sub', gate.code.convert(passes, type), distance);
    return { position, limit: gate.closeWith(limit, zeroOf(type)) };
  }

  private addCounter(count: TripCount): SsaName {
    const { editor, context } = this;
    const { loop, analyses } = context;
    // A loop may outlast a count that is not exact, and the position must not wrap even then.
    const type = intType(Math.max(count.type.bits, count.exact ? analyses.abi.pointerBits : 64), false);
    const [current, next] = [editor.newName(type, 'iteration'), editor.newName(type, 'iteration')];
    const entry = { from: analyses.loops.preheaderOf(loop) as BlockId, value: zeroOf(type) };
    editor.addPhi(loop.header, phi(current, [entry, { from: loop.latches[0], value: next }]));
    editor.append(lookAheadBlockOf(context), [assign(next, 'add', [current, intConstant(type, 1)], this.location)]);
    return current;
  }

  private beforeTail({ head, tail, stride, mayWrap }: WorkList): Bounds {
    const code = new Sequence(this.editor, this.location);
    const { bits, signed } = head.type as IntegralType;
    const type = intType(bits, signed);
    let end = code.convert(tail, type);
    if (mayWrap)
      end = code.operation('select', type, [
        code.compare('lt', end, intConstant(type, type.max / 2n)),
        end,
        intConstant(type, type.min),
      ]);
    // One stride more keeps the whole of the later element before the tail, wherever the loop makes its test.
    const guard = { position: code.convert(head, type), limit: shortOf(code, end, BigInt(this.distance + 1) * stride) };
    this.editor.append(lookAheadBlockOf(this.context), code.statements);
    return guard;
  }

  private beforeLastRowEnds({
    outer,
    outerCount,
    testsLast,
    position,
    begin,
    end,
    beginSlice,
    endSlice,
  }: Rows): Bounds {
    const { editor, context } = this;
    const { analyses } = context;
    const type = position.type as IntType;
    const gate = new Detour(editor, analyses.loops.preheaderOf(outer) as BlockId, this.location);
    const passes = emitTripCount(gate.code, editor, outerCount, outer, analyses);
    if (!testsLast) gate.demand('ne', passes, zeroOf(passes.type as IntType));
    const starts = startsOf(editor, { ...context, loop: outer });
    const inRow = (name: SsaName, slice: Slice | undefined, row: Operand): Operand => {
      const values = slice ? replayBeforeLoop(gate.code, slice, row, starts, outer, analyses) : starts;
      return gate.code.convert(values.name(name), type);
    };
    const first = inRow(begin, beginSlice, zeroOf(sizeType(analyses.abi)));
    const lastEnd = inRow(end, endSlice, gate.code.binary('sub', passes, testsLast ? 0 : 1));
    const limit = shortOf(gate.code, lastEnd, BigInt(this.distance));
    gate.demand('lt', first, limit);
    starts.values.set(position, first);
    for (const condition of conditionsFor(this.plan, editor, starts, context))
      this.demand(gate, condition(gate.code, passes));
    return { position, limit: gate.closeWith(limit, intConstant(type, type.min)) };
  }

  private demand(gate: Detour, condition: Operand): void {
    gate.demand('ne', condition, zeroOf(BOOL));
  }
}

/** `end - distance`, or the least value of the type if that is more. */
function shortOf(code: Sequence, end: Operand, distance: bigint): Operand {
  return code.binary('sub', code.binary('max', end, (end.type as IntType).min + distance), distance);
}
