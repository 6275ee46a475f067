/**
 * Follows the bits that the IR leaves open, for the checker: uninitialized data, and the sign and payload of a computed
 * NaN. A run that has not used such a bit would have gone the same way whatever they held, and what it shows is fixed but
 * for the bits that are still open.
 */
import type { ByteOrder } from '../ir/abi.ts';
import { readBits, writeBits } from '../ir/image.ts';
import type { RegisterType, ScalarType } from '../ir/types.ts';

/** The open bits of a register. */
export type Mask = 0 | bigint;

export const allBitsOf = ({ bits }: RegisterType): bigint => (1n << BigInt(bits)) - 1n;

export class Shadow {
  /** The open bits of memory, by position. */
  bits: Uint8Array;
  /** An open bit has decided a branch or an address, or has gone where it cannot be followed. */
  wasUsed = false;
  /** The open bits of what the last function to return has returned. */
  returned: Mask = 0;
  private noise: Uint8Array | undefined;
  private noiseTaken = 0;
  private readonly copies = new WeakMap<Uint8Array, Uint8Array>();

  constructor(
    private readonly order: ByteOrder,
    size: number,
  ) {
    this.bits = new Uint8Array(size);
  }

  grow(size: number, kept: number): void {
    const old = this.bits.subarray(0, kept);
    this.bits = new Uint8Array(size);
    this.bits.set(old);
  }

  /** In the next run, uninitialized data holds these bytes over and over, or else zeros. */
  restart(noise: Uint8Array | undefined): void {
    this.wasUsed = false;
    this.returned = 0;
    this.noise = noise;
    this.noiseTaken = 0;
  }

  /** Whether the run has had any uninitialized data. */
  get hadAny(): boolean {
    return this.noiseTaken > 0;
  }

  /** Sets zeroed bytes to what uninitialized data holds. Each piece starts a word further into the noise. */
  addNoise(bytes: Uint8Array): void {
    const { noise } = this;
    const start = 8 * this.noiseTaken++;
    if (!noise) return;
    const period = Math.min(noise.length, bytes.length);
    for (let at = 0; at < period; at++) bytes[at] = noise[(start + at) % noise.length];
    for (let done = period; done < bytes.length; done *= 2) bytes.copyWithin(done, 0, done);
  }

  /** The bytes of an uninitialized aggregate that lies outside memory. */
  uninitialized(size: number): Uint8Array {
    const bytes = new Uint8Array(size);
    this.addNoise(bytes);
    this.copies.set(bytes, new Uint8Array(size).fill(0xff));
    return bytes;
  }

  isOpen(position: number, size: number): boolean {
    const { bits } = this;
    for (let at = position; at < position + size; at++) if (bits[at] !== 0) return true;
    return false;
  }

  define(position: number, size: number): void {
    if (size > 16) this.bits.fill(0, position, position + size);
    else for (let at = position; at < position + size; at++) this.bits[at] = 0;
  }

  load(position: number, bitOffset: number, bitSize: number, type: ScalarType): Mask {
    if (!this.isOpen(position, (bitOffset + bitSize + 7) >> 3)) return 0;
    const open = readBits(this.bits, position * 8 + bitOffset, bitSize, this.order);
    return (type.kind === 'int' && type.signed ? BigInt.asIntN(bitSize, open) : open) & allBitsOf(type) || 0;
  }

  /** The padding of a `_Bool` is as open as its value. */
  store(position: number, bitOffset: number, bitSize: number, type: ScalarType, mask: Mask): void {
    if (!mask && !this.isOpen(position, (bitOffset + bitSize + 7) >> 3)) return;
    const open = mask && BigInt(mask) | ~allBitsOf(type);
    writeBits(this.bits, position * 8 + bitOffset, bitSize, BigInt(open), this.order);
  }

  /** The open bits of some bytes that were copied out of memory. */
  of(bytes: Uint8Array): Uint8Array | undefined {
    return this.copies.get(bytes);
  }

  copyOut(position: number, bytes: Uint8Array): void {
    if (this.isOpen(position, bytes.length)) this.copies.set(bytes, this.bits.slice(position, position + bytes.length));
  }

  copyIn(position: number, bytes: Uint8Array): void {
    const open = this.copies.get(bytes);
    if (open) this.bits.set(open, position);
    else this.define(position, bytes.length);
  }
}
