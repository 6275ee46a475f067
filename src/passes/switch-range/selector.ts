/** Moves a switch from its operand to the value that the operand was computed from. */
import { invertOperator } from '../../analysis/ranges/backward.ts';
import type { Ranges } from '../../analysis/ranges/index.ts';
import { byLow } from '../../analysis/ranges/intervals.ts';
import type { Range } from '../../analysis/ranges/range.ts';
import type { Definitions } from '../../analysis/uses.ts';
import { greatest, least } from '../../ir/integers.ts';
import type { Operand } from '../../ir/operands.ts';
import type { Assign, BlockId, Case, Switch } from '../../ir/statements.ts';
import type { IntegralType } from '../../ir/types.ts';

/** What a switch tests, with labels in that operand's own terms. */
export interface Selector {
  readonly operand: Operand;
  readonly range: Range;
  readonly cases: readonly Case[];
}

const MAX_STEPS = 8;

/** Looks through copies, conversions that lose no bits, and constant offsets. */
export function findSelector(
  { operand, cases }: Switch,
  block: BlockId,
  definitions: Definitions,
  ranges: Ranges,
  wrapv: boolean,
): Selector {
  let selector: Selector = { operand, range: ranges.at(operand, block), cases };
  for (let step = 0; step < MAX_STEPS; step++) {
    const definition = definitions.assignmentOf(selector.operand);
    const source = definition && offsetSource(definition);
    if (!source) break;
    const inner = definition.operands[source.position];
    const translated = translate(selector.cases, selector.range.type, inner.type as IntegralType, source.offset);
    // Labels that wrap round to the two ends of the type would no longer suit a table.
    if (spread(translated) > spread(selector.cases)) break;
    const inputs = definition.operands.map((input) => ranges.at(input, block));
    const range = invertOperator(definition.operator, selector.range, inputs, source.position, wrapv);
    selector = { operand: inner, range, cases: translated };
  }
  return selector;
}

function spread(cases: readonly Case[]): bigint {
  return cases.length === 0 ? 0n : cases[cases.length - 1].high - cases[0].low;
}

/** Set when the result is one operand plus a constant, modulo 2^bits, and tells all that operand's values apart. */
function offsetSource({ operator, operands, result }: Assign): { position: number; offset: bigint } | undefined {
  const position = operator === 'add' && operands[0].kind === 'int' ? 1 : 0;
  const source = operands[position];
  const other = operands[1 - position];
  if (source.kind !== 'ssa' || source.type.kind !== 'int' || source.type.bits > result.type.bits) return undefined;
  if (operator === 'copy' || operator === 'convert') return { position, offset: 0n };
  if (other?.kind !== 'int' || (operator !== 'add' && operator !== 'sub')) return undefined;
  return { position, offset: operator === 'add' ? other.value : -other.value };
}

/** Labels for `x`, given those for `(outer) (x + offset)`. A label that wraps round falls into two. */
function translate(cases: readonly Case[], outer: IntegralType, inner: IntegralType, offset: bigint): Case[] {
  const period = outer.max - outer.min + 1n;
  const translated: Case[] = [];
  for (const label of cases) {
    let { probability } = label;
    for (let shift = -period - offset; shift <= period - offset; shift += period) {
      // A label outside the operand's type matches nothing, so it must be cut off before it is moved.
      const low = greatest(greatest(label.low, outer.min) + shift, inner.min);
      const high = least(least(label.high, outer.max) + shift, inner.max);
      if (low > high) continue;
      translated.push({ low, high, to: label.to, probability });
      probability &&= 0;
    }
  }
  return translated.sort(byLow);
}
