/**
 * Scalar evolutions: a value in a loop as `base + step * iteration`, with iterations counted from 0.
 *
 *   # i = PHI <0, next>;  p = a + (j + i * n) * 8;  next = i + 1;   =>   p is {a + 8 j, +, 8 n}
 *
 * A base may mention the PHIs of outer loops; evolving it in the parent loop gives the next level of a nest.
 */

import { type Operand, type Reference, type SsaName, sameOperand } from '../ir/operands.ts';
import type { Phi } from '../ir/statements.ts';
import type { IntegralType } from '../ir/types.ts';
import type { Analyses, Analysis } from './analyses.ts';
import { WHOLE } from './expander.ts';
import { type Formulas, isSmall, modular } from './formulas.ts';
import { LOOP_BODIES, type LoopBodies } from './loop-bodies.ts';
import type { Loop } from './loops.ts';
import {
  add,
  constant,
  equal,
  type Factor,
  monomial,
  multiply,
  namesIn,
  ofName,
  type Polynomial,
  reduce,
  soleName,
  subtract,
  ZERO,
} from './polynomial.ts';

/** It holds modulo 2^(the value's width), in each iteration that computes the value. */
export interface Evolution {
  /** The names in both have one value throughout the loop, though the loop may be what computes them. */
  readonly base: Polynomial;
  readonly step: Polynomial;
  /** It holds in whole numbers too: the value never wraps. */
  readonly exact: boolean;
}

/** An evolution that holds if its presumptions do. That is enough for a hint; `TripCounts.proves` checks them. */
export interface LikelyEvolution extends Evolution {
  readonly presumes: readonly Presumption[];
}

export type Presumption =
  /** `base + step * iteration` stays within the type of `name`, which is used at a greater width. */
  | { readonly kind: 'no-wrap'; readonly name: SsaName; readonly base: Polynomial; readonly step: Polynomial }
  /** The loop does not change the memory that `name` comes from. */
  | { readonly kind: 'not-overwritten'; readonly name: SsaName };

const MAX_DEPTH = 16;

export const EVOLUTIONS: Analysis<Evolutions> = {
  reads: 'statements',
  compute: (analyses) => new Evolutions(analyses),
};

export class Evolutions {
  private readonly formulas: Formulas;
  private readonly bodies: LoopBodies;
  private readonly known: (Map<SsaName, LikelyEvolution | undefined> | undefined)[] = [];
  private depth = 0;

  constructor(private readonly analyses: Analyses) {
    this.formulas = analyses.formulas;
    this.bodies = analyses.get(LOOP_BODIES);
  }

  /** The evolution of an integer or pointer, where it is certain. An invariant has a step of zero. */
  of(operand: Operand, loop: Loop): Evolution | undefined {
    const evolution = this.likely(operand, loop);
    return evolution?.presumes.length === 0 ? evolution : undefined;
  }

  /** @internal */
  likely(operand: Operand, loop: Loop): LikelyEvolution | undefined {
    const formula = this.formulas.formulaOf(operand);
    return formula && this.evolve(formula.polynomial, operand.type.bits, loop, formula.exact);
  }

  /** @internal */
  likelyAddress(reference: Reference, loop: Loop): LikelyEvolution | undefined {
    const address = this.formulas.addressOf(reference);
    return address && this.evolve(address, this.analyses.abi.pointerBits, loop);
  }

  /**
   * The evolution of a value that is known modulo 2^bits, or as a whole number if `isExact`.
   * @internal
   */
  evolve(polynomial: Polynomial, bits: number, loop: Loop, isExact = false): LikelyEvolution | undefined {
    let base = constant(polynomial.constant);
    let step = ZERO;
    let exact = isExact;
    const presumes: Presumption[] = [];
    for (const { factors, coefficient } of polynomial.terms) {
      const [varying, another] = factors.filter((factor) => this.varies(factor, loop, presumes));
      const scale = monomial(
        factors.filter((factor) => factor !== varying),
        coefficient,
      );
      if (!varying) {
        base = add(base, scale);
        continue;
      }
      const name = varying.atom as SsaName;
      const evolution = another ? undefined : this.ofVarying(name, loop);
      if (!evolution) return undefined;
      presumes.push(...evolution.presumes);
      if (!evolution.exact && name.type.bits < bits)
        presumes.push({ kind: 'no-wrap', name, base: evolution.base, step: evolution.step });
      exact &&= evolution.exact;
      base = add(base, multiply(scale, evolution.base));
      step = add(step, multiply(scale, evolution.step));
    }
    if (!isSmall(base) || !isSmall(step) || presumes.length > MAX_DEPTH) return undefined;
    return exact
      ? { base, step, exact, presumes }
      : { base: reduce(base, bits), step: reduce(step, bits), exact, presumes };
  }

  /** Where the answer is no only by presumption, that is added to `presumes`. */
  private varies({ atom }: Factor, loop: Loop, presumes: Presumption[]): boolean {
    if (atom.kind !== 'ssa') return false;
    const invariance = this.bodies.invariance(atom, loop);
    if (invariance === 'unless-overwritten') presumes.push({ kind: 'not-overwritten', name: atom });
    return invariance === 'varies';
  }

  private ofVarying(name: SsaName, loop: Loop): LikelyEvolution | undefined {
    const known = this.known[loop.index] ?? new Map<SsaName, LikelyEvolution | undefined>();
    this.known[loop.index] = known;
    if (known.has(name) || this.depth >= MAX_DEPTH) return known.get(name);
    known.set(name, undefined);
    this.depth++;
    const { definitions } = this.analyses;
    const definition = definitions.of(name);
    const isRecurrence = definition?.kind === 'phi' && definitions.blockOf(name) === loop.header;
    const evolution = isRecurrence
      ? (this.ofRecurrence(definition, loop) ?? this.ofTrailing(definition, loop))
      : this.ofWidened(name, loop);
    this.depth--;
    known.set(name, evolution);
    return evolution;
  }

  /** A name that stands for itself in wider formulas because it may wrap. */
  private ofWidened(name: SsaName, loop: Loop): LikelyEvolution | undefined {
    const formula = this.formulas.formulaOf(name);
    const evolution = formula && soleName(formula.polynomial) !== name ? this.likely(name, loop) : undefined;
    if (!evolution || evolution.exact) return evolution;
    return { ...evolution, base: modular(evolution.base, name.type as IntegralType).polynomial };
  }

  /** A PHI that takes over another variable's value from the iteration before, and starts one step behind it. */
  private ofTrailing({ result, incoming }: Phi, loop: Loop): LikelyEvolution | undefined {
    if (incoming.length !== 2) return undefined;
    const [entry, back] = this.analyses.loops.contains(loop, incoming[0].from) ? incoming.toReversed() : incoming;
    const leader = this.likely(back.value, loop);
    const base = this.formulas.of(entry.value, WHOLE);
    if (!leader || !base || !equal(reduce(subtract(add(base, leader.step), leader.base), result.type.bits), ZERO))
      return undefined;
    return { base, step: leader.step, exact: false, presumes: leader.presumes };
  }

  private ofRecurrence({ result, incoming }: Phi, loop: Loop): LikelyEvolution | undefined {
    const { bits } = result.type;
    let initial: Operand | undefined;
    let step: Polynomial | undefined;
    let exact = true;
    for (const { from, value } of incoming) {
      if (!this.analyses.loops.contains(loop, from)) {
        if (initial && !sameOperand(initial, value)) return undefined;
        initial = value;
        continue;
      }
      const next = this.formulas.formulaOf(value);
      const increase = next && subtract(next.polynomial, ofName(result));
      if (!increase || (step && !equal(step, increase))) return undefined;
      step = increase;
      exact &&= next.exact;
    }
    const increase = step && this.evolve(step, bits, loop, exact);
    if (!initial || !step || !increase || !equal(increase.step, ZERO)) return undefined;
    if (namesIn(step).some((name) => this.bodies.invariance(name, loop) === 'varies')) return undefined;
    // A wider use needs the first value as a whole number.
    const isWidest = bits >= this.analyses.abi.pointerBits && !exact;
    const base = this.formulas.of(initial, isWidest ? bits : WHOLE);
    return base && { base, step: increase.base, exact, presumes: increase.presumes };
  }
}
