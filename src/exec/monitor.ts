import type { Builtin } from '../ir/builtin-types.ts';
import type { Block, IrFunction } from '../ir/module.ts';
import type { Type } from '../ir/types.ts';
import type { Memory, MemoryWatcher } from './memory.ts';
import type { Argument, Datum, Register } from './registers.ts';

/**
 * Watches a run. Code is compiled only for the members that are present, so the others cost nothing.
 * A position is a place in the interpreter's storage, where objects lie side by side as they would in a process.
 */
export interface Monitor extends MemoryWatcher {
  /** The memory that the other members speak of has been made. */
  attach?(memory: Memory): void;
  /** A block starts. */
  enter?(fn: IrFunction, block: Block): void;
  /** A call made in the block has returned. */
  resume?(fn: IrFunction, block: Block): void;
  /** The position is undefined for an address in no object. */
  prefetch?(position: number | undefined): void;
  /** The access just reported stores a bit-field, which entitles the program to rewrite these bytes. */
  bitFieldRun?(position: number, size: number): void;
  /** An aggregate has no `value`. */
  volatile?(address: Register, size: number, isWrite: boolean, value: Argument | undefined): void;
  /** A function of the C library with an effect outside the program is about to be called. */
  libraryCall?(name: string, args: readonly Argument[]): void;
  /** Stands in for every function that neither the module nor the C library has, and for barriers and foreign statements. */
  unknownCall?(name: string, args: readonly Argument[], result: Type, builtin?: Builtin): Datum;
}

const MEMBERS = [
  'attach',
  'enter',
  'resume',
  'access',
  'prefetch',
  'bitFieldRun',
  'volatile',
  'libraryCall',
  'unknownCall',
] as const satisfies readonly (keyof Monitor)[];

/** Tells each monitor in turn. The last one that stands in for unknown functions gives their results. */
export function combineMonitors(monitors: readonly Monitor[]): Monitor {
  if (monitors.length === 1) return monitors[0];
  const combined: Record<string, unknown> = {};
  for (const member of MEMBERS) {
    const handlers = monitors.flatMap((monitor) => monitor[member]?.bind(monitor) ?? []) as ((
      ...args: unknown[]
    ) => unknown)[];
    if (handlers.length === 1) combined[member] = handlers[0];
    else if (handlers.length > 1)
      combined[member] = (...args: unknown[]) => handlers.map((handler) => handler(...args)).at(-1);
  }
  return combined;
}
