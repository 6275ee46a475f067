/** Values as bytes in memory. */
import type { ByteOrder } from './abi.ts';
import type { Global, Initializer } from './module.ts';
import { type ConstantAddress, exactValue, type FunctionAddress } from './operands.ts';
import { toBits } from './operators.ts';
import type { Type } from './types.ts';

/** Reads `bitSize` bits as an unsigned number. Bits are counted in memory order. */
export function readBits(bytes: Uint8Array, bitOffset: number, bitSize: number, order: ByteOrder): bigint {
  const first = Math.floor(bitOffset / 8);
  const count = Math.ceil((bitOffset + bitSize) / 8) - first;
  let word = 0n;
  for (let at = 0; at < count; at++)
    word = (word << 8n) | BigInt(bytes[first + (order === 'big' ? at : count - 1 - at)]);
  return BigInt.asUintN(bitSize, word >> BigInt(bitPosition(bitOffset - first * 8, bitSize, count * 8, order)));
}

/** Writes the low `bitSize` bits of `value`, and leaves the bits around them as they are. */
export function writeBits(
  bytes: Uint8Array,
  bitOffset: number,
  bitSize: number,
  value: bigint,
  order: ByteOrder,
): void {
  const first = Math.floor(bitOffset / 8);
  const count = Math.ceil((bitOffset + bitSize) / 8) - first;
  const shift = BigInt(bitPosition(bitOffset - first * 8, bitSize, count * 8, order));
  let mask = ((1n << BigInt(bitSize)) - 1n) << shift;
  let word = (value << shift) & mask;
  for (let at = 0; at < count; at++, word >>= 8n, mask >>= 8n) {
    const index = first + (order === 'big' ? count - 1 - at : at);
    bytes[index] = (bytes[index] & ~Number(mask & 0xffn)) | Number(word & 0xffn);
  }
}

/** How far from the least significant end of a loaded word lie the bits at `bitOffset` in memory order. */
export function bitPosition(bitOffset: number, bitSize: number, wordBits: number, order: ByteOrder): number {
  return order === 'big' ? wordBits - bitOffset - bitSize : bitOffset;
}

/** The start of a global's initial contents. The bytes past `bytes` are zero, as are those under a relocation. */
export interface Image {
  readonly bytes: Uint8Array;
  readonly relocations: readonly { readonly offset: number; readonly address: ConstantAddress | FunctionAddress }[];
}

type Leaf = Exclude<Initializer, { kind: 'aggregate' }>;

/** Visits each scalar and string in an initializer, with the bits of the object that it fills. */
export function forEachInitialValue(
  initializer: Initializer,
  type: Type,
  visit: (value: Leaf, bitOffset: number, bitSize: number) => void,
  bitOffset = 0,
  bitSize = type.size * 8,
): void {
  if (initializer.kind !== 'aggregate') {
    visit(initializer, bitOffset, initializer.kind === 'string' ? initializer.type.size * 8 : bitSize);
    return;
  }
  for (const { position, value } of initializer.members) {
    if (type.kind === 'array') {
      forEachInitialValue(value, type.element, visit, bitOffset + position * type.element.size * 8);
    } else if (type.kind === 'record') {
      const field = type.fields[position];
      forEachInitialValue(value, field.type, visit, bitOffset + field.bitOffset, field.bitField?.width);
    }
  }
}

/** The bytes up to the end of the last initialized value, which a flexible array member puts past the type's size. */
function initializedSize({ initializer, variable }: Global): number {
  let end = 0;
  if (!initializer) return end;
  forEachInitialValue(initializer, variable.type, (_, bitOffset, bitSize) => {
    end = Math.max(end, Math.ceil((bitOffset + bitSize) / 8));
  });
  return end;
}

export function globalSize(global: Global): number {
  const { type } = global.variable;
  return type.kind === 'record' ? Math.max(type.size, initializedSize(global)) : type.size;
}

export function initialImage(global: Global, order: ByteOrder): Image {
  const bytes = new Uint8Array(initializedSize(global));
  const relocations: Image['relocations'][number][] = [];
  if (!global.initializer) return { bytes, relocations };
  forEachInitialValue(global.initializer, global.variable.type, (value, bitOffset, bitSize) => {
    if (value.kind === 'string') {
      for (let at = 0; at < value.bytes.length; at++) bytes[bitOffset / 8 + at] = value.bytes.charCodeAt(at);
    } else if (value.kind === 'int' || value.kind === 'float') {
      writeBits(
        bytes,
        bitOffset,
        bitSize,
        value.kind === 'int' ? value.value : toBits(exactValue(value), value.type),
        order,
      );
    } else relocations.push({ offset: bitOffset / 8, address: value });
  });
  return { bytes, relocations };
}
