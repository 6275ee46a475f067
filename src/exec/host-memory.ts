/** The values and the memory of an instance, as JavaScript sees them. */
import { UsageError } from '../ir/errors.ts';
import { numberOf } from '../ir/nan.ts';
import { fromBits, toBits } from '../ir/operators.ts';
import { formatType } from '../ir/text/format.ts';
import { isScalar, type Type } from '../ir/types.ts';
import { allocate, free } from './library/stdlib.ts';
import { stringLength } from './library/text.ts';
import type { Machine } from './machine.ts';
import { type Datum, type Register, toRegister, toValue } from './registers.ts';
import { Stop } from './stop.ts';

/** As in WebAssembly, an integer of over 32 bits is a bigint, and any other scalar a number. An aggregate is its bytes. */
export type HostValue = number | bigint | Uint8Array;

export function toHost(datum: Datum, type: Type): HostValue {
  if (!isScalar(type)) return datum;
  if (type.kind === 'float') return numberOf(datum as Register);
  const value = toValue(datum as Register, type);
  return type.kind === 'int' && type.bits > 32 ? value : Number(value);
}

/** Nothing when the value does not suit the type. An integer wraps. */
export function fromHost(value: unknown, type: Type): Datum | undefined {
  if (!isScalar(type)) return value instanceof Uint8Array && value.length === type.size ? value : undefined;
  const number = typeof value === 'boolean' ? Number(value) : value;
  if (typeof number !== 'number' && typeof number !== 'bigint') return undefined;
  if (type.kind === 'float') return toRegister(Number(number), type);
  return typeof number === 'bigint' || Number.isInteger(number) ? toRegister(number, type) : undefined;
}

/** Every access is checked as the program's own are, and one outside its object throws a `UsageError`. */
export class HostMemory {
  /** @internal */
  constructor(private readonly machine: Machine) {}

  /** A copy of the bytes. */
  read(address: number, size: number): Uint8Array {
    const { memory } = this.machine;
    return checked([address, size], () => memory.getBytes(memory.read(address, size), size));
  }

  write(address: number, bytes: Uint8Array): void {
    const { memory } = this.machine;
    checked([address], () => memory.setBytes(memory.write(address, bytes.length), bytes));
  }

  load(type: Type, address: number): HostValue {
    if (!isScalar(type)) return this.read(address, type.size);
    const { memory } = this.machine;
    const bits = checked([address], () => memory.getBits(memory.read(address, type.size), 0, type.size * 8));
    return toHost(toRegister(fromBits(bits, type), type), type);
  }

  store(type: Type, address: number, value: HostValue): void {
    const { memory, module } = this.machine;
    const datum = fromHost(value, type);
    if (datum === undefined) throw new UsageError(`${value} is no value of type '${formatType(type, module.abi)}'`);
    if (!isScalar(type)) this.write(address, datum as Uint8Array);
    else {
      const bits = toBits(toValue(datum as Register, type), type);
      checked([address], () => memory.setBits(memory.write(address, type.size), 0, type.size * 8, bits));
    }
  }

  /** The UTF-8 text up to the first zero. */
  readString(address: number): string {
    const length = checked([address], () => stringLength(this.machine.memory, address));
    return new TextDecoder().decode(this.read(address, length));
  }

  /** A block of zeros, as from `calloc`. Either side may free it. */
  allocate(size: number): number {
    return checked([size], () => Number(allocate(this.machine, size, undefined, true)));
  }

  /** A block that holds the text in UTF-8, and a zero. */
  allocateString(text: string): number {
    const bytes = new TextEncoder().encode(`${text}\0`);
    const address = this.allocate(bytes.length);
    this.write(address, bytes);
    return address;
  }

  free(address: number): void {
    checked([address], () => free(this.machine, address));
  }
}

function checked<Result>(numbers: readonly number[], access: () => Result): Result {
  for (const number of numbers)
    if (!Number.isInteger(number) || number < 0)
      throw new UsageError(`an address or a size is a whole number, not the ${typeof number} ${number}`);
  try {
    return access();
  } catch (thrown) {
    throw thrown instanceof Stop ? new UsageError(thrown.reason) : thrown;
  }
}
