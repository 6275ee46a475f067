/**
 * Proves that a changed function refines the original, or finds an input on which it may not.
 *
 * Both run symbolically over one store of normalized terms, which settles many changes with no solver. What remains is
 * asked first with products left uninterpreted, and only then in full.
 */
import { countStatements } from '../../ir/module.ts';
import { addedPromise } from '../attributes.ts';
import { usesOfSymbols } from '../mentions.ts';
import { newlyMarked, sameType, type Version } from '../versions.ts';
import { calleesToFollow } from './callees.ts';
import { ACCESS_LIMITS, type Counterexample, compactAccesses, ModelReader } from './counterexample.ts';
import type { Settings } from './machine.ts';
import { Refinement } from './refinement.ts';
import { type Answer, ask, isNonlinear, type Question, type Solver } from './script.ts';
import { subterms, type Term, TRUTH, Unencodable } from './terms.ts';

export type { Address, Counterexample, Datum } from './counterexample.ts';
export type { Solver } from './script.ts';

export type Proof =
  | { readonly kind: 'proved' }
  /** It holds on each input for which no loop of the original goes round more often than this. */
  | { readonly kind: 'bounded'; readonly iterations: number }
  | { readonly kind: 'vacuous'; readonly reason: string }
  | { readonly kind: 'unknown'; readonly reason: string }
  /** The encoding allows more than can happen, so this shows nothing until it has been replayed. */
  | { readonly kind: 'counterexample'; readonly inputs: Counterexample };

export interface ProofOptions {
  readonly solver: Solver;
  /** For all the queries about one function, in milliseconds. */
  readonly timeLimit?: number;
  readonly loopBound?: number;
}

const DEFAULT_TIME_LIMIT = 4000;
const DEFAULT_LOOP_BOUND = 4;
const MAX_STATEMENTS = 2000;

export async function proveFunction(before: Version, after: Version, options: ProofOptions): Promise<Proof> {
  if (!sameType(before.fn, after.fn)) return { kind: 'unknown', reason: 'the signatures differ' };
  if (after.fn.parameters.some(({ restrict }, at) => restrict && !before.fn.parameters[at].restrict))
    return { kind: 'unknown', reason: 'a parameter has become restrict, which may make some calls undefined' };
  const promise = addedPromise(before.fn.attributes, after.fn.attributes);
  if (promise) return { kind: 'unknown', reason: `it is now declared ${promise}, which may not be true` };
  const marked = newlyMarked(before.module, after.module);
  if (marked.length > 0) {
    const named = usesOfSymbols({ ...before.module, functions: [before.fn], globals: [] });
    const claimed = marked.find(({ name }) => named.has(name));
    if (claimed) return { kind: 'unknown', reason: `what is now said of ${claimed.name} may not be true` };
  }
  if (Math.max(countStatements(before.fn), countStatements(after.fn)) > MAX_STATEMENTS)
    return { kind: 'unknown', reason: `the function has over ${MAX_STATEMENTS} statements` };
  const { followed, reshaped } = calleesToFollow(before, after);
  const prover = new Prover(before, after, reshaped, options);
  // A call that went may have been dead, which can be shown with no look into the callee.
  const proof = followed.size > reshaped.size ? await prover.prove(reshaped, true) : undefined;
  return proof?.kind === 'proved' || proof?.kind === 'bounded' ? proof : prover.prove(followed, false);
}

class Prover {
  private readonly solver: Solver;
  private readonly loopBound: number;
  private readonly deadline: number;

  constructor(
    private readonly before: Version,
    private readonly after: Version,
    private readonly reshaped: ReadonlySet<string>,
    options: ProofOptions,
  ) {
    this.solver = options.solver;
    this.loopBound = options.loopBound ?? DEFAULT_LOOP_BOUND;
    this.deadline = this.solver.timeSpent + (options.timeLimit ?? DEFAULT_TIME_LIMIT);
  }

  /** A first attempt leaves time for another, and nobody reads its counterexample. */
  async prove(followed: ReadonlySet<string>, isFirstAttempt: boolean): Promise<Proof> {
    try {
      const settings = { followed, reshaped: this.reshaped, exact: false, quietCalls: false };
      const refinement = this.encode(settings);
      const formula = refinement.counterexamples();
      if (await this.holdsAbstractly(refinement, formula)) return await this.conclude(refinement);
      const answer = await this.search(refinement, formula, isFirstAttempt ? 1 / 3 : 1);
      if (answer.kind === 'unsatisfiable') return await this.conclude(refinement);
      return answer.kind === 'unknown' || isFirstAttempt ? answer : ((await this.replayable(settings)) ?? answer);
    } catch (error) {
      if (error instanceof Unencodable) return { kind: 'unknown', reason: error.message };
      throw error;
    }
  }

  private encode(settings: Settings): Refinement {
    return new Refinement(this.before, this.after, this.loopBound, settings);
  }

  /** Tries the quick ways, which can prove but not refute. */
  private async holdsAbstractly(refinement: Refinement, formula: Term): Promise<boolean> {
    if (formula === refinement.terms.false) return true;
    const versions = [formula];
    if (refinement.original.faults.length > 0) {
      const exact = this.encode({ ...refinement.context.settings, exact: true });
      versions.push(exact.counterexamples());
      if (versions[1] === exact.terms.false) return true;
    }
    if (!subterms([formula]).some(isNonlinear)) return false;
    for (const version of versions) {
      const { kind } = await this.ask({ formula: version, abstract: true }, 1 / 3);
      if (kind === 'unsatisfiable') return true;
    }
    return false;
  }

  private async search(refinement: Refinement, formula: Term, share = 1) {
    const reader = new ModelReader(refinement, formula);
    const answer = await this.ask({ formula, wanted: reader.wanted }, share);
    return answer.kind === 'satisfiable'
      ? ({ kind: 'counterexample', inputs: reader.read(answer.model) } as const)
      : answer;
  }

  /** Looks again for a counterexample, among the inputs that an interpreter can supply. */
  private async replayable(settings: Settings): Promise<Proof | undefined> {
    const refinement = this.encode({ ...settings, quietCalls: true });
    for (const longest of ACCESS_LIMITS) {
      const answer = await this.search(refinement, refinement.counterexamples(...compactAccesses(refinement, longest)));
      if (answer.kind === 'counterexample') return answer;
    }
    return undefined;
  }

  /** With no counterexample, it remains to show that there was some input to speak of. */
  private async conclude(refinement: Refinement): Promise<Proof> {
    const { bounded } = refinement;
    const formula = refinement.laidOut(refinement.admissible);
    const answer = hasEasyModel(refinement, formula) ? undefined : await this.ask({ formula });
    if (answer?.kind === 'unknown') return answer;
    if (answer?.kind !== 'unsatisfiable')
      return bounded ? { kind: 'bounded', iterations: this.loopBound } : { kind: 'proved' };
    const reason = bounded ? `no defined input ends within ${this.loopBound} iterations` : 'no input is defined';
    return { kind: 'vacuous', reason };
  }

  /** Spends at most a share of the time that is left. */
  private ask(question: Omit<Question, 'timeLimit'>, share = 1): Promise<Answer> {
    return ask(this.solver, { ...question, timeLimit: (this.deadline - this.solver.timeSpent) * share });
  }
}

/** Tries small numbers and pointers that lie far apart, which saves a query for most functions. */
function hasEasyModel({ terms, args, context }: Refinement, formula: Term): boolean {
  const pointers = args.flatMap((argument) => ('origin' in argument ? [argument.term] : []));
  const addresses = [...pointers, ...context.objects.all.map(({ address }) => address)];
  const places = new Map(addresses.map((address, at) => [address, BigInt(at + 1) << 20n]));
  const holdsWith = (number: bigint): boolean =>
    terms.evaluate(formula, (symbol) => places.get(symbol) ?? (symbol.bits === TRUTH ? 0n : number)) === terms.true;
  return holdsWith(0n) || holdsWith(1n);
}
