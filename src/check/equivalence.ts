import { OptcError } from '../ir/errors.ts';
import type { Module } from '../ir/module.ts';
import { refuseMistypedKeys } from '../ir/option-keys.ts';
import { type Refutation, TEST_KEYS, Tester, type TestOptions } from './execution/index.ts';
import { symbolDifferences } from './symbols.ts';
import { changesToCheck } from './versions.ts';

export interface Comparison {
  /** Inputs, over all the changed functions. */
  readonly tried: number;
  readonly compared: number;
  /** The first function or global that was refuted. */
  readonly refuted?: { readonly function: string; readonly refutation: Refutation };
}

/** Compares the symbols of two modules, and tests each changed function by execution. */
export function compareModules(
  before: Module,
  after: Module,
  options?: TestOptions,
  tester = new Tester(before),
): Comparison {
  let [tried, compared] = [0, 0];
  const [symbol] = symbolDifferences(before, after);
  if (symbol) return { tried, compared, refuted: { function: symbol.name, refutation: symbol.refutation } };
  for (const change of changesToCheck(before, after)) {
    const { refutation, ...result } = tester.test(change.before, change.after, options);
    tried += result.tried;
    compared += result.compared;
    if (refutation) return { tried, compared, refuted: { function: change.before.fn.name, refutation } };
  }
  return { tried, compared };
}

/** Lines that show a refutation, indented to stand under a heading. */
export function formatRefutation({ difference, witness }: Refutation): string {
  if (!witness) return `  ${difference}`;
  const { input, before, after } = witness;
  const [call, ...rest] = input;
  const lines = [
    difference,
    `input:  ${call}`,
    ...rest.map((line) => `        ${line}`),
    `before: ${before}`,
    `after:  ${after}`,
  ];
  return lines.map((line) => `  ${line}`).join('\n');
}

/** A check of a transformation has failed. */
export class EquivalenceError extends OptcError {
  override name = 'EquivalenceError';
}

/** Throws when `after` is shown not to be a correct version of `before`, or when no input could show anything. */
export function assertEquivalent(before: Module, after: Module, options: TestOptions = {}): Comparison {
  refuseMistypedKeys(options, TEST_KEYS);
  const comparison = compareModules(before, after, options);
  const { refuted } = comparison;
  if (refuted) throw new EquivalenceError(`'${refuted.function}' is refuted:\n${formatRefutation(refuted.refutation)}`);
  if (comparison.tried > 0 && comparison.compared === 0)
    throw new EquivalenceError(`the original is undefined or does not end on each of ${comparison.tried} inputs`);
  return comparison;
}
