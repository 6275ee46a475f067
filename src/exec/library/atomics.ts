/** The `__atomic_` and `__sync_` builtins, as a program with one thread sees them. Memory orders make no difference. */
import { intType, isScalar, type Type } from '../../ir/types.ts';
import type { Machine } from '../machine.ts';
import { type Argument, type Register, toRegister, toSize } from '../registers.ts';
import { Stop } from '../stop.ts';
import type { Definitions } from './entry.ts';

/** The widest object that needs no lock. */
const LOCK_FREE_SIZE = 8;

const UPDATES: Record<string, (old: bigint, operand: bigint) => bigint> = {
  add: (old, operand) => old + operand,
  sub: (old, operand) => old - operand,
  and: (old, operand) => old & operand,
  or: (old, operand) => old | operand,
  xor: (old, operand) => old ^ operand,
  nand: (old, operand) => ~(old & operand),
};

/** Reads and writes unsigned numbers of one size. */
interface Cells {
  get(address: Register): bigint;
  set(address: Register, value: Register): void;
}

type Operation = (cells: Cells, ...args: Register[]) => Register | boolean;

function cellsOf({ memory }: Machine, size: number): Cells {
  return {
    get: (address) => memory.getBits(memory.read(address, size), 0, size * 8),
    set: (address, value) => memory.setBits(memory.write(address, size), 0, size * 8, BigInt(value)),
  };
}

/** `count` is the number of arguments that the operation needs. */
function sized(size: number, count: number, operation: Operation): Definitions[string] {
  return (machine, args: readonly Argument[], result: Type) => {
    const registers = args.slice(0, count).map(({ type, value }) => {
      if (!isScalar(type) || type.kind === 'float') throw new Stop('undefined', 'an atomic operation on no integer');
      return value as Register;
    });
    if (registers.length < count) throw new Stop('undefined', 'an atomic operation lacks an argument');
    const value = BigInt(operation(cellsOf(machine, size), ...registers));
    return isScalar(result) ? toRegister(BigInt.asUintN(size * 8, value), result) : 0;
  };
}

function exchange(cells: Cells, object: Register, value: Register): bigint {
  const old = cells.get(object);
  cells.set(object, value);
  return old;
}

function store(cells: Cells, object: Register, value: Register): number {
  cells.set(object, value);
  return 0;
}

/** A weak one never fails without cause. */
function compareExchange(cells: Cells, object: Register, expected: Register, desired: Register): boolean {
  const old = cells.get(object);
  const isExpected = old === cells.get(expected);
  if (isExpected) cells.set(object, desired);
  else cells.set(expected, old);
  return isExpected;
}

function ofSize(size: number): [string, Definitions[string]][] {
  const { max } = intType(size * 8, false);
  const swap = (cells: Cells, object: Register, expected: Register, desired: Register): [bigint, boolean] => {
    const old = cells.get(object);
    const isExpected = old === (BigInt(expected) & max);
    if (isExpected) cells.set(object, desired);
    return [old, isExpected];
  };
  const entries: [names: string, count: number, Operation][] = [
    ['__atomic_load', 1, (cells, object) => cells.get(object)],
    ['__atomic_store', 2, store],
    ['__atomic_exchange,__sync_lock_test_and_set', 2, exchange],
    ['__atomic_compare_exchange', 3, compareExchange],
    ['__sync_lock_release', 1, (cells, object) => store(cells, object, 0)],
    ['__sync_val_compare_and_swap', 3, (cells, object, old, value) => swap(cells, object, old, value)[0]],
    ['__sync_bool_compare_and_swap', 3, (cells, object, old, value) => swap(cells, object, old, value)[1]],
  ];
  for (const [name, update] of Object.entries(UPDATES)) {
    const fetchFirst = (cells: Cells, object: Register, operand: Register): bigint =>
      exchange(cells, object, update(cells.get(object), BigInt(operand)));
    const fetchLast: Operation = (cells, object, operand) =>
      update(fetchFirst(cells, object, operand), BigInt(operand));
    entries.push([`__atomic_fetch_${name},__sync_fetch_and_${name}`, 2, fetchFirst]);
    entries.push([`__atomic_${name}_fetch,__sync_${name}_and_fetch`, 2, fetchLast]);
  }
  return entries.map(([names, count, operation]) => [
    names.replace(/,|$/g, `_${size}$&`),
    sized(size, count, operation),
  ]);
}

/** An operation on an object of any size, whose values are passed by their addresses. */
function anySize(operation: (cells: Cells, ...addresses: Register[]) => Register | boolean): Definitions[string] {
  return (machine, size: Register, ...addresses: Register[]) =>
    Number(operation(cellsOf(machine, toSize(size)), ...addresses));
}

export const ATOMICS: Definitions = {
  ...Object.fromEntries([1, 2, 4, 8, 16].flatMap(ofSize)),
  '__atomic_load=v:zpp': anySize((cells, object, result) => store(cells, result, cells.get(object))),
  '__atomic_store=v:zpp': anySize((cells, object, value) => store(cells, object, cells.get(value))),
  '__atomic_exchange=v:zppp': anySize((cells, object, value, result) =>
    store(cells, result, exchange(cells, object, cells.get(value))),
  ),
  '__atomic_compare_exchange=i:zppp': anySize((cells, object, expected, desired) =>
    compareExchange(cells, object, expected, cells.get(desired)),
  ),
  __atomic_test_and_set: sized(1, 1, (cells, object) => exchange(cells, object, 1) !== 0n),
  __atomic_clear: sized(1, 1, (cells, object) => store(cells, object, 0)),
  '__atomic_is_lock_free,__atomic_always_lock_free=i:z': (_, size: Register) =>
    Number(size > 0 && size <= LOCK_FREE_SIZE && Number.isInteger(Math.log2(Number(size)))),
  '__atomic_thread_fence,__atomic_signal_fence,__atomic_feraiseexcept,__sync_synchronize=v:.': () => 0,
};
