/**
 * Byte-exact memory. Objects lie far apart in the address space, each at its own odd place in pages of its own, so an
 * address that leaves its object finds no other. Their bytes lie side by side in one buffer, at a "position".
 */

import type { Abi } from '../ir/abi.ts';
import { readBits, writeBits } from '../ir/image.ts';
import { fromBits } from '../ir/operators.ts';
import { roundUp } from '../ir/record-layout.ts';
import { isScalar, type Type } from '../ir/types.ts';
import { type Datum, type Register, toRegister, zeroDatum } from './registers.ts';
import { Shadow } from './shadow.ts';
import { RUN_LIMITS, Stop } from './stop.ts';
import type { TagMemory } from './tag-memory.ts';

export type ObjectKind = 'global' | 'extern' | 'string' | 'local' | 'heap';

export type AccessKind = 'read' | 'write' | 'clobber';

export interface MemoryWatcher {
  /** The program or its C library is about to touch memory. */
  access?(position: number, size: number, kind: AccessKind, object: MemoryObject): void;
}

export class MemoryObject {
  /** How many bytes may be accessed: -1 once the object is gone. */
  extent: number;
  writable = true;

  constructor(
    readonly kind: ObjectKind,
    readonly name: string,
    readonly address: number,
    readonly position: number,
    readonly size: number,
    readonly align: number,
  ) {
    this.extent = kind === 'extern' ? -1 : size;
  }

  get live(): boolean {
    return this.extent >= 0;
  }
}

const NOWHERE = new MemoryObject('extern', '', 0, 0, 0, 1);
const WORD = 2 ** 32;
const LINE = 64;
/** Pages are not used again before this many have been, so that a dangling pointer stays one for long. */
const QUARANTINE_PAGES = 2 ** 16;

/** Addresses below this are never data. Functions get theirs there. */
export const FIRST_DATA_ADDRESS = 2 ** 24;

export class Memory {
  bytes = new Uint8Array(4096);
  view = new DataView(this.bytes.buffer);
  /** The end of the positions handed out so far. */
  top = 0;
  readonly pointerSize: number;
  readonly shadow: Shadow | undefined;
  /** Made when the first tagged access is compiled. */
  tags: TagMemory | undefined = undefined;
  private readonly little: boolean;
  private readonly firstAddress: number;
  private readonly pageSize: number;
  private readonly maxPages: number;
  private readonly pages: MemoryObject[] = [];
  private nextPage = 0;
  private livePages = 0;
  private readonly freePositions = new Map<number, number[]>();
  private readonly watcher: MemoryWatcher | undefined;

  /**
   * Each `layout` puts objects at other addresses. All but 0 are for checking: they align an object no more than it asks,
   * and trade room on 32-bit targets for wider gaps.
   */
  constructor(
    private readonly abi: Abi,
    watcher: MemoryWatcher,
    private readonly layout: number,
    shadowed: boolean,
  ) {
    this.shadow = shadowed ? new Shadow(abi.byteOrder, this.bytes.length) : undefined;
    this.pointerSize = abi.pointerBits / 8;
    this.little = abi.byteOrder === 'little';
    this.watcher = watcher.access && watcher;
    const wide = abi.pointerBits === 64;
    this.firstAddress = wide ? WORD : FIRST_DATA_ADDRESS;
    this.pageSize = wide ? 2 ** 24 : 2 ** (layout === 0 ? 12 : 17);
    this.maxPages = wide ? RUN_LIMITS.objects : (2 ** 31 - this.firstAddress) / this.pageSize;
  }

  // Objects

  /** A new object, filled with zeros. */
  allocate(kind: ObjectKind, name: string, size: number, align: number): MemoryObject {
    const position = this.takePositions(size);
    const count = Math.ceil((this.pageSize / 2 + align + size + LINE) / this.pageSize);
    const page = this.takePages(count);
    const scatter = (Math.imul(page + 1 + this.layout * 7919, 0x9e3779b1) >>> 8) % (this.pageSize / 4);
    const step = this.layout === 0 ? Math.max(align, LINE) : align;
    const address = roundUp(this.firstAddress + (page + 0.25) * this.pageSize + scatter, step);
    const object = new MemoryObject(kind, name, address, position, size, align);
    for (let at = 0; at < count; at++) this.pages[page + at] = object;
    return object;
  }

  release(object: MemoryObject): void {
    object.extent = -1;
    for (let page = this.pageOf(object.address); this.pages[page] === object; page++) this.livePages--;
    const capacity = capacityFor(object.size);
    const free = this.freePositions.get(capacity);
    if (free) free.push(object.position);
    else this.freePositions.set(capacity, [object.position]);
  }

  /** The object, live or not, that an address is in or near. */
  objectNear(address: Register): MemoryObject | undefined {
    const object = this.lookUp(address);
    return object === NOWHERE ? undefined : object;
  }

  private lookUp(address: Register): MemoryObject {
    if (typeof address !== 'number') return NOWHERE;
    const page = this.pageOf(address);
    return page >= 0 && page < this.pages.length ? this.pages[page] : NOWHERE;
  }

  private pageOf(address: number): number {
    return Math.floor((address - this.firstAddress) / this.pageSize);
  }

  private takePages(count: number): number {
    const { pages, maxPages } = this;
    let restarted = false;
    let free = 0;
    while (free < count) {
      const page = this.nextPage + free;
      const roomy = page >= pages.length && page > QUARANTINE_PAGES + 2 * this.livePages;
      if (page >= maxPages && restarted) throw new Stop('limit', `the limit of ${maxPages} live objects is reached`);
      if ((page >= maxPages || roomy) && !restarted) [this.nextPage, free, restarted] = [0, 0, true];
      else if (page < pages.length && (pages[page].live || pages[page].kind === 'extern'))
        [this.nextPage, free] = [page + 1, 0];
      else free++;
    }
    this.livePages += count;
    this.nextPage += count;
    return this.nextPage - count;
  }

  private takePositions(size: number): number {
    const capacity = size > RUN_LIMITS.memory ? size : capacityFor(size);
    const used = this.freePositions.get(capacity)?.pop();
    if (used !== undefined) {
      if (size > LINE) this.bytes.fill(0, used, used + size);
      else for (let at = 0; at < size; at += 4) this.view.setInt32(used + at, 0);
      this.shadow?.define(used, size);
      this.tags?.clear(used, size);
      return used;
    }
    const position = roundUp(this.top, capacity < LINE ? 16 : LINE);
    const end = position + capacity;
    if (end > RUN_LIMITS.memory) throw new Stop('limit', "the interpreter's memory limit of 2 GiB is reached");
    if (end > this.bytes.length) {
      const grown = new Uint8Array(Math.min(roundUp(end * 2, LINE), RUN_LIMITS.memory));
      grown.set(this.bytes.subarray(0, this.top));
      this.bytes = grown;
      this.shadow?.grow(grown.length, this.top);
      this.view = new DataView(grown.buffer);
    }
    this.top = end;
    return position;
  }

  // Checked accesses. Each gives the position of the bytes. A read uses their open bits and a write defines them, unless
  // the caller says that it `follows` those itself.

  read(address: Register, size: number, follows = false): number {
    const object = this.lookUp(address);
    return this.readIn(object, typeof address === 'number' ? address - object.address : address, size, follows);
  }

  write(address: Register, size: number, follows = false, kind: AccessKind = 'write'): number {
    const object = this.lookUp(address);
    return this.writeIn(object, typeof address === 'number' ? address - object.address : address, size, follows, kind);
  }

  readIn(object: MemoryObject, offset: Register, size: number, follows = false): number {
    if (typeof offset !== 'number' || offset < 0 || offset + size > object.extent)
      throw this.fault('read', object, offset, size);
    const position = (object.position + offset) | 0;
    this.watcher?.access?.(position, size, 'read', object);
    if (!follows && this.shadow?.isOpen(position, size)) this.shadow.wasUsed = true;
    return position;
  }

  writeIn(object: MemoryObject, offset: Register, size: number, follows = false, kind: AccessKind = 'write'): number {
    if (typeof offset !== 'number' || offset < 0 || offset + size > object.extent || !object.writable)
      throw this.fault('write', object, offset, size);
    const position = (object.position + offset) | 0;
    this.watcher?.access?.(position, size, kind, object);
    if (!follows) this.shadow?.define(position, size);
    this.tags?.clear(position, size);
    return position;
  }

  /** The position of an address, with no access made; undefined when it is in no live object. */
  positionOf(address: Register): number | undefined {
    const object = this.lookUp(address);
    const offset = Number(address) - object.address;
    return offset >= 0 && offset < object.extent ? object.position + offset : undefined;
  }

  private fault(verb: string, object: MemoryObject, offset: Register, size: number): Stop {
    const access = `${verb} of ${size === Infinity ? 'too many' : size} ${size === 1 ? 'byte' : 'bytes'}`;
    if (object === NOWHERE) {
      const address = BigInt.asUintN(this.abi.pointerBits, BigInt(offset));
      const where = address < 4096n ? 'through a null pointer' : `at 0x${address.toString(16)}, which is in no object`;
      return new Stop('undefined', `${access} ${where}`);
    }
    const name = describeObject(object);
    if (object.kind === 'extern') return new Stop('unsupported', `${name} is declared but not defined`);
    if (!object.live)
      return new Stop('undefined', `${access} in ${name} after ${object.kind === 'heap' ? 'free' : 'its lifetime'}`);
    if (offset >= 0 && Number(offset) + size <= object.size) return new Stop('undefined', `write to constant ${name}`);
    return new Stop('undefined', `${access} at offset ${offset} of ${name}, which has ${object.size}`);
  }

  // Values at checked positions

  get64(position: number): Register {
    const { view, little } = this;
    const high = view.getInt32(little ? position + 4 : position, little);
    if (high < -(2 ** 21) || high >= 2 ** 21) return view.getBigInt64(position, little);
    return high * WORD + view.getUint32(little ? position : position + 4, little);
  }

  set64(position: number, value: Register): void {
    const { view, little } = this;
    if (typeof value === 'bigint') {
      view.setBigInt64(position, value, little);
      return;
    }
    view.setInt32(little ? position : position + 4, value | 0, little);
    view.setInt32(little ? position + 4 : position, Math.floor(value / WORD), little);
  }

  getPointer(position: number): Register {
    return this.abi.pointerBits === 64 ? this.get64(position) : this.view.getInt32(position, this.little);
  }

  setPointer(position: number, value: Register): void {
    if (this.abi.pointerBits === 64) this.set64(position, value);
    else this.view.setInt32(position, Number(value), this.little);
  }

  /** Up to 32 bits that start `bitOffset` bits into a byte, as an unsigned number. */
  getField(position: number, bitOffset: number, bitSize: number): number {
    const count = (bitOffset + bitSize + 7) >> 3;
    let word = 0;
    for (let at = 0; at < count; at++) word = word * 256 + this.bytes[position + (this.little ? count - 1 - at : at)];
    const shift = this.little ? bitOffset : count * 8 - bitOffset - bitSize;
    return ((word / (1 << shift)) & (-1 >>> (32 - bitSize))) >>> 0;
  }

  setField(position: number, bitOffset: number, bitSize: number, value: number): void {
    const count = (bitOffset + bitSize + 7) >> 3;
    const scale = 1 << (this.little ? bitOffset : count * 8 - bitOffset - bitSize);
    const ones = -1 >>> (32 - bitSize);
    let mask = ones * scale;
    let word = ((value & ones) >>> 0) * scale;
    for (let at = 0; at < count; at++, mask /= 256, word /= 256) {
      const index = position + (this.little ? at : count - 1 - at);
      this.bytes[index] = (this.bytes[index] & ~mask) | word;
    }
  }

  getBits(position: number, bitOffset: number, bitSize: number): bigint {
    return readBits(this.bytes, position * 8 + bitOffset, bitSize, this.abi.byteOrder);
  }

  setBits(position: number, bitOffset: number, bitSize: number, value: bigint): void {
    writeBits(this.bytes, position * 8 + bitOffset, bitSize, value, this.abi.byteOrder);
  }

  getBytes(position: number, size: number): Uint8Array {
    const bytes = this.bytes.slice(position, position + size);
    this.shadow?.copyOut(position, bytes);
    return bytes;
  }

  setBytes(position: number, bytes: Uint8Array): void {
    this.bytes.set(bytes, position);
    this.shadow?.copyIn(position, bytes);
  }

  move(target: number, source: number, size: number): void {
    this.bytes.copyWithin(target, source, source + size);
    this.shadow?.bits.copyWithin(target, source, source + size);
  }

  fill(position: number, size: number, byte: number): void {
    this.bytes.fill(byte, position, position + size);
  }

  // Uninitialized data, which is zero unless a shadow says otherwise

  /** The bytes must be zero. */
  leaveOpen(position: number, size: number): void {
    this.shadow?.addNoise(this.bytes.subarray(position, position + size));
    this.shadow?.bits.fill(0xff, position, position + size);
  }

  clobber(position: number, size: number): void {
    this.fill(position, size, 0);
    this.leaveOpen(position, size);
  }

  uninitialized(type: Type): Datum {
    if (!this.shadow || type.kind === 'void') return zeroDatum(type);
    const bytes = this.shadow.uninitialized(type.size);
    return isScalar(type)
      ? toRegister(fromBits(readBits(bytes, 0, type.size * 8, this.abi.byteOrder), type), type)
      : bytes;
  }
}

/** Sizes are rounded up to few classes, so that freed storage fits later objects. */
function capacityFor(size: number): number {
  if (size <= LINE) return size === 0 ? 16 : (size + 15) & ~15;
  return roundUp(size, Math.max(LINE, 2 ** (28 - Math.clz32(size))));
}

export function describeObject({ kind, name }: MemoryObject): string {
  if (kind === 'string') return 'string literal';
  return name === '' ? `a block from ${kind === 'heap' ? 'malloc' : 'alloca'}` : `'${name}'`;
}
