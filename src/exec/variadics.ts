/**
 * The further arguments of variadic calls. They lie in memory as the ABI passes them on the stack, and `va_start` says
 * that the registers are used up, so the code into which GCC lowers `va_arg` finds them with no save area. `.VA_ARG` and
 * `vprintf` move the same pointer, but take the typed argument that lies there, so that they can tell a wrong or missing one.
 */
import { type Abi, alignmentOf, pointerTo, vaListType } from '../ir/abi.ts';
import { writeBits } from '../ir/image.ts';
import { toBits } from '../ir/operators.ts';
import { roundUp } from '../ir/record-layout.ts';
import type { Type } from '../ir/types.ts';
import type { Memory, MemoryObject } from './memory.ts';
import type { Argument, Register } from './registers.ts';

/** The further arguments of one call. */
export interface ArgumentArea {
  readonly object: MemoryObject;
  readonly args: readonly Argument[];
  /** Where a `va_list` points before each argument, and after the last. */
  readonly offsets: readonly number[];
  /** The argument after the one last taken. An empty struct shares its offset with the next, and only this tells them apart. */
  next: number;
}

/** x86-64's `gp_offset` and `fp_offset` when no register is left. On AArch64 zeros say so. */
const REGISTERS_USED_UP = [48, 176];
const MAX_STACK_ALIGN = 16;
const MAX_BY_VALUE = 16;

export class Variadics {
  private readonly areas = new WeakMap<MemoryObject, ArgumentArea>();
  /** Where a `va_list` keeps its pointer. */
  private readonly pointerOffset: number;

  constructor(
    private readonly memory: Memory,
    private readonly abi: Abi,
    /** Makes a local of the current call. */
    private readonly push: (size: number, align: number) => MemoryObject,
  ) {
    this.pointerOffset = this.abi.name === 'x86-64' ? 8 : 0;
  }

  /** Puts the arguments into a local of the current call. */
  receive(args: readonly Argument[]): ArgumentArea {
    const { abi, memory } = this;
    const word = memory.pointerSize;
    const offsets = [0];
    let end = 0;
    const slots = args.map((argument) => {
      const byReference = passesByReference(argument.type, abi);
      const bytes = byReference ? this.referenceTo(argument) : this.bytesOf(argument);
      const start = roundUp(end, byReference ? word : slotAlignment(argument.type, abi));
      end = start + roundUp(bytes.length, word);
      offsets.push(end);
      const isRightJustified = abi.byteOrder === 'big' && bytes.length < word;
      return { bytes, offset: isRightJustified ? end - bytes.length : start };
    });
    const object = this.push(end, MAX_STACK_ALIGN);
    for (const { bytes, offset } of slots) memory.setBytes(object.position + offset, bytes);
    const area = { object, args, offsets, next: 0 };
    this.areas.set(object, area);
    return area;
  }

  start(list: Register, area: ArgumentArea): void {
    const { memory } = this;
    const { size } = vaListType(this.abi);
    const position = memory.write(list, size);
    memory.fill(position, size, 0);
    if (this.abi.name === 'x86-64')
      for (const [index, offset] of REGISTERS_USED_UP.entries())
        memory.view.setInt32(position + 4 * index, offset, this.abi.byteOrder === 'little');
    memory.setPointer(position + this.pointerOffset, area.object.address);
    area.next = 0;
  }

  /** Moves a `va_list` past its next argument. `wanted` is void when the type is not known. */
  take(list: Register, wanted: Type): Argument | undefined {
    const { memory } = this;
    const { size } = vaListType(this.abi);
    const pointer = memory.getPointer(memory.read(list, size) + this.pointerOffset);
    const object = memory.objectNear(pointer);
    const area = object?.live ? this.areas.get(object) : undefined;
    if (!area) return undefined;
    const { args, offsets } = area;
    const offset = Number(pointer) - area.object.address;
    let index = offsets[area.next] === offset ? area.next : offsets.indexOf(offset);
    while (wanted.size > 0 && args[index]?.type.size === 0) index++;
    if (!args[index]) return undefined;
    area.next = index + 1;
    memory.setPointer(memory.write(list, size) + this.pointerOffset, area.object.address + offsets[area.next]);
    return args[index];
  }

  private bytesOf({ type, value }: Argument): Uint8Array {
    if (typeof value === 'object') return value;
    const bytes = new Uint8Array(type.size);
    const bits = type.kind === 'float' ? toBits(value, type) : BigInt(value);
    writeBits(bytes, 0, type.size * 8, bits, this.abi.byteOrder);
    return bytes;
  }

  private referenceTo(argument: Argument): Uint8Array {
    const copy = this.push(argument.type.size, alignmentOf(argument.type, this.abi));
    this.memory.setBytes(copy.position, this.bytesOf(argument));
    return this.bytesOf({ type: pointerTo(argument.type, this.abi), value: copy.address });
  }
}

function slotAlignment(type: Type, abi: Abi): number {
  const word = abi.pointerBits / 8;
  const align = alignmentOf(type, abi);
  if (abi.name === 'x86-64') return Math.max(align, word);
  if (align < MAX_STACK_ALIGN) return word;
  if (type.kind === 'opaque' && type.spelling.startsWith('vector')) return MAX_STACK_ALIGN;
  return abi.name === 'i686' || (abi.name === 'powerpc64' && type.kind !== 'record') ? word : MAX_STACK_ALIGN;
}

function passesByReference(type: Type, abi: Abi): boolean {
  if (type.size <= MAX_BY_VALUE) return false;
  return abi.name === 'riscv64' || (abi.name === 'aarch64' && !isFewFloats(type));
}

/** AArch64 passes up to four floats of one type by value, whatever their size. */
function isFewFloats(type: Type): boolean {
  const [leaf, ...others] = leavesOf(type);
  const isFloat = leaf !== undefined && (leaf.kind === 'float' || leaf.kind === 'opaque');
  return isFloat && others.every((other) => other === leaf) && type.size <= 4 * leaf.size;
}

function leavesOf(type: Type): Type[] {
  if (type.kind === 'array') return leavesOf(type.element);
  return type.kind === 'record' ? type.fields.flatMap((field) => leavesOf(field.type)) : [type];
}
