/** Replaces a switch that only chooses constants with a formula or a table for each value that it chooses. */

import { sizeType } from '../../ir/abi.ts';
import { greatest, least } from '../../ir/integers.ts';
import type { Initializer } from '../../ir/module.ts';
import {
  type Constant,
  elementReference,
  type IntConstant,
  intConstant,
  type Operand,
  rootOf,
  sameOperand,
} from '../../ir/operands.ts';
import type { Sequence } from '../../ir/sequence.ts';
import type { BlockId, Case } from '../../ir/statements.ts';
import {
  arrayType,
  fits,
  type IntType,
  intType,
  isScalar,
  type ScalarType,
  unsignedType,
  wrap,
} from '../../ir/types.ts';
import type { PassContext } from '../pass.ts';
import { type Choice, RETURN } from './choices.ts';

/** How one chosen value follows from the index, which is the operand's distance from the lowest run. */
export type Column =
  | { readonly kind: 'same'; readonly value: Operand }
  | { readonly kind: 'linear'; readonly type: IntType; readonly slope: bigint; readonly intercept: bigint }
  | { readonly kind: 'table'; readonly type: ScalarType; readonly entries: readonly Entry[] };

/** The indices from `low` to `high` give `value`. */
interface Entry {
  readonly low: bigint;
  readonly high: bigint;
  readonly value: Constant;
}

/** Undefined when some value can neither stay as it is nor go into a table. */
export function planColumns(
  runs: readonly Case[],
  origin: bigint,
  choiceOf: (target: BlockId) => Choice,
  context: PassContext,
): Column[] | undefined {
  const columns: Column[] = [];
  const { destination, values: firsts } = choiceOf(runs[0].to);
  const { fn } = context.analyses;
  for (const [position, first] of firsts.entries()) {
    const type =
      destination === RETURN ? (fn.type.result as ScalarType) : fn.blocks[destination].phis[position].result.type;
    const values = runs.map(({ to }) => choiceOf(to).values[position]);
    if (values.every((value) => sameOperand(value, first))) columns.push({ kind: 'same', value: first });
    else if (isScalar(type) && values.every((value) => isLinkTimeConstant(value, context))) {
      const entries = runs.map(({ low, high }, at) => ({ low: low - origin, high: high - origin, value: values[at] }));
      columns.push(fitLine(entries) ?? { kind: 'table', type, entries });
    } else return undefined;
  }
  return columns;
}

function isLinkTimeConstant(value: Operand, context: PassContext): value is Constant {
  if (value.kind !== 'address') return value.kind !== 'ssa';
  const root = rootOf(value.reference);
  return root.kind === 'string' || (root.kind === 'variable' && context.globalOf(root)?.threadLocal === false);
}

/** The line need only hold modulo 2^bits, since that is how it is computed. */
function fitLine(entries: readonly Entry[]): Column | undefined {
  const { type } = entries[0].value;
  if (type.kind !== 'int' || entries.some(({ low, high }) => low !== high)) return undefined;
  const valueAt = (at: number): bigint => (entries[at].value as IntConstant).value;
  const slope = BigInt.asIntN(type.bits, valueAt(1) - valueAt(0)) / (entries[1].low - entries[0].low);
  const intercept = valueAt(0) - slope * entries[0].low;
  const holds = entries.every(({ low }, at) => wrap(intercept + slope * low, type) === valueAt(at));
  return holds ? { kind: 'linear', type, slope, intercept } : undefined;
}

/** The index must be below `size`. */
export function computeColumn(
  code: Sequence,
  column: Column,
  index: Operand,
  size: number,
  context: PassContext,
): Operand {
  switch (column.kind) {
    case 'same':
      return column.value;
    case 'linear': {
      const unsigned = unsignedType(column.type);
      const scaled = code.binary('mul', code.convert(index, unsigned), column.slope);
      return code.convert(code.binary('add', scaled, column.intercept), column.type);
    }
    case 'table': {
      const element = elementType(column.type, column.entries);
      const table = context.addConstant('CSWTCH', arrayType(element, size), tableOf(column.entries, element));
      const position = code.convert(index, sizeType(context.module.abi));
      return code.convert(code.load(elementReference(table, position)), column.type);
    }
  }
}

/** For integers, the narrowest of C's types that holds every entry. */
function elementType(type: ScalarType, entries: readonly Entry[]): ScalarType {
  if (type.kind !== 'int') return type;
  const values = entries.map(({ value }) => (value as IntConstant).value);
  const [lowest, highest] = [values.reduce(least), values.reduce(greatest)];
  for (let bits = 8; bits < type.size * 8; bits *= 2) {
    const narrow = intType(bits, lowest < 0n);
    if (fits(lowest, narrow) && fits(highest, narrow)) return narrow;
  }
  return intType(type.size * 8, type.signed);
}

function tableOf(entries: readonly Entry[], element: ScalarType): Initializer {
  const members: { position: number; value: Constant }[] = [];
  for (const entry of entries) {
    const value =
      entry.value.kind === 'int' && element.kind === 'int' ? intConstant(element, entry.value.value) : entry.value;
    for (let position = Number(entry.low); position <= entry.high; position++) members.push({ position, value });
  }
  return { kind: 'aggregate', members };
}
