/** GCC's builtins and internal functions that the C library proper does not have. */
import { sizeType, vaListType } from '../../ir/abi.ts';
import { OPERATORS } from '../../ir/operators.ts';
import { INT32, intType, type ScalarType, type Type } from '../../ir/types.ts';
import type { Machine } from '../machine.ts';
import { type Argument, coerce, type Datum, type Register, toRegister, toSize } from '../registers.ts';
import { Stop } from '../stop.ts';
import type { Definitions } from './entry.ts';

function count(operator: 'popcount' | 'clz' | 'ctz', value: Register, bits: number): number {
  const type: ScalarType = intType(bits, false);
  const signature = { result: INT32, operands: [type], wrapv: false };
  return Number(OPERATORS[operator].evaluate([BigInt.asUintN(bits, BigInt(value))], signature));
}

const BIT_FUNCTIONS: Record<string, (value: Register, bits: number) => number> = {
  popcount: (value, bits) => count('popcount', value, bits),
  clz: (value, bits) => count('clz', value, bits),
  ctz: (value, bits) => count('ctz', value, bits),
  parity: (value, bits) => count('popcount', value, bits) & 1,
  ffs: (value, bits) => (value === 0 ? 0 : count('ctz', value, bits) + 1),
  clrsb: (value, bits) => count('clz', value < 0 ? ~BigInt(value) : value, bits) - 1,
};

function inEachWidth([name, compute]: [string, (typeof BIT_FUNCTIONS)[string]]): [string, Definitions[string]][] {
  return [
    [`${name}=i:i`, (_, value: Register) => compute(value, 32)],
    [`${name}l=i:l`, ({ module }, value: Register) => compute(value, module.abi.pointerBits)],
    [`${name}ll=i:q`, (_, value: Register) => compute(value, 64)],
  ];
}

/** A builtin without a prototype may be called with any arguments. */
function argumentAt(args: readonly Argument[], at: number): Argument {
  if (at >= args.length) throw new Stop('undefined', `a builtin is called without its argument ${at + 1}`);
  return args[at];
}

function addressAt(args: readonly Argument[], at: number): Register {
  const { value } = argumentAt(args, at);
  if (typeof value === 'object') throw new Stop('undefined', `a builtin needs an address as argument ${at + 1}`);
  return value;
}

function firstArgument(_: Machine, args: readonly Argument[], result: Type): Datum {
  const { value, type } = argumentAt(args, 0);
  return result.kind === 'void' ? 0 : coerce(value, type, result);
}

export const BUILTINS: Definitions = {
  ...Object.fromEntries(Object.entries(BIT_FUNCTIONS).flatMap(inEachWidth)),
  'expect,expect_with_probability,assume_aligned,.OPAQUE': firstArgument,
  'constant_p=i:.': () => 0,
  'object_size,dynamic_object_size=z:ki': ({ module }, _: Register, kind: number) =>
    toRegister(kind & 2 ? 0 : -1, sizeType(module.abi)),
  '.BARRIER,ia32_sfence,ia32_mfence,ia32_lfence,va_end,prefetch=v:.': () => 0,

  'alloca=p:z': (machine, size: Register) => machine.pushUninitialized('', toSize(size), 16).address,
  'alloca_with_align,alloca_with_align_and_max=p:zz': (machine, size: Register, bits: number) =>
    machine.pushUninitialized('', toSize(size), bits / 8).address,
  'stack_save=p:': ({ stack }) => stack.length + 1,
  'stack_restore=v:p': (machine, saved: Register) => {
    if (saved < 1) throw new Stop('undefined', 'stack_restore of a pointer that stack_save did not return');
    machine.popLocals(Number(saved) - 1);
    return 0;
  },

  // The source is passed as C passes a `va_list`: by address where it is an array, and else by value.
  va_copy: ({ memory, module }, args: readonly Argument[]) => {
    const list = addressAt(args, 0);
    const source = argumentAt(args, 1);
    const { kind, size } = vaListType(module.abi);
    if (kind === 'array') memory.move(memory.write(list, size), memory.read(addressAt(args, 1), size), size);
    else if (typeof source.value === 'object') memory.setBytes(memory.write(list, source.value.length), source.value);
    else memory.setPointer(memory.write(list, source.type.size), source.value);
    return 0;
  },
  '.VA_ARG': (machine, args: readonly Argument[], result: Type) => {
    const argument = machine.variadics.take(addressAt(args, 0), result);
    if (!argument) throw new Stop('undefined', 'va_arg finds no further argument');
    return result.kind === 'void' ? 0 : coerce(argument.value, argument.type, result);
  },
};
