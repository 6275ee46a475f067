/** Whether two accesses can touch the same bytes. Distinct objects, offsets, escape, `restrict` and tags decide. */
import { decompose } from '../ir/access.ts';
import { allocatesOnHeap, forEachPointerAccess, sizeArgumentOf } from '../ir/builtins.ts';
import { mayDoAnything, onlyComputes } from '../ir/effects.ts';
import { LIMITS } from '../ir/limits.ts';
import type { Operand, Reference, Variable } from '../ir/operands.ts';
import type { Call, Instruction, Load, Store } from '../ir/statements.ts';
import { type AliasTag, tagsConflict } from '../ir/tags.ts';
import { INT32 } from '../ir/types.ts';
import { forEachReference } from '../ir/walk.ts';
import type { Analyses } from './analyses.ts';
import { type Origin, type Origins, VISIBLE } from './origins.ts';
import { keyOfTerms, type Polynomial, soleFactor } from './polynomial.ts';

/** A stretch of memory. */
export interface Extent {
  readonly origin: Origin;
  /** Extents with the same anchor are measured from the same address. Anchors are small, dense numbers. */
  readonly anchor: number;
  /** The anchor mentions no SSA name, so it is the same address in every iteration of a loop. */
  readonly fixed: boolean;
  readonly bitOffset: number;
  /** Infinity when only the start is known. */
  readonly bitSize: number;
  readonly tag?: AliasTag;
}

export interface MemoryEffects {
  readonly reads: readonly Extent[];
  readonly writes: readonly Extent[];
  /** It may also read and write everything that `isVisibleToCalls`. */
  readonly opaque: boolean;
}

const NO_EXTENTS: readonly Extent[] = [];
export const NO_EFFECTS: MemoryEffects = { reads: NO_EXTENTS, writes: NO_EXTENTS, opaque: false };
/** A global that only pointers reach. */
const ERRNO: Variable = {
  kind: 'variable',
  type: INT32,
  name: 'errno',
  storage: 'global',
  align: INT32.size,
  constant: false,
  volatile: false,
};
/** All that an unknown function can reach. No other extent has its anchor. */
const ANYWHERE: Extent = {
  origin: VISIBLE,
  anchor: 2 ** 29,
  fixed: false,
  bitOffset: 0,
  bitSize: Infinity,
  tag: undefined,
};
const MAX_SIZE = BigInt(LIMITS.objectSize);
/** Offsets are exact JavaScript numbers, and two from one anchor lie too close to meet round the address space. */
const WIDE_OFFSET_BITS = 47;
const NARROW_OFFSET_BITS = 30;

export class Alias {
  private readonly anchors = new Map<unknown, number>();
  private readonly wholeVariables = new Map<Variable, Extent>();

  /**
   * Addresses are compared modulo 2^width.
   * @internal
   */
  constructor(
    readonly origins: Origins,
    protected readonly analyses: Analyses,
    private readonly width = analyses.abi.pointerBits,
  ) {}

  extentOf(reference: Reference): Extent {
    if (reference.kind === 'variable') return this.whole(reference);
    const { base, terms, bitOffset, bitSize } = decompose(reference);
    if (base.kind === 'variable' && terms.length === 0 && !mayWrap(bitOffset))
      return atSameAnchor(this.whole(base), bitOffset, bitSize);
    const address = this.analyses.formulas.addressOf(reference, this.width);
    return this.extent(this.origins.ofReference(reference), address, bitOffset & 7, bitSize);
  }

  /** What a load or a store touches, with its tag. */
  extentOfAccess(access: Load | Store): Extent {
    const extent = this.extentOf(access.kind === 'load' ? access.source : access.target);
    const { origin, anchor, fixed, bitOffset, bitSize } = extent;
    return access.tag ? { origin, anchor, fixed, bitOffset, bitSize, tag: access.tag } : extent;
  }

  /** The `size` bytes at a pointer. */
  extentAt(pointer: Operand, size: number): Extent {
    return this.extent(this.origins.ofPointer(pointer), this.analyses.formulas.of(pointer, this.width), 0, size * 8);
  }

  /** What an instruction may read and write. A clobber counts as a write; a sized builtin may touch less than is listed. */
  effectsOf(instruction: Instruction): MemoryEffects {
    if (onlyComputes(instruction)) return NO_EFFECTS;
    if (instruction.kind === 'load')
      return { reads: [this.extentOfAccess(instruction)], writes: NO_EXTENTS, opaque: false };
    if (instruction.kind === 'store')
      return { reads: NO_EXTENTS, writes: [this.extentOfAccess(instruction)], opaque: false };
    const reads: Extent[] = [];
    const writes: Extent[] = [];
    forEachReference(instruction, (reference, isWrite) => (isWrite ? writes : reads).push(this.extentOf(reference)));
    if (instruction.kind !== 'call') return { reads, writes, opaque: false };
    this.addBuiltinEffects(instruction, reads, writes);
    const { callees } = this.analyses;
    if (callees.promiseIn(instruction) === 'pure') reads.push(ANYWHERE);
    return { reads, writes, opaque: mayDoAnything(instruction) && !callees.writesNothing(instruction) };
  }

  private addBuiltinEffects(call: Call, reads: Extent[], writes: Extent[]): void {
    if (allocatesOnHeap(call)) writes.push(this.whole(ERRNO));
    const sizeArgument = sizeArgumentOf(call);
    const bound = sizeArgument && this.analyses.formulas.constantOf(sizeArgument);
    const size = bound !== undefined && bound >= 0n && bound <= MAX_SIZE ? Number(bound) : Infinity;
    forEachPointerAccess(call, (pointer, isWrite) => (isWrite ? writes : reads).push(this.extentAt(pointer, size)));
  }

  private extent(origin: Origin, address: Polynomial | undefined, bitInByte: number, bitSize: number): Extent {
    // An offset from the address of a function has no polynomial, and shares its anchor with nothing.
    if (!address)
      return { origin, anchor: this.anchorFor(Symbol()), fixed: false, bitOffset: bitInByte, bitSize, tag: undefined };
    const { terms, constant } = address;
    const offset = BigInt.asIntN(this.width > 32 ? WIDE_OFFSET_BITS : NARROW_OFFSET_BITS, constant);
    const anchor = this.anchorOf(address, BigInt.asIntN(this.width, constant - offset));
    const fixed = terms.every(({ factors }) => factors[factors.length - 1].key < 0);
    return { origin, anchor, fixed, bitOffset: Number(offset) * 8 + bitInByte, bitSize, tag: undefined };
  }

  /** `excess` is the part of the address's constant that is too large for an offset, and so belongs to the anchor. */
  private anchorOf(address: Polynomial, excess: bigint): number {
    const sole = excess === 0n ? soleFactor(address) : undefined;
    if (sole?.atom.kind === 'variable') return this.anchorFor(sole.atom);
    return this.anchorFor(sole?.key ?? `${keyOfTerms(address)}@${excess}`);
  }

  private anchorFor(key: unknown): number {
    if (!this.anchors.has(key)) this.anchors.set(key, this.anchors.size);
    return this.anchors.get(key) as number;
  }

  private whole(variable: Variable): Extent {
    let extent = this.wholeVariables.get(variable);
    if (!extent) {
      const origin = this.origins.ofReference(variable);
      extent = {
        origin,
        anchor: this.anchorFor(variable),
        fixed: true,
        bitOffset: 0,
        bitSize: variable.type.size * 8,
        tag: undefined,
      };
      this.wholeVariables.set(variable, extent);
    }
    return extent;
  }
}

/** Another extent of the same object, whose offset is measured from the same address. */
export function atSameAnchor({ origin, anchor, fixed }: Extent, bitOffset: number, bitSize: number): Extent {
  return { origin, anchor, fixed, bitOffset, bitSize, tag: undefined };
}

/** With 32-bit pointers a large offset, such as that of the index `-1U`, stands for a negative one. */
function mayWrap(bitOffset: number): boolean {
  return Math.abs(bitOffset) >= 8 * 2 ** (NARROW_OFFSET_BITS - 1);
}

/**
 * Whether two extents, one of them written, may share a bit. Each SSA name must have the same value at both
 * accesses; for accesses in different iterations of a loop use `mayOverlapAcrossIterations`.
 */
export function mayOverlap(a: Extent, b: Extent): boolean {
  if (a.anchor !== b.anchor) return mayShareObject(a.origin, b.origin);
  return a.bitOffset < b.bitOffset + b.bitSize && b.bitOffset < a.bitOffset + a.bitSize;
}

export function mayOverlapAcrossIterations(a: Extent, b: Extent): boolean {
  return a.fixed && b.fixed ? mayOverlap(a, b) : mayShareObject(a.origin, b.origin);
}

/**
 * Whether a read may see what an earlier write has left. Only this question can use tags: since a store gives its bytes
 * a new tag, it may overlap any access that comes before it. As in GCC, an overlap that is plain to see wins over tags.
 */
export function mayFeed(write: Extent, read: Extent): boolean {
  return mayOverlap(write, read) && (write.anchor === read.anchor || tagsConflict(write.tag, read.tag));
}

export function mayFeedAcrossIterations(write: Extent, read: Extent): boolean {
  return mayOverlapAcrossIterations(write, read) && (write.anchor === read.anchor || tagsConflict(write.tag, read.tag));
}

/** Whether `outer` is certain to hold all of `inner`, under the same condition as `mayOverlap`. */
export function covers(outer: Extent, inner: Extent): boolean {
  if (outer.anchor !== inner.anchor || outer.bitSize === Infinity) return false;
  return outer.bitOffset <= inner.bitOffset && inner.bitOffset + inner.bitSize <= outer.bitOffset + outer.bitSize;
}

/** Whether two accesses, one of them a write, may touch the same object. */
export function mayShareObject(a: Origin, b: Origin): boolean {
  if (a.kind === 'constant' || b.kind === 'constant') return false;
  if (a === b) return true;
  if ((a === VISIBLE && b.kind === 'global') || (b === VISIBLE && a.kind === 'global')) return true;
  if (a.kind === 'unknown' || b.kind === 'unknown') return a.escapes && b.escapes;
  return mayLeadTo(a, b) || mayLeadTo(b, a);
}

/** `q + (p - q)` is based on `p`, so a `restrict` pointer that escapes promises nothing about an unrestricted one. */
function mayLeadTo({ kind, escapes }: Origin, other: Origin): boolean {
  const isAddressedGlobal = other.kind === 'global' && other.escapes;
  if (kind === 'incoming') return isAddressedGlobal;
  return kind === 'restricted' && escapes && (other.kind === 'incoming' || isAddressedGlobal);
}

/** Whether an unknown function may read the object's current contents or change them. */
export function isVisibleToCalls({ kind, escapes }: Origin): boolean {
  return kind !== 'constant' && (escapes || kind === 'restricted' || kind === 'global');
}

/** Whether the caller can see the object after the function returns. */
export function outlivesFunction({ kind, escapes }: Origin): boolean {
  return kind === 'allocation' ? escapes : kind !== 'local';
}

function anyMayOverlap(extents: readonly Extent[], extent: Extent): boolean {
  for (let at = 0; at < extents.length; at++) if (mayOverlap(extents[at], extent)) return true;
  return false;
}

/** Whether nothing can ever see what is written to the object. */
export function isWriteOnly(origin: Origin): boolean {
  return !origin.isRead && !origin.escapes && !outlivesFunction(origin);
}

export function mayRead({ reads, opaque }: MemoryEffects, extent: Extent): boolean {
  return (opaque && isVisibleToCalls(extent.origin)) || anyMayOverlap(reads, extent);
}

export function mayWrite({ writes, opaque }: MemoryEffects, extent: Extent): boolean {
  return (opaque && isVisibleToCalls(extent.origin)) || anyMayOverlap(writes, extent);
}

/** `mayWrite` for a read that comes after the instruction, and is to stay there or to move before it. */
export function mayChange({ writes, opaque }: MemoryEffects, read: Extent): boolean {
  if (opaque && isVisibleToCalls(read.origin)) return true;
  for (let at = 0; at < writes.length; at++) if (mayFeed(writes[at], read)) return true;
  return false;
}
