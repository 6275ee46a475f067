/** The correctness rule, applied to two recorded runs on one input. */

import type { Memory, MemoryObject } from '../../exec/memory.ts';
import { type Register, toValue } from '../../exec/registers.ts';
import { Exit, Stop } from '../../exec/stop.ts';
import { formatAddress, formatArgument, formatBytes } from '../../exec/trace.ts';
import { toBits } from '../../ir/operators.ts';
import { isScalar } from '../../ir/types.ts';
import { type Contents, type Event, type LoosePointer, type Passed, type Recording, WRITTEN } from './recording.ts';
import type { Settled } from './settled.ts';

const SHOWN_BYTES = 8;

/** How the second run breaks the rule, given that the first is defined and ends. */
export function findDifference(
  before: Recording,
  after: Recording,
  memory: Memory,
  settled: Settled,
): string | undefined {
  const { ending } = after;
  if (ending instanceof Stop) {
    if (ending.cause === 'fuel') return 'it no longer ends';
    return ending.cause === 'undefined' ? `it is now undefined: ${ending.reason}` : ending.reason;
  }
  const comparison = new Comparison(before, after, memory, settled);
  return (
    comparison.events() ??
    (before.output === after.output ? undefined : 'the output differs') ??
    newWrite(before, after, memory) ??
    newAccess(before, after, memory) ??
    comparison.lateAccess()
  );
}

/** How a run of the original contradicts what the new version says of a static, if it does. */
export function findFalseClaim({ events, chunks }: Recording, settled: Settled): string | undefined {
  for (const { changed } of events) {
    for (const [position, { bytes, open }] of changed) {
      const chunk = chunks.get(position);
      if (!chunk) continue;
      const { object, offset, initial } = chunk;
      // A static that has lost its writes, as nothing reads it, may since have become a constant.
      const isKept = !settled.isDropped(object);
      if (isKept && initial.some((byte, at) => (byte ^ bytes[at]) & settled.fixedBits(object, offset + at)))
        return `${nameOf(object)} has changed, where it is now said never to`;
      if (!open && !settled.admits(object, offset, bytes))
        return `${nameOf(object)} has a value that it is now said never to hold`;
    }
  }
  return undefined;
}

export function describeEvent({ kind, name, args }: Event, memory: Memory): string {
  const values = args.map((argument) => describePassed(argument, memory));
  if (kind === 'call') return `${name} (${values.join(', ')})`;
  if (kind === 'end') return ['return', ...values].join(' ');
  return `${kind} of ${values[1] ?? `${name} bytes`} at ${values[0]}`;
}

const nameOf = ({ name }: MemoryObject): string => `&${name || '<block>'}`;

function bitsOf({ type, value }: Passed): bigint {
  return isScalar(type) ? toBits(toValue(value as Register, type), type) : 0n;
}

function describePassed(argument: Passed, memory: Memory): string {
  const { pointer, type } = argument;
  if (!pointer || type.kind !== 'pointer') return formatArgument(memory, argument);
  return `${nameOf(pointer.object)}${pointer.offset === 0 ? '' : ` + ${pointer.offset}`}`;
}

class Comparison {
  /** The chunks as each run has last shown them. */
  private readonly shown = [new Map<number, Contents>(), new Map<number, Contents>()];
  /** The objects that matching loose pointers have paired up during this event. */
  private pairs = new Map<MemoryObject, MemoryObject>();
  /** The pairs of all events so far, each with the number of the first event that showed it. */
  private readonly twins = new Map<MemoryObject, { readonly twin: MemoryObject; readonly since: number }>();

  constructor(
    private readonly before: Recording,
    private readonly after: Recording,
    private readonly memory: Memory,
    private readonly settled: Settled,
  ) {}

  events(): string | undefined {
    const { before, after, memory } = this;
    for (let index = 0; index < Math.max(before.events.length, after.events.length); index++) {
      const [old, now] = [before.events[index], after.events[index]];
      this.pairs = new Map();
      if (!old || !now || !this.sameEvent(old, now)) {
        const [was, is] = [old, now].map((event) => (event ? `'${describeEvent(event, memory)}'` : 'nothing'));
        const what = old?.kind === 'end' && now?.kind === 'end' ? 'the result' : `external event ${index + 1}`;
        return `${what} was ${was} and is now ${is}`;
      }
      const difference = this.visibleMemory(old, now) ?? this.reachedMemory(old, now, index);
      if (difference) return `at '${describeEvent(old, memory)}', ${difference}`;
    }
    const status = ({ ending }: Recording): unknown => (ending instanceof Exit ? ending.status : 'none');
    return status(before) === status(after) ? undefined : 'the exit status differs';
  }

  /** An unknown function may free what it can reach, so memory is known to exist only until the original's last use of it. */
  lateAccess(): string | undefined {
    const { before, after } = this;
    const buffers = [...before.input.buffers.keys()].map((buffer) => [buffer, { twin: buffer, since: 0 }] as const);
    for (const [object, { twin, since }] of [...buffers, ...this.twins]) {
      const [old, now] = [Math.max(before.lastUses.get(object) ?? 0, since), after.lastUses.get(twin) ?? 0];
      if (object.kind === 'local' || now <= old) continue;
      const call = [...before.script.keys()].find((number) => old <= number && number < now);
      if (call !== undefined)
        return `it now uses ${nameOf(object)} after '${describeEvent(before.events[call], this.memory)}', which may free it`;
    }
    return undefined;
  }

  private sameEvent(old: Event, now: Event): boolean {
    if (old.kind !== now.kind || old.name !== now.name || old.args.length !== now.args.length) return false;
    const { openResult } = this.before;
    if (old.kind === 'end' && openResult && !old.args[0].contents)
      return ((bitsOf(old.args[0]) ^ bitsOf(now.args[0])) & ~openResult) === 0n;
    return old.args.every((argument, index) => this.samePassed(argument, now.args[index]));
  }

  private samePassed(old: Passed, now: Passed): boolean {
    if (old.contents && now.contents) return this.firstMismatch(old.contents, now.contents) < 0;
    if (old.type.size !== now.type.size || (old.type.kind === 'float') !== (now.type.kind === 'float')) return false;
    if (old.type.kind === 'float') return Object.is(old.value, now.value);
    return old.value === now.value || this.samePointer(old.pointer, now.pointer);
  }

  private samePointer(old: LoosePointer | undefined, now: LoosePointer | undefined): boolean {
    if (!old || !now || old.offset !== now.offset) return false;
    if (!this.pairs.has(old.object)) this.pairs.set(old.object, now.object);
    return true;
  }

  private firstMismatch(old: Contents, now: Contents): number {
    const { pointerSize } = this.memory;
    for (let at = 0; at < old.bytes.length; at++) {
      if (((old.bytes[at] ^ now.bytes[at]) & ~(old.open?.[at] ?? 0)) === 0) continue;
      const word = at - (at % pointerSize);
      if (!this.samePointer(old.pointers?.get(word), now.pointers?.get(word))) return at;
      at = word + pointerSize - 1;
    }
    return -1;
  }

  private mismatch(object: MemoryObject, offset: number, old: Contents, now: Contents): string | undefined {
    const at = this.firstMismatch(old, now);
    if (at < 0) return undefined;
    const [was, is] = [old, now].map(({ bytes }) => formatBytes(bytes.subarray(at, at + SHOWN_BYTES)));
    return `the bytes at ${nameOf(object)} + ${offset + at} were ${was} and are now ${is}`;
  }

  private visibleMemory(old: Event, now: Event): string | undefined {
    const { before, after, shown } = this;
    for (const [position, contents] of old.changed) shown[0].set(position, contents);
    for (const [position, contents] of now.changed) shown[1].set(position, contents);
    for (const position of new Set([...old.changed.keys(), ...now.changed.keys()])) {
      const chunk = before.chunks.get(position) ?? after.chunks.get(position);
      if (!chunk || this.settled.isDropped(chunk.object)) continue;
      const [was, is] = shown.map(
        (chunks) => chunks.get(position) ?? { bytes: chunk.initial, open: undefined, pointers: undefined },
      );
      const { object, offset } = chunk;
      const difference = this.mismatch(object, offset, was, is);
      if (difference) return difference;
    }
    return undefined;
  }

  private reachedMemory(old: Event, now: Event, number: number): string | undefined {
    const { pairs, twins } = this;
    for (const object of old.reached.keys()) {
      const twin = twins.get(object)?.twin;
      if (twin && !pairs.has(object) && now.reached.has(twin)) pairs.set(object, twin);
    }
    // Comparing a pair may add further pairs, which the loop then reaches.
    for (const [object, twin] of pairs) {
      const [was, is] = [old.reached.get(object), now.reached.get(twin)];
      if (!was) continue;
      if (!is) return `${nameOf(object)} is no longer alive`;
      if (twin.size < object.size) return `${nameOf(object)} had ${object.size} bytes, and now has ${twin.size}`;
      if (twin.align < object.align)
        return `${nameOf(object)} was aligned to ${object.align} bytes, and is now aligned to ${twin.align}`;
      if (twins.get(object)?.twin !== twin) twins.set(object, { twin, since: number });
      const difference = this.mismatch(object, 0, was, is);
      if (difference) return difference;
    }
    return undefined;
  }
}

function newWrite(before: Recording, after: Recording, memory: Memory): string | undefined {
  for (const [position, { object, offset, marks }] of after.chunks) {
    const allowed = before.chunks.get(position)?.marks;
    const at = marks.findIndex((mark, index) => (mark & WRITTEN) !== 0 && !allowed?.[index]);
    if (at >= 0)
      return `it now writes the byte at ${formatAddress(memory, object.address + offset + at)}, which the original leaves unwritten`;
  }
  return undefined;
}

/** The original would be just as defined if a buffer ended at the last element that it touches. */
function newAccess(before: Recording, after: Recording, memory: Memory): string | undefined {
  for (const [object, { element, anchor }] of before.input.buffers) {
    const [old, now] = [before.extents.get(object), after.extents.get(object)];
    if (!now) continue;
    const size = element.kind === 'record' ? element.size : 1;
    const low = old ? anchor + Math.floor((old.low - anchor) / size) * size : Infinity;
    const high = old ? anchor + Math.ceil((old.high - anchor) / size) * size : 0;
    if (now.low >= low && now.high <= high) continue;
    const byte = formatAddress(memory, object.address + (now.low < low ? now.low : now.high - 1));
    return `it now reads the byte at ${byte}, beyond all that the original touches there, where the object may end`;
  }
  return undefined;
}
