import type { ByteOrder } from '../ir/abi.ts';
import { decompose } from '../ir/access.ts';
import { globalSize, initialImage } from '../ir/image.ts';
import type { Attributes, Global, Module } from '../ir/module.ts';
import type { Operand, StringLiteral, Variable } from '../ir/operands.ts';
import { INT64 } from '../ir/types.ts';
import { FIRST_DATA_ADDRESS, type Memory, type MemoryObject } from './memory.ts';
import { type Register, toRegister } from './registers.ts';
import { Stop } from './stop.ts';

const FUNCTION_ALIGN = 16;
const FIRST_FUNCTION = 2 ** 20;

/** What the C library's `FILE *` variables hold. Nothing lies at these addresses. */
export const STREAMS = { stdin: 0x1000, stdout: 0x1100, stderr: 0x1200 } as const;

const isStream = ({ defined, variable }: Global): boolean =>
  !defined && variable.type.kind === 'pointer' && Object.hasOwn(STREAMS, variable.name);

/** The name in `__attribute__((alias("name")))`. */
export function aliasTarget(attributes: Attributes): string | undefined {
  return attributes.map((attribute) => /^alias ?\("(.*)"\)$/.exec(attribute)?.[1]).find(Boolean);
}

/** The room given to an `extern` array of unknown length, where one is defined at all. */
const UNKNOWN_SIZE = 4096;

/** What exists before the program starts: globals, string literals and the addresses of functions. */
export class Statics {
  private readonly objects = new Map<Variable | string, MemoryObject>();
  private readonly globals = new Map<string, MemoryObject>();
  private readonly addresses = new Map<string, number>();
  private readonly names = new Map<Register, string>();

  constructor(
    private readonly memory: Memory,
    private readonly order: ByteOrder,
    private readonly definesExterns: boolean,
  ) {}

  /** Adds the globals not seen before. One that an earlier version of the module has too keeps its object. */
  load({ globals }: Module): void {
    const added = globals.filter(({ variable }) => !this.objects.has(variable));
    const shared = new Set<Global>();
    for (const global of added) {
      const { name, constant } = global.variable;
      const known = this.globals.get(name);
      if (known?.size === this.sizeOf(global) && (known.writable || constant)) {
        this.objects.set(global.variable, known);
        shared.add(global);
      } else this.allocate(global);
    }
    for (const { variable, attributes } of added) {
      const target = aliasTarget(attributes);
      const object = target === undefined ? undefined : this.globals.get(target);
      if (object) this.objects.set(variable, object);
    }
    for (const global of added) {
      if (shared.has(global)) this.reconcile(global);
      else if (global.initializer) this.initialize(global, this.objectOf(global.variable));
    }
  }

  globalNamed(name: string): MemoryObject | undefined {
    return this.globals.get(name);
  }

  objectOf(base: Variable | StringLiteral): MemoryObject {
    if (base.kind === 'string') return this.string(base.bytes, base.type.size);
    const object = this.objects.get(base);
    if (!object) throw new RangeError(`the module has no global '${base.name}'`);
    return object;
  }

  /** A constant object of `size` bytes that starts with `bytes`. */
  string(bytes: string, size = bytes.length + 1): MemoryObject {
    const key = `${size}:${bytes}`;
    let object = this.objects.get(key);
    if (!object) {
      object = this.memory.allocate('string', '', size, 1);
      for (let at = 0; at < Math.min(size, bytes.length); at++)
        this.memory.bytes[object.position + at] = bytes.charCodeAt(at);
      object.writable = false;
      this.objects.set(key, object);
    }
    return object;
  }

  functionAddress(name: string): number {
    let address = this.addresses.get(name);
    if (address === undefined) {
      address = FIRST_FUNCTION + this.addresses.size * FUNCTION_ALIGN;
      if (address >= FIRST_DATA_ADDRESS) throw new Stop('limit', 'too many functions have their address taken');
      this.addresses.set(name, address);
      this.names.set(address, name);
    }
    return address;
  }

  functionAt(address: Register): string {
    const name = this.names.get(address);
    if (name !== undefined) return name;
    throw new Stop('undefined', `call through ${address === 0 ? 'a null pointer' : 'a pointer to no function'}`);
  }

  private sizeOf(global: Global): number {
    if (global.defined || isStream(global)) return globalSize(global);
    return this.definesExterns ? globalSize(global) || UNKNOWN_SIZE : 0;
  }

  private allocate(global: Global): MemoryObject {
    const { name, align, constant } = global.variable;
    const kind = global.defined || this.definesExterns || isStream(global) ? 'global' : 'extern';
    const object = this.memory.allocate(kind, name, this.sizeOf(global), align);
    if (isStream(global)) this.memory.setPointer(object.position, STREAMS[name as keyof typeof STREAMS]);
    object.writable = !constant;
    this.objects.set(global.variable, object);
    this.globals.set(name, object);
    return object;
  }

  /** A constant whose contents differ from those of its namesake needs an object of its own after all. */
  private reconcile(global: Global): void {
    if (!global.defined || !global.variable.constant) return;
    const { memory } = this;
    const known = this.objectOf(global.variable);
    const own = this.allocate(global);
    this.objects.set(global.variable, known);
    this.initialize(global, own);
    const same = memory
      .getBytes(own.position, own.size)
      .every((byte, at) => byte === memory.bytes[known.position + at]);
    if (!same) this.objects.set(global.variable, own);
    else this.globals.set(known.name, known);
  }

  private initialize(global: Global, { position, size }: MemoryObject): void {
    const { bytes, relocations } = initialImage(global, this.order);
    this.memory.bytes.set(bytes.subarray(0, size), position);
    for (const { offset, address } of relocations)
      this.memory.setPointer(position + offset, toRegister(this.constantValue(address), address.type));
  }

  private constantValue(operand: Operand): bigint {
    if (operand.kind === 'function') return BigInt(this.functionAddress(operand.name));
    if (operand.kind !== 'address') return operand.kind === 'int' ? operand.value : 0n;
    const { base, terms, bitOffset } = decompose(operand.reference);
    const isObject = base.kind === 'variable' || base.kind === 'string';
    let value = isObject ? BigInt(this.objectOf(base).address) : this.constantValue(base);
    for (const { index, stride } of terms) value += this.constantValue(index) * BigInt(stride);
    return BigInt.asIntN(INT64.bits, value + BigInt(Math.floor(bitOffset / 8)));
  }
}
