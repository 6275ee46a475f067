/** Stands in for foreign statements and undefined functions. The original's run decides their writes, and the other's repeats them. */
import { allocate } from '../../exec/library/stdlib.ts';
import type { Argument, Datum, Register } from '../../exec/registers.ts';
import { Exit } from '../../exec/stop.ts';
import type { Builtin } from '../../ir/builtin-types.ts';
import { hasAttribute } from '../../ir/module.ts';
import type { Type } from '../../ir/types.ts';
import { promiseAbout } from '../attributes.ts';
import { hash, Random } from '../random.ts';
import { RECENT, type Recorder } from './recorder.ts';
import type { Event, Flip, Initialization, Place, Recording, Route, ScriptedWrite } from './recording.ts';

/** What a function with the attribute `malloc` returns. */
const FRESH_BLOCK_SIZE = 1024;

export class Outside {
  readonly script = new Map<number, readonly ScriptedWrite[]>();
  private readonly escaped: Flip[] = [];

  constructor(
    private readonly recorder: Recorder,
    private readonly givenScript: Recording['script'] | undefined,
  ) {}

  call(name: string, args: readonly Argument[], resultType: Type, builtin?: Builtin): Datum {
    const { machine, input, events } = this.recorder;
    const promise = promiseAbout(name, machine.module);
    const onlyReads = promise === 'pure' || builtin?.effect === 'reads';
    if (onlyReads || promise === 'const' || builtin?.effect === 'none')
      return input.result(this.digest(name, args, onlyReads), resultType);
    const number = events.length;
    const event = this.recorder.event('call', name, args);
    this.noteReach(event, number);
    const declaration = machine.module.declarations.find((other) => other.name === name);
    if (declaration && hasAttribute(declaration, 'noreturn')) throw new Exit(0, false);
    const writes = this.givenScript
      ? (this.givenScript.get(number) ?? [])
      : [...initializations(event), ...this.chooseFlips(event, number)];
    this.script.set(number, writes);
    for (const write of writes) 'route' in write ? this.initialize(write, event) : this.flip(write);
    const answer = input.result(number, resultType);
    const value = promise === 'malloc' && answer !== 0 ? allocate(machine, FRESH_BLOCK_SIZE, 16, true) : answer;
    if (resultType.kind !== 'void') event.result = { type: resultType, value };
    return value;
  }

  /** A number for all that a call without effects may rest on. Of memory, it takes the bytes that the arguments point at. */
  private digest(name: string, args: readonly Argument[], readsMemory: boolean): number {
    const { recorder } = this;
    const { memory } = recorder.machine;
    const parts = args.map(({ type, value }) => {
      if (typeof value === 'object') {
        recorder.shadow.wasUsed ||= recorder.shadow.of(value) !== undefined;
        return `${type.kind === 'opaque' && type.spelling} ${value}`;
      }
      const place = readsMemory && type.kind === 'pointer' ? this.placeAt(value) : undefined;
      const position = place && recorder.reach(place, false);
      recorder.shadow.wasUsed ||= position !== undefined && recorder.shadow.isOpen(position, 1);
      const number = (type.kind === 'float' ? undefined : recorder.loosePointer(value)?.offset) ?? value;
      return `${number} ${position === undefined || memory.bytes[position]}`;
    });
    const text = `${name} ${readsMemory && this.script.size} ${parts}`;
    return [...text].reduce((sum, character) => hash(sum, character.charCodeAt(0)), 0);
  }

  private noteReach({ name, args, reached }: Event, number: number): void {
    const { lastUses, machine } = this.recorder;
    this.recorder.kept = [...reached.keys()].slice(0, RECENT);
    for (const object of reached.keys())
      if (object.kind === 'heap' && !lastUses.has(object)) lastUses.set(object, number);
    const released = (name === 'free' || name === 'realloc') && machine.memory.objectNear(args[0].value as Register);
    if (released) lastUses.set(released, number);
  }

  /** The bytes that the function has just used are those that a wrong version is likeliest to remember. */
  private chooseFlips({ args }: Event, event: number): Flip[] {
    const { input, recent } = this.recorder;
    if (!input.callsWrite) return [];
    for (const [argument, { type }] of args.entries())
      if (type.kind === 'pointer') this.escaped.push({ event, argument });
    const unrestricted = recent.filter(({ object }) => !input.buffers.get(object)?.restricted);
    const random = new Random(hash(input.seed, event));
    return [...unrestricted, ...this.escaped.slice(-RECENT)].filter((flip) => this.placeOf(flip) && random.chance(0.5));
  }

  private placeAt(address: Datum | undefined): Place | undefined {
    const { memory } = this.recorder.machine;
    if (typeof address !== 'number' || memory.positionOf(address) === undefined) return undefined;
    const object = memory.objectNear(address);
    return object && { object, offset: address - object.address };
  }

  private placeOf(flip: Flip): Place | undefined {
    const place = 'object' in flip ? flip : this.placeAt(this.recorder.events[flip.event]?.args[flip.argument]?.value);
    return place?.object.writable && !this.recorder.settled.fixedBits(place.object, place.offset) ? place : undefined;
  }

  private flip(flip: Flip): void {
    const place = this.placeOf(flip);
    if (!place) return;
    const { object } = place;
    const { bytes } = this.recorder.machine.memory;
    const position = this.recorder.reach(place, true);
    bytes[position] ^= 1;
    const contents = bytes.subarray(object.position, object.position + object.size);
    if (!this.recorder.settled.admits(object, 0, contents)) bytes[position] ^= 1;
  }

  private initialize({ route, bits }: Initialization, event: Event): void {
    const { machine, shadow } = this.recorder;
    const object = this.follow(route, event);
    for (let at = 0; object && at < Math.min(bits.length, object.extent); at++) {
      machine.memory.bytes[object.position + at] &= ~bits[at];
      shadow.bits[object.position + at] &= ~bits[at];
    }
  }

  /** Where a route leads in this run. */
  private follow(route: Route, { args }: Event): { position: number; extent: number } | undefined {
    const { memory } = this.recorder.machine;
    const offsets: number[] = [];
    let start = route;
    for (; 'from' in start; start = start.from) offsets.push(start.offset);
    let place: { position: number; extent: number } | undefined =
      'argument' in start ? args[start.argument]?.pointer?.object : { position: start.position, extent: Infinity };
    for (const offset of offsets.reverse()) {
      if (!place || offset + memory.pointerSize > place.extent) return undefined;
      place = this.recorder.loosePointer(memory.getPointer(place.position + offset))?.object;
    }
    return place;
  }
}

/** A function that is shown uninitialized data is most often there to fill it in, so it sets all that it reaches. */
function initializations({ reached }: Event): Initialization[] {
  return [...reached.values()].flatMap(({ route, open }) => (route && open ? { route, bits: open } : []));
}
