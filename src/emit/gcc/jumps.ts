/** The jump that ends each block of an answer. GCC wants a probability on every edge, and one edge to each block. */
import type { Analyses } from '../../analysis/analyses.ts';
import type { Block } from '../../ir/module.ts';
import type { BlockId, Branch, Switch } from '../../ir/statements.ts';
import { BOOL, type IntegralType, UINT8, unsignedType } from '../../ir/types.ts';
import { CannotRebuild } from './original.ts';
import { passed } from './statements.ts';
import type { Words } from './words.ts';

/** What GCC itself guesses for going round a loop again. */
const STAYS_IN_LOOP = 0.89;

const inParts = (probability: number): number => Math.round(probability * 10_000);

export function jump({ id, terminator }: Block, words: Words, analyses: Analyses): string {
  const { successors } = analyses.cfg;
  if (successors[id].length === 1) return `goto ${successors[id][0]}`;
  switch (terminator.kind) {
    case 'branch': {
      const { comparison, left, right, ifTrue, ifFalse } = terminator;
      const probability = inParts(terminator.probability ?? guess(id, terminator, analyses));
      return `if ${comparison}_expr ${words.value(left)} ${words.value(right)} ${ifTrue} ${ifFalse} ${probability}`;
    }
    case 'switch':
      return switchOn(terminator, words);
    case 'return':
      return `return ${terminator.value ? passed(words, terminator.value) : '-'}`;
    default:
      return 'unreachable';
  }
}

function guess(from: BlockId, { ifTrue, ifFalse }: Branch, { loops }: Analyses): number {
  const loop = loops.loopOf(from);
  if (!loop || loops.contains(loop, ifTrue) === loops.contains(loop, ifFalse)) return 0.5;
  return loops.contains(loop, ifTrue) ? STAYS_IN_LOOP : 1 - STAYS_IN_LOOP;
}

function switchOn({ operand, cases, otherwise, otherwiseProbability }: Switch, words: Words): string {
  const own = operand.type as IntegralType;
  const type = own === BOOL ? UINT8 : own.kind === 'pointer' ? unsignedType(own) : own;
  const label = (value: bigint): string =>
    words.number(value < own.min ? own.min : value > own.max ? own.max : value, type);
  const possible = cases.filter(({ low, high }) => high >= own.min && low <= own.max);
  if (cases.some(({ to }) => to !== otherwise && !possible.some((one) => one.to === to)))
    throw new CannotRebuild('a case that lies outside the type of its switch');

  // Each label has the probability of its whole edge.
  const edges = new Map([
    [otherwise, otherwiseProbability],
    ...possible.map(({ to, probability }) => [to, probability] as const),
  ]);
  const weights = [...edges].map(([to, probability]) => [to, probability ?? 1 / edges.size]);
  const total = weights.reduce((sum, [, weight]) => sum + weight, 0);
  return [
    ...['switch', words.converted(words.value(operand), own, type), otherwise, possible.length],
    ...possible.map(({ low, high, to }) => `${label(low)} ${label(high)} ${to}`),
    edges.size,
    ...weights.map(([to, weight]) => `${to} ${inParts(total > 0 ? weight / total : 1 / edges.size)}`),
  ].join(' ');
}
