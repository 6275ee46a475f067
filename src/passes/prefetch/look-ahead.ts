/**
 * Finds what must be repeated to compute an irregular address, as in `a[f (key[i])]`, for a later iteration, and shows
 * that repeating it is safe (after Ainsworth and Jones, CGO 2017).
 *
 * A repeated value is faithful when it is the very value that the later iteration will have. The address to prefetch
 * need not be faithful. A repeated load must not fault, and it cannot in either of these cases:
 *
 * - Its address is faithful, and the later iteration is sure to make the load.
 * - It lies inside a declared array in every iteration that the trip count allows.
 *
 * It is not enough to stay between two places that the loop has loaded: a program may unmap the pages in between.
 */

import { EVOLUTIONS } from '../../analysis/evolutions.ts';
import { LOOP_BODIES, type LoopBodies } from '../../analysis/loop-bodies.ts';
import type { Loop } from '../../analysis/loops.ts';
import { constantValue, equal, namesIn, type Polynomial, subtract } from '../../analysis/polynomial.ts';
import { mayBeReplaced } from '../../analysis/symbols.ts';
import { TRIP_COUNTS } from '../../analysis/trip-counts.ts';
import { decompose, isBitAccess } from '../../ir/access.ts';
import { mayFault, mayTrap } from '../../ir/effects.ts';
import type { Operand, SsaName, Variable } from '../../ir/operands.ts';
import { OPERATORS, type Operator } from '../../ir/operators.ts';
import {
  type AddressOf,
  type Assign,
  type BlockId,
  type Branch,
  type Call,
  incomingValue,
  type Load,
  type Phi,
} from '../../ir/statements.ts';
import { forEachOperand, forEachOperandIn } from '../../ir/walk.ts';
import { whyAddressIsUnsure, whyTripsAreUnsure } from './causes.ts';
import { type Horizon, lookAheadBlockOf, scopeOf } from './horizon.ts';
import type { LinkedList } from './linked-list.ts';
import type { LoopContext } from './options.ts';
import type { MemoryReference } from './references.ts';

/** One statement of the code that computes an address early. */
export type Step =
  /** An induction variable, moved on by a number of steps. */
  | { readonly kind: 'advance'; readonly result: SsaName; readonly step: Polynomial; readonly neverWraps: boolean }
  | { readonly kind: 'repeat'; readonly statement: Assign | AddressOf | Load | Call }
  /** An operation that might be undefined, to be repeated in a form that never is. */
  | { readonly kind: 'safe-form'; readonly statement: Assign }
  /** A conditional load of a place that every iteration loads anyway, or an inner loop's variable at its start. */
  | { readonly kind: 'same'; readonly result: SsaName; readonly as: Operand }
  /** The PHI that joins the two arms of a branch. */
  | { readonly kind: 'choose'; readonly result: SsaName; readonly by: Branch; readonly arms: readonly Operand[] }
  /** An inner loop's pointer into a list, after some links from its start. */
  | { readonly kind: 'follow'; readonly list: LinkedList; readonly links: number }
  /** A load that the later iteration may not make, but that lies inside a declared object in every iteration. */
  | ({ readonly kind: 'element'; readonly result: SsaName } & Elements);

interface Elements {
  readonly object: Variable;
  readonly offset: number;
  readonly stride: number;
}

/** The part of an iteration that an irregular address depends on. */
export interface Slice {
  /** Each step comes after those whose results it reads. */
  readonly steps: readonly Step[];
  /** The loads that the steps repeat, apart from those of a fixed place in a declared object. */
  readonly loads: readonly Load[];
  /** The other names of the loop that the steps read. They are available at the end of the look-ahead block. */
  readonly invariants: readonly SsaName[];
}

/** Whether a slice reads the number of the iteration, which only a loop that is not copied keeps. */
export function readsIterationNumber({ steps }: Slice): boolean {
  return steps.some((step) => step.kind === 'element' && step.stride !== 0);
}

const MAX_STEPS = 64;
const HAVE_SAFE_FORMS: ReadonlySet<Operator> = new Set([
  'add',
  'sub',
  'mul',
  'neg',
  'div',
  'exactDiv',
  'rem',
  'shl',
  'shr',
]);

export class Slicer {
  private readonly bodies: LoopBodies;
  private readonly lookAheadBlock: BlockId;
  private readonly scope: Loop;
  /** The block of the reference being sliced. */
  private origin: BlockId = 0;
  private linked: MemoryReference['linked'];
  private steps: Step[] = [];
  private loads: Load[] = [];
  private invariants: SsaName[] = [];
  private readonly faithful = new Map<SsaName, boolean>();
  private obstacle: string | undefined;

  constructor(
    private readonly context: LoopContext,
    private readonly references: readonly MemoryReference[],
    private readonly horizon: Horizon | undefined,
  ) {
    this.bodies = context.analyses.get(LOOP_BODIES);
    this.lookAheadBlock = lookAheadBlockOf(context);
    this.scope = scopeOf(horizon, context.loop);
  }

  /** The slice of a reference's address, or why there is none. */
  sliceOf({ reference, block, linked }: MemoryReference): Slice | string {
    this.restart(block, linked);
    forEachOperandIn(reference, (operand) => this.visit(operand));
    return this.obstacle ?? this.slice;
  }

  /** The slice that gives the very value which a name will have, if there is one. */
  faithfulSliceOf(name: SsaName): Slice | undefined {
    this.restart(this.lookAheadBlock);
    return this.visit(name) && !this.obstacle ? this.slice : undefined;
  }

  private get slice(): Slice {
    return { steps: this.steps, loads: this.loads, invariants: this.invariants };
  }

  private restart(origin: BlockId, linked?: MemoryReference['linked']): void {
    this.linked = linked;
    this.origin = origin;
    this.steps = [];
    this.loads = [];
    this.invariants = [];
    this.faithful.clear();
    this.obstacle = undefined;
  }

  /** Adds the steps for an operand, and tells whether it is faithful. */
  private visit(operand: Operand): boolean {
    const { analyses } = this.context;
    if (operand.kind !== 'ssa' || !this.bodies.defines(this.scope, operand)) return true;
    const known = this.faithful.get(operand);
    if (known !== undefined || this.obstacle) return known ?? false;
    if (this.faithful.size === MAX_STEPS) return this.refuse(`its address takes over ${MAX_STEPS} statements`);
    this.faithful.set(operand, false);

    const block = analyses.definitions.blockOf(operand);
    const invariance = this.bodies.invariance(operand, this.scope);
    const isAtHand = invariance !== 'varies' && analyses.dominators.dominates(block, this.lookAheadBlock);
    if (isAtHand) this.invariants.push(operand);
    const faithful = isAtHand ? invariance === 'invariant' : this.repeat(operand, block);
    this.faithful.set(operand, faithful);
    return faithful;
  }

  private repeat(name: SsaName, block: BlockId): boolean {
    const { analyses } = this.context;
    const definition = analyses.definitions.of(name) as Phi | Assign | AddressOf | Load | Call;
    if (definition.kind === 'phi') return this.repeatPhi(definition, block);
    if (definition.kind === 'load') return this.repeatLoad(definition, block);
    if (definition.kind === 'call' && !analyses.callees.isTotal(definition))
      return this.refuse(`its address comes from the call ${this.spell(name)}`);

    const faithful = this.visitInputs(definition);
    const risky = definition.kind === 'assign' && mayFault(definition, analyses.fn.wrapv);
    if (!risky || (faithful && this.isSureToRun(block))) {
      this.steps.push({ kind: 'repeat', statement: definition });
      return faithful;
    }
    if (mayTrap(definition)) return this.refuse(this.earlyTrap(name));
    if (!HAVE_SAFE_FORMS.has(definition.operator))
      return this.refuse(`computing ${this.spell(name)} early may be undefined`);
    this.steps.push({ kind: 'safe-form', statement: definition });
    return false;
  }

  private repeatPhi(phi: Phi, block: BlockId): boolean {
    const { loop, analyses } = this.context;
    const { horizon } = this;
    const { result } = phi;
    const headed = analyses.loops.loopOf(block);
    if (headed?.header !== block) return this.choose(phi, block);
    if (headed !== loop && analyses.loops.preheaderOf(headed) === this.origin) {
      const first = incomingValue(phi, this.origin);
      const faithful = this.visit(first);
      this.steps.push({ kind: 'same', result, as: first });
      if (this.linked?.list.node === result) this.follow(this.linked, faithful);
      return false;
    }
    // Another variable may start afresh in each row.
    const carriesOn = headed === loop && (horizon?.kind !== 'rows' || result === horizon.position);
    const evolution = carriesOn ? analyses.get(EVOLUTIONS).of(result, loop) : undefined;
    if (!evolution || namesIn(evolution.step).some((name) => this.bodies.defines(loop, name)))
      return this.refuse(`its address depends on ${this.spell(result)}, which does not move by a fixed step`);
    this.steps.push({
      kind: 'advance',
      result,
      step: evolution.step,
      neverWraps: evolution.exact && horizon !== undefined,
    });
    return true;
  }

  private follow({ list, links }: NonNullable<MemoryReference['linked']>, startsFaithfully: boolean): void {
    const { context, scope } = this;
    const { link, head } = list;
    const headIsRepeated = !head || this.steps.some((step) => step.kind === 'repeat' && step.statement === head);
    if (!this.horizon || !startsFaithfully || !headIsRepeated || (links > 1 && this.bodies.mayOverwrite(scope, link)))
      this.refuse(`the list may change before the loop gets to ${context.analyses.source.of(link.source)}`);
    this.steps.push({ kind: 'follow', list, links });
    this.loads.push(link);
  }

  /** Turns the PHI after a two-way branch into a selection. Both arms are then computed, so neither is sure to run. */
  private choose(phi: Phi, block: BlockId): boolean {
    const { fn, cfg, dominators } = this.context.analyses;
    const fork = dominators.parent[block];
    const by = fn.blocks[fork].terminator;
    const sources = by.kind === 'branch' ? [by.ifTrue, by.ifFalse].map((arm) => (arm === block ? fork : arm)) : [];
    const isArm = (source: BlockId): boolean =>
      cfg.predecessors[block].includes(source) && (source === fork || cfg.predecessors[source].length === 1);
    if (by.kind !== 'branch' || phi.incoming.length !== 2 || sources[0] === sources[1] || !sources.every(isArm))
      return this.refuse(`its address depends on the path taken to ${this.spell(phi.result)}`);
    const arms = sources.map((source) => incomingValue(phi, source));
    const inputs = [by.left, by.right, ...arms].map((operand) => this.visit(operand));
    const testMayTrap = by.left.type.kind === 'float' && OPERATORS[by.comparison].mayTrap;
    if (testMayTrap && !(inputs[0] && inputs[1] && this.isSureToRun(fork)))
      return this.refuse(this.earlyTrap(phi.result));
    this.steps.push({ kind: 'choose', result: phi.result, by, arms });
    return !inputs.includes(false);
  }

  private repeatLoad(load: Load, block: BlockId): boolean {
    const { context, horizon, scope } = this;
    const { result } = load;
    const mightFault = (reason: string): false =>
      this.refuse(`loading ${context.analyses.source.of(load.source)} ahead might fault, since ${reason}`);
    if (load.volatile) return this.refuse('its address comes from a volatile load');
    if (this.isSureToRun(block)) {
      if (!this.visitInputs(load)) return !this.obstacle && mightFault(whyAddressIsUnsure(load, scope, context));
      this.steps.push({ kind: 'repeat', statement: load });
      this.loads.push(load);
      return this.keepsValue(load);
    }
    const sureLoad = this.sureLoadOfSamePlace(load);
    if (sureLoad) {
      const faithful = this.visit(sureLoad);
      this.steps.push({ kind: 'same', result, as: sureLoad });
      // The two loads may have different tags, and so see different stores.
      return faithful && this.keepsValue(load);
    }
    const elements = scope === context.loop ? this.elementsOf(load) : undefined;
    if (!elements)
      return mightFault(
        horizon ? 'the load is conditional; move it in front of the condition' : whyTripsAreUnsure(context),
      );
    this.steps.push({ kind: 'element', result, ...elements });
    if (elements.stride !== 0) this.loads.push(load);
    return !this.bodies.mayOverwrite(scope, load);
  }

  /** Whether what a later iteration will load is there already. */
  private keepsValue(load: Load): boolean {
    const { horizon } = this;
    return (
      !this.bodies.mayOverwrite(this.scope, load) || (horizon?.kind === 'work-list' && horizon.onlyAppendsTo(load))
    );
  }

  private sureLoadOfSamePlace(load: Load): SsaName | undefined {
    const { definitions } = this.context.analyses;
    const address = this.context.analyses.formulas.addressOf(load.source);
    if (!address || isBitAccess(decompose(load.source))) return undefined;
    for (const { statement, block, address: other } of this.references) {
      if (statement.kind !== 'load' || statement.result.type !== load.result.type || !this.isSureToRun(block)) continue;
      // A reference that stands for an inner loop's start is not made where it is listed.
      if (definitions.blockOf(statement.result) !== block) continue;
      if (equal(other, address) && !isBitAccess(decompose(statement.source))) return statement.result;
    }
    return undefined;
  }

  /** The elements of a declared array that a load reads, if they lie inside it in every iteration that the count allows. */
  private elementsOf({ source }: Load): Elements | undefined {
    const { loop, analyses, globalOf } = this.context;
    const max = analyses.get(TRIP_COUNTS).of(loop)?.max;
    const evolutions = analyses.get(EVOLUTIONS);
    const evolution = evolutions.likelyAddress(source, loop);
    const { base: object } = decompose(source);
    const step = evolution && constantValue(evolution.step);
    if (!evolution || step === undefined || object.kind !== 'variable') return undefined;
    // A weak object may be absent, or replaced by a smaller one.
    const global = globalOf(object);
    if (!global || mayBeReplaced(global)) return undefined;
    const start = analyses.formulas.addressOf(object) as Polynomial;
    const first = constantValue(subtract(evolution.base, start));
    if (first === undefined || isBitAccess(decompose(source)) || (step !== 0n && max === undefined)) return undefined;
    const last = first + step * (max ? max - 1n : 0n);
    const isInside = (offset: bigint): boolean => offset >= 0n && offset <= object.type.size - source.type.size;
    const isCertain = analyses.get(TRIP_COUNTS).proves(evolution, loop);
    return isCertain && isInside(first) && isInside(last)
      ? { object, offset: Number(first), stride: Number(step) }
      : undefined;
  }

  private visitInputs(statement: Assign | AddressOf | Load | Call): boolean {
    let faithful = true;
    forEachOperand(statement, (operand) => {
      faithful = this.visit(operand) && faithful;
    });
    return faithful;
  }

  private isSureToRun(block: BlockId): boolean {
    return this.horizon !== undefined && this.context.analyses.dominators.dominates(block, this.lookAheadBlock);
  }

  private refuse(reason: string): false {
    this.obstacle ??= reason;
    return false;
  }

  private earlyTrap(name: SsaName): string {
    return `computing ${this.spell(name)} early may raise a floating-point exception`;
  }

  private spell(name: SsaName): string {
    return this.context.analyses.source.of(name);
  }
}
