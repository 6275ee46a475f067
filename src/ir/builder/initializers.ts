/** Initializers from plain JavaScript values. */
import type { Abi } from '../abi.ts';
import { UsageError } from '../errors.ts';
import { constantOf } from '../fold.ts';
import type { Initializer } from '../module.ts';
import { constantAddress, type Operand, stringLiteral } from '../operands.ts';
import { formatType } from '../text/format.ts';
import { utf8 } from '../text/format-literals.ts';
import { type ArrayType, isScalar, type RecordType, type Type } from '../types.ts';
import { symbolName } from './names.ts';

/** A string fills an array of bytes or a pointer, a list an array or a struct, and an object a struct by its fields' names. */
export type InitialValue =
  | Initializer
  | Operand
  | number
  | bigint
  | boolean
  | string
  | null
  | ArrayLike<InitialValue>
  | { readonly [field: string]: InitialValue };

/** `path` names the place in an error. */
export function initializerFor(value: InitialValue, type: Type, path: string, abi: Abi): Initializer {
  const refuse = (what: string): never => {
    throw new UsageError(`${what} cannot initialize ${path}, of type '${formatType(type, abi)}'`);
  };
  if (typeof value === 'string') {
    const literal = stringLiteral(utf8(value), abi);
    if (type.kind === 'pointer') return constantAddress(literal, abi);
    const fits = type.kind === 'array' && type.element.size === 1 && literal.bytes.length <= type.size;
    return fits ? literal : refuse(`a string of ${literal.bytes.length} bytes`);
  }
  if (value === null || typeof value !== 'object') {
    const number = typeof value === 'bigint' ? value : Number(value);
    if (type.kind === 'float') return constantOf(type, Number(number));
    if (!isScalar(type) || (typeof number === 'number' && !Number.isInteger(number))) return refuse(`${value}`);
    // Either signedness will do, as in -1 for an unsigned.
    const whole = BigInt(number);
    const fits = BigInt.asIntN(type.bits, whole) === whole || BigInt.asUintN(type.bits, whole) === whole;
    return fits ? constantOf(type, whole) : refuse(`${value}`);
  }
  if (isBuilt(value)) return value.kind === 'ssa' ? refuse('a value that is computed at run time') : value;
  const isList = Array.isArray(value) || ArrayBuffer.isView(value);
  if (type.kind !== 'record' && !(type.kind === 'array' && isList)) return refuse(isList ? 'a list' : 'an object');
  const members = Object.entries(value).map(([key, part]: [string, InitialValue]) => {
    const member = memberOf(type, key, isList) ?? refuse(isList ? 'so long a list' : `an object with '${key}'`);
    return { position: member.position, value: initializerFor(part, member.type, path + member.selector, abi) };
  });
  return { kind: 'aggregate', members: members.sort((a, b) => a.position - b.position) };
}

/** Tells a part of the IR from the plain value of a struct that has a field called `kind`. */
function isBuilt(value: object): value is Initializer | Operand {
  const { kind, type, members } = value as { kind?: unknown; type?: Partial<Type>; members?: unknown };
  return kind === 'aggregate' ? Array.isArray(members) : typeof kind === 'string' && typeof type?.size === 'number';
}

function memberOf(
  type: ArrayType | RecordType,
  key: string,
  isList: boolean,
): { position: number; type: Type; selector: string } | undefined {
  if (type.kind === 'array')
    return Number(key) < (type.length ?? Infinity)
      ? { position: Number(key), type: type.element, selector: `[${key}]` }
      : undefined;
  const position = isList ? Number(key) : type.fields.findIndex(({ name }) => name === symbolName(key));
  const field = type.fields[position];
  return field && { position, type: field.type, selector: `.${field.name}` };
}
