import type { Span } from '../../analysis/unchanging.ts';
import { unchangingSpans } from '../../analysis/unchanging.ts';
import type { Machine } from '../../exec/machine.ts';
import type { MemoryObject } from '../../exec/memory.ts';
import type { Argument, Register } from '../../exec/registers.ts';
import type { ByteOrder } from '../../ir/abi.ts';
import { writeBits } from '../../ir/image.ts';
import type { Module } from '../../ir/module.ts';

/** What the new version of a module says of its statics. A check takes the inputs to agree, and holds the code to it. */
export class Settled {
  /** The statics that only the original has. Nothing outside the module can see what they hold. */
  private readonly dropped = new Set<MemoryObject>();
  /** A mask of the bits that always have their initial value. */
  private readonly fixed = new Map<MemoryObject, Uint8Array | 'all'>();

  constructor(
    private readonly before: Module,
    private readonly after: Module,
    private readonly machine: Machine,
  ) {
    const remaining = new Set(after.globals.map(({ variable }) => variable.name));
    machine.switchTo(before);
    for (const { variable, linkage } of before.globals)
      if (linkage === 'internal' && !remaining.has(variable.name)) this.dropped.add(machine.statics.objectOf(variable));
    machine.switchTo(after);
    for (const global of after.globals) {
      const object = machine.statics.objectOf(global.variable);
      const spans = global.linkage === 'internal' ? unchangingSpans(global) : [];
      if (global.variable.constant && object.writable) this.fixed.set(object, 'all');
      else if (spans.length > 0) this.fixed.set(object, maskOf(spans, object.size, after.abi.byteOrder));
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

  /** Gives the fixed bits among some bytes of an object their initial value again. */
  restore(object: MemoryObject, offset: number, bytes: Uint8Array, initial: Uint8Array): void {
    if (!this.fixed.has(object)) return;
    for (let at = 0; at < bytes.length; at++)
      bytes[at] ^= (bytes[at] ^ initial[at]) & this.fixedBits(object, offset + at);
  }

  /** Whether an argument points at one of these statics, whose address does not leave the module. */
  isOutOfReach({ type, value }: Argument): boolean {
    const object = type.kind === 'pointer' ? this.machine.memory.objectNear(value as Register) : undefined;
    return object !== undefined && (this.dropped.has(object) || this.fixed.has(object));
  }
}

function maskOf(spans: readonly Span[], size: number, order: ByteOrder): Uint8Array {
  const mask = new Uint8Array(size);
  for (const { bitOffset, bitSize } of spans) writeBits(mask, bitOffset, bitSize, -1n, order);
  return mask;
}
