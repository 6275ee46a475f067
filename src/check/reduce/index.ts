/**
 * Shrinks a module while it stays valid and still fails. Each kind of cut is tried on all its sites at once, then on
 * halves of them and so on down to single ones, and the kinds repeat until none helps. Every cut removes something, so
 * this ends.
 */
import { countStatements, type Module } from '../../ir/module.ts';
import { verify } from '../../ir/verify.ts';
import type { Cut } from './cut.ts';
import { BODY_CUTS } from './instructions.ts';
import { dropBodies, dropInitializers, dropParameters, dropUnused } from './symbols.ts';

export interface ReduceOptions {
  /** Once this says so, the smallest module so far is the result. */
  readonly shouldStop?: () => boolean;
  readonly onProgress?: (smaller: Module) => void;
}

const CUTS: readonly Cut[] = [dropBodies, dropUnused, ...BODY_CUTS, dropParameters, dropInitializers];

export function sizeOf({ functions }: Module): number {
  return functions.reduce((sum, fn) => sum + countStatements(fn), 0);
}

export function reduce(
  module: Module,
  stillFails: (candidate: Module) => boolean,
  options: ReduceOptions = {},
): Module {
  const search = candidates(module, options);
  let step = search.next();
  while (!step.done) step = search.next(stillFails(step.value));
  return step.value;
}

export async function reduceAsync(
  module: Module,
  stillFails: (candidate: Module) => Promise<boolean>,
  options: ReduceOptions = {},
): Promise<Module> {
  const search = candidates(module, options);
  let step = search.next();
  while (!step.done) step = search.next(await stillFails(step.value));
  return step.value;
}

/** Yields valid candidates, is told whether each still fails, and returns the last that did. */
function* candidates(module: Module, { shouldStop, onProgress }: ReduceOptions): Generator<Module, Module, boolean> {
  let best = module;
  for (let previous: Module | undefined; previous !== best; ) {
    previous = best;
    for (const cut of CUTS) {
      let sites = cut(best);
      for (let size = sites.count; size >= 1; size = size === 1 ? 0 : Math.ceil(size / 2)) {
        // Going backwards meets uses before their definitions, and keeps the numbers of the sites yet to be tried.
        for (let end = sites.count; end > 0; end = Math.min(end - size, sites.count)) {
          if (shouldStop?.()) return best;
          const candidate = sites.cut(Math.max(0, end - size), end);
          if (verify(candidate).length > 0 || !(yield candidate)) continue;
          best = candidate;
          sites = cut(best);
          onProgress?.(best);
        }
      }
    }
  }
  return best;
}
