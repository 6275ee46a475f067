/** The types, values and places of an answer. `answer.ts` has their grammar. */
import { type Abi, sizeType } from '../../ir/abi.ts';
import { type Access, alignmentAt, decompose, isBitAccess } from '../../ir/access.ts';
import {
  exactValue,
  type FunctionAddress,
  type Operand,
  type Reference,
  type SsaName,
  type Variable,
} from '../../ir/operands.ts';
import { toBits } from '../../ir/operators.ts';
import {
  type FunctionType,
  type IntegralType,
  intType,
  type ScalarType,
  type Type,
  unsignedType,
} from '../../ir/types.ts';
import { CannotRebuild, type Original } from './original.ts';

export class Words {
  constructor(
    private readonly original: Original,
    readonly abi: Abi,
    /** The variables that passes have added. GCC has each as an array. */
    private readonly added: ReadonlySet<Variable>,
  ) {}

  type(type: Type): string {
    switch (type.kind) {
      case 'void':
        return 'void';
      case 'pointer':
        return 'p';
      case 'int':
        return `${type.signed ? 'i' : 'u'}${type.bits}`;
      case 'float':
        return `f${type.bits}`;
      case 'opaque': {
        const model = [...this.original.names.values()].find((name) => name.type === type);
        if (!model) throw new CannotRebuild(`a new value of type '${type.spelling}'`);
        return `like ${model.version}`;
      }
      default:
        return `bytes ${type.size}`;
    }
  }

  /** New names are numbered above all of the old. */
  version(name: SsaName): number {
    return this.original.own(name) ? name.version : this.original.fn.nextVersion + name.id;
  }

  objectName(variable: Variable): string {
    return this.added.has(variable) ? `+${variable.storage}:${encodeURIComponent(variable.name)}` : variable.name;
  }

  number(value: bigint, type: ScalarType): string {
    return `number ${this.type(type)} ${BigInt.asIntN(64, value >> 64n)} ${BigInt.asIntN(64, value)}`;
  }

  operation(code: string, type: Type, ...operands: string[]): string {
    return `${code}_expr ${this.type(type)} ${operands.length} ${operands.join(' ')}`;
  }

  value(operand: Operand): string {
    switch (operand.kind) {
      case 'ssa':
        return `%${this.version(operand)}`;
      case 'int':
        return this.number(operand.value, operand.type);
      case 'float':
        return this.number(toBits(exactValue(operand), operand.type), operand.type);
      case 'address':
        return this.address(operand.reference);
      case 'function':
        return this.function(operand);
    }
  }

  /** A pointer converts only to and from an integer of its own width. */
  converted(value: string, from: ScalarType, to: ScalarType): string {
    if (from === to || (from.kind === 'pointer' && to.kind === 'pointer')) return value;
    const size = sizeType(this.abi);
    if (from.kind === 'pointer') return this.converted(this.operation('nop', size, value), size, to);
    if (to.kind === 'pointer') return this.operation('nop', to, this.converted(value, from, size));
    if (from.kind === to.kind) return this.operation('nop', to, value);
    return this.operation(to.kind === 'float' ? 'float' : 'fix_trunc', to, value);
  }

  address(reference: Reference): string {
    const access = decompose(reference);
    const offset = Math.floor(access.bitOffset / 8);
    const { base, terms } = access;
    if (isObject(base) && terms.length === 0) return `address ${offset} ${this.object(base)}`;
    const pointer = this.pointer(access);
    return offset === 0 ? pointer : this.advanced(pointer, this.number(BigInt(offset), sizeType(this.abi)));
  }

  /** The type that `place` gives a reference: a bit-field has just its own bits. */
  typeOfPlace(reference: Reference): Type {
    const access = decompose(reference);
    const { type } = reference;
    if (!isBitAccess(access) && access.bitSize === type.size * 8) return type;
    if (type.kind !== 'int') throw new CannotRebuild('a part of a byte that is no integer');
    return intType(access.bitSize, type.signed);
  }

  /** It may alias anything. */
  place(reference: Reference, volatile: boolean): string {
    if (reference.kind === 'variable' && reference.volatile === volatile && !this.added.has(reference))
      return this.object(reference);
    const access = decompose(reference);
    const type = this.typeOfPlace(reference);
    const offset = Math.floor(access.bitOffset / 8);
    const { base, terms, bitSize } = access;
    const pointer = isObject(base) && terms.length === 0 ? `into ${this.object(base)}` : this.pointer(access);
    const memory = (accessed: string, align: number): string =>
      `memory ${accessed} ${align} ${Number(volatile)} ${offset} ${pointer}`;
    if (!isBitAccess(access) && bitSize === type.size * 8) return memory(this.type(type), alignmentAt(access, offset));
    const skipped = access.bitOffset - offset * 8;
    return `bits ${this.type(type)} ${bitSize} ${skipped} ${memory(`bytes ${Math.ceil((skipped + bitSize) / 8)}`, 1)}`;
  }

  private object(base: Variable | Extract<Reference, { kind: 'string' }>): string {
    if (base.kind === 'variable') return `object ${this.objectName(base)}`;
    const bytes = Array.from(base.bytes.padEnd(base.type.size, '\0'), (byte) => byte.charCodeAt(0));
    return `string x${bytes.map((byte) => byte.toString(16).padStart(2, '0')).join('')}`;
  }

  private pointer({ base, terms }: Access): string {
    const size = sizeType(this.abi);
    let pointer = isObject(base) ? `address 0 ${this.object(base)}` : this.value(base);
    for (const { index, stride } of terms) {
      const count = this.converted(this.value(index), index.type as IntegralType, size);
      const bytes = stride === 1 ? count : this.operation('mult', size, count, this.number(BigInt(stride), size));
      pointer = this.advanced(pointer, bytes);
    }
    return pointer;
  }

  private advanced(pointer: string, bytes: string): string {
    return `pointer_plus_expr p 2 ${pointer} ${bytes}`;
  }

  /** GCC needs the type only for a function that it has not heard of, and so any will do for an unusual one. */
  private function({ name, type }: FunctionAddress): string {
    const { result, parameters, variadic } = type.pointee as FunctionType;
    const types = [result, ...parameters].map((each) => this.type(each.kind === 'opaque' ? unsignedType(type) : each));
    return `function ${name} ${types[0]} ${parameters.length} ${types.slice(1).join(' ')} ${Number(variadic)}`;
  }
}

function isObject(base: Access['base']): base is Exclude<Access['base'], Operand> {
  return base.kind === 'variable' || base.kind === 'string';
}
