/** Code that computes the address of a reference, now or in a later iteration. */
import { constantValue } from '../../analysis/polynomial.ts';
import { type Abi, charType, pointerTo, sizeType } from '../../ir/abi.ts';
import { decompose } from '../../ir/access.ts';
import { constantAddress, dereference, intConstant, type Operand, type Reference } from '../../ir/operands.ts';
import type { Sequence } from '../../ir/sequence.ts';
import { type Assign, speculated } from '../../ir/statements.ts';
import { fits, type IntType, intType, unsignedType } from '../../ir/types.ts';
import { cloneStatements, type Renaming } from '../transforms/clone.ts';
import { emitPolynomial } from '../transforms/expand.ts';
import type { Slice, Step } from './look-ahead.ts';

/** Which iteration to compute for. */
export interface LaterIteration {
  /** Iterations on from the one whose names the renaming holds, modulo 2^(its width). */
  readonly ahead: Operand;
  /** The later iteration's own number, which only an `element` step that moves needs. */
  readonly number: Operand | undefined;
}

/** The address of a reference's first byte. Unlike `&r`, this also serves for a bit-field. */
export function emitAddress(sequence: Sequence, reference: Reference, renaming: Renaming, abi: Abi): Operand {
  const { base, terms, bitOffset } = decompose(reference);
  const size = sizeType(abi);
  let offset: Operand = intConstant(size, Math.floor(bitOffset / 8));
  for (const { index, stride } of terms) {
    const scaled = sequence.binary('mul', sequence.convert(renaming.operand(index), size), stride);
    offset = sequence.binary('add', scaled, offset);
  }
  const start =
    base.kind === 'variable' || base.kind === 'string' ? constantAddress(base, abi) : renaming.operand(base);
  return sequence.operation('pointerAdd', pointerTo(charType(abi), abi), [start, offset]);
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
        sequence.push(cloneStatements([speculated(step.statement)], renaming)[0]);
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
      case 'element':
        renaming.values.set(step.result, loadElement(sequence, step, later, abi));
        break;
    }
  }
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
