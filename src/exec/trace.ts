/** The ordered external calls and volatile accesses of a run. */
import { formatNan } from '../ir/text/format-literals.ts';
import { isScalar } from '../ir/types.ts';
import type { Memory } from './memory.ts';
import type { Monitor } from './monitor.ts';
import { type Argument, type Register, toValue } from './registers.ts';

/** Values are as `formatArgument` spells them. */
export type TraceEvent =
  | { readonly kind: 'call'; readonly name: string; readonly args: readonly string[] }
  | {
      readonly kind: 'volatile-read' | 'volatile-write';
      readonly address: string;
      readonly size: number;
      readonly value: string | undefined;
    };

export function formatBytes(bytes: Uint8Array): string {
  return `{${Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join(' ')}}`;
}

/** Names the object that an address is in or near: `&table + 8`, `"text"`. */
export function formatAddress(memory: Memory, address: Register): string {
  const object = memory.objectNear(address);
  if (!object) return `0x${BigInt.asUintN(memory.pointerSize * 8, BigInt(address)).toString(16)}`;
  const { kind, name, position, size } = object;
  const offset = Number(address) - object.address;
  const start =
    kind === 'string'
      ? JSON.stringify(new TextDecoder().decode(memory.getBytes(position, size - 1)))
      : `&${name || `<${kind} block>`}`;
  return offset === 0 ? start : `${start} ${offset < 0 ? '-' : '+'} ${Math.abs(offset)}`;
}

export function formatArgument(memory: Memory, { type, value }: Argument): string {
  if (typeof value === 'object') return formatBytes(value);
  if (type.kind === 'pointer') return formatAddress(memory, value);
  if (type.kind === 'float' && typeof value === 'bigint') return formatNan(value, type).replace('Nan', 'NaN');
  return Object.is(value, -0) && type.kind === 'float' ? '-0' : String(isScalar(type) ? toValue(value, type) : value);
}

export function formatEvent(event: TraceEvent): string {
  if (event.kind === 'call') return `${event.name} (${event.args.join(', ')})`;
  const access = `volatile ${event.kind === 'volatile-read' ? 'read' : 'write'} of ${event.size} at ${event.address}`;
  return event.value === undefined ? access : `${access}: ${event.value}`;
}

export class Tracer implements Monitor {
  readonly events: TraceEvent[] = [];
  private memory!: Memory;

  attach(memory: Memory): void {
    this.memory = memory;
  }

  libraryCall(name: string, args: readonly Argument[]): void {
    this.events.push({ kind: 'call', name, args: args.map((argument) => formatArgument(this.memory, argument)) });
  }

  volatile(address: Register, size: number, isWrite: boolean, value: Argument | undefined): void {
    this.events.push({
      kind: isWrite ? 'volatile-write' : 'volatile-read',
      address: formatAddress(this.memory, address),
      size,
      value: value && formatArgument(this.memory, value),
    });
  }
}
