/** Decides the correctness rule for one changed function, by execution and then by SMT, and says how far that got. */
import { countStatements, type Module } from '../ir/module.ts';
import { formatRefutation } from './equivalence.ts';
import { type Refutation, Tester, type TestOptions } from './execution/index.ts';
import { ReplayedInput } from './replay.ts';
import { type Proof, proveFunction, type Solver } from './smt/index.ts';
import { type Change, sameType } from './versions.ts';

export type Verdict =
  | { readonly kind: 'proved' }
  /** For every input on which no loop goes round more often. Execution has tried longer runs. */
  | { readonly kind: 'bounded'; readonly iterations: number; readonly inputs: number }
  | { readonly kind: 'tested'; readonly inputs: number; readonly notProved: string }
  /** Nothing was compared and nothing proved, which is no pass. */
  | { readonly kind: 'unchecked'; readonly reason: string }
  | { readonly kind: 'refuted'; readonly refutation: Refutation };

export const VERDICT_KINDS = ['proved', 'bounded', 'tested', 'unchecked', 'refuted'] as const;

export interface CheckOptions extends TestOptions {
  /**
   * Without one, execution alone runs.
   * @internal
   */
  readonly solver?: Solver;
  /**
   * Why there is no solver.
   * @internal
   */
  readonly withoutSolver?: string;
  /** Milliseconds for the solver, on each function. */
  readonly timeLimit?: number;
  readonly loopBound?: number;
  /**
   * Further testing, for a change that execution has not refuted and the solver has not proved.
   * @internal
   */
  readonly unproved?: TestOptions;
}

const DEFAULT_TIME_LIMIT = 4000;
const SHARE_FOR_HARD = 0.05;
const SHRINKAGE_TO_RETRY = 0.5;

/** Checks changes to the functions of one module. */
export class Checker {
  private readonly tester: Tester;
  /** The functions on which the solver has used up its time. It would again after most passes, so it then gets less. */
  private readonly hard = new Set<string>();
  /** The size at which a function was too large to encode, which takes long to find out. */
  private readonly tooLarge = new Map<string, number>();

  constructor(
    module: Module,
    private readonly options: CheckOptions = {},
  ) {
    this.tester = new Tester(module);
  }

  async check({ before, after }: Change): Promise<Verdict> {
    if (!sameType(before.fn, after.fn)) return { kind: 'unchecked', reason: 'the two versions differ in type' };

    let test = this.tester.test(before, after, this.options);
    if (test.refutation) return { kind: 'refuted', refutation: test.refutation };
    const proof = await this.prove({ before, after });
    const { unproved } = this.options;
    if (unproved && test.cheap && proof.kind !== 'proved')
      test = this.tester.test(before, after, { ...this.options, ...unproved });

    const { compared, tried, obstacle, refutation } = test;
    if (refutation) return { kind: 'refuted', refutation };
    const tested = (notProved: string): Verdict =>
      compared > 0
        ? { kind: 'tested', inputs: compared, notProved }
        : { kind: 'unchecked', reason: `none of ${inputs(tried)} could be compared (${obstacle}), and ${notProved}` };
    switch (proof.kind) {
      case 'proved':
        return { kind: 'proved' };
      case 'bounded':
        return { kind: 'bounded', iterations: proof.iterations, inputs: compared };
      case 'vacuous':
      case 'unknown':
        return tested(proof.reason);
      case 'counterexample': {
        const replayed = this.tester.replay(
          before,
          after,
          (stage) => new ReplayedInput(stage, before.fn, proof.inputs),
        );
        return replayed
          ? { kind: 'refuted', refutation: replayed }
          : tested("the solver's counterexample did not show in the interpreter");
      }
    }
  }

  private async prove({ before, after }: Change): Promise<Proof> {
    const { solver, withoutSolver = 'no solver was given', timeLimit = DEFAULT_TIME_LIMIT, loopBound } = this.options;
    if (!solver) return { kind: 'unknown', reason: withoutSolver };
    const { name } = before.fn;
    const size = countStatements(before.fn);
    if (size > (this.tooLarge.get(name) ?? Infinity) * SHRINKAGE_TO_RETRY)
      return { kind: 'unknown', reason: 'an earlier version of about this size was too large to encode' };

    const start = solver.timeSpent;
    const allowed = this.hard.has(name) ? timeLimit * SHARE_FOR_HARD : timeLimit;
    const proof = await proveFunction(before, after, { solver, timeLimit: allowed, loopBound });
    if (proof.kind !== 'unknown') return proof;
    if (solver.timeSpent - start >= allowed / 2) this.hard.add(name);
    if (proof.reason.includes('too large to encode')) this.tooLarge.set(name, size);
    return proof;
  }
}

const inputs = (count: number): string => `${count} ${count === 1 ? 'input' : 'inputs'}`;

export function formatVerdict(verdict: Verdict): string {
  switch (verdict.kind) {
    case 'proved':
      return 'proved';
    case 'bounded':
      return `proved up to ${verdict.iterations} iterations, and tested on ${inputs(verdict.inputs)}`;
    case 'tested':
      return `tested on ${inputs(verdict.inputs)}; not proved: ${verdict.notProved}`;
    case 'unchecked':
      return `unchecked: ${verdict.reason}`;
    case 'refuted':
      return `refuted\n${formatRefutation(verdict.refutation)}`;
  }
}

/** `3 proved, 0 bounded, ...`. */
export function summarizeVerdicts(verdicts: readonly Verdict[]): string {
  return VERDICT_KINDS.map((kind) => `${verdicts.filter((verdict) => verdict.kind === kind).length} ${kind}`).join(
    ', ',
  );
}
