/**
 * Steers a fuzzing campaign toward the programs on which its subjects, a user's passes and rules, fire.
 *
 * A survey tries programs that each favour a few features, and notes where a subject fired. A case then starts from such
 * a find or from a user's seed, and is mutated around the blocks that the subject changed, for as long as it still fires.
 * The survey does not depend on the campaign's seed, so each case still depends on its own number alone.
 */
import { FEATURE_NAMES, type GeneratorOptions } from '../../check/generator/index.ts';
import { type Focus, mutate } from '../../check/mutate.ts';
import { hash, Random } from '../../check/random.ts';
import { mayFault } from '../../ir/effects.ts';
import type { Block, IrFunction, Module } from '../../ir/module.ts';
import type { Statement } from '../../ir/statements.ts';
import { type OptimizeOptions, optimize } from '../optimize.ts';
import { PassError, type PassEvent } from '../pass-manager.ts';
import { firedIn } from './faults.ts';
import { type FuzzCase, fuzzCase } from './fuzz.ts';

/** A program on which a subject fired: the survey's of that number. */
export interface Find {
  readonly subject: string;
  readonly program: number;
}

export interface Steering {
  readonly options: OptimizeOptions;
  readonly generator: GeneratorOptions;
  /** The names of passes, and the counters of rules. */
  readonly subjects: readonly string[];
  readonly finds: readonly Find[];
  readonly seeds: readonly Module[];
}

/** These cases stay as the generator wrote them, since a subject can also be wrong where the survey saw it do nothing. */
const PLAIN_SHARE = 0.25;
const FAVOURED_WEIGHT = 40;
/** In a short program, more inputs reach the place that matters. */
const MAX_STEPS = 3;
const MAX_FRESH_TRIES = 3;
/** The mutations that are tried when a subject can guide them, and that are made when none can. */
const MAX_CLIMB = 60;
const MAX_BLIND = 6;
/** The chance of keeping a mutation that changes nothing for the subject. Too many leave no input defined. */
const SIDESTEP = 0.1;
/** Passes go wrong on the statements that can fault or that touch memory. */
const RISK_SCORE = 4;

interface Firing {
  /** What the subject was given. */
  readonly input: Module;
  readonly focus?: Focus;
  /** The pass with its options. */
  readonly step?: string;
  /** Grows with the statements that it moved, changed or removed. */
  readonly score: number;
}

export class Steerer {
  /** `probing` hears of each program before the pipeline is tried on it. */
  constructor(
    private readonly steering: Steering,
    private readonly probing: (tried: FuzzCase) => void,
  ) {}

  survey(program: number): Find[] {
    const fired = this.probe(this.surveyed(program, program));
    return this.steering.subjects.filter((subject) => fired.has(subject)).map((subject) => ({ subject, program }));
  }

  case(seed: number): FuzzCase {
    const { options, generator, subjects, finds, seeds } = this.steering;
    const random = new Random(hash(seed, 3));
    if (finds.length + seeds.length === 0 || random.chance(PLAIN_SHARE)) return fuzzCase(seed, options, generator);
    if (seeds.length > 0 && (finds.length === 0 || random.chance(0.6))) {
      const start = fuzzCase(seed, options, generator, random.pick(seeds));
      const fired = this.probe(start);
      const subject = random.shuffled(subjects).find((each) => fired.has(each));
      return this.mutated(start, subject, subject === undefined ? undefined : fired.get(subject), random);
    }
    const subject = random.pick(subjects.filter((each) => finds.some((find) => find.subject === each)));
    const { program } = random.pick(finds.filter((find) => find.subject === subject));
    for (let tries = random.integer(0, MAX_FRESH_TRIES); ; tries--) {
      const start = this.surveyed(program, tries === 0 ? program : random.word());
      const firing = this.probe(start).get(subject);
      if (firing || tries === 0) return this.mutated(start, subject, firing, random);
    }
  }

  /** A program with the features that the survey's `program` favours. The user's weights stay. */
  private surveyed(program: number, seed: number): FuzzCase {
    const { options, generator } = this.steering;
    const random = new Random(hash(program, 4));
    const favoured = random.shuffled(FEATURE_NAMES).slice(0, random.integer(1, 4));
    const features = { ...Object.fromEntries(favoured.map((name) => [name, FAVOURED_WEIGHT])), ...generator.features };
    return fuzzCase(hash(seed, 5), options, { features, maxSteps: generator.maxSteps ?? MAX_STEPS });
  }

  /** Climbs toward a program in which the subject does more. A pass gets the mutants alone, with none before it to tidy them. */
  private mutated(start: FuzzCase, subject: string | undefined, firing: Firing | undefined, random: Random): FuzzCase {
    let [best, from] = [start, firing];
    const pipeline = firing?.step ? { ...start.pipeline, passes: firing.step, level: undefined } : start.pipeline;
    for (let left = random.integer(0, firing ? MAX_CLIMB : MAX_BLIND); left > 0; left--) {
      const mutant = { pipeline, module: mutate(from?.input ?? best.module, random, from?.focus) };
      const again = subject === undefined ? undefined : this.probe(mutant).get(subject);
      const gain = from ? (again?.score ?? -1) - from.score : 1;
      if (gain > 0 || (gain === 0 && random.chance(SIDESTEP))) [best, from] = [mutant, again];
    }
    return best;
  }

  /** Where each subject first fired. A crash counts for all of them, so that the program becomes a case. */
  private probe(tried: FuzzCase): Map<string, Firing> {
    const { module, pipeline } = tried;
    const { subjects } = this.steering;
    const events: PassEvent[] = [];
    this.probing(tried);
    try {
      const result = optimize(module, { ...pipeline, afterPass: (event) => events.push(event) });
      const changes = events.filter(({ before, after }) => before !== after);
      const firingOf = (subject: string): Firing => {
        const event = changes.find(({ pass }) => pass.name === subject);
        return event ? firingIn(event) : { input: module, score: 0 };
      };
      const fired = firedIn(events, result, pipeline).filter((name) => subjects.includes(name));
      return new Map(fired.map((subject) => [subject, firingOf(subject)]));
    } catch (error) {
      if (!(error instanceof PassError)) throw error;
      return new Map(subjects.map((subject) => [subject, { input: module, score: 0 }]));
    }
  }
}

/** The last function that a pass changed, with the blocks that it removed or took statements from. */
function firingIn({ step, before, after }: PassEvent): Firing {
  const latest = new Map(after.functions.map((fn): [string, IrFunction] => [fn.name, fn]));
  const fn = before.functions.findLast((old) => latest.get(old.name) !== old);
  if (!fn) return { input: before, score: 0 };
  const kept = new Map(latest.get(fn.name)?.blocks.map(({ number, statements }) => [number, new Set(statements)]));
  const scoreOf = (statement: Statement): number => (mayFault(statement, fn.wrapv) ? RISK_SCORE : 1);
  const takenFrom = ({ number, statements }: Block): number =>
    statements.reduce((sum, each) => sum + (kept.get(number)?.has(each) ? 0 : scoreOf(each)), 0);
  const blocks = fn.blocks.filter((block) => !kept.has(block.number) || takenFrom(block) > 0);
  return {
    input: before,
    focus: { function: fn.name, blocks: blocks.map(({ number }) => number) },
    step,
    score: blocks.reduce((sum, block) => sum + takenFrom(block), 0),
  };
}
