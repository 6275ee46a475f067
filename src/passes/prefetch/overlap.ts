/**
 * Tests before a loop that its stores miss what a look-ahead relies on, where alias analysis cannot tell.
 *
 *   for (i = 0; i < v->n; i++) out[i] = table[v->key[i]];   =>   prefetch only if out[0 .. n] holds neither v->n nor v->key
 *
 * The loop is planned under analyses that suppose no load to be overwritten. The tests then cover each load that the
 * plan rests on. They are made on the values at entry, and so hold by induction.
 */
import { mayFeedAcrossIterations } from '../../analysis/alias.ts';
import type { Analyses, Analysis } from '../../analysis/analyses.ts';
import { EVOLUTIONS } from '../../analysis/evolutions.ts';
import { LOOP_BODIES, LoopBodies } from '../../analysis/loop-bodies.ts';
import { LOOP_MEMORY } from '../../analysis/loop-memory.ts';
import type { Loop } from '../../analysis/loops.ts';
import {
  add,
  constant,
  constantValue,
  intervalOf,
  namesIn,
  type Polynomial,
  subtract,
} from '../../analysis/polynomial.ts';
import { RANGES } from '../../analysis/ranges/index.ts';
import { TRIP_COUNTS, type TripCount } from '../../analysis/trip-counts.ts';
import { sizeType } from '../../ir/abi.ts';
import { mayFault } from '../../ir/effects.ts';
import { magnitude } from '../../ir/integers.ts';
import { intConstant, type Operand, type Reference, type SsaName } from '../../ir/operands.ts';
import type { NameSource, Sequence } from '../../ir/sequence.ts';
import type { Load } from '../../ir/statements.ts';
import type { IntType } from '../../ir/types.ts';
import { forEachOperand } from '../../ir/walk.ts';
import { Renaming } from '../transforms/clone.ts';
import { emitPolynomial, recompute } from '../transforms/expand.ts';
import { loadsBehind } from './causes.ts';
import type { Slice } from './look-ahead.ts';
import type { LoopContext } from './options.ts';

/** In iteration `i`, an access lies within the `size` bytes at `start + step * i`. */
interface Sweep {
  readonly start: Polynomial;
  readonly step: bigint;
  readonly size: bigint;
}

export type OverlapTest = readonly [read: Sweep, written: Sweep];

/** More would cost a short loop too much. */
const MAX_TESTS = 8;
/** A store that can reach further would fail its test by chance. */
const MAX_REACH = 1n << 28n;

class SupposingBodies extends LoopBodies {
  override mayOverwrite(_: Loop, load: Load): boolean {
    return load.volatile;
  }
}

export const SUPPOSING_NO_OVERLAP: Analysis<Analyses> = {
  reads: 'statements',
  compute: (analyses) => analyses.supposing(LOOP_BODIES, (other) => new SupposingBodies(other)),
};

/** The tests under which a count and some slices hold. Undefined if they cannot be made before the loop. */
export function overlapTestsFor(
  count: TripCount,
  slices: readonly Slice[],
  context: LoopContext,
): OverlapTest[] | undefined {
  const { loop, certain } = context;
  const memory = certain.get(LOOP_MEMORY);
  const beforeLoop = [count.start, count.step, count.bound].flatMap(namesIn);
  const relied = new Set(
    loadsBehind([...beforeLoop, ...slices.flatMap((slice) => faithfulInputs(slice, certain))], loop, context),
  );
  const { definitions, dominators } = certain;
  const tester = count.exit.from;
  const tests: OverlapTest[] = [];
  let storesFirst = false;
  for (const load of relied) {
    const extent = certain.alias.extentOfAccess(load);
    if (memory.callsMayTouch(loop, extent)) return undefined;
    for (const { statement, block, extent: target } of memory.writesIn(loop)) {
      if (!mayFeedAcrossIterations(target, extent)) continue;
      const read = sweepOf(load.source, context);
      const written =
        statement.kind === 'store' || statement.kind === 'copy' ? sweepOf(statement.target, context) : undefined;
      if (!read || !written || tests.push([read, written]) > MAX_TESTS) return undefined;
      storesFirst ||= block === tester || !dominators.dominates(tester, block);
      const names = [read, written].flatMap(({ start }) => namesIn(start));
      beforeLoop.push(...names);
      for (const further of loadsBehind(names, loop, context)) relied.add(further);
    }
  }
  // A store before the first exit test could end the loop there, short of a load or a division that the tests repeat.
  const isReached = (name: SsaName): boolean => !storesFirst || dominators.dominates(definitions.blockOf(name), tester);
  return beforeLoop.every((name) => isReached(name) && isReadableAhead(name, context)) ? tests : undefined;
}

/** What must have its later value for the steps to be safe. */
function faithfulInputs({ steps }: Slice, { fn }: Analyses): Operand[] {
  const inputs: Operand[] = [];
  for (const step of steps) {
    if (step.kind === 'follow') inputs.push(step.list.node, step.list.link.result);
    if (step.kind === 'choose') inputs.push(step.by.left, step.by.right);
    if (step.kind === 'repeat' && (step.statement.kind === 'load' || mayFault(step.statement, fn.wrapv)))
      forEachOperand(step.statement, (input) => inputs.push(input));
  }
  return inputs;
}

/** Whether a name can be computed before the loop although its stores may change it: one load from a fixed place. */
export function isReadableAhead(name: SsaName, { loop, certain }: LoopContext): boolean {
  const bodies = certain.get(LOOP_BODIES);
  if (!bodies.defines(loop, name)) return true;
  const definition = certain.definitions.of(name);
  const inputs: Operand[] = definition?.kind === 'load' ? [] : [name];
  if (definition?.kind === 'load') forEachOperand(definition, (operand) => inputs.push(operand));
  return inputs.every((input) => bodies.invariance(input, loop) === 'invariant');
}

function sweepOf(reference: Reference, { loop, analyses, certain }: LoopContext): Sweep | undefined {
  const bodies = analyses.get(LOOP_BODIES);
  const address = analyses.formulas.addressOf(reference);
  const isAtHand = (name: SsaName): boolean =>
    !bodies.defines(loop, name) || bodies.runsEveryIteration(analyses.definitions.blockOf(name), loop);
  if (!address) return undefined;
  // A bit-field may reach into one byte more than its type has.
  const size = BigInt(reference.type.size) + (reference.kind === 'field' && reference.field.bitField ? 1n : 0n);

  const walk = analyses.get(EVOLUTIONS).likelyAddress(reference, loop);
  if (walk) {
    const step = constantValue(walk.step);
    const isSure = step !== undefined && magnitude(step) < MAX_REACH && analyses.get(TRIP_COUNTS).proves(walk, loop);
    return isSure && namesIn(walk.base).every(isAtHand) ? { start: walk.base, step, size } : undefined;
  }
  const varies = (name: SsaName): boolean => bodies.invariance(name, loop) === 'varies';
  const varying = {
    terms: address.terms.filter((term) => namesIn({ terms: [term], constant: 0n }).some(varies)),
    constant: 0n,
  };
  const reach = intervalOf(varying, (name) =>
    name.type.kind === 'int' && !certain.get(RANGES).of(name).isEmpty
      ? certain.get(RANGES).of(name)
      : (name.type as IntType),
  );
  if (!reach || reach.max - reach.min > MAX_REACH) return undefined;
  const start = add(subtract(address, varying), constant(reach.min));
  return namesIn(start).every(isAtHand) ? { start, step: 0n, size: size + reach.max - reach.min } : undefined;
}

/** Whether every test holds in iterations 0 to `passes`. Addresses are compared round the address space. */
export function emitOverlapTests(
  sequence: Sequence,
  names: NameSource,
  tests: readonly OverlapTest[],
  passes: Operand,
  { loop, analyses }: LoopContext,
): Operand {
  const type = sizeType(analyses.abi);
  const renaming = new Renaming(names);
  const iterations = sequence.convert(passes, type);
  const bytesOf = ({ start, step, size }: Sweep): { low: Operand; length: Operand } => {
    for (const name of namesIn(start)) recompute(sequence, name, loop, analyses, renaming);
    const first = emitPolynomial(sequence, start, type, analyses.abi, renaming);
    const travel = step === 0n ? intConstant(type, 0) : sequence.binary('mul', iterations, magnitude(step));
    return {
      low: step < 0n ? sequence.binary('sub', first, travel) : first,
      length: sequence.binary('add', travel, size),
    };
  };
  const longestStep = tests.flat().reduce((most, { step }) => (magnitude(step) > most ? magnitude(step) : most), 1n);
  let all = sequence.compare('le', passes, intConstant(passes.type as IntType, type.max / 2n / longestStep));
  for (const test of tests) {
    const [a, b] = test.map(bytesOf);
    for (const [from, to] of [
      [a, b],
      [b, a],
    ])
      all = sequence.binary('and', all, sequence.compare('ge', sequence.binary('sub', to.low, from.low), from.length));
  }
  return all;
}
