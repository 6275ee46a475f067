/** The ranges of the values that no operator computes: addresses, loads from constant tables, and results of calls. */

import { decompose } from '../../ir/access.ts';
import { builtinOf } from '../../ir/builtins.ts';
import type { ConstantAddress, Operand, Reference } from '../../ir/operands.ts';
import { intConstant } from '../../ir/operands.ts';
import type { Operator } from '../../ir/operators.ts';
import type { Call, Load } from '../../ir/statements.ts';
import type { IntegralType } from '../../ir/types.ts';
import { intType, wrap } from '../../ir/types.ts';
import type { Analyses } from '../analyses.ts';
import { congruence } from './congruence.ts';
import { applyOperator } from './forward.ts';
import { Range } from './range.ts';

/** A load that can read more elements of its table may give any value. */
const MAX_ELEMENTS = 256;

type RangeOf = (operand: Operand) => Range;

/** The address of a variable is aligned, and is not null unless the variable may be absent. */
export function rangeOfAddress(address: ConstantAddress, { constantMemory }: Analyses): Range {
  const { type } = address;
  if (!constantMemory.compare('ne', address, intConstant(type, 0))) return Range.full(type);
  const { base, bitOffset } = decompose(address.reference);
  const align = base.kind === 'variable' ? base.align : 1;
  return Range.of(type, [{ low: 1n, high: type.max }], congruence(BigInt(align), BigInt(bitOffset / 8)));
}

export function rangeOfLoad({ source, result, volatile }: Load, rangeOf: RangeOf, analyses: Analyses): Range {
  const type = result.type as IntegralType;
  const { base, terms, bitOffset, bitSize } = decompose(source);
  // A table that is defined elsewhere, or may be replaced, can also be longer than its type says.
  const isTable = base.kind === 'string' || (base.kind === 'variable' && analyses.constantMemory.imageOf(base));
  // The initializer of a record may go on past its type, in a flexible array member.
  if (!isTable || volatile || base.type.kind !== 'array' || base.type.size === 0) return Range.full(type);

  const offsetType = intType(analyses.abi.pointerBits, true);
  const wrapping = (operator: Operator, ...operands: Range[]): Range =>
    applyOperator(operator, offsetType, operands, true);
  const number = (value: number): Range => Range.single(offsetType, wrap(BigInt(value), offsetType));
  let offsets = number(Math.floor(bitOffset / 8));
  for (const { index, stride } of terms)
    offsets = wrapping('add', offsets, wrapping('mul', wrapping('convert', rangeOf(index)), number(stride)));
  const inBounds = offsets.intersect(Range.between(offsetType, 0n, BigInt(base.type.size - 1)));

  const places = inBounds.values(MAX_ELEMENTS);
  if (!places) return Range.full(type);

  const elements: Range[] = [];
  for (const offset of places) {
    const part: Reference = { kind: 'part', type, of: base, bitOffset: Number(offset) * 8 + (bitOffset & 7), bitSize };
    const value = analyses.constantMemory.load(part, type);
    if (!value) return Range.full(type);
    elements.push(rangeOf(value));
  }
  return Range.union(type, elements);
}

/** What a function of the C library can return. */
export function rangeOfBuiltin(call: Call, rangeOf: RangeOf): Range {
  const type = call.result?.type as IntegralType;
  const name = builtinOf(call)?.name;
  const [argument] = call.args;
  // No object is as large as half the address space, and a string also holds its terminator.
  if (name === 'strlen' && type.size === argument?.type.size)
    return Range.between(type, 0n, (1n << BigInt(type.bits - 1)) - 2n);
  if (argument?.type.kind !== 'int') return Range.full(type);
  switch (name?.replace(/l+$/, '')) {
    case 'parity':
      return Range.between(type, 0n, 1n);
    case 'clrsb':
      return Range.between(type, 0n, BigInt(argument.type.bits - 1));
    case 'ffs': {
      const range = rangeOf(argument as Operand);
      const zeros = applyOperator('ctz', type, [range.without(0n)], true);
      const positions = applyOperator('add', type, [zeros, Range.single(type, 1n)], true);
      return range.contains(0n) ? Range.union(type, [positions, Range.single(type, 0n)]) : positions;
    }
    default:
      return Range.full(type);
  }
}
