/** The `--param` names that GCC uses for the memory system. They override a target's own figures. */

import { UsageError } from '../ir/errors.ts';
import { isPowerOfTwo } from '../ir/integers.ts';
import type { MemorySystem, Target } from './target.ts';

export interface TargetParam {
  readonly name: string;
  readonly field: Exclude<keyof MemorySystem, 'prefetchesStreams'>;
  readonly summary: string;
  readonly min: number;
  readonly max: number;
}

export const TARGET_PARAMS: readonly TargetParam[] = [
  { name: 'l1-cache-line-size', field: 'lineSize', summary: 'bytes in a cache line', min: 1, max: 2 ** 16 },
  { name: 'l1-cache-size', field: 'l1Size', summary: 'KiB in the first-level cache', min: 1, max: 2 ** 16 },
  { name: 'l2-cache-size', field: 'l2Size', summary: 'KiB in the second-level cache', min: 1, max: 2 ** 20 },
  {
    name: 'prefetch-latency',
    field: 'prefetchLatency',
    summary: 'cycles from a prefetch to its data',
    min: 0,
    max: 2 ** 20,
  },
  {
    name: 'simultaneous-prefetches',
    field: 'prefetchSlots',
    summary: 'prefetches that can be under way at once',
    min: 0,
    max: 2 ** 16,
  },
];

/** What a value of the parameter must be, when this one is not; undefined when it will do. */
export function unmetRequirement({ field, min, max }: TargetParam, value: number): string | undefined {
  if (!Number.isInteger(value) || value < min || value > max) return `a whole number from ${min} to ${max}`;
  return field === 'lineSize' && !isPowerOfTwo(BigInt(value)) ? 'a power of two' : undefined;
}

/** The target with those of `params` applied that are in `TARGET_PARAMS`. The others belong to passes. */
export function withParams(target: Target, params: Readonly<Record<string, number | boolean | string>>): Target {
  let { memory } = target;
  for (const param of TARGET_PARAMS) {
    if (!Object.hasOwn(params, param.name)) continue;
    const given = params[param.name];
    const value = /^\d+$/.test(String(given)) ? Number(given) : Number.NaN;
    const requirement = unmetRequirement(param, value);
    if (requirement) throw new UsageError(`parameter '${param.name}' must be ${requirement}, not '${given}'`);
    memory = { ...memory, [param.field]: value };
  }
  return memory === target.memory ? target : { ...target, memory };
}
