/** Inputs for any function: its arguments, what memory holds, and what external functions return. */
import type { Machine } from '../../exec/machine.ts';
import type { MemoryObject } from '../../exec/memory.ts';
import { type Argument, type Datum, type Register, toRegister } from '../../exec/registers.ts';
import { alignmentOf } from '../../ir/abi.ts';
import { writeBits } from '../../ir/image.ts';
import type { IrFunction } from '../../ir/module.ts';
import { type Operand, type Reference, rootOf, type Variable } from '../../ir/operands.ts';
import { toBits, type Value } from '../../ir/operators.ts';
import { INT32, INT64, isScalar, type PointerType, type ScalarType, type Type, UINT8 } from '../../ir/types.ts';
import { forEachInstruction, forEachOperand, forEachReference } from '../../ir/walk.ts';
import { hash, Random } from '../random.ts';
import { anyFloat, anyInteger, anyNan, boundaryInteger } from '../values.ts';

/** Pointers point into buffers of this size, about `BUFFER_START` bytes in, so that they can go down as well as up. */
const BUFFER_SIZE = 40_960;
export const BUFFER_START = 1024;
/** A function that branches on a number too large for a buffer, up to this, at times gets buffers that hold it. */
const LARGEST_BOUND = 2 ** 20;
const PALETTE_SIZE = 16;

export interface Input {
  readonly seed: number;
  readonly args: readonly Argument[];
  /** The objects that pointers point into, as opposed to the module's globals. */
  readonly buffers: ReadonlyMap<MemoryObject, Buffer>;
  /** Whether external functions also write to memory. */
  readonly callsWrite: boolean;
  /** What the new version's uninitialized data holds, over and over. */
  readonly noise: Uint8Array;
  /** Sets what an object holds from `offset` on, as the run first comes there. `bytes` has its initializer's. */
  fill(object: MemoryObject, offset: number, bytes: Uint8Array): void;
  /** What the external call returns that is the run's event number `event`. */
  result(event: number, type: Type): Datum;
}

/** An array of `element`, one of which starts at `anchor`. */
export interface Buffer {
  readonly element: Type;
  readonly anchor: number;
  /** Only a `restrict` parameter points into it. */
  readonly restricted: boolean;
}

/** What an input is made in. Buffers are the same objects from one input to the next. */
export interface Stage {
  readonly machine: Machine;
  buffer(index: number, size: number): MemoryObject;
}

/** What a function's text says about the inputs worth trying. */
export interface Hints {
  readonly constants: readonly bigint[];
  readonly globals: readonly Variable[];
  /** No pointer may point at these. */
  readonly unaddressed?: ReadonlySet<Variable>;
  /** The largest number that a branch compares with, and that could be a length. */
  readonly bound: number;
}

export function hintsOf(functions: readonly IrFunction[]): Hints {
  const constants = new Set<bigint>();
  const globals = new Set<Variable>();
  let bound = 0;
  const noteReference = (reference: Reference): void => {
    const root = rootOf(reference);
    if (root.kind === 'dereference') noteOperand(root.pointer);
    else if (root.kind === 'variable' && root.storage === 'global' && !root.constant) globals.add(root);
  };
  const noteOperand = (operand: Operand): void => {
    if (operand.kind === 'int') constants.add(operand.value);
    else if (operand.kind === 'address') noteReference(operand.reference);
  };
  for (const block of functions.flatMap(({ blocks }) => blocks)) {
    forEachInstruction(block, (instruction) => {
      forEachOperand(instruction, noteOperand);
      forEachReference(instruction, noteReference);
      if (instruction.kind === 'address-of') noteReference(instruction.reference);
      if (instruction.kind === 'branch' && instruction.right.kind === 'int' && instruction.right.value <= LARGEST_BOUND)
        bound = Math.max(bound, Number(instruction.right.value));
      if (instruction.kind === 'switch') for (const { low, high } of instruction.cases) constants.add(low).add(high);
    });
  }
  return { constants: [...constants], globals: [...globals], bound };
}

/**
 * A plain input has small arguments and leaves the globals as they are initialized. A wild one has any values.
 * A counting one is wild but for its arguments, which are no larger than a loop can count to.
 */
export type Temper = 'plain' | 'wild' | 'counting';

const NOISE = Uint8Array.from({ length: 1024 }, (_, at) => hash(0, at));
const NOISE_LENGTH = 56;

export function randomNoise(seed: number): Uint8Array {
  const start = seed % (NOISE.length - NOISE_LENGTH);
  return NOISE.subarray(start, start + NOISE_LENGTH);
}

/** From one of the function's constants: none, one step, or only in bits that a narrower type drops. */
const DISTANCES = [0n, 0n, 0n, 0n, 1n, -1n, 1n, -1n, 1n << 8n, 1n << 16n, 1n << 32n];
const MAX_COUNT = 5000;
const anyCount = (random: Random): bigint => BigInt(random.integer(0, random.pick([70, 300, 1500, MAX_COUNT])));

export class RandomInput implements Input {
  readonly args: Argument[] = [];
  readonly buffers = new Map<MemoryObject, Buffer>();
  readonly callsWrite: boolean;
  readonly noise: Uint8Array;
  private readonly globals = new Map<MemoryObject, Buffer>();
  private readonly palettes = new Map<ScalarType, Uint8Array[]>();
  private readonly targets = new Map<Type, MemoryObject>();
  /** How likely a number is to be small, which keeps indices in bounds and sums from overflowing. */
  private readonly calm: number;
  private readonly calmMemory: number;
  private readonly bufferSize: number;

  constructor(
    private readonly stage: Stage,
    fn: IrFunction,
    private readonly hints: Hints,
    readonly seed: number,
    temper: Temper,
  ) {
    const first = temper === 'plain';
    const random = new Random(seed);
    this.calm = first ? 1 : random.pick([0.9, 0.6, 0.3, 0]);
    this.calmMemory = random.pick([1, 0.5, 0, 0]);
    this.callsWrite = !first && random.chance(0.6);
    this.bufferSize = hash(seed, 0) % 8 === 0 ? Math.max(BUFFER_SIZE, 4 * hints.bound) : BUFFER_SIZE;
    const aliasing = first ? 0 : random.pick([0, 0.8]);
    for (const { value, restrict } of fn.parameters) {
      const { type } = value;
      const datum = type.kind === 'pointer' ? this.pointer(random, type, restrict, aliasing) : this.datum(random, type);
      const twin = type.kind === 'int' && random.chance(0.1) && this.args.find((other) => other.type === type);
      const isTooLong =
        temper === 'counting' && type.kind === 'int' && typeof datum !== 'object' && (datum < 0 || datum > MAX_COUNT);
      this.args.push(twin || { type, value: isTooLong ? toRegister(anyCount(random), type) : datum });
    }
    const share = first ? 0 : random.pick([0.3, 1, 1]);
    for (const global of hints.globals) {
      const contents = { element: global.type, anchor: 0, restricted: false };
      if (random.chance(share)) this.globals.set(stage.machine.statics.objectOf(global), contents);
    }
    // Made now, so that they do not depend on the order in which a run comes to them.
    for (const { element } of [...this.buffers.values()]) this.addTargets(element, 0);
    this.addTargets(fn.type.result, 0);
    const word = random.pick([INT32, INT64]);
    this.noise =
      first || random.chance(0.5)
        ? randomNoise(seed)
        : encode(toRegister(this.number(random, word, 0.2), word), word, stage.machine);
  }

  fill(object: MemoryObject, offset: number, bytes: Uint8Array): void {
    const buffer = this.buffers.get(object);
    const contents = buffer ?? this.globals.get(object);
    if (!contents) return;
    const { element, anchor } = contents;
    const salt = hash(this.seed, object.position);
    const window = { bytes, offset, salt, keepsPointers: !buffer };
    const stride = element.size || object.size;
    const first = anchor + Math.floor((offset - anchor) / stride) * stride;
    for (let start = first; start < offset + bytes.length; start += stride) this.fillValue(window, element, start);
  }

  result(event: number, type: Type): Datum {
    return this.datum(new Random(hash(this.seed, -1 - event)), type);
  }

  private datum(random: Random, type: Type): Datum {
    if (type.kind === 'pointer') return this.storedPointer(random, type);
    if (isScalar(type)) return toRegister(this.number(random, type, this.calm), type);
    if (type.kind === 'void') return 0;
    const bytes = new Uint8Array(type.size);
    this.fillValue({ bytes, offset: 0, salt: random.word(), keepsPointers: false }, type, 0);
    return bytes;
  }

  private number(random: Random, type: ScalarType, calm: number): Value {
    const isCalm = random.chance(calm);
    if (type.kind === 'float' && !isCalm && random.chance(0.04)) return anyNan(random, type);
    if (type.kind === 'float') return isCalm ? random.integer(-16, 40) / 4 : anyFloat(random, false);
    if (isCalm) return BigInt(random.chance(0.9) ? random.integer(0, 12) : random.integer(-4, 40));
    const { constants } = this.hints;
    const kind = random.integer(0, 9);
    if (kind < 4 && constants.length > 0) return random.pick(constants) + random.pick(DISTANCES);
    if (kind < 6) return boundaryInteger(random, type);
    if (kind === 6) return anyCount(random);
    return anyInteger(random, type);
  }

  // Pointers

  private newBuffer(pointee: Type, anchor: number, restricted: boolean): MemoryObject {
    const object = this.stage.buffer(this.buffers.size, this.bufferSize);
    this.buffers.set(object, { element: pointee.size === 0 ? UINT8 : pointee, anchor, restricted });
    return object;
  }

  private pointer(random: Random, { pointee }: PointerType, restrict: boolean, aliasing: number): Register {
    const { machine } = this.stage;
    if (pointee.kind === 'function') return machine.statics.functionAddress(`callback${this.args.length + 1}`);
    if (this.calm === 0 && random.chance(0.02)) return 0;
    const step = this.calm < 0.5 && random.chance(0.3) ? 1 : alignmentOf(pointee, machine.module.abi);
    const shared = [...this.buffers].filter(([, { restricted }]) => !restricted);
    if (!restrict && random.chance(aliasing)) {
      const globals = this.hints.globals.filter(
        (global) => global.type.size >= Math.max(pointee.size, 1) && !this.hints.unaddressed?.has(global),
      );
      if (globals.length > 0 && random.chance(shared.length > 0 ? 0.05 : 0.15))
        return machine.statics.objectOf(random.pick(globals)).address;
      if (shared.length > 0) {
        const [object, { anchor }] = random.pick(shared);
        return object.address + anchor + random.pick([0, 0, 1, -1, 2, -2, 3, 4, -4, 7]) * step;
      }
    }
    const anchor = BUFFER_START + random.integer(0, 7) * step;
    return this.newBuffer(pointee, anchor, restrict).address + anchor;
  }

  /** Gives a buffer to each type that the pointers inside `type` point at, up to a few. */
  private addTargets(type: Type, depth: number): void {
    if (depth > 6) return;
    if (type.kind === 'array') this.addTargets(type.element, depth + 1);
    if (type.kind === 'record') for (const field of type.fields) this.addTargets(field.type, depth + 1);
    if (type.kind !== 'pointer' || this.targets.has(type.pointee) || this.targets.size >= 4) return;
    this.targets.set(type.pointee, this.newBuffer(type.pointee, BUFFER_START, false));
    this.addTargets(type.pointee, depth + 1);
  }

  /** A pointer that lies in memory, or that an external function returns. */
  private storedPointer(random: Random, { pointee }: PointerType): Register {
    if (pointee.kind === 'function') return this.stage.machine.statics.functionAddress('callback');
    const [open] = [...this.buffers].find(([, { restricted }]) => !restricted) ?? [];
    const object = this.targets.get(pointee) ?? open;
    if (!object || random.chance(0.2)) return 0;
    return object.address + BUFFER_START + random.integer(0, 7) * Math.min(pointee.size || 8, 1024);
  }

  // Memory. What a byte holds depends on its place alone, so both versions of a function see the same.

  private fillValue(window: Window, type: Type, start: number): void {
    const { bytes, offset, salt } = window;
    const low = Math.max(start, offset);
    const high = Math.min(type.size === 0 ? Infinity : start + type.size, offset + bytes.length);
    if (low >= high || (type.kind === 'pointer' && window.keepsPointers)) return;
    if (type.kind === 'array') {
      const { size } = type.element;
      for (let at = low - ((low - start) % size); at < high; at += size) this.fillValue(window, type.element, at);
      return;
    }
    const noisy = type.kind === 'int' ? this.calmMemory === 0 && type.bits === type.size * 8 : !isScalar(type);
    if (noisy && !(window.keepsPointers && holdsPointer(type)))
      for (let at = low; at < high; at++) bytes[at - offset] = hash(salt, at);
    if (type.kind === 'record') {
      const fields = type.keyword === 'union' ? type.fields.slice(0, 1) : type.fields;
      for (const { bitField, type, bitOffset } of fields)
        if (!bitField && type.size > 0) this.fillValue(window, type, start + bitOffset / 8);
    } else if (isScalar(type) && !noisy) {
      const pattern = this.palette(type)[hash(salt, start) % PALETTE_SIZE];
      for (let at = low; at < high; at++) bytes[at - offset] = pattern[at - start];
    }
  }

  /** The few values of a type that this input's memory holds, as bytes. */
  private palette(type: ScalarType): Uint8Array[] {
    let palette = this.palettes.get(type);
    if (palette) return palette;
    const random = new Random(hash(this.seed, type.bits));
    palette = Array.from({ length: PALETTE_SIZE }, () => {
      const value =
        type.kind === 'pointer' ? this.storedPointer(random, type) : this.number(random, type, this.calmMemory);
      return encode(toRegister(value, type), type, this.stage.machine);
    });
    this.palettes.set(type, palette);
    return palette;
  }
}

/** The part of an object that is being filled. */
interface Window {
  readonly bytes: Uint8Array;
  readonly offset: number;
  readonly salt: number;
  /** The pointers in a global keep their initial values, which the program knows how to follow. */
  readonly keepsPointers: boolean;
}

function holdsPointer(type: Type): boolean {
  if (type.kind === 'record') return type.fields.some((field) => holdsPointer(field.type));
  return type.kind === 'array' ? holdsPointer(type.element) : type.kind === 'pointer';
}

export function encode(register: Register, type: ScalarType, { module }: Machine): Uint8Array {
  const bytes = new Uint8Array(type.size);
  const bits = type.kind === 'float' ? toBits(register, type) : BigInt(register);
  writeBits(bytes, 0, type.size * 8, bits, module.abi.byteOrder);
  return bytes;
}
