/**
 * Recognizes one value under several names. A macro that stores `a + b` byte by byte computes the sum once for each
 * byte, and GCC's front end narrows the first of them to `(char) a + (char) b`.
 */
import type { Definitions } from '../../analysis/uses.ts';
import { bitLength } from '../../ir/integers.ts';
import { type Operand, type SsaName, sameOperand } from '../../ir/operands.ts';
import type { Operator } from '../../ir/operators.ts';
import { isIntegral } from '../../ir/types.ts';
import type { Slice } from './bits.ts';

const MAX_DEPTH = 5;

/** The low bits of their results depend only on the low bits of their operands. */
const TRUNCATING = new Set<Operator>(['add', 'sub', 'mul', 'neg', 'not', 'and', 'or', 'xor']);

/** Takes each slice from the widest source, among those of all the slices, that is known to hold the same bits. */
export function withCommonSources(slices: readonly Slice<SsaName>[], definitions: Definitions): Slice<SsaName>[] {
  const sources = [...new Set(slices.map(({ source }) => source))].sort(
    (a, b) => b.type.bits - a.type.bits || a.id - b.id,
  );
  return slices.map((slice) => {
    const width = bitLength(slice.mask) - slice.shift;
    const source = sources.find((other) => agree(other, slice.source, width, MAX_DEPTH, definitions)) as SsaName;
    return source === slice.source ? slice : { ...slice, source };
  });
}

/** Whether two values, each extended by its own signedness, are certain to have the same low `width` bits. */
function agree(one: Operand, other: Operand, width: number, depth: number, definitions: Definitions): boolean {
  const a = throughConversions(one, width, definitions);
  const b = throughConversions(other, width, definitions);
  if (a.kind === 'int' && b.kind === 'int') return BigInt.asUintN(width, a.value - b.value) === 0n;
  if (sameOperand(a, b)) return true;
  const first = definitions.assignmentOf(a);
  const second = definitions.assignmentOf(b);
  if (depth === 0 || !first || first.operator !== second?.operator) return false;
  if (![a, b, ...first.operands, ...second.operands].every(({ type }) => isIntegral(type))) return false;
  const truncates = TRUNCATING.has(first.operator) && width <= Math.min(a.type.bits, b.type.bits);
  if (!truncates && a.type !== b.type) return false;
  return first.operands.every((operand, at) => {
    const counterpart = second.operands[at];
    if (!truncates && operand.type !== counterpart.type) return false;
    return agree(operand, counterpart, truncates ? width : operand.type.bits, depth - 1, definitions);
  });
}

function throughConversions(value: Operand, width: number, definitions: Definitions): Operand {
  let source = value;
  for (let steps = 0; steps < MAX_DEPTH && source.type.bits >= width; steps++) {
    const definition = definitions.assignmentOf(source);
    if (definition?.operator !== 'copy' && definition?.operator !== 'convert') break;
    if (!isIntegral(definition.operands[0].type)) break;
    [source] = definition.operands;
  }
  return source;
}
