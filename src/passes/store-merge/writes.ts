/** The statements that can join a chain, and what they write. */

import type { Analyses } from '../../analysis/analyses.ts';
import { ConstantMemory } from '../../analysis/constant-memory.ts';
import { type Factor, soleFactor } from '../../analysis/polynomial.ts';
import type { ByteOrder } from '../../ir/abi.ts';
import { decompose, writableRegion } from '../../ir/access.ts';
import { builtinOf } from '../../ir/builtins.ts';
import { readBits } from '../../ir/image.ts';
import { lowMask } from '../../ir/integers.ts';
import { LIMITS } from '../../ir/limits.ts';
import { dereference, isOperand, type Operand, type Reference } from '../../ir/operands.ts';
import type { Call, Statement } from '../../ir/statements.ts';
import { arrayType, isScalar, UINT8 } from '../../ir/types.ts';
import type { PassContext } from '../pass.ts';
import { type Bits, constantBits, memoryBits, select, xor, ZERO } from './bits.ts';
import { BOUNDED_ALIAS } from './bounded-alias.ts';
import { isPacked, type Place, placeOf, significance } from './places.ts';
import type { BitTracer } from './provenance.ts';
import { type Read, readAt } from './timeline.ts';

/** A store, clear or copy, or a call of `memset`, `memcpy` or `memmove` with a known size. */
export interface Write extends Place {
  readonly statement: Statement;
  /** Its place in the timeline. */
  readonly time: number;
}

export type Content =
  /** Something that cannot be taken apart, such as an address. */
  | { readonly kind: 'opaque' }
  /** A traced value, or for a fill the byte to repeat. `saved` counts the operations that go away with the write. */
  | { readonly kind: 'value' | 'fill'; readonly alternatives: readonly Bits[]; readonly saved: number }
  /** The bytes from `offset` on, and zeros past their end. */
  | { readonly kind: 'bytes'; readonly bytes: ArrayLike<number>; readonly offset: number }
  | { readonly kind: 'memory'; readonly read: Read };

const OPAQUE: Content = { kind: 'opaque' };
const ZEROS: Content = { kind: 'fill', alternatives: [ZERO], saved: 0 };

/** What a statement writes, if it can join a chain. It must not be volatile. */
export function writtenReference(statement: Statement, analyses: Analyses): Reference | undefined {
  switch (statement.kind) {
    case 'store':
      return statement.nonTemporal || !isScalar(statement.value.type) ? undefined : statement.target;
    case 'clear':
    case 'copy':
      return statement.target.type.size > 0 ? statement.target : undefined;
    case 'call':
      return blockArgument(statement, 0, analyses);
    default:
      return undefined;
  }
}

export function writeAt(reference: Reference, statement: Statement, time: number, analyses: Analyses): Write {
  const extent = analyses.get(BOUNDED_ALIAS).extentOf(reference);
  const { bitOffset, bitSize } = extent;
  if (!isPacked(reference)) {
    return { reference, extent, start: bitOffset / 8, end: (bitOffset + bitSize) / 8, statement, time };
  }
  const { start, end } = writableRegion(reference, { ...decompose(reference), bitOffset });
  return { reference, extent, start: start / 8, end: end / 8, statement, time };
}

export function blockFunctionOf(statement: Statement): 'memset' | 'memcpy' | 'memmove' | undefined {
  const name = builtinOf(statement)?.name;
  return name === 'memset' || name === 'memcpy' || name === 'memmove' ? name : undefined;
}

/** The bytes that a `mem*` call touches through one of its pointers. */
function blockArgument(call: Call, position: number, analyses: Analyses): Reference | undefined {
  const name = blockFunctionOf(call);
  if (!name) return undefined;
  const { args, result } = call;
  const middle = name === 'memset' ? 'int' : 'pointer';
  if (args.length !== 3 || !args.every(isOperand) || (result && result.type.kind !== 'pointer')) return undefined;
  if (args[0].type.kind !== 'pointer' || args[1].type.kind !== middle || args[2].type.kind !== 'int') return undefined;
  const size = analyses.formulas.constantOf(args[2]);
  if (size === undefined || size <= 0n || size > LIMITS.objectSize) return undefined;
  return dereference(arrayType(UINT8, Number(size)), args[position], 0, 1, analyses.abi);
}

export class Contents {
  constructor(
    private readonly analyses: Analyses,
    private readonly tracer: BitTracer,
    private readonly context: PassContext,
  ) {}

  of(write: Write): Content {
    const { statement } = write;
    if (statement.kind === 'store') return this.traced('value', statement.value, write.extent.bitSize);
    if (statement.kind === 'copy') return this.copied(statement.source, write);
    if (statement.kind !== 'call') return ZEROS;
    if (blockFunctionOf(statement) === 'memset') return this.traced('fill', statement.args[1] as Operand, 8);
    return this.copied(blockArgument(statement, 1, this.analyses) as Reference, write);
  }

  private traced(kind: 'value' | 'fill', value: Operand, width: number): Content {
    if (value.kind === 'int') return { kind, alternatives: [constantBits(value.value & lowMask(width))], saved: 0 };
    const provenance = this.tracer.trace(value, width);
    return provenance ? { kind, alternatives: provenance.alternatives, saved: provenance.operations.length } : OPAQUE;
  }

  private copied(source: Reference, { statement, time, extent }: Write): Content {
    const address = this.analyses.formulas.addressOf(source);
    const bytes = address && address.constant >= 0n && this.constantBytes(soleFactor(address)?.atom);
    if (bytes) return { kind: 'bytes', bytes, offset: Number(address.constant) };
    const read = readAt(placeOf(source, this.analyses), statement, time);
    return read.extent.bitSize === extent.bitSize ? { kind: 'memory', read } : OPAQUE;
  }

  private constantBytes(object: Factor['atom'] | undefined): Uint8Array | undefined {
    if (object?.kind === 'string') return Uint8Array.from(object.bytes, (character) => character.charCodeAt(0));
    if (object?.kind !== 'variable' || object.type.size > MAX_CONSTANT_SIZE) return undefined;
    const image = new ConstantMemory(this.analyses.abi, this.context.globalOf).imageOf(object);
    return image?.relocations.length === 0 ? image.bytes : undefined;
  }
}

/** A larger constant object is copied from like any other. */
const MAX_CONSTANT_SIZE = 256;

export function isConstant(content: Content): boolean {
  return content.kind === 'bytes' || ('alternatives' in content && content.alternatives[0].terms.length === 0);
}

/**
 * The `bitSize` bits that a write puts at `bitOffset`, as a number. `alternative` picks a description of its value.
 * The content must not be opaque.
 */
export function writtenBits(
  { extent }: Write,
  content: Content,
  bitOffset: number,
  bitSize: number,
  alternative: number,
  order: ByteOrder,
): Bits {
  const skipped = significance(bitOffset, bitSize, order) - significance(extent.bitOffset, extent.bitSize, order);
  switch (content.kind) {
    case 'opaque':
      throw new RangeError('opaque contents have no bits');
    case 'memory':
      return memoryBits(content.read, -skipped, lowMask(bitSize));
    case 'value':
      return select(
        content.alternatives[alternative] ?? content.alternatives[0],
        lowMask(bitSize) << BigInt(skipped),
        -skipped,
      );
    case 'fill': {
      const byte = content.alternatives[alternative] ?? content.alternatives[0];
      let filled = ZERO;
      for (let at = -(skipped % 8); at < bitSize; at += 8) filled = xor(filled, select(byte, 0xffn, at));
      return select(filled, lowMask(bitSize));
    }
    case 'bytes': {
      const from = bitOffset - extent.bitOffset;
      const first = content.offset + Math.floor(from / 8);
      const window = Uint8Array.from({ length: bitSize / 8 + 2 }, (_, at) => content.bytes[first + at] ?? 0);
      return constantBits(readBits(window, from % 8, bitSize, order));
    }
  }
}
