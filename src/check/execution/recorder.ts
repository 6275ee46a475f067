/** Records what one run shows the outside world, and undoes its changes to globals and buffers. */

import type { Ending } from '../../exec/execute.ts';
import type { Machine } from '../../exec/machine.ts';
import type { MemoryObject } from '../../exec/memory.ts';
import type { Argument, Register } from '../../exec/registers.ts';
import type { Shadow } from '../../exec/shadow.ts';
import { Stop } from '../../exec/stop.ts';
import { pointerTo } from '../../ir/abi.ts';
import { type Type, VOID } from '../../ir/types.ts';
import type { Input } from './inputs.ts';
import {
  CHUNK_SIZE,
  type Chunk,
  type Contents,
  type Event,
  type LoosePointer,
  type Passed,
  type Place,
  type Recording,
  type Route,
  WRITABLE,
  WRITTEN,
} from './recording.ts';
import type { Settled } from './settled.ts';

/** A run that touches more chunks, or shows more bytes at its events, is given up. */
const MAX_CHUNKS = 2 ** 16;
const MAX_SHOWN_BYTES = 2 ** 24;
export const RECENT = 8;

/** The locals and heap blocks that an event leads to, each with the first way there that can be taken again. */
type Found = Map<MemoryObject, Route | undefined>;

interface OpenChunk extends Chunk {
  /** What it holds between runs. */
  readonly pristine: Uint8Array;
  changed: boolean;
}

export class Recorder {
  readonly events: Event[] = [];
  readonly lastUses = new Map<MemoryObject, number>();
  /** The last few bytes of globals and buffers that were accessed. */
  readonly recent: Place[] = [];
  /** The last few locals and heap blocks that unknown functions were shown, and may have kept pointers to. */
  kept: readonly MemoryObject[] = [];
  readonly shadow: Shadow;
  private readonly chunks = new Map<number, OpenChunk>();
  private changed: OpenChunk[] = [];
  private readonly extents = new Map<MemoryObject, { low: number; high: number }>();
  private accessCount = 0;
  private lastObject: MemoryObject | undefined;
  private shownBytes = 0;

  constructor(
    readonly machine: Machine,
    readonly input: Input,
    readonly settled: Settled,
  ) {
    this.shadow = machine.memory.shadow as Shadow;
  }

  finish(end: Ending, resultType: Type, script: Recording['script']): Recording {
    const { machine, events, chunks, extents, lastUses, shadow } = this;
    let ending = end;
    try {
      if ('result' in end)
        this.event('end', '', resultType.kind === 'void' ? [] : [{ type: resultType, value: end.result }]);
    } catch (thrown) {
      if (!(thrown instanceof Stop)) throw thrown;
      ending = thrown;
    }
    for (const [position, { pristine }] of chunks) machine.memory.setBytes(position, pristine);
    for (const object of lastUses.keys()) if (!object.live) lastUses.set(object, Infinity);
    const { stdout, stderr } = machine.process.output;
    const { statements, calls } = machine;
    return {
      input: this.input,
      ending,
      statements,
      calls,
      events,
      output: stdout + stderr,
      chunks,
      extents,
      lastUses,
      script,
      openResult: 'result' in end && resultType.kind !== 'void' ? shadow.returned : 0,
      usedOpenBits: shadow.wasUsed,
      hadOpenBits: shadow.hadAny,
    };
  }

  // Memory

  access(position: number, size: number, isWrite: boolean, object: MemoryObject): void {
    this.lastObject = object;
    if (object.kind !== 'local') this.lastUses.set(object, this.events.length);
    if (object.kind !== 'global' || !object.writable) return;
    const offset = position - object.position;
    this.touch(object, offset, size, isWrite ? WRITTEN : 0);
    if (!this.input.callsWrite || size === 0) return;
    const lowest = this.machine.module.abi.byteOrder === 'big' ? offset + size - 1 : offset;
    this.recent[this.accessCount++ % RECENT] = { object, offset: lowest };
  }

  bitFieldRun(position: number, size: number): void {
    const object = this.lastObject as MemoryObject;
    const offset = position - object.position;
    if (offset < 0 || offset + size > object.size)
      throw new Stop('undefined', 'a store to a bit-field whose run does not lie within the object');
    if (object.kind === 'global') this.touch(object, offset, size, WRITABLE);
  }

  private touch(object: MemoryObject, offset: number, size: number, mark: number): void {
    const end = offset + size;
    const extent = this.extents.get(object);
    if (!extent) this.extents.set(object, { low: offset, high: end });
    else {
      extent.low = Math.min(extent.low, offset);
      extent.high = Math.max(extent.high, end);
    }
    for (let start = offset - (offset % CHUNK_SIZE); start < end; start += CHUNK_SIZE) {
      const chunk = this.chunkAt(object, start);
      if (mark === 0) continue;
      const last = Math.min(end - start, CHUNK_SIZE);
      for (let at = Math.max(offset - start, 0); at < last; at++) chunk.marks[at] |= mark;
      this.noteChange(chunk);
    }
  }

  /** Gives a byte the contents that the input has for it, with no access made. Returns its position. */
  reach({ object, offset }: Place, changes: boolean): number {
    const chunk = object.kind === 'global' && object.writable && this.chunkAt(object, offset - (offset % CHUNK_SIZE));
    if (chunk && changes) this.noteChange(chunk);
    return object.position + offset;
  }

  private chunkAt(object: MemoryObject, offset: number): OpenChunk {
    const position = object.position + offset;
    let chunk = this.chunks.get(position);
    if (chunk) return chunk;
    if (this.chunks.size >= MAX_CHUNKS) throw new Stop('limit', 'it touches too much memory to follow');
    const { memory } = this.machine;
    const pristine = memory.getBytes(position, Math.min(CHUNK_SIZE, object.size - offset));
    const initial = pristine.slice();
    this.input.fill(object, offset, initial);
    this.settled.restore(object, offset, initial, pristine);
    memory.bytes.set(initial, position);
    chunk = { object, offset, initial, marks: new Uint8Array(initial.length), pristine, changed: false };
    this.chunks.set(position, chunk);
    return chunk;
  }

  private noteChange(chunk: OpenChunk): void {
    if (!chunk.changed) this.changed.push(chunk);
    chunk.changed = true;
  }

  // Events

  volatile(address: Register, size: number, isWrite: boolean, value: Argument | undefined): void {
    const place = { type: pointerTo(VOID, this.machine.module.abi), value: address };
    this.event(isWrite ? 'volatile write' : 'volatile read', String(size), value ? [place, value] : [place]);
  }

  event(kind: Event['kind'], name: string, given: readonly Argument[]): Event {
    const { memory } = this.machine;
    const found: Found = new Map();
    const args = given.map(({ type, value }, argument): Passed => {
      if (typeof value === 'object') return { type, value, pointer: undefined, contents: this.scanned(value, found) };
      const pointer = type.kind === 'float' ? undefined : this.loosePointer(value);
      if (pointer && !found.get(pointer.object)) found.set(pointer.object, { argument });
      return { type, value, pointer, contents: undefined };
    });
    const changed = new Map<number, Contents>();
    const reached = new Map<MemoryObject, Contents & { route: Route | undefined }>();
    if (kind === 'call' || kind === 'end') {
      for (const chunk of this.changed) {
        const position = chunk.object.position + chunk.offset;
        // Nothing reads a dropped static, so a pointer in it leads the outside nowhere.
        const leadsTo: Found = this.settled.isDropped(chunk.object) ? new Map() : found;
        changed.set(position, this.scanned(memory.getBytes(position, chunk.initial.length), leadsTo, { position }));
        chunk.changed = false;
      }
      this.changed = [];
      for (const object of this.kept) if (!found.has(object)) found.set(object, undefined);
      for (const [object, route] of found) {
        if (object.live)
          reached.set(object, { ...this.scanned(memory.getBytes(object.position, object.size), found, route), route });
      }
    }
    const event = { kind, name, args, changed, reached };
    this.events.push(event);
    return event;
  }

  loosePointer(value: Register): LoosePointer | undefined {
    const object = this.machine.memory.objectNear(value);
    const isLoose = object?.kind === 'local' || object?.kind === 'heap';
    return isLoose ? { object, offset: Number(value) - object.address } : undefined;
  }

  private scanned(bytes: Uint8Array, found: Found, from?: Route): Contents {
    this.shownBytes += bytes.length;
    if (this.shownBytes > MAX_SHOWN_BYTES) throw new Stop('limit', 'its calls see too much memory to follow');
    const { memory, module } = this.machine;
    const size = memory.pointerSize;
    const little = module.abi.byteOrder === 'little';
    const open = this.shadow.of(bytes);
    let pointers: Map<number, LoosePointer> | undefined;
    for (let start = 0; start + size <= bytes.length; start += size) {
      let word = 0;
      for (let at = 0; at < size; at++) word = word * 256 + bytes[start + (little ? size - 1 - at : at)];
      const pointer = this.loosePointer(word);
      if (!pointer || open?.subarray(start, start + size).some(Boolean)) continue;
      pointers ??= new Map();
      pointers.set(start, pointer);
      if (!found.get(pointer.object)) found.set(pointer.object, from && { from, offset: start });
    }
    return { bytes, open, pointers };
  }
}
