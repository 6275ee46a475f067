/**
 * Generates well-typed programs in SSA form. A program is a list of steps, each a shape with its own seed, so
 * fast-check shrinks it by dropping steps.
 */

import fc from 'fast-check';
import { type Abi, DEFAULT_ABI } from '../../ir/abi.ts';
import { UsageError } from '../../ir/errors.ts';
import type { Module } from '../../ir/module.ts';
import { refuseMistypedKeys } from '../../ir/option-keys.ts';
import { DOUBLE, INT32, UINT8, UINT32 } from '../../ir/types.ts';
import { hash, Random } from '../random.ts';
import { affineLoops, indirectLoops } from './shapes/arrays.ts';
import { calls, helpers } from './shapes/calls.ts';
import { assumptions, branches, invariants, irreducible, loops, switches, switchTables } from './shapes/control.ts';
import { foreignStatements } from './shapes/foreign.ts';
import { byteSwaps, choices, copiesBack, equalityChains, neighbourTests, reloads, shortLoops } from './shapes/joins.ts';
import {
  aggregates,
  bitFields,
  blockOperations,
  fields,
  memory,
  pointers,
  storeRuns,
  volatiles,
} from './shapes/memory.ts';
import { addresses, allocations, constantData, overlays } from './shapes/objects.ts';
import { opaqueValues, uninitialized } from './shapes/opaque.ts';
import { floatTests, quotients, relations } from './shapes/relations.ts';
import { leafCalls, privateStatics } from './shapes/statics.ts';
import { tags } from './shapes/tags.ts';
import { arithmetic, constants, floats, plusMinusMult } from './shapes/values.ts';
import { Unit } from './unit.ts';
import { type Shape, type WeightedShape, Writer } from './writer.ts';

const FEATURES = {
  arithmetic: { weight: 4, write: arithmetic },
  constants: { weight: 1.5, write: constants },
  floats: { weight: 0.7, write: floats },
  plusMinusMult: { weight: 1.5, write: plusMinusMult },
  branches: { weight: 2, write: branches },
  switches: { weight: 1, write: switches },
  switchTables: { weight: 0.7, write: switchTables },
  loops: { weight: 1.5, write: loops },
  invariants: { weight: 1, write: invariants },
  irreducible: { weight: 0.3, write: irreducible },
  memory: { weight: 3, write: memory },
  tags: { weight: 0.6, write: tags },
  pointers: { weight: 1, write: pointers },
  storeRuns: { weight: 1.5, write: storeRuns },
  fields: { weight: 0.7, write: fields },
  bitFields: { weight: 1, write: bitFields },
  aggregates: { weight: 1, write: aggregates },
  blockOperations: { weight: 0.7, write: blockOperations },
  volatiles: { weight: 0.4, write: volatiles },
  affineLoops: { weight: 1, write: affineLoops },
  indirectLoops: { weight: 0.5, write: indirectLoops },
  constantData: { weight: 0.5, write: constantData },
  allocations: { weight: 0.4, write: allocations },
  views: { weight: 0.6, write: overlays },
  addresses: { weight: 0.5, write: addresses },
  assumptions: { weight: 0.5, write: assumptions },
  calls: { weight: 1, write: calls },
  helpers: { weight: 1, write: helpers },
  opaqueValues: { weight: 0.6, write: opaqueValues },
  foreignStatements: { weight: 0.8, write: foreignStatements },
  uninitialized: { weight: 0.3, write: uninitialized },
  relations: { weight: 0.8, write: relations },
  floatTests: { weight: 0.4, write: floatTests },
  quotients: { weight: 0.5, write: quotients },
  choices: { weight: 0.7, write: choices },
  reloads: { weight: 0.7, write: reloads },
  equalityChains: { weight: 0.3, write: equalityChains },
  neighbourTests: { weight: 0.4, write: neighbourTests },
  shortLoops: { weight: 0.6, write: shortLoops },
  copiesBack: { weight: 0.3, write: copiesBack },
  byteSwaps: { weight: 0.15, write: byteSwaps },
  privateStatics: { weight: 0.6, write: privateStatics },
  leafCalls: { weight: 0.5, write: leafCalls },
} satisfies Record<string, WeightedShape>;

export type Feature = keyof typeof FEATURES;
export const FEATURE_NAMES = Object.keys(FEATURES) as Feature[];

export interface GeneratorOptions {
  readonly abi?: Abi;
  /** Replaces the weights of some features. The defaults are near 1 and add up to about 40. */
  readonly features?: Partial<Record<Feature, number>>;
  /**
   * Further shapes, weighed against the features. A bare function weighs 10.
   * @internal
   */
  readonly shapes?: readonly (Shape | WeightedShape)[];
  /** The most steps in a program. A step is about fifteen statements. */
  readonly maxSteps?: number;
}

const GENERATOR_KEYS = ['abi', 'features', 'maxSteps'] as const;

/** All that decides a program. */
export interface ProgramChoices {
  readonly seed: number;
  readonly steps: readonly number[];
}

const DEFAULT_MAX_STEPS = 6;

/** Programs for `fc.property`. The entry is the last function, `test`. */
export function programs(options: GeneratorOptions = {}): fc.Arbitrary<Module> {
  refuseMistypedKeys(options, GENERATOR_KEYS);
  return programChoices(options).map((choices) => buildProgram(choices, options));
}

export function programChoices({ maxSteps = DEFAULT_MAX_STEPS }: GeneratorOptions): fc.Arbitrary<ProgramChoices> {
  const seed = fc.noShrink(fc.noBias(fc.integer()));
  return fc.record({ seed, steps: fc.noBias(fc.array(seed, { minLength: 1, maxLength: maxSteps, size: 'max' })) });
}

/** The program that a seed stands for. */
export function generateProgram(seed: number, options: GeneratorOptions = {}): Module {
  refuseMistypedKeys(options, GENERATOR_KEYS);
  const random = new Random(hash(seed, 1));
  const length = random.integer(1, options.maxSteps ?? DEFAULT_MAX_STEPS);
  return buildProgram({ seed: random.word(), steps: Array.from({ length }, () => random.word()) }, options);
}

export function buildProgram({ seed, steps }: ProgramChoices, options: GeneratorOptions): Module {
  const unit = new Unit(options.abi ?? DEFAULT_ABI, seed);
  const random = new Random(seed);
  const w = new Writer(unit, random, weighShapes(options), random.chance(0.15));
  for (const [index, type] of [INT32, UINT32, w.integerType(), w.integerType()].entries())
    w.parameter('abcd'[index], type);
  if (random.chance(0.3)) w.parameter('x', DOUBLE);
  for (const name of ['p', 'q', 'r'].slice(0, random.integer(1, 3))) {
    const pointee = random.pick([UINT8, UINT8, INT32, w.integerType()]);
    w.parameter(name, unit.pointerTo(pointee), random.chance(0.2));
  }
  for (const step of steps) {
    w.random = new Random(step);
    w.step();
  }
  w.return();
  unit.functions.push(w.finish('test'));
  return unit.finish();
}

function weighShapes({ features = {}, shapes = [] }: GeneratorOptions): WeightedShape[] {
  const weighted = [
    ...FEATURE_NAMES.map((name) => ({ ...FEATURES[name], weight: features[name] ?? FEATURES[name].weight })),
    ...shapes.map((shape) => (typeof shape === 'function' ? { weight: 10, write: shape } : shape)),
  ].filter(({ weight }) => weight > 0);
  if (weighted.length === 0) throw new UsageError('the generator needs a feature with a weight above 0');
  return weighted;
}
