/** Turns a counterexample of the solver into an input for the interpreter. */
import type { MemoryObject } from '../exec/memory.ts';
import { type Argument, type Datum, toRegister, zeroDatum } from '../exec/registers.ts';
import { writeBits } from '../ir/image.ts';
import type { IrFunction } from '../ir/module.ts';
import { fromBits } from '../ir/operators.ts';
import { isScalar, type Type, UINT8 } from '../ir/types.ts';
import { type Buffer, type Input, randomNoise, type Stage } from './execution/inputs.ts';
import type { Counterexample } from './smt/index.ts';

type ModelValue = Counterexample['args'][number];

/** A larger buffer is cut to this, and the input then shows nothing if the rest mattered. */
const MAX_BUFFER = 2 ** 24;

export class ReplayedInput implements Input {
  readonly seed = 0;
  readonly callsWrite = false;
  readonly noise = randomNoise(0);
  readonly args: Argument[];
  readonly buffers = new Map<MemoryObject, Buffer>();
  private readonly objects: MemoryObject[];

  constructor(
    private readonly stage: Stage,
    fn: IrFunction,
    private readonly model: Counterexample,
  ) {
    this.objects = model.buffers.map((size, index) => stage.buffer(index, Math.min(size, MAX_BUFFER)));
    for (const object of this.objects) this.buffers.set(object, { element: UINT8, anchor: 0, restricted: false });
    this.args = fn.type.parameters.map((type, index) => ({ type, value: this.datum(model.args[index], type) }));
  }

  fill(object: MemoryObject, offset: number, bytes: Uint8Array): void {
    for (const { at, size, value } of this.model.memory) {
      if (this.objectOf(at.object) !== object || at.offset >= offset + bytes.length || at.offset + size <= offset)
        continue;
      const piece = new Uint8Array(size);
      writeBits(piece, 0, size * 8, this.bits(value), this.stage.machine.module.abi.byteOrder);
      const skipped = Math.max(0, offset - at.offset);
      bytes.set(piece.subarray(skipped, offset + bytes.length - at.offset), at.offset + skipped - offset);
    }
  }

  result(event: number, type: Type): Datum {
    return this.datum(this.model.results[event] ?? 0n, type);
  }

  private objectOf(name: number | string): MemoryObject | undefined {
    return typeof name === 'number' ? this.objects[name] : this.stage.machine.statics.globalNamed(name);
  }

  private bits(value: ModelValue): bigint {
    return typeof value === 'bigint' ? value : BigInt((this.objectOf(value.object)?.address ?? 0) + value.offset);
  }

  private datum(value: ModelValue, type: Type): Datum {
    if (!isScalar(type)) return zeroDatum(type);
    return toRegister(fromBits(BigInt.asUintN(type.bits, this.bits(value)), type), type);
  }
}
