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
