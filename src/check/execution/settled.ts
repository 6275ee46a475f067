import { isAboutContents } from '../../analysis/private-globals.ts';
import { type Held, heldBy } from '../../analysis/ranges/held.ts';
import type { Span } from '../../analysis/unchanging.ts';
import { unchangingSpans } from '../../analysis/unchanging.ts';
import type { Machine } from '../../exec/machine.ts';
import type { MemoryObject } from '../../exec/memory.ts';
import type { Argument, Register } from '../../exec/registers.ts';
import type { ByteOrder } from '../../ir/abi.ts';
import { readBits, writeBits } from '../../ir/image.ts';
import type { Global, Module } from '../../ir/module.ts';
import { wrap } from '../../ir/types.ts';
import { usesOfSymbols } from '../mentions.ts';

/** What the new version of a module says of its statics. A check takes the inputs to agree, and holds the code to it. */
export class Settled {
  /** The statics that only the original uses. Nothing outside the module can see what they hold. */
  private readonly dropped = new Set<MemoryObject>();
  /** A mask of the bits that always have their initial value. */
  private readonly fixed = new Map<MemoryObject, Uint8Array | 'all'>();
  private readonly held = new Map<MemoryObject, readonly Held[]>();

  constructor(
    private readonly before: Module,
    private readonly after: Module,
    private readonly machine: Machine,
  ) {
    const isLeft = ({ variable, attributes }: Global): boolean =>
      !attributes.some(isAboutContents) || usesOfSymbols(after).has(variable.name);
    const remaining = new Set(after.globals.filter(isLeft).map(({ variable }) => variable.name));
    machine.switchTo(before);
    for (const { variable, linkage } of before.globals)
      if (linkage === 'internal' && !remaining.has(variable.name)) this.dropped.add(machine.statics.objectOf(variable));
    machine.switchTo(after);
    for (const global of after.globals) {
      const object = machine.statics.objectOf(global.variable);
      const spans = global.linkage === 'internal' ? unchangingSpans(global) : [];
      if (global.variable.constant && object.writable) this.fixed.set(object, 'all');
      else if (spans.length > 0) this.fixed.set(object, maskOf(spans, object.size, after.abi.byteOrder));
      if (heldBy(global).length > 0) this.held.set(object, heldBy(global));
    }
  }

  isAbout(before: Module, after: Module): boolean {
    return before.globals === this.before.globals && after.globals === this.after.globals;
  }

  isDropped(object: MemoryObject): boolean {
    return this.dropped.has(object);
  }

  /** The bits of one byte that never change. */
  fixedBits(object: MemoryObject, offset: number): number {
    const mask = this.fixed.get(object);
    return mask === 'all' ? 0xff : (mask?.[offset] ?? 0);
  }

  /** Whether each integer that lies within some bytes of an object has a value that it can hold. */
  admits(object: MemoryObject, offset: number, bytes: Uint8Array): boolean {
    return (this.held.get(object) ?? []).every(({ bitOffset, bitSize, range }) => {
      const start = bitOffset - offset * 8;
      if (start < 0 || start + bitSize > bytes.length * 8) return true;
      return range.contains(wrap(readBits(bytes, start, bitSize, this.after.abi.byteOrder), range.type));
    });
  }

  /** Makes some bytes of an object agree with what is said of it. */
  restore(object: MemoryObject, offset: number, bytes: Uint8Array, initial: Uint8Array): void {
    const order = this.after.abi.byteOrder;
    for (const { bitOffset, bitSize, range } of this.held.get(object) ?? []) {
      const start = Math.max(bitOffset - offset * 8, 0);
      const size = Math.min(bitOffset + bitSize - offset * 8, bytes.length * 8) - start;
      if (size <= 0) continue;
      const value = size === bitSize ? valueNear(readBits(bytes, start, size, order), range) : undefined;
      writeBits(bytes, start, size, value ?? readBits(initial, start, size, order), order);
    }
    if (!this.fixed.has(object)) return;
    for (let at = 0; at < bytes.length; at++)
      bytes[at] ^= (bytes[at] ^ initial[at]) & this.fixedBits(object, offset + at);
  }

  /** Whether an argument points at one of these statics, whose address does not leave the module. */
  isOutOfReach({ type, value }: Argument): boolean {
    const object = type.kind === 'pointer' ? this.machine.memory.objectNear(value as Register) : undefined;
    return object !== undefined && (this.dropped.has(object) || this.fixed.has(object) || this.held.has(object));
  }
}

/** The value of some bits if it is in a range, and otherwise a bound of the range that they pick. */
function valueNear(bits: bigint, range: Held['range']): bigint | undefined {
  const bounds = range.intervals.flatMap(({ low, high }) => [low, high]);
  return [wrap(bits, range.type), bounds[Number(bits % BigInt(bounds.length))]].find((value) => range.contains(value));
}

function maskOf(spans: readonly Span[], size: number, order: ByteOrder): Uint8Array {
  const mask = new Uint8Array(size);
  for (const { bitOffset, bitSize } of spans) writeBits(mask, bitOffset, bitSize, -1n, order);
  return mask;
}
