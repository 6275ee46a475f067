/** Why a look-ahead is unsafe, in the words of the source and with the cure. */
import { mayFeedAcrossIterations } from '../../analysis/alias.ts';
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import { LOOP_MEMORY } from '../../analysis/loop-memory.ts';
import type { Loop } from '../../analysis/loops.ts';
import { TRIP_COUNTS } from '../../analysis/trip-counts.ts';
import type { Operand } from '../../ir/operands.ts';
import type { Instruction, Load } from '../../ir/statements.ts';
import { forEachOperand } from '../../ir/walk.ts';
import { unknownCallIn, waitIn } from './horizon.ts';
import type { LoopContext } from './options.ts';
import type { MemoryReference } from './references.ts';

const MAX_SEARCHED = 64;

/** `'n = 0' on line 12` */
function quoted(instruction: Instruction, { analyses }: LoopContext): string {
  const { location } = instruction;
  return `'${analyses.source.statement(instruction)}'${location ? ` on line ${location.line}` : ''}`;
}

/** Why a loop has no horizon. */
export function whyTripsAreUnsure(context: LoopContext): string {
  const { loop, analyses } = context;
  const call = unknownCallIn(context);
  if (call) return `the call ${quoted(call, context)} may not return; inline it, or declare it pure`;
  const wait = waitIn(context);
  if (wait) return `the loop may be waiting for its data, at ${quoted(wait, context)}`;
  const count = analyses.get(TRIP_COUNTS).of(loop);
  const exits = analyses.get(LOOP_BODIES).of(loop)?.exits ?? [];
  const tests = exits
    .filter(({ from }) => from !== count?.exit.from)
    .map(({ from }) => analyses.fn.blocks[from].terminator);
  if (tests.length === 0) return 'the loop never ends';
  if (exits.length > 1) return `the loop may leave early, at ${quoted(tests[0], context)}`;
  const [bound] = overwrittenLoadsBehind(tests[0], loop, context);
  if (bound && analyses.get(LOOP_BODIES).invariance(bound.result, loop) !== 'varies')
    return `${whatChanges(bound, loop, context)}, which ends the loop; copy that to a local, or use restrict`;
  return `the loop ends on ${quoted(tests[0], context)}, which counts no iterations`;
}

/** Why a loop that does little but touch memory is left alone. */
export function whyTooDense(
  references: readonly MemoryReference[],
  size: number,
  count: number,
  { analyses, options }: LoopContext,
): string {
  const moving = references.find(({ walk }) => walk?.stride !== 0) ?? references[0];
  const ratio = `${size} instructions for ${count} memory references is under ${options.minInsnToMemRatio} a reference`;
  return `for ${analyses.source.of(moving.reference)}, the loop does too little work to hide a prefetch behind (${ratio})`;
}

/** Why the address of a load may not be the one that a later iteration will use. */
export function whyAddressIsUnsure(load: Load, scope: Loop, context: LoopContext): string {
  const [stale] = overwrittenLoadsBehind(load, scope, context);
  return stale
    ? `${whatChanges(stale, scope, context)}; use restrict, or a local`
    : 'its address cannot be computed early';
}

function whatChanges(load: Load, loop: Loop, context: LoopContext): string {
  const { analyses } = context;
  const read = analyses.alias.extentOfAccess(load);
  const write = analyses.get(LOOP_MEMORY).writeThatFeeds(loop, read, mayFeedAcrossIterations)?.statement;
  const culprit =
    write ??
    analyses
      .get(LOOP_BODIES)
      .of(loop)
      ?.statements.find(({ kind }) => kind === 'call');
  return `${culprit ? quoted(culprit, context) : 'something else'} may change ${analyses.source.of(load.source)}`;
}

function overwrittenLoadsBehind(instruction: Instruction, loop: Loop, context: LoopContext): Load[] {
  const bodies = context.analyses.get(LOOP_BODIES);
  const inputs: Operand[] = [];
  forEachOperand(instruction, (operand) => inputs.push(operand));
  return loadsBehind(inputs, loop, context, MAX_SEARCHED).filter((load) => bodies.mayOverwrite(loop, load));
}

/** The loads in a loop that some values are computed from within one iteration, nearest first. */
export function loadsBehind(
  values: readonly Operand[],
  loop: Loop,
  { analyses }: LoopContext,
  limit = Infinity,
): Load[] {
  const loads: Load[] = [];
  const seen = new Set(values);
  for (const value of seen) {
    if (value.kind !== 'ssa' || !analyses.get(LOOP_BODIES).defines(loop, value)) continue;
    const definition = analyses.definitions.of(value);
    if (definition?.kind === 'load') loads.push(definition);
    const isCarried = definition?.kind === 'phi' && analyses.definitions.blockOf(value) === loop.header;
    if (definition && !isCarried && seen.size < limit) forEachOperand(definition, (input) => seen.add(input));
  }
  return loads;
}
