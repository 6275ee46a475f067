/**
 * Replaces narrow loads that are put together into one value with fewer, wider ones, and shifts and masks that
 * reverse the bytes of a value with a swap.
 *
 *   x = p[0] << 8 | p[1];   =>   t = MEM <unsigned short> [p];  x = t r<< 8;
 */

import type { Analyses } from '../../analysis/analyses.ts';
import type { IrFunction } from '../../ir/module.ts';
import type { Assign, Statement } from '../../ir/statements.ts';
import type { PassContext } from '../pass.ts';
import { UseGraph } from '../transforms/use-graph.ts';
import { Assembler } from './assemble.ts';
import type { Bits } from './bits.ts';
import { describeLoadRefusal, describeLoads, type LoadRefusal } from './describe.ts';
import { replaceValue } from './emit.ts';
import type { Expression } from './expressions.ts';
import { loadsIn } from './expressions.ts';
import type { AccessRules } from './places.ts';
import { BitTracer, shiftOf } from './provenance.ts';
import { Timeline } from './timeline.ts';

export function mergeLoads(analyses: Analyses, rules: AccessRules, context: PassContext): IrFunction {
  const candidates = findCandidates(analyses, rules);
  if (candidates.length === 0) return analyses.fn;
  const timeline = timelineOf(analyses);
  const tracer = new BitTracer(analyses, timeline);
  const assembler = new Assembler(analyses, timeline, rules);
  const graph = new UseGraph(analyses);
  const seen = new Set<Assign>();
  // Backwards, so that a whole expression comes before its parts.
  for (const root of candidates.reverse()) {
    if (seen.has(root) || !graph.definitionOf(root.result)) continue;
    const { alternatives, operations } = tracer.traceResult(root);
    const expression = assembler.assemble(alternatives[0], root.result.type.size * 8);
    const loads = loadsIn(expression);
    const merges = loads.some(({ replaces }) => replaces.length > 1);
    if (!merges && swapsBytes(expression) && expression.cost < operations.length) {
      for (const operation of operations) seen.add(operation);
      if (context.permit('byte swaps', root, 'put the bytes together with a swap'))
        replaceValue(graph, root, expression);
      continue;
    }
    // A part of the expression may still pay where the whole does not.
    if (merges && expression.cost > operations.length) continue;
    for (const operation of operations) seen.add(operation);
    if (!merges) {
      const refusal = refusalOf(alternatives[0], timeline, rules);
      if (refusal) context.remarks.missed(root, describeLoadRefusal(refusal));
      continue;
    }
    if (context.permit('load groups', root, () => describeLoads(loads, analyses)))
      replaceValue(graph, root, expression);
  }
  return graph.commit();
}

function swapsBytes(expression: Expression): boolean {
  if (expression.kind !== 'operation') return false;
  const { operator, operands, type } = expression;
  return operator === 'bswap' || (operator === 'rotl' && type.bits === 16) || operands.some(swapsBytes);
}

/** Why no wider load was made. Undefined unless whole neighbouring loads end up side by side. */
function refusalOf({ terms }: Bits, timeline: Timeline, rules: AccessRules): LoadRefusal | undefined {
  const slices = terms.filter((term) => term.kind === 'memory');
  for (const { source: low, shift } of slices) {
    const { anchor, bitSize } = low.extent;
    const next = slices.find(({ source }) => source.extent.anchor === anchor && source.start === low.end);
    if (!next || Math.abs(next.shift - shift) !== bitSize) continue;
    const high = next.source;
    const movable =
      timeline.canMove(low.extent, low.time, high.time) || timeline.canMove(high.extent, high.time, low.time);
    if (!movable) return 'order';
    return rules.unaligned ? 'cost' : 'alignment';
  }
  return undefined;
}

const LOADED = 1;
const SHIFTED = 2;
/** Part of the value has been shifted left, or for `LOWERED` right, by whole bytes. */
const RAISED = 4;
const LOWERED = 8;

/**
 * The operations that may be a wide load, as in `p[0] | p[1] << 8`, or a byte swap, as in `x << 8 | x >> 8`.
 * Definitions come before their uses.
 */
function findCandidates({ fn, cfg }: Analyses, { maxSize }: AccessRules): Assign[] {
  const traits = new Uint8Array(fn.nameCount);
  const candidates: Assign[] = [];
  const traitsOf = (statement: Statement): number => {
    if (statement.kind === 'load') return statement.result.type.size < maxSize && !statement.volatile ? LOADED : 0;
    if (statement.kind !== 'assign' || statement.result.type.kind !== 'int') return 0;
    const { operator, operands } = statement;
    const left = operands[0].kind === 'ssa' ? traits[operands[0].id] : 0;
    if (operator === 'copy' || operator === 'convert' || operator === 'and' || operator === 'not') return left;
    if (operator !== 'or' && operator !== 'xor' && operator !== 'add') {
      const shift = shiftOf(statement);
      const moves = left & LOADED && (operator === 'bswap' || operator === 'rotl' || operator === 'rotr' || shift);
      const direction = shift && shift % 8 === 0 ? (left & LOWERED) | (shift > 0 ? RAISED : LOWERED) : 0;
      return (moves ? LOADED | SHIFTED : 0) | direction;
    }
    const right = operands[1].kind === 'ssa' ? traits[operands[1].id] : 0;
    const joinsLoads = left & right & LOADED && (left | right) & SHIFTED;
    const crosses = left && right && (left | right) & RAISED && (left | right) & LOWERED;
    if (joinsLoads || crosses) candidates.push(statement);
    return left | right;
  };
  for (const id of cfg.reversePostorder) {
    for (const statement of fn.blocks[id].statements) {
      if (statement.kind === 'load' || statement.kind === 'assign') traits[statement.result.id] = traitsOf(statement);
    }
  }
  return candidates;
}

/** Records the whole function. A run of the timeline goes on into a block that is reached from nowhere else. */
function timelineOf(analyses: Analyses): Timeline {
  const { fn, cfg } = analyses;
  const timeline = new Timeline(analyses);
  let previous = -1;
  for (const id of cfg.reversePostorder) {
    const follows = cfg.predecessors[id].length === 1 && cfg.predecessors[id][0] === previous;
    if (!follows || cfg.successors[previous].length > 1) timeline.startRun();
    for (const statement of fn.blocks[id].statements) timeline.record(statement);
    previous = id;
  }
  return timeline;
}
