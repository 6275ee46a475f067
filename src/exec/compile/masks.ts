/** Code that follows open bits through registers. Each name has a mask, which is 0 unless some of its bits are open. */
import { mayBeUndefined } from '../../ir/effects.ts';
import { quietMask, signMask } from '../../ir/nan.ts';
import type { Operand } from '../../ir/operands.ts';
import { fromBits, OPERATORS, type Signature, toBits, type Value } from '../../ir/operators.ts';
import { type Assign, type Instruction, signatureOf } from '../../ir/statements.ts';
import { type FloatType, isIntegral } from '../../ir/types.ts';
import { forEachOperand } from '../../ir/walk.ts';
import { type Register, toValue } from '../registers.ts';
import { allBitsOf, type Mask, type Shadow } from '../shadow.ts';
import type { Scope } from './scope.ts';

const anyOf = (masks: readonly string[]): string => masks.filter((mask) => mask !== '0').join('||');

/** The mask of a computed NaN. Arithmetic and comparisons do not depend on these bits. */
const openBitsOfNan = (type: FloatType): bigint => signMask(type) | (quietMask(type) - 1n);

/** Notes a use of each operand that the instruction does not merely compute with, store or return. */
export function noteUses(scope: Scope, instruction: Instruction): string {
  if (!scope.shadow || instruction.kind === 'assign') return '';
  const used: Operand[] = [];
  forEachOperand(instruction, (operand) => used.push(operand));
  const isMove = instruction.kind === 'return' || (instruction.kind === 'store' && !instruction.volatile);
  const moved = isMove ? used.indexOf(instruction.value as Operand) : -1;
  const maskOf = (operand: Operand): string => {
    const mask = scope.mask(operand);
    const isCompared = instruction.kind === 'branch' && operand.type.kind === 'float' && mask !== '0';
    return isCompared ? `${mask}&&${mask}!==${openBitsOfNan(operand.type)}n` : mask;
  };
  const open = anyOf(used.filter((_, at) => at !== moved).map(maskOf));
  return open && `if(${open})shadow.wasUsed=true;`;
}

/** Sets the mask of an assignment's result. */
export function followAssign(scope: Scope, statement: Assign): string {
  const { shadow, fn } = scope;
  const { result, operands } = statement;
  const masks = operands.map((operand) => scope.mask(operand));
  const computesFloat = result.type.kind === 'float' && !KEEPS_NAN.has(statement.operator);
  const open = anyOf(computesFloat ? [...masks, `typeof ${scope.slot(result)}==='bigint'`] : masks);
  if (!shadow || !open) return '';
  const follow = (registers: Register[], given: Mask[]): Mask =>
    maskOfResult(statement, fn.wrapv, registers, given, shadow);
  const registers = [...operands, result].map((operand) => scope.operand(operand));
  return `${scope.mask(result)}=${open}?${scope.constant(follow)}([${registers}],[${masks}]):0;`;
}

const KEEPS_NAN = new Set(['copy', 'reinterpret', 'select', 'neg', 'abs']);

/** `registers` has the operands and then the result. */
function maskOfResult(statement: Assign, wrapv: boolean, registers: Register[], masks: Mask[], shadow: Shadow): Mask {
  const signature = signatureOf(statement, wrapv);
  const { result, operands: types } = signature;
  const [from] = types;
  if (from.kind === 'float' && !KEEPS_NAN.has(statement.operator)) {
    // As GCC does by default, passes take it that no arithmetic meets a signalling NaN.
    const isSignalling = (value: Register): boolean => typeof value === 'bigint' && !(value & quietMask(from));
    shadow.wasUsed ||= registers.slice(0, -1).some(isSignalling);
    if (masks.every((mask) => !mask || mask === openBitsOfNan(from)))
      return result.kind === 'float' && typeof registers.at(-1) === 'bigint' ? openBitsOfNan(result) : 0;
  }
  const values = types.map((type, at) => toValue(registers[at], type));
  const exact = exactMask(statement, signature, values, masks.map(BigInt));
  if (exact === undefined && mayBeUndefined(statement, wrapv)) shadow.wasUsed = true;
  return (exact ?? -1n) & allBitsOf(result) || 0;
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
    case 'neg':
    case 'abs':
      return result.kind === 'float' ? openA : undefined;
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
