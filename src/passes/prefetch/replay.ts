/** Code that computes the address of a reference, now or in a later iteration. */
import type { Analyses } from '../../analysis/analyses.ts';
import type { Loop } from '../../analysis/loops.ts';
import { constantValue } from '../../analysis/polynomial.ts';
import { type Abi, sizeType } from '../../ir/abi.ts';
import { constantAddress, dereference, type Operand, zeroOf } from '../../ir/operands.ts';
import type { Sequence } from '../../ir/sequence.ts';
import type { Assign } from '../../ir/statements.ts';
import { fits, type IntType, intType, type PointerType, unsignedType } from '../../ir/types.ts';
import type { Renaming } from '../transforms/clone.ts';
import { emitAddress, emitPolynomial, recompute, repeat } from '../transforms/expand.ts';
import type { Slice, Step } from './look-ahead.ts';

/** Which iteration to compute for. */
export interface LaterIteration {
  /** Iterations on from the one whose names the renaming holds, modulo 2^(its width). */
  readonly ahead: Operand;
  /** The later iteration's own number, which only an `element` step that moves needs. */
  readonly number: Operand | undefined;
}

/** Runs a slice. Afterwards `renaming` gives the later iteration's value of each name in it. */
export function replay(
  sequence: Sequence,
  { steps }: Slice,
  later: LaterIteration,
  renaming: Renaming,
  abi: Abi,
): void {
  for (const step of steps) {
    switch (step.kind) {
      case 'repeat':
        repeat(sequence, step.statement, renaming);
        break;
      case 'safe-form':
        renaming.values.set(step.statement.result, emitSafeForm(sequence, step.statement, renaming));
        break;
      case 'same':
        renaming.values.set(step.result, renaming.operand(step.as));
        break;
      case 'choose': {
        const { comparison, left, right } = step.by;
        const condition = sequence.compare(comparison, renaming.operand(left), renaming.operand(right));
        const arms = step.arms.map((arm) => renaming.operand(arm));
        renaming.values.set(step.result, sequence.operation('select', step.result.type, [condition, ...arms]));
        break;
      }
      case 'advance':
        renaming.values.set(step.result, advance(sequence, step, later, renaming, abi));
        break;
      case 'follow':
        renaming.values.set(step.list.node, follow(sequence, step, renaming, abi));
        break;
      case 'element':
        renaming.values.set(step.result, loadElement(sequence, step, later, abi));
        break;
    }
  }
}

/**
 * Runs a slice before its loop, for the iteration of a given number. The loop must be sure to run that iteration.
 * `starts` gives the first value of each induction variable.
 */
export function replayBeforeLoop(
  sequence: Sequence,
  slice: Slice,
  number: Operand,
  starts: Renaming,
  scope: Loop,
  analyses: Analyses,
): Renaming {
  for (const name of slice.invariants) recompute(sequence, name, scope, analyses, starts);
  const renaming = starts.copy();
  replay(sequence, slice, { ahead: number, number }, renaming, analyses.abi);
  return renaming;
}

function advance(
  sequence: Sequence,
  { result, step, neverWraps }: Extract<Step, { kind: 'advance' }>,
  { ahead }: LaterIteration,
  renaming: Renaming,
  abi: Abi,
): Operand {
  const { type } = result;
  const current = renaming.name(result);
  const stride = constantValue(step);
  // Staying in a signed type tells later passes that the sum does not wrap.
  if (
    neverWraps &&
    type.kind === 'int' &&
    stride !== undefined &&
    ahead.kind === 'int' &&
    fits(stride * ahead.value, type)
  )
    return sequence.binary('add', current, stride * ahead.value);
  const unsigned = unsignedType(type);
  const travel = sequence.binary(
    'mul',
    sequence.convert(ahead, unsigned),
    emitPolynomial(sequence, step, unsigned, abi),
  );
  if (type.kind === 'pointer') return sequence.operation('pointerAdd', type, [current, travel]);
  return sequence.convert(sequence.binary('add', sequence.convert(current, unsigned), travel), type);
}

/**
 * Past the end of the list, the null pointer is loaded again from where it was found, which needs no branch. That place
 * then stands for the node, since a prefetch of an unmapped address walks the page tables each time.
 */
function follow(
  sequence: Sequence,
  { list, links }: Extract<Step, { kind: 'follow' }>,
  renaming: Renaming,
  abi: Abi,
): Operand {
  const type = list.node.type as PointerType;
  let node = renaming.name(list.node);
  let place = list.head && sequence.convert(emitAddress(sequence, list.head.source, renaming, abi), type);
  const unlessNull = (pointer: Operand): Operand =>
    place ? sequence.operation('select', type, [sequence.compare('ne', node, zeroOf(type)), pointer, place]) : pointer;
  for (let link = 0; link < links; link++) {
    place = unlessNull(sequence.binary('pointerAdd', node, list.offset));
    node = sequence.load(dereference(type, place, 0, 1, abi));
  }
  return unlessNull(node);
}

function loadElement(
  sequence: Sequence,
  { result, object, offset, stride }: Extract<Step, { kind: 'element' }>,
  { number }: LaterIteration,
  abi: Abi,
): Operand {
  const start = constantAddress(object, abi);
  const travel = stride === 0 ? 0 : sequence.binary('mul', sequence.convert(number as Operand, sizeType(abi)), stride);
  return sequence.load(dereference(result.type, sequence.binary('pointerAdd', start, travel), offset, 1, abi));
}

/** Gives the statement's own result on ordinary operands, and some result on all others. */
function emitSafeForm(sequence: Sequence, { operator, operands, result }: Assign, renaming: Renaming): Operand {
  const [left, right] = operands.map((operand) => renaming.operand(operand));
  const type = result.type as IntType;
  if (operator === 'shl' || operator === 'shr') {
    const count = sequence.convert(right, intType(Math.max(8, right.type.bits), false));
    return sequence.binary(operator, left, sequence.binary('min', count, type.bits - 1));
  }
  if (operator === 'div' || operator === 'exactDiv' || operator === 'rem') {
    // A signed type of one bit has no positive divisor.
    if (type.max === 0n) return left;
    return sequence.binary(operator === 'rem' ? 'rem' : 'div', left, sequence.binary('max', right, 1));
  }
  const unsigned = unsignedType(type);
  const inputs = operands.map((operand) => sequence.convert(renaming.operand(operand), unsigned));
  return sequence.convert(sequence.operation(operator, unsigned, inputs), type);
}
