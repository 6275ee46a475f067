import { pointerTo } from '../../ir/abi.ts';
import { writeBits } from '../../ir/image.ts';
import { INT32, INT64, type IntType, intType, type Type, VOID } from '../../ir/types.ts';
import type { Machine } from '../machine.ts';
import type { MemoryObject } from '../memory.ts';
import { type Argument, type Datum, type Register, toSize } from '../registers.ts';
import { Exit, Stop } from '../stop.ts';
import { WIDE } from '../wide.ts';
import type { Definitions } from './entry.ts';
import { ERRORS, errnoAddress, setErrno } from './errors.ts';
import { NUMBERS } from './numbers.ts';
import { readString } from './text.ts';

/** No system could meet a larger request, so it fails as it would there. A smaller one may meet the memory limit. */
const MAX_REQUEST = 2 ** 47;
/** A check gives `malloc` huge sizes, and can afford to leave open only the start of each block. */
const MAX_OPEN = 2 ** 16;

export function allocate(machine: Machine, size: number, align = 16, isCleared = false): Register {
  const { memory, process } = machine;
  if (size > MAX_REQUEST) {
    setErrno(machine, 'ENOMEM');
    return 0;
  }
  const block = memory.allocate('heap', '', size, align);
  if (!isCleared) memory.leaveOpen(block.position, Math.min(size, MAX_OPEN));
  process.heap.add(block);
  return block.address;
}

function blockAt({ memory }: Machine, address: Register): MemoryObject {
  const block = memory.objectNear(address);
  if (block?.kind !== 'heap' || block.address !== address)
    throw new Stop('undefined', 'free of a pointer that malloc did not return');
  if (!block.live) throw new Stop('undefined', 'free of a block that is already free');
  return block;
}

/** A function that is checked alone gets buffers that no `malloc` returned, and its caller's might have been. */
function isCallersBlock({ memory, monitor }: Machine, address: Register): boolean {
  return monitor.unknownCall !== undefined && memory.objectNear(address)?.kind === 'global';
}

function standIn({ module, monitor }: Machine, name: string, values: readonly Register[]): Register {
  const type = pointerTo(VOID, module.abi);
  return monitor.unknownCall?.(
    name,
    values.map((value) => ({ type, value })),
    type,
  ) as Register;
}

export function free(machine: Machine, address: Register): Register {
  if (address === 0) return 0;
  if (isCallersBlock(machine, address)) return standIn(machine, 'free', [address]);
  const block = blockAt(machine, address);
  machine.process.heap.delete(block);
  machine.memory.release(block);
  return 0;
}

function reallocate(machine: Machine, address: Register, request: Register): Register {
  const size = toSize(request);
  if (address === 0) return allocate(machine, size);
  if (isCallersBlock(machine, address)) return standIn(machine, 'realloc', [address, request]);
  const old = blockAt(machine, address);
  if (size === 0) return free(machine, address);
  const moved = allocate(machine, size);
  if (moved === 0) return 0;
  const kept = Math.min(size, old.size);
  machine.memory.move(machine.memory.write(moved, kept), old.position, kept);
  free(machine, address);
  return moved;
}

function comparator({ linker, statics, module }: Machine, address: Register): (a: Register, b: Register) => number {
  const pointer = pointerTo(VOID, module.abi);
  const shape = { args: [pointer, pointer], result: INT32, deep: false };
  return linker.link(statics.functionAt(address), shape) as (a: Register, b: Register) => number;
}

/** Compares the same pairs in the same order as glibc's merge sort, which shows when a comparison is inconsistent. */
function mergeSort(items: readonly number[], order: (a: number, b: number) => number): readonly number[] {
  if (items.length < 2) return items;
  const half = items.length >> 1;
  const [left, right] = [mergeSort(items.slice(0, half), order), mergeSort(items.slice(half), order)];
  const merged: number[] = [];
  let [l, r] = [0, 0];
  while (l < left.length && r < right.length) merged.push(order(left[l], right[r]) <= 0 ? left[l++] : right[r++]);
  return merged.concat(left.slice(l), right.slice(r));
}

function sort(machine: Machine, base: Register, length: Register, width: Register, compare: Register): number {
  const { memory } = machine;
  const [count, size] = [toSize(length), toSize(width)];
  if (count < 2 || size === 0) return 0;
  const start = memory.write(base, count * size, true);
  const order = comparator(machine, compare);
  const offsets = Array.from({ length: count }, (_, index) => index * size);
  const sorted = mergeSort(offsets, (a, b) => order(WIDE.add(base, a), WIDE.add(base, b)));
  const elements = sorted.map((offset) => memory.getBytes(start + offset, size));
  for (const [index, element] of elements.entries()) memory.setBytes(start + index * size, element);
  return 0;
}

function search(machine: Machine, key: Register, base: Register, count: Register, size: Register, compare: Register) {
  const order = comparator(machine, compare);
  for (let [low, high] = [0, toSize(count)]; low < high; ) {
    const middle = Math.floor((low + high) / 2);
    const element = WIDE.add(base, WIDE.mul(middle, size));
    const side = order(key, element);
    if (side === 0) return element;
    if (side < 0) high = middle;
    else low = middle + 1;
  }
  return 0;
}

/** The additive generator that `rand` is under glibc, so that programs print what they print natively. */
function seedRandom(seed: number): number[] {
  const state = [seed || 1];
  while (state.length < 31) state.push((((16807 * state[state.length - 1]) % 0x7fffffff) + 0x7fffffff) % 0x7fffffff);
  state.push(...state.splice(0, 3));
  for (let count = 0; count < 310; count++) nextRandom(state);
  return state;
}

function nextRandom(state: number[]): number {
  const next = (state[0] + state[28]) | 0;
  state.shift();
  state.push(next);
  return next >>> 1;
}

const long = ({ module }: Machine): IntType => intType(module.abi.pointerBits, true);

function absolute(value: Register, type: IntType): Register {
  if (BigInt(value) === type.min) throw new Stop('undefined', 'signed overflow');
  return value < 0 ? -value : value;
}

/** The result is a record of the quotient and the remainder. */
function divide({ module }: Machine, args: readonly Argument[], result: Type): Datum {
  const [dividend, divisor] = args.map(({ value }) => BigInt(value as Register));
  const { bits, min } = args[0].type as IntType;
  if (divisor === 0n) throw new Stop('undefined', 'division by zero');
  if (dividend === min && divisor === -1n) throw new Stop('undefined', 'signed overflow');
  if (result.kind !== 'record') return 0;
  const bytes = new Uint8Array(result.size);
  writeBits(bytes, 0, bits, dividend / divisor, module.abi.byteOrder);
  writeBits(bytes, bits, bits, dividend % divisor, module.abi.byteOrder);
  return bytes;
}

export const STDLIB: Definitions = {
  'malloc=p:z': (machine, size: Register) => allocate(machine, toSize(size)),
  'calloc=p:zz': (machine, count: Register, size: Register) =>
    allocate(machine, toSize(count) * toSize(size) || 0, 16, true),
  'aligned_alloc,memalign=p:zz': (machine, align: number, size: Register) => allocate(machine, toSize(size), align),
  'posix_memalign=i:pzz': (machine, result: Register, align: number, size: Register) => {
    const { EINVAL, ENOMEM } = ERRORS;
    if (!Number.isInteger(Math.log2(Number(align))) || align < machine.memory.pointerSize) return EINVAL;
    const block = allocate(machine, toSize(size), align);
    if (block === 0) return ENOMEM;
    machine.memory.setPointer(machine.memory.write(result, machine.memory.pointerSize), block);
    return 0;
  },
  'realloc=p:pz': reallocate,
  'free=v:p': free,

  'qsort=v:pzzp': sort,
  'bsearch=p:kkzzp': search,
  'abs=i:i': (_, value: Register) => absolute(value, INT32),
  'labs=l:l': (machine, value: Register) => absolute(value, long(machine)),
  'llabs,imaxabs=q:q': (_, value: Register) => absolute(value, INT64),

  'div,ldiv,lldiv,imaxdiv': divide,
  ...NUMBERS,

  'srand,srandom=v:u': ({ process }, seed: number) => {
    process.random = seedRandom(seed);
    return 0;
  },
  'rand,random=i:': ({ process }) => {
    process.random ??= seedRandom(1);
    return nextRandom(process.random);
  },
  'getenv=c:s': () => 0,
  '__errno_location=p:': errnoAddress,
  'longjmp,_longjmp,siglongjmp,__longjmp_chk=v:pi': (machine, buffer: Register, value: number) =>
    machine.longJump(buffer, value),
};

/** Calls a function that takes and returns nothing. */
export function callHandler({ linker }: Machine, name: string): void {
  linker.link(name, { args: [], result: VOID, deep: false })();
}

export const CONTROL: Definitions = {
  'atexit=i:p': ({ process }, handler: Register) => {
    process.exitHandlers.push(handler);
    return 0;
  },
  'exit=v:i': (_, status: number) => {
    throw new Exit(status, true);
  },
  '_exit,_Exit=v:i': (_, status: number) => {
    throw new Exit(status, false);
  },
  'abort,trap=v:': () => {
    throw new Exit(undefined, false);
  },
  '__assert_fail=v:ssus': ({ memory, process }, claim: Register, file: Register, line: number) => {
    process.write('stderr', `${readString(memory, file)}:${line}: Assertion \`${readString(memory, claim)}' failed.\n`);
    throw new Exit(undefined, false);
  },
};
