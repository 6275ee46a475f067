/** The objects that the library keeps for itself. */
import type { Machine } from '../machine.ts';
import type { MemoryObject } from '../memory.ts';
import type { Register } from '../registers.ts';

/** Made on first use. */
export function libraryObject(
  { memory, process }: Machine,
  name: string,
  size: number,
  initialize?: (object: MemoryObject) => void,
): Register {
  let object = process.objects.get(name);
  if (!object) {
    object = memory.allocate('heap', name, size, 16);
    process.heap.add(object);
    process.objects.set(name, object);
    initialize?.(object);
  }
  return object.address;
}

export const ERRORS = { ENOMEM: 12, EINVAL: 22, EDOM: 33, ERANGE: 34 } as const;

export const errnoAddress = (machine: Machine): Register => libraryObject(machine, 'errno', 4);

export function setErrno(machine: Machine, error: keyof typeof ERRORS): void {
  const { memory, module } = machine;
  const position = memory.write(errnoAddress(machine), 4);
  memory.view.setInt32(position, ERRORS[error], module.abi.byteOrder === 'little');
}
