/** The opaque types that are made of others. They are named as GCC's dumps spell them. */
import { type Abi, alignmentOf } from '../abi.ts';
import { intType, type OpaqueType, opaqueType, type RegisterType } from '../types.ts';
import { formatType } from './format.ts';

export function longDoubleType(abi: Abi): OpaqueType {
  return opaqueType('long double', abi.longDouble.size, abi.longDouble.align);
}

export function complexType(part: RegisterType, abi: Abi): OpaqueType {
  const parts = { of: 'complex', type: part, count: 2 } as const;
  return opaqueType(`complex ${formatType(part, abi)}`, part.size * 2, alignmentOf(part, abi), parts);
}

/** A vector is aligned to its size, which the Arm and RISC-V ABIs cap. */
export function vectorType(element: RegisterType, count: number, abi: Abi): OpaqueType {
  const size = element.size * count;
  const align = abi.name === 'aarch64' || abi.name === 'riscv64' ? Math.min(size, 16) : size;
  return opaqueType(`vector(${count}) ${formatType(element, abi)}`, size, align, {
    of: 'vector',
    type: element,
    count,
  });
}

/** The bytes in each of the pieces that a wide `_BitInt` is made of. */
export function limbSize(abi: Abi): number {
  return abi.name === 'aarch64' ? 16 : abi.pointerBits / 8;
}

/** `_BitInt(bits)`, which is opaque when it is wider than two pointers. */
export function bitIntType(bits: number, signed: boolean, abi: Abi): RegisterType {
  if (bits <= abi.pointerBits * 2) return intType(bits, signed);
  const limb = limbSize(abi);
  return opaqueType(`${signed ? '' : 'unsigned '}_BitInt(${bits})`, Math.ceil(bits / 8 / limb) * limb, limb);
}
