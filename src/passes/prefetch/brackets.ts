/**
 * A bracket is the lowest and the highest offset from one pointer at which the loop has really loaded. Both lie in the
 * pointer's object, and so does all between them. A look-ahead that is clamped to the bracket cannot fault, even if the
 * index that it read early is stale.
 */
import { type Abi, charType, pointerTo, sizeType } from '../../ir/abi.ts';
import type { FunctionEditor } from '../../ir/editor.ts';
import { dereference, intConstant, type Operand, type SsaName } from '../../ir/operands.ts';
import { Sequence } from '../../ir/sequence.ts';
import { type BlockId, phi } from '../../ir/statements.ts';
import { intType } from '../../ir/types.ts';
import { Renaming } from '../transforms/clone.ts';
import { emitAddress } from '../transforms/expand.ts';
import { lookAheadBlockOf } from './horizon.ts';
import type { Step } from './look-ahead.ts';
import type { LoopContext } from './options.ts';

type Bracketed = Extract<Step, { kind: 'bracketed' }>;

export interface Bracket {
  readonly low: Operand;
  readonly high: Operand;
}

/** Makes the loop keep a bracket. It includes the present iteration's load. */
export function addBracket(editor: FunctionEditor, step: Bracketed, context: LoopContext): Bracket {
  const { loop, analyses } = context;
  const code = new Sequence(editor, step.statement.location);
  const offset = offsetOf(code, step, new Renaming(editor), analyses.abi);
  const type = intType(analyses.abi.pointerBits, true);
  const track = (operator: 'min' | 'max', initial: bigint): Operand => {
    const before = editor.newName(type, operator);
    const after = code.binary(operator, before, offset);
    const entry = { from: analyses.loops.preheaderOf(loop) as BlockId, value: intConstant(type, initial) };
    editor.addPhi(loop.header, phi(before, [entry, { from: loop.latches[0], value: after }]));
    return after;
  };
  const bracket = { low: track('min', type.max), high: track('max', type.min) };
  editor.append(lookAheadBlockOf(context), code.statements);
  return bracket;
}

export function loadWithin(
  code: Sequence,
  step: Bracketed,
  { low, high }: Bracket,
  later: Renaming,
  abi: Abi,
): SsaName {
  const offset = code.binary('min', code.binary('max', offsetOf(code, step, later, abi), low), high);
  const pointer = code.operation('pointerAdd', pointerTo(charType(abi), abi), [
    step.base,
    code.convert(offset, sizeType(abi)),
  ]);
  return code.load(dereference(step.statement.result.type, pointer, 0, 1, abi));
}

function offsetOf(code: Sequence, { statement, base }: Bracketed, renaming: Renaming, abi: Abi): Operand {
  const [address, start] = [emitAddress(code, statement.source, renaming, abi), base].map((pointer) =>
    code.convert(pointer, sizeType(abi)),
  );
  return code.convert(code.binary('sub', address, start), intType(abi.pointerBits, true));
}
