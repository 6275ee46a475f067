/** Code that follows open bits through registers. Each name has a mask, which is 0 unless some of its bits are open. */
import { mayBeUndefined } from '../../ir/effects.ts';
import type { Operand } from '../../ir/operands.ts';
import { fromBits, OPERATORS, type Signature, toBits, type Value } from '../../ir/operators.ts';
import { type Assign, type Instruction, signatureOf } from '../../ir/statements.ts';
import { isIntegral } from '../../ir/types.ts';
import { forEachOperand } from '../../ir/walk.ts';
import { type Register, toValue } from '../registers.ts';
import { allBitsOf, type Mask, type Shadow } from '../shadow.ts';
import type { Scope } from './scope.ts';

const anyOf = (masks: readonly string[]): string => masks.filter((mask) => mask !== '0').join('||');

/** Notes a use of each operand that the instruction does not merely compute with, store or return. */
export function noteUses(scope: Scope, instruction: Instruction): string {
  if (!scope.shadow || instruction.kind === 'assign') return '';
  const used: Operand[] = [];
  forEachOperand(instruction, (operand) => used.push(operand));
  const isMove = instruction.kind === 'return' || (instruction.kind === 'store' && !instruction.volatile);
  const moved = isMove ? used.indexOf(instruction.value as Operand) : -1;
  const open = anyOf(used.filter((_, at) => at !== moved).map((operand) => scope.mask(operand)));
  return open && `if(${open})shadow.wasUsed=true;`;
}

/** Sets the mask of an assignment's result. */
export function followAssign(scope: Scope, statement: Assign): string {
  const { shadow, fn } = scope;
  const { result, operands } = statement;
  const masks = operands.map((operand) => scope.mask(operand));
  const open = anyOf(masks);
  if (!shadow || !open) return '';
  const follow = (values: Register[], given: Mask[]): Mask => maskOfResult(statement, fn.wrapv, values, given, shadow);
  const values = operands.map((operand) => scope.operand(operand));
  return `${scope.mask(result)}=(${open})&&${scope.constant(follow)}([${values}],[${masks}]);`;
}

function maskOfResult(statement: Assign, wrapv: boolean, registers: Register[], masks: Mask[], shadow: Shadow): Mask {
  const signature = signatureOf(statement, wrapv);
  const values = registers.map((register, at) => toValue(register, signature.operands[at]));
  const exact = exactMask(statement, signature, values, masks.map(BigInt));
  if (exact === undefined && mayBeUndefined(statement, wrapv)) shadow.wasUsed = true;
  return (exact ?? -1n) & allBitsOf(signature.result) || 0;
}

/** The open bits of the result, for the operators that treat each bit by itself. */
function exactMask({ operator }: Assign, signature: Signature, values: Value[], masks: bigint[]): bigint | undefined {
  const { result, operands: types } = signature;
  const [openA, openB, openC] = masks;
  const bitsOf = (at: number): bigint => toBits(values[at], types[at]);
  const movedMask = (): bigint =>
    OPERATORS[operator].evaluate([fromBits(openA, types[0]), values[1]], signature) as bigint;
  switch (operator) {
    case 'copy':
    case 'reinterpret':
    case 'not':
      return openA;
    case 'xor':
      return openA | openB;
    case 'and':
      return (openA & openB) | (openA & bitsOf(1)) | (openB & bitsOf(0));
    case 'or':
      return (openA & openB) | (openA & ~bitsOf(1)) | (openB & ~bitsOf(0));
    case 'select':
      if (openA) return undefined;
      return values[0] === 0n ? openC : openB;
    case 'convert':
      return isIntegral(result) && isIntegral(types[0]) ? movedMask() : undefined;
    case 'bswap':
    case 'shl':
    case 'shr':
    case 'rotl':
    case 'rotr':
      return openB ? undefined : movedMask();
    default:
      return undefined;
  }
}
