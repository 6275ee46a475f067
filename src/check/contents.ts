/** Compares what globals hold at the start, across two versions of a module. */
import { decompose } from '../ir/access.ts';
import type { Image } from '../ir/image.ts';
import type { ConstantAddress, FunctionAddress } from '../ir/operands.ts';

/** Two images have the same key when they hold the same bytes, and addresses of symbols with the same names. */
export function keyOfImage({ bytes, relocations }: Image): string {
  const significant = bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1);
  return `${relocations.map(({ offset, address }) => `${offset}=${describeAddress(address)}`)} ${significant}`;
}

function describeAddress(address: ConstantAddress | FunctionAddress): string {
  if (address.kind === 'function') return address.name;
  const { base, bitOffset } = decompose(address.reference);
  const start =
    'name' in base ? base.name : 'bytes' in base ? JSON.stringify(base.bytes) : 'value' in base && base.value;
  return `${start}+${bitOffset}`;
}
