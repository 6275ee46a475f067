import { callGraphOf } from '../../analysis/call-graph.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { hasAttribute, type IrFunction } from '../../ir/module.ts';
import type { BlockId, Statement } from '../../ir/statements.ts';
import { integer } from '../options.ts';
import { definePass, type PassContext } from '../pass.ts';
import { moveEdgeSources } from '../transforms/edges.ts';
import { summaryOf, whyIllegal } from './eligibility.ts';
import { expandCalls } from './expand.ts';
import { removeUnusedFunctions } from './unused.ts';

const OPTIONS = {
  maxSize: integer(30, 'most statements in a small function', { param: 'max-inline-insns-auto' }),
  maxSingleCallerSize: integer(400, 'most statements in a function that is inlined for having one caller'),
  maxGrowth: integer(2700, 'most statements to add to a function, or its own size if that is more', {
    param: 'large-function-insns',
  }),
  maxFrameSize: integer(1024, 'most bytes of locals to add to a function, or its own if that is more', {
    param: 'large-stack-frame',
  }),
};

/**
 * Puts the body of a small, single-caller or `always_inline` function in place of its calls, and then drops the
 * internal functions that nothing uses. Callees have been through the pass already, so a body is copied as it stands.
 *
 *   y = twice (x);   =>   y = x * 2;
 */
export const inline = definePass<typeof OPTIONS>({
  name: 'inline',
  summary: 'inline small, single-caller and always_inline functions',
  options: OPTIONS,
  run(fn, context) {
    const callees = chooseCalls(fn, context);
    if (callees.size === 0) return fn;
    const editor = new FunctionEditor(fn);
    const moves = new Map<BlockId, BlockId>();
    for (const block of fn.blocks) {
      if (!block.statements.some((statement) => callees.has(statement))) continue;
      const last = expandCalls(editor, block, callees);
      if (last !== block.id) moves.set(block.id, last);
    }
    moveEdgeSources(editor, moves);
    return editor.commit();
  },
  finish: removeUnusedFunctions,
});

/** The statements and the bytes of locals that a caller may still gain. */
interface Room {
  size: number;
  frameSize: number;
}

function chooseCalls(fn: IrFunction, context: PassContext<typeof OPTIONS>): Map<Statement, IrFunction> {
  const chosen = new Map<Statement, IrFunction>();
  const room: Room = {
    size: Math.max(context.options.maxGrowth, summaryOf(fn).size),
    frameSize: Math.max(context.options.maxFrameSize, summaryOf(fn).frameSize),
  };
  for (const { statements } of fn.blocks) {
    for (const call of statements) {
      if (call.kind !== 'call' || call.callee.kind !== 'function') continue;
      const callee = context.functionNamed(call.callee.name);
      if (!callee) continue;
      const reason = whyIllegal(call, callee, fn, context.analyses.callees) ?? whyUnprofitable(callee, room, context);
      if (reason) context.remarks.missed(call, () => `did not inline ${callee.name}: ${reason}`);
      else if (context.permit('calls', call, () => `inlined ${callee.name}`)) {
        chosen.set(call, callee);
        room.size -= Math.max(summaryOf(callee).size - 1, 0);
        room.frameSize = Math.max(room.frameSize - summaryOf(callee).frameSize, 0);
      }
    }
  }
  return chosen;
}

/** Even `always_inline` has a bound, since functions that each call the next twice grow exponentially. */
const MAX_FORCED_GROWTH = 100_000;

function whyUnprofitable(
  callee: IrFunction,
  room: Room,
  { options, module }: PassContext<typeof OPTIONS>,
): string | undefined {
  const { size, frameSize, reliesOnRestrict } = summaryOf(callee);
  const forced = hasAttribute(callee, 'always_inline');
  if (size > room.size + (forced ? MAX_FORCED_GROWTH : 0)) return 'the caller would grow too much';
  if (forced) return undefined;
  if (reliesOnRestrict) return 'its loops would lose what restrict says of its parameters';
  if (frameSize > options.maxFrameSize) return `its locals take ${frameSize} bytes`;
  if (frameSize > room.frameSize) return "the caller's frame would grow too much";
  const limit = callGraphOf(module).mentionCount(callee.name) === 1 ? options.maxSingleCallerSize : 0;
  return size <= Math.max(options.maxSize, limit) ? undefined : `it has ${size} statements`;
}
