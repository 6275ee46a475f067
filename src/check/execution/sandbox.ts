/** Runs versions of a module on one memory, records what each run shows the outside world, and undoes it. */
import { type Ending, execute } from '../../exec/execute.ts';
import { allocate } from '../../exec/library/stdlib.ts';
import { Machine } from '../../exec/machine.ts';
import type { MemoryObject } from '../../exec/memory.ts';
import type { Monitor } from '../../exec/monitor.ts';
import type { Argument, Datum, Register } from '../../exec/registers.ts';
import { Exit, Stop } from '../../exec/stop.ts';
import { pointerTo } from '../../ir/abi.ts';
import { hasAttribute, type Module } from '../../ir/module.ts';
import { type Type, VOID } from '../../ir/types.ts';
import { promiseAbout } from '../attributes.ts';
import { hash, Random } from '../random.ts';
import type { Version } from '../versions.ts';
import type { Input, Stage } from './inputs.ts';
import {
  CHUNK_SIZE,
  type Chunk,
  type Contents,
  type Event,
  type LoosePointer,
  type Passed,
  type Recording,
  type ScriptedWrite,
  WRITABLE,
  WRITTEN,
} from './recording.ts';

/** A run that touches more chunks, or shows more bytes at its events, is given up. */
const MAX_CHUNKS = 2 ** 16;
const MAX_SHOWN_BYTES = 2 ** 24;
const RECENT_ACCESSES = 8;
/** What a function with the attribute `malloc` returns. */
const FRESH_BLOCK_SIZE = 1024;

export class Sandbox implements Stage {
  readonly machine: Machine;
  private readonly buffers = new Map<string, MemoryObject>();
  private recorder!: Recorder;

  constructor(module: Module, layout: number) {
    const monitor: Monitor = {
      access: (position, size, kind, object) => this.recorder.access(position, size, kind !== 'read', object),
      bitFieldRun: (position, size) => this.recorder.bitFieldRun(position, size),
      volatile: (address, size, isWrite, value) => this.recorder.volatile(address, size, isWrite, value),
      libraryCall: (name, args) => this.recorder.event('call', name, args),
      unknownCall: (name, args, result) => this.recorder.unknownCall(name, args, result),
      openBits: () => {
        this.recorder.metOpenBits = true;
      },
    };
    this.machine = new Machine(module, monitor, { layout, definesExterns: true });
  }

  buffer(index: number, size: number): MemoryObject {
    const key = `${index}:${size}`;
    let object = this.buffers.get(key);
    if (!object) {
      object = this.machine.memory.allocate('global', `buffer${index + 1}`, size, CHUNK_SIZE);
      this.buffers.set(key, object);
    }
    return object;
  }

  /** With `original`, external calls do what they did in that run. */
  record({ module, fn }: Version, input: Input, fuel: number, original?: Recording): Recording {
    const { machine } = this;
    machine.switchTo(module);
    machine.restart(fuel);
    this.recorder = new Recorder(machine, input, original?.script);
    return this.recorder.finish(execute(machine, fn, input.args), fn.type.result);
  }
}

interface OpenChunk extends Chunk {
  /** What it holds between runs. */
  readonly pristine: Uint8Array;
  changed: boolean;
}

class Recorder {
  metOpenBits = false;
  private readonly events: Event[] = [];
  private readonly chunks = new Map<number, OpenChunk>();
  private changed: OpenChunk[] = [];
  private readonly extents = new Map<MemoryObject, { low: number; high: number }>();
  private readonly lastUses = new Map<MemoryObject, number>();
  /** The last few locals and heap blocks that unknown functions were shown, and may have kept pointers to. */
  private kept: MemoryObject[] = [];
  private readonly script = new Map<number, readonly ScriptedWrite[]>();
  private readonly recent: { object: MemoryObject; offset: number }[] = [];
  private readonly escaped: { event: number; argument: number }[] = [];
  private accessCount = 0;
  private lastObject: MemoryObject | undefined;
  private shownBytes = 0;

  constructor(
    private readonly machine: Machine,
    private readonly input: Input,
    private readonly givenScript: Recording['script'] | undefined,
  ) {}

  finish(end: Ending, resultType: Type): Recording {
    const { machine, events, chunks, extents, lastUses, script } = this;
    let ending = end;
    try {
      if ('result' in end)
        this.event('end', '', resultType.kind === 'void' ? [] : [{ type: resultType, value: end.result }]);
    } catch (thrown) {
      if (!(thrown instanceof Stop)) throw thrown;
      ending = thrown;
    }
    for (const [position, { pristine }] of chunks) machine.memory.bytes.set(pristine, position);
    for (const object of lastUses.keys()) if (!object.live) lastUses.set(object, Infinity);
    const { stdout, stderr } = machine.process.output;
    const { statements } = machine;
    return {
      input: this.input,
      ending,
      statements,
      events,
      output: stdout + stderr,
      chunks,
      extents,
      lastUses,
      script,
      metOpenBits: this.metOpenBits,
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
    this.recent[this.accessCount++ % RECENT_ACCESSES] = { object, offset: lowest };
  }

  bitFieldRun(position: number, size: number): void {
    const object = this.lastObject as MemoryObject;
    const offset = Math.max(position - object.position, 0);
    if (object.kind === 'global') this.touch(object, offset, Math.min(size, object.size - offset), WRITABLE);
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

  private chunkAt(object: MemoryObject, offset: number): OpenChunk {
    const position = object.position + offset;
    let chunk = this.chunks.get(position);
    if (chunk) return chunk;
    if (this.chunks.size >= MAX_CHUNKS) throw new Stop('limit', 'it touches too much memory to follow');
    const { memory } = this.machine;
    const pristine = memory.getBytes(position, Math.min(CHUNK_SIZE, object.size - offset));
    const initial = pristine.slice();
    this.input.fill(object, offset, initial);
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
    const found: LoosePointer[] = [];
    const args = given.map(({ type, value }): Passed => {
      if (typeof value === 'object') return { type, value, pointer: undefined, contents: this.scanned(value, found) };
      const pointer = type.kind === 'float' ? undefined : this.loosePointer(value);
      if (pointer) found.push(pointer);
      return { type, value, pointer, contents: undefined };
    });
    const changed = new Map<number, Contents>();
    const reached = new Map<MemoryObject, Contents>();
    if (kind === 'call' || kind === 'end') {
      for (const chunk of this.changed) {
        const position = chunk.object.position + chunk.offset;
        changed.set(position, this.scanned(memory.getBytes(position, chunk.initial.length), found));
        chunk.changed = false;
      }
      this.changed = [];
      for (const object of this.kept) found.push({ object, offset: 0 });
      for (const { object } of found) {
        if (object.live && !reached.has(object))
          reached.set(object, this.scanned(memory.getBytes(object.position, object.size), found));
      }
    }
    const event = { kind, name, args, changed, reached };
    this.events.push(event);
    return event;
  }

  private loosePointer(value: Register): LoosePointer | undefined {
    const object = this.machine.memory.objectNear(value);
    const isLoose = object?.kind === 'local' || object?.kind === 'heap';
    return isLoose ? { object, offset: Number(value) - object.address } : undefined;
  }

  private scanned(bytes: Uint8Array, found: LoosePointer[]): Contents {
    this.shownBytes += bytes.length;
    if (this.shownBytes > MAX_SHOWN_BYTES) throw new Stop('limit', 'its calls see too much memory to follow');
    const { memory, module } = this.machine;
    const size = memory.pointerSize;
    const little = module.abi.byteOrder === 'little';
    let pointers: Map<number, LoosePointer> | undefined;
    for (let start = 0; start + size <= bytes.length; start += size) {
      let word = 0;
      for (let at = 0; at < size; at++) word = word * 256 + bytes[start + (little ? size - 1 - at : at)];
      const pointer = this.loosePointer(word);
      if (!pointer) continue;
      pointers ??= new Map();
      pointers.set(start, pointer);
      found.push(pointer);
    }
    return { bytes, pointers };
  }

  // Scripted calls

  unknownCall(name: string, args: readonly Argument[], resultType: Type): Datum {
    const promise = promiseAbout(name, this.machine.module);
    if (promise === 'const' || promise === 'pure')
      return this.input.result(this.digest(name, args, promise === 'pure'), resultType);
    const number = this.events.length;
    const event = this.event('call', name, args);
    this.noteReach(event, number);
    const declaration = this.machine.module.declarations.find((other) => other.name === name);
    if (declaration && hasAttribute(declaration, 'noreturn')) throw new Exit(0, false);
    const writes = this.givenScript ? (this.givenScript.get(number) ?? []) : this.chooseWrites(number);
    this.script.set(number, writes);
    for (const write of writes) this.flip(write);
    const answer = this.input.result(number, resultType);
    const value = promise === 'malloc' && answer !== 0 ? allocate(this.machine, FRESH_BLOCK_SIZE) : answer;
    if (resultType.kind !== 'void') event.result = { type: resultType, value };
    return value;
  }

  /** A number for all that a call without effects may rest on. Of memory, it takes the bytes that the arguments point at. */
  private digest(name: string, args: readonly Argument[], readsMemory: boolean): number {
    const { memory } = this.machine;
    const parts = args.map(({ type, value }) => {
      if (typeof value === 'object') return '';
      const object = type.kind === 'pointer' ? memory.objectNear(value) : undefined;
      const position = object && readsMemory ? memory.positionOf(value) : undefined;
      if (object?.kind === 'global' && position !== undefined)
        this.chunkAt(object, position - object.position - ((position - object.position) % CHUNK_SIZE));
      return `${this.loosePointer(value)?.offset ?? value} ${position === undefined || memory.bytes[position]}`;
    });
    const text = `${name} ${readsMemory && this.script.size} ${parts}`;
    return [...text].reduce((sum, character) => hash(sum, character.charCodeAt(0)), 0);
  }

  private noteReach({ name, args, reached }: Event, number: number): void {
    this.kept = [...reached.keys()].slice(0, RECENT_ACCESSES);
    for (const object of reached.keys())
      if (object.kind === 'heap' && !this.lastUses.has(object)) this.lastUses.set(object, number);
    const released =
      (name === 'free' || name === 'realloc') && this.machine.memory.objectNear(args[0].value as Register);
    if (released) this.lastUses.set(released, number);
  }

  /** The bytes that the function has just used are those that a wrong version is likeliest to remember. */
  private chooseWrites(number: number): ScriptedWrite[] {
    if (!this.input.callsWrite) return [];
    for (const [argument, { type }] of this.events[number].args.entries())
      if (type.kind === 'pointer') this.escaped.push({ event: number, argument });
    const open = this.recent.filter(({ object }) => !this.input.buffers.get(object)?.restricted);
    const random = new Random(hash(this.input.seed, number));
    const candidates: ScriptedWrite[] = [...open, ...this.escaped.slice(-RECENT_ACCESSES)];
    const writes = candidates.filter((write) => this.placeOf(write) && random.chance(0.5));
    return writes;
  }

  private placeOf(write: ScriptedWrite): { object: MemoryObject; offset: number } | undefined {
    if ('object' in write) return write;
    const address = this.events[write.event]?.args[write.argument]?.value;
    const { memory } = this.machine;
    const object = typeof address === 'number' ? memory.objectNear(address) : undefined;
    if (!object?.writable || memory.positionOf(address as number) === undefined) return undefined;
    return { object, offset: (address as number) - object.address };
  }

  private flip(write: ScriptedWrite): void {
    const place = this.placeOf(write);
    if (!place) return;
    const { object, offset } = place;
    if (object.kind === 'global') this.noteChange(this.chunkAt(object, offset - (offset % CHUNK_SIZE)));
    this.machine.memory.bytes[object.position + offset] ^= 1;
  }
}
