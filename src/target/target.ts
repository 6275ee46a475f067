import { type Abi, findAbi } from '../ir/abi.ts';
import type { BuiltInPipeline } from './pipeline/built-in.ts';
import type { Pipeline } from './pipeline/pipeline.ts';

/** A processor, as the passes see it. Meaning comes from a module's ABI; a target only decides what pays. */
export interface Target {
  readonly name: string;
  readonly description: string;
  readonly abi: Abi;
  /** Bytes in the widest integer load or store. */
  readonly maxStoreSize: number;
  /** A misaligned access costs about as much as an aligned one. */
  readonly unalignedAccess: boolean;
  /** It reverses the bytes of a register in one instruction. */
  readonly byteSwap: boolean;
  readonly nonTemporalStores: boolean;
  readonly memory: MemorySystem;
  /** It issues instructions in program order, so their order matters and `-O3` schedules them. */
  readonly inOrder: boolean;
  /**
   * What the schedulers and the cycle model go by. `pipelineOf` reads a built-in one on first use.
   * @internal
   */
  readonly pipeline: BuiltInPipeline | Pipeline;
}

export interface MemorySystem {
  /** In bytes; a power of two. */
  readonly lineSize: number;
  /** In KiB. */
  readonly l1Size: number;
  readonly l2Size: number;
  /** Cycles from a prefetch to its data. */
  readonly prefetchLatency: number;
  /** How many prefetches can be under way at once. */
  readonly prefetchSlots: number;
  /** The hardware fetches sequential streams by itself. */
  readonly prefetchesStreams: boolean;
}

const MEMORY: MemorySystem = {
  lineSize: 64,
  l1Size: 32,
  l2Size: 512,
  prefetchLatency: 200,
  prefetchSlots: 6,
  prefetchesStreams: true,
};

function builtIn(name: string, description: string, differences: Partial<Target> = {}): Target {
  const abi = findAbi(name) as Abi;
  const common = { maxStoreSize: abi.pointerBits / 8, unalignedAccess: true, byteSwap: true, nonTemporalStores: false };
  return { name, description, abi, ...common, memory: MEMORY, inOrder: false, pipeline: 'vliw4', ...differences };
}

export const DEFAULT_TARGET = builtIn('x86-64', '64-bit, little-endian', {
  nonTemporalStores: true,
  // Measured: a miss in both the cache and the TLB lasts as long as this many of the prefetch pass's estimated cycles.
  memory: { ...MEMORY, prefetchLatency: 1200, prefetchSlots: 192 },
});

export const TARGETS: readonly Target[] = [
  DEFAULT_TARGET,
  builtIn('aarch64', '64-bit, little-endian', { inOrder: true, pipeline: 'dual-issue' }),
  builtIn('riscv64', '64-bit, little-endian, strict alignment', {
    unalignedAccess: false,
    byteSwap: false,
    memory: { ...MEMORY, prefetchesStreams: false },
    inOrder: true,
    pipeline: 'single-issue',
  }),
  builtIn('powerpc64', '64-bit, big-endian', { memory: { ...MEMORY, lineSize: 128 } }),
  builtIn('i686', '32-bit, little-endian', { pipeline: 'dual-issue' }),
  { ...builtIn('x86-64', '64-bit, little-endian, four operations a cycle', { inOrder: true }), name: 'vliw4' },
];

export function findTarget(name: string): Target | undefined {
  return TARGETS.find((target) => target.name === name);
}
