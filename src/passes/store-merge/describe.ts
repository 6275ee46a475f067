/** The wording of the pass's remarks. */
import type { Analyses } from '../../analysis/analyses.ts';
import { type BitSpan, counted, type Remark } from '../remarks.ts';
import type { Ending, Group, Obstacle } from './chains.ts';
import { loadsIn, type WideLoad } from './expressions.ts';
import type { NearMiss } from './near-misses.ts';
import type { Merge, NewStore, Refusal } from './plan.ts';
import type { Write } from './writes.ts';

type Description = Pick<Remark, 'message' | 'details'>;

/** `4 + 2`, or `6 * 8 + 4` where a size repeats often. */
function sum(sizes: readonly number[]): string {
  if (sizes.length <= 4) return sizes.join(' + ');
  const distinct = [...new Set(sizes)].map((size) => [sizes.filter((other) => other === size).length, size]);
  return distinct.map(([count, size]) => (count > 1 ? `${count} * ${size}` : size)).join(' + ');
}

function byteMap(before: readonly BitSpan[], after: readonly BitSpan[]): Description['details'] {
  const lowest = before.concat(after).reduce((least, { bitOffset }) => Math.min(least, bitOffset), Infinity);
  const origin = Math.floor(lowest / 8) * 8;
  const moved = (span: BitSpan): BitSpan => ({ ...span, bitOffset: span.bitOffset - origin });
  return [{ kind: 'byte-map', before: before.map(moved), after: after.map(moved) }];
}

function summary(value: NewStore['value']): string {
  if (value.kind === 'bulk') return value.text === undefined ? 'zeros' : 'string';
  if (value.kind === 'given' && value.operand.kind === 'int') {
    return `0x${value.operand.value.toString(16).padStart(value.type.size * 2, '0')}`;
  }
  if (value.kind === 'load') return 'copied';
  if (value.kind === 'operation' && value.operator === 'bswap') return 'byte-swapped';
  if (value.kind === 'operation' && value.operator === 'rotl') return 'rotated';
  if (value.cost === 0) return 'one value';
  return loadsIn(value).length > 0 ? 'loaded and combined' : 'combined';
}

export function describeMerge({ writes }: Group, { removed, stores }: Merge, analyses: Analyses): Description {
  const spanOf = ({ extent: { bitOffset, bitSize }, statement }: Write): BitSpan => ({
    bitOffset,
    bitSize,
    label: analyses.source.statement(statement),
  });
  const inOrder = writes.toSorted((a, b) => a.time - b.time);
  const added = stores.map(({ address, size, value }) => ({
    bitOffset: address.offset * 8,
    bitSize: size * 8,
    label: summary(value),
  }));
  const details = byteMap(inOrder.map(spanOf), [
    ...inOrder.filter((write) => !removed.includes(write)).map(spanOf),
    ...added,
  ]);
  if (stores.length === 0) return { message: `removed ${counted(removed.length, 'overwritten store')}`, details };
  return {
    message: `merged ${removed.length} stores into ${stores.length} (${sum(stores.map(({ size }) => size))} bytes)`,
    details,
  };
}

export function describeLoads(loads: readonly WideLoad[], analyses: Analyses): Description {
  const reads = [...new Set(loads.flatMap(({ replaces }) => replaces))];
  const message = `merged ${reads.length} loads into ${loads.length} (${sum(loads.map(({ type }) => type.size))} bytes)`;
  if (reads.some(({ extent }) => extent.anchor !== reads[0].extent.anchor)) return { message };
  const before = reads.map(({ extent: { bitOffset, bitSize }, statement }) => ({
    bitOffset,
    bitSize,
    label: analyses.source.statement(statement),
  }));
  const after = loads.map(({ address, type }) => ({
    bitOffset: address.offset * 8,
    bitSize: type.bits,
    label: 'load',
  }));
  return { message, details: byteMap(before, after) };
}

const REFUSALS: Record<Refusal, string> = {
  alignment: 'a wider store would be misaligned',
  cost: 'putting their values together would cost more than it saves',
  fewest: 'no fewer stores can write these bytes',
};

export function describeRefusal({ writes }: Group, refusal: Refusal): string {
  return `${writes.length} neighbouring stores not merged: ${REFUSALS[refusal]}`;
}

const OBSTACLES: Record<Obstacle, string> = {
  reads: 'which may read its bytes; move that, or use restrict if they never overlap',
  writes: 'which may write its bytes; move that, or use restrict if they never overlap',
  call: 'which may read or write its bytes; put the stores on one side of it',
  volatile: 'which is volatile',
  branch: 'whose paths do not all rejoin nearby',
  'max-stores': 'which would exceed max-stores',
  'max-chains': 'which would exceed max-chains',
};

export function describeEnding({ obstacle, instruction }: Ending, analyses: Analyses): string {
  const line = instruction.location ? ` (line ${instruction.location.line})` : '';
  const where = `'${analyses.source.statement(instruction)}'${line}`;
  return `not merged with the store beside it: the chain ended at ${where}, ${OBSTACLES[obstacle]}`;
}

export function describeNearMiss({ store, earlier, cause, reloaded }: NearMiss, { source }: Analyses): string {
  const places = reloaded.map((reference) => source.of(reference)).join(' and ');
  const reasons = {
    volatile: 'volatile stores keep their width and order; store one wider value instead',
    conditional: 'it is made only on some paths; choose the value first, then store once',
    reloaded: `${places} must be loaded again in between, since a store or call may change ${reloaded.length > 1 ? 'them; copy them to locals' : 'it; copy it to a local'}`,
  };
  const line = earlier.location ? ` (line ${earlier.location.line})` : '';
  return `${source.of(store.target)} not merged with '${source.statement(earlier)}'${line}: ${reasons[cause]}`;
}

const LOAD_REFUSALS = {
  cost: 'taking a wider load apart would cost more than it saves',
  alignment: 'a wider load would be misaligned',
  order: 'a statement between them may write their bytes or not return',
};

export type LoadRefusal = keyof typeof LOAD_REFUSALS;

export function describeLoadRefusal(refusal: LoadRefusal): string {
  return `neighbouring loads not merged: ${LOAD_REFUSALS[refusal]}`;
}
