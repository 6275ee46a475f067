/** All of a run that the correctness rule speaks of. */
import type { Ending } from '../../exec/execute.ts';
import type { MemoryObject } from '../../exec/memory.ts';
import type { Argument } from '../../exec/registers.ts';
import type { Mask } from '../../exec/shadow.ts';
import type { Input } from './inputs.ts';

/** Globals and buffers are followed in pieces of this many bytes, so that a large one costs only what is touched. */
export const CHUNK_SIZE = 64;

/** The marks of a byte. */
export const WRITTEN = 1;
/** In a run of bit-fields, one of which was stored. */
export const WRITABLE = 2;

export interface Place {
  readonly object: MemoryObject;
  readonly offset: number;
}

export interface Chunk {
  readonly object: MemoryObject;
  readonly offset: number;
  /** What it held when the run began. */
  readonly initial: Uint8Array;
  readonly marks: Uint8Array;
}

/**
 * A pointer into a local or a heap block. Those lie at other addresses in each run, so two such pointers are equal
 * when they have the same offset into objects of equal contents.
 */
export type LoosePointer = Place;

export interface Contents {
  readonly bytes: Uint8Array;
  /** The bits that may hold anything, if there are any. */
  readonly open: Uint8Array | undefined;
  /** By offset, the words that look like loose pointers. */
  readonly pointers: ReadonlyMap<number, LoosePointer> | undefined;
}

export interface Passed extends Argument {
  readonly pointer: LoosePointer | undefined;
  /** Of an aggregate. */
  readonly contents: Contents | undefined;
}

/** An external call, a volatile access, or the end of the run. */
export interface Event {
  readonly kind: 'call' | 'volatile read' | 'volatile write' | 'end';
  /** The callee; for a volatile access, its size. */
  readonly name: string;
  /** For a volatile access, the address and the value; at the end, the result. */
  readonly args: readonly Passed[];
  /** By position, the chunks that may have changed since an earlier event showed them. */
  readonly changed: ReadonlyMap<number, Contents>;
  /** The live locals and heap blocks that can be reached from the arguments, the changed chunks and recent calls. */
  readonly reached: ReadonlyMap<MemoryObject, Contents & { readonly route: Route | undefined }>;
  /** What a scripted call returned. */
  result?: Argument;
}

/** The way to an object, in any run: from an argument of the event or from a chunk, and then through stored pointers. */
export type Route =
  { readonly argument: number } | { readonly position: number } | { readonly from: Route; readonly offset: number };

/** A byte whose lowest bit an external call flips: in a global or buffer, or where an earlier argument points. */
export type Flip = Place | { readonly event: number; readonly argument: number };

/** The bits of an object that an external call clears. */
export interface Initialization {
  readonly route: Route;
  readonly bits: Uint8Array;
}

export type ScriptedWrite = Flip | Initialization;

export interface Recording {
  readonly input: Input;
  readonly ending: Ending;
  readonly statements: number;
  readonly calls: number;
  readonly events: readonly Event[];
  readonly output: string;
  /** By position. */
  readonly chunks: ReadonlyMap<number, Chunk>;
  /** The offsets between which each global and buffer was accessed. */
  readonly extents: ReadonlyMap<MemoryObject, { readonly low: number; readonly high: number }>;
  /** For each global, buffer and heap block, how many events came before the last sign that it was alive. */
  readonly lastUses: ReadonlyMap<MemoryObject, number>;
  /** For each call of an unknown function, by event. */
  readonly script: ReadonlyMap<number, readonly ScriptedWrite[]>;
  /** The bits of a scalar result that may hold anything. */
  readonly openResult: Mask;
  /** The run might have gone another way if the bits that the IR leaves open had been others. */
  readonly usedOpenBits: boolean;
  readonly hadOpenBits: boolean;
}
