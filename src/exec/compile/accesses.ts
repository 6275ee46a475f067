/** Loads, stores and copies as JavaScript. The code may use the temporaries `t` and `p`, and `mem` for the memory. */

import { type Access, decompose, isBitAccess, writableRegion } from '../../ir/access.ts';
import type { Reference } from '../../ir/operands.ts';
import { fromBits, toBits } from '../../ir/operators.ts';
import type { Load, Store } from '../../ir/statements.ts';
import { type AliasTag, tagOfByte } from '../../ir/tags.ts';
import { isScalar, type RegisterType, type ScalarType, type Type } from '../../ir/types.ts';
import type { AccessKind } from '../memory.ts';
import { type Register, toRegister, toValue } from '../registers.ts';
import { TagMemory } from '../tag-memory.ts';
import { narrowed } from './operators.ts';
import type { Scope } from './scope.ts';

const firstByte = ({ bitOffset }: Access): number => Math.floor(bitOffset / 8);
const bitInByte = (access: Access): number => access.bitOffset - firstByte(access) * 8;
const byteCount = (access: Access): number => Math.ceil((bitInByte(access) + access.bitSize) / 8);

export const sizeOf = (reference: Reference): number => byteCount(decompose(reference));

/** With `follows`, the code round the access takes care of its open bits, and finds its position in `p`. */
function checked(scope: Scope, access: Access, kind: AccessKind, follows: boolean): string {
  const { object, offset } = scope.place(access, firstByte(access));
  const method = kind === 'read' ? 'read' : 'write';
  const rest = `${offset},${byteCount(access)},${follows}${kind === 'clobber' ? ",'clobber'" : ''}`;
  return `p=${object === undefined ? `mem.${method}(${rest})` : `mem.${method}In(${object},${rest})`}`;
}

/** Checks an access to all of a reference, and gives its position. */
export function position(scope: Scope, reference: Reference, kind: AccessKind, follows = true): string {
  return checked(scope, decompose(reference), kind, follows);
}

export function bytesOf(scope: Scope, reference: Reference): string {
  return `mem.getBytes(${position(scope, reference, 'read')},${sizeOf(reference)})`;
}

/** The arguments that tell the shadow of the access just made. */
function shadowPlace(scope: Scope, access: Access, type: RegisterType): string {
  return `p,${bitInByte(access)},${access.bitSize},${scope.constant(type)}`;
}

/** The suffix of the `DataView` methods that move the access, if there are any. */
function viewKind(access: Access, type: ScalarType): string | undefined {
  if (isBitAccess(access) || access.bitSize !== type.size * 8) return undefined;
  if (type.kind === 'float') return `Float${type.bits}`;
  if (type.size > 4) return undefined;
  return `${type.signed || type.size === 4 ? 'Int' : 'Uint'}${access.bitSize}`;
}

const isWhole64 = (access: Access, type: ScalarType): boolean =>
  type.bits === 64 && access.bitSize === 64 && !isBitAccess(access);

const registerFromBits = (bits: bigint, type: ScalarType): Register => toRegister(fromBits(bits, type), type);

function bitsOfRegister(register: Register, type: ScalarType): bigint {
  const value = toValue(register, type);
  return typeof value === 'bigint' ? value : toBits(value, type);
}

/** An expression for the register that holds what is in a reference. An opaque value is held as its bytes. */
function loaded(scope: Scope, source: Reference, type: RegisterType, follows: boolean): string {
  if (type.kind === 'opaque') return bytesOf(scope, source);
  const access = decompose(source);
  const at = checked(scope, access, 'read', follows);
  const kind = viewKind(access, type);
  if (kind) {
    const raw = `mem.view.get${kind}(${at},${scope.machine.module.abi.byteOrder === 'little'})`;
    if (type.kind === 'float') return `((t=${raw})===t?t:mem.getBits(p,0,${type.bits}))`;
    if (type.bits === access.bitSize) return raw;
    const value = narrowed('t', type);
    return `(t=${raw},${scope.shadow ? `t!==(${value})&&(shadow.wasUsed=true),` : ''}${value})`;
  }
  if (isWhole64(access, type)) return `mem.get64(${at})`;
  const bits = `${at},${bitInByte(access)},${access.bitSize}`;
  if (type.kind !== 'float' && type.bits <= 32 && access.bitSize <= 32) return narrowed(`mem.getField(${bits})`, type);
  return `${scope.constant(registerFromBits)}(mem.getBits(${bits}),${scope.constant(type)})`;
}

/** Checks or sets the tags of the access just made. */
function tagged(scope: Scope, method: 'read' | 'write', reference: Reference, tag: AliasTag | undefined): string {
  if (!tag) return '';
  const { memory } = scope.machine;
  const tags = memory.tags ?? new TagMemory();
  memory.tags = tags;
  const access = decompose(reference);
  const numbers = Array.from({ length: byteCount(access) }, (_, byte) => tags.numberOf(tagOfByte(tag, access, byte)));
  return `mem.tags.${method}(p,${scope.constant(numbers)});`;
}

export function compileLoad(scope: Scope, { result, source, volatile, tag }: Load): string {
  const slot = scope.slot(result);
  const code = `${slot}=${loaded(scope, source, result.type, !volatile)};${tagged(scope, 'read', source, tag)}`;
  if (volatile) return code + reportVolatile(scope, source, false, slot);
  if (!scope.hasMask(result)) return code;
  return `${code}${scope.mask(result)}=shadow.load(${shadowPlace(scope, decompose(source), result.type)});`;
}

export function compileStore(scope: Scope, { target, value, volatile, tag }: Store): string {
  const register = scope.operand(value);
  const code = stored(scope, target, value.type, register, scope.mask(value)) + tagged(scope, 'write', target, tag);
  return volatile ? code + reportVolatile(scope, target, true, register) : code;
}

/** Statements that put a datum in a reference. */
export function stored(scope: Scope, target: Reference, type: Type, register: string, mask = '0'): string {
  if (!isScalar(type)) return `mem.setBytes(${position(scope, target, 'write')},${register});`;
  const { monitor, module } = scope.machine;
  const access = decompose(target);
  let code = `t=${checked(scope, access, 'write', true)};`;
  if (scope.shadow) code += `shadow.store(${shadowPlace(scope, access, type)},${mask});`;
  if (monitor.bitFieldRun && target.kind === 'field' && target.field.bitField) {
    const { start, end } = writableRegion(target, access);
    code += `monitor.bitFieldRun(t-${firstByte(access) - start / 8},${(end - start) / 8});`;
  }
  const kind = viewKind(access, type);
  if (kind && type.kind === 'float')
    code += `if(typeof ${register}==='bigint')mem.setBits(t,0,${type.bits},${register});else `;
  if (kind) return `${code}mem.view.set${kind}(t,${register},${module.abi.byteOrder === 'little'});`;
  if (isWhole64(access, type)) return `${code}mem.set64(t,${register});`;
  const bits = `t,${bitInByte(access)},${access.bitSize}`;
  if (type.kind !== 'float' && type.bits <= 32 && access.bitSize <= 32)
    return `${code}mem.setField(${bits},${register});`;
  return `${code}mem.setBits(${bits},${scope.constant(bitsOfRegister)}(${register},${scope.constant(type)}));`;
}

export function reportVolatile(scope: Scope, reference: Reference, isWrite: boolean, register?: string): string {
  if (!scope.machine.monitor.volatile) return '';
  const value = register && `{type:${scope.constant(reference.type)},value:${register}}`;
  return `monitor.volatile(${scope.addressOf(reference)},${sizeOf(reference)},${isWrite},${value});`;
}
