/** Finds the loops that can be pipelined, and views each as one block. */

import type { Analyses } from '../../analysis/analyses.ts';
import { EVOLUTIONS } from '../../analysis/evolutions.ts';
import type { Loop } from '../../analysis/loops.ts';
import { constantValue } from '../../analysis/polynomial.ts';
import { TRIP_COUNTS, type TripCount } from '../../analysis/trip-counts.ts';
import { touchesMemory } from '../../ir/effects.ts';
import type { Block } from '../../ir/module.ts';
import { intConstant, type Operand, type SsaName } from '../../ir/operands.ts';
import type { NameSource } from '../../ir/sequence.ts';
import { assign, type Branch, incomingValue, type Statement } from '../../ir/statements.ts';
import { intType, isIntegral } from '../../ir/types.ts';
import { resultOf } from '../../ir/walk.ts';
import { type Declined, declined } from '../remarks.ts';
import { straightPath } from '../schedule/timing.ts';

export interface CountedLoop {
  readonly kind: 'counted';
  readonly loop: Loop;
  readonly path: readonly Block[];
  readonly count: TripCount;
  readonly test: Branch;
  /** One iteration, without its test. */
  readonly statements: readonly Statement[];
  /** For each name that is carried round the loop, what it will be in the next iteration. */
  readonly carried: ReadonlyMap<Operand, Operand>;
  /** The kernel stops when this reaches a value that is computed beforehand. */
  readonly counter: Counter;
  /**
   * The test comes last and the count is exact, so the pipeline can run every iteration. Otherwise it runs those that
   * are sure to pass the test, and the original loop takes over.
   */
  readonly runsToEnd: boolean;
}

/** A carried name that has a different value in every iteration. One that the loop did not have starts at zero. */
interface Counter {
  readonly name: SsaName;
  readonly step: bigint;
}

export function asCountedLoop(
  loop: Loop,
  analyses: Analyses,
  names: NameSource,
  maxStatements: number,
): CountedLoop | Declined {
  const path = straightPath(loop, analyses);
  if (!path || path.slice(1).some(({ phis }) => phis.length > 0)) return declined('its body is not straight-line code');
  const statements = path.flatMap((block) => block.statements);
  const size = statements.length + path[0].phis.length;
  if (size > maxStatements) return declined(`it has ${size} statements, more than the limit of ${maxStatements}`);
  if (statements.some(isImpureCall)) return declined('it makes a call');
  const count = analyses.get(TRIP_COUNTS).of(loop);
  if (!count) return declined('its trip count is unknown');
  if (!count.onlyExit) return declined('it has more than one exit');

  const carried = new Map(path[0].phis.map((phi) => [phi.result, incomingValue(phi, loop.latches[0])]));
  const testAt = path.findIndex(({ id }) => id === count.exit.from);
  const test = path[testAt].terminator as Branch;
  const runsToEnd = count.exact && path.slice(testAt + 1).every((block) => block.statements.length === 0);
  // The kernel waits for the statement that steps its counter, so a PHI that only trails another will not do.
  const computed = new Set<Operand | undefined>(statements.map(resultOf));
  const stepped = [...carried.keys()].filter((name) => computed.has(carried.get(name)));
  let counter = findCounter(stepped, count, loop, analyses);
  if (!counter) {
    const type = intType(Math.max(count.type.bits, analyses.abi.pointerBits), false);
    const [name, next] = [names.newName(type, 'trip'), names.newName(type, 'trip')];
    statements.push(assign(next, 'add', [name, intConstant(type, 1)], test.location));
    carried.set(name, next);
    counter = { name, step: 1n };
  }
  return { kind: 'counted', loop, path, count, test, statements, carried, counter, runsToEnd };
}

function isImpureCall(statement: Statement): boolean {
  return statement.kind === 'call' && touchesMemory(statement);
}

/** The tested counter cannot repeat a value within the count, and so neither can one as wide that keeps step with it. */
function findCounter(
  carried: readonly SsaName[],
  count: TripCount,
  loop: Loop,
  analyses: Analyses,
): Counter | undefined {
  const step = constantValue(count.step);
  if (step === undefined) return undefined;
  const name = carried.find((candidate) => {
    if (!isIntegral(candidate.type) || candidate.type.bits < count.counterType.bits) return false;
    const evolution = analyses.get(EVOLUTIONS).of(candidate, loop);
    return evolution && constantValue(evolution.step) === step;
  });
  return name && { name, step };
}
