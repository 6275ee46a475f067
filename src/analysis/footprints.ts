/** What a function reads and writes, as its body and those of its callees show it. */

import { builtinOf, forEachPointerAccess, isFrameBound } from '../ir/builtins.ts';
import { isVolatile, mayDoAnything } from '../ir/effects.ts';
import type { Operand, Variable } from '../ir/operands.ts';
import { isOperand } from '../ir/operands.ts';
import type { Call, Statement } from '../ir/statements.ts';
import { forEachReference } from '../ir/walk.ts';
import type { Analyses, Analysis } from './analyses.ts';
import type { Callees } from './callees.ts';
import type { Origin } from './origins.ts';
import { TRIP_COUNTS } from './trip-counts.ts';

/** The memory that one kind of access may touch, apart from the function's own frame. */
export interface Reach {
  readonly globals: Set<Variable>;
  /** What the arguments point into. */
  pointees: boolean;
  /** All that an unknown function may touch. */
  anything: boolean;
}

export interface Footprint {
  readonly reads: Reach;
  /** With `anything`, the function may also be seen by the world. */
  readonly writes: Reach;
  /** Set when it is sure to return, and writes nothing. */
  readonly promise: 'const' | 'pure' | undefined;
}

/** A function that names more globals counts as touching anything. */
const MAX_GLOBALS = 32;

const EVERYTHING: Reach = { globals: new Set(), pointees: true, anything: true };
const UNBOUNDED: Footprint = { reads: EVERYTHING, writes: EVERYTHING, promise: undefined };

const isEmpty = ({ globals, pointees, anything }: Reach): boolean => globals.size === 0 && !pointees && !anything;

export const FOOTPRINT: Analysis<Footprint> = { reads: 'statements', compute: findFootprint };

function findFootprint(analyses: Analyses): Footprint {
  const { fn, callees } = analyses;
  const isUnbounded = (statement: Statement): boolean =>
    statement.kind === 'call' ? footprintOfCall(statement, callees).writes.anything : isVolatile(statement);
  if (fn.blocks.some(({ statements }) => statements.some(isUnbounded))) return UNBOUNDED;

  const [reads, writes] = [0, 1].map((): Reach => ({ globals: new Set(), pointees: false, anything: false }));
  const { origins } = analyses.alias;
  let returns = true;
  for (const statement of fn.blocks.flatMap(({ statements, terminator }) => [...statements, terminator])) {
    forEachReference(statement, (reference, isWrite) =>
      extend(isWrite ? writes : reads, origins.ofReference(reference)),
    );
    if (statement.kind !== 'call') continue;
    forEachPointerAccess(statement, (pointer, isWrite) => extend(isWrite ? writes : reads, origins.ofPointer(pointer)));
    const inner = footprintOfCall(statement, callees);
    returns &&= inner.promise !== undefined;
    for (const [own, theirs] of [
      [reads, inner.reads],
      [writes, inner.writes],
    ]) {
      own.anything ||= theirs.anything;
      for (const global of theirs.globals) extend(own, origins.ofReference(global));
      if (theirs.pointees) for (const pointer of pointersPassedBy(statement)) extend(own, origins.ofPointer(pointer));
    }
  }
  const keepsPromise = returns && isEmpty(writes) && loopsEnd(analyses);
  return { reads, writes, promise: keepsPromise ? (isEmpty(reads) ? 'const' : 'pure') : undefined };
}

const NOTHING: Reach = { globals: new Set(), pointees: false, anything: false };

/** What a call does beyond the accesses that it names, and those that the table of builtins lists. */
function footprintOfCall(call: Call, callees: Callees): Footprint {
  const builtin = builtinOf(call);
  if (builtin && (builtin.foreign || ['allocates', 'hint'].includes(builtin.effect) || isFrameBound(builtin.name)))
    return UNBOUNDED;
  const known = callees.summaryOf(call, FOOTPRINT);
  const promise = mayDoAnything(call) ? callees.promiseIn(call) : 'const';
  if (promise !== 'const' && promise !== 'pure') return known ?? UNBOUNDED;
  return { reads: promise === 'const' ? NOTHING : (known?.reads ?? EVERYTHING), writes: NOTHING, promise };
}

function extend(reach: Reach, { kind, variable }: Origin): void {
  if (kind === 'incoming' || kind === 'restricted') reach.pointees = true;
  else if (kind === 'global' && variable && reach.globals.size < MAX_GLOBALS) reach.globals.add(variable);
  else if (kind !== 'local' && kind !== 'constant') reach.anything = true;
}

export function pointersPassedBy({ args }: Call): Operand[] {
  return args.filter((argument): argument is Operand => isOperand(argument) && argument.type.kind === 'pointer');
}

function loopsEnd(analyses: Analyses): boolean {
  const { all, hasIrreducible } = analyses.loops;
  return !hasIrreducible && all.every((loop) => analyses.get(TRIP_COUNTS).lastIteration(loop) !== undefined);
}
