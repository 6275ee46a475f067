/** A plan in words, and as a table of the loop's references. */
import { addTo } from '../../ir/maps.ts';
import { counted, type Remark, type Table } from '../remarks.ts';
import { byHand } from './by-hand.ts';
import { type Candidate, isPrefetched } from './candidates.ts';
import type { LoopContext } from './options.ts';
import { changesLoop, type Plan } from './plan.ts';

const LEGEND = {
  reference: 'A load or a store in the loop',
  line: 'Its line in the source',
  access: 'Whether it reads or writes',
  step: 'The bytes that its address moves in an iteration. An indirect address has no fixed step',
  delta: 'Its place, in bytes, among the references that lie a constant distance apart',
  mod: 'It reaches a new cache line once in this many iterations',
  before: 'It misses in only this many first iterations, after which another reference has fetched its lines',
  ahead: 'How many iterations early its prefetch runs',
  decision: 'What was done for it, or why nothing was',
};
const MAX_NAMED = 3;

export function describePlan(plan: Plan): Pick<Remark, 'message' | 'details'> {
  const { context, cost, ahead, candidates } = plan;
  const { prefetchLatency } = context.target.memory;
  const table: Table = {
    kind: 'table',
    title: `${cost.size} instructions, ${cost.time} cycles an iteration; a latency of ${prefetchLatency} is ${counted(ahead, 'iteration')}`,
    style: 'list',
    columns: Object.keys(LEGEND),
    legend: LEGEND,
    rows: candidates.map((candidate) => rowOf(candidate, context)),
  };
  const message = changesLoop(plan)
    ? describeChange(plan, context) + describeByHand(plan)
    : describeRefusal(plan, context);
  return { message, details: [table] };
}

export function describeRefused(candidate: Candidate, { context }: Plan): string {
  return `${nameOf(candidate, context)} not prefetched: ${candidate.refusal}`;
}

function describeChange({ candidates, copy, horizon, overlapTests }: Plan, context: LoopContext): string {
  const parts = candidates.flatMap((candidate) => {
    const { action, distance, subject, lines } = candidate;
    const name = nameOf(candidate, context);
    if (action === 'none') return [];
    if (action === 'first-lines') return [`prefetch of the first lines of ${name}`];
    if (!isPrefetched(candidate)) return [`${action} to ${name}`];
    return [
      `${action} of ${name} (${subject.walk ? 'step ' : ''}${stepOf(candidate)}, ${counted(distance, 'iteration')} ahead${lines.length > 1 ? `, ${lines.length} lines` : ''})`,
    ];
  });
  const notes = [
    horizon?.kind === 'rows' && 'looks ahead across rows',
    horizon?.kind === 'work-list' && `looks ahead as far as ${context.analyses.source.of(horizon.tail)}`,
    overlapTests.length > 0 && `after ${counted(overlapTests.length, 'overlap test')}`,
    copy && copy.factor > 1 && `unroll factor ${copy.factor}`,
  ];
  return [abridge(parts, ', '), ...notes.filter(Boolean)].join('; ');
}

function describeByHand(plan: Plan): string {
  const lines = new Set(plan.candidates.filter(isPrefetched).flatMap((candidate) => byHand(candidate, plan) ?? []));
  return lines.size > 0 ? `; by hand: ${abridge([...lines], ' ')}` : '';
}

function describeRefusal({ candidates }: Plan, context: LoopContext): string {
  const byReason = new Map<string, string[]>();
  for (const candidate of candidates) {
    const { refusal } = candidate;
    if (refusal) addTo(byReason, refusal, nameOf(candidate, context));
  }
  const parts = [...byReason].map(([reason, names]) => `for ${abridge(names, ', ')}, ${reason}`);
  return `loop not prefetched: ${abridge(parts, '; ')}`;
}

function abridge(parts: readonly string[], separator: string): string {
  const shown = parts.slice(0, MAX_NAMED).join(separator);
  return parts.length > MAX_NAMED ? `${shown} and ${parts.length - MAX_NAMED} more` : shown;
}

function rowOf(candidate: Candidate, context: LoopContext): (string | number)[] {
  const { subject, period, missesUntil, distance, action, refusal } = candidate;
  return [
    nameOf(candidate, context),
    subject.statement.location?.line ?? '',
    subject.writes ? 'write' : 'read',
    stepOf(candidate),
    subject.offset,
    period,
    missesUntil === Infinity ? 'all' : missesUntil,
    isPrefetched(candidate) ? distance : '',
    action === 'none' ? (refusal ?? 'reuses its lines') : action,
  ];
}

function nameOf({ subject }: Candidate, { analyses }: LoopContext): string {
  const place = analyses.source.of(subject.reference);
  return subject.linked ? `${place} after ${counted(subject.linked.links, 'link')}` : place;
}

function stepOf({ subject: { walk } }: Candidate): string | number {
  return walk ? (walk.stride ?? 'known at run time') : 'indirect';
}
