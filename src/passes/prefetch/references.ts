/** The memory references of a loop, sorted by how their addresses move. */

import type { Analyses } from '../../analysis/analyses.ts';
import { EVOLUTIONS } from '../../analysis/evolutions.ts';
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import type { Loop } from '../../analysis/loops.ts';
import {
  add,
  constantValue,
  monomial,
  namesIn,
  type Polynomial,
  soleName,
  subtract,
} from '../../analysis/polynomial.ts';
import { LIKELY_VALUE_NUMBERS } from '../../analysis/value-numbers.ts';
import { type Abi, charType } from '../../ir/abi.ts';
import { bitSizeOf } from '../../ir/access.ts';
import { forEachPointerAccess } from '../../ir/builtins.ts';
import { isVolatile } from '../../ir/effects.ts';
import { magnitude } from '../../ir/integers.ts';
import { LIMITS } from '../../ir/limits.ts';
import { dereference, type Reference, type SsaName } from '../../ir/operands.ts';
import { type BlockId, incomingValue, type Statement } from '../../ir/statements.ts';
import { forEachReference } from '../../ir/walk.ts';
import type { LoopContext } from './options.ts';

export interface MemoryReference {
  readonly statement: Statement;
  readonly block: BlockId;
  /** The statement's place in its block. */
  readonly position: number;
  readonly reference: Reference;
  readonly writes: boolean;
  readonly size: number;
  readonly address: Polynomial;
  /** The address as `base + step * iteration`. An address that has no such form is called irregular. */
  readonly walk: Walk | undefined;
  /** The references of one group lie a constant number of bytes apart, and `offset` places this one among them. */
  readonly group: string;
  readonly offset: number;
}

export interface Walk {
  readonly base: Polynomial;
  readonly step: Polynomial;
  /** The step in bytes, unless it is known only at run time. */
  readonly stride: number | undefined;
}

const MAX_STARTS = 8;

type Site = Pick<MemoryReference, 'statement' | 'block' | 'position' | 'reference' | 'writes' | 'address'>;

/** The loop's own references, then those that start an inner loop at a scattered place. */
export function classifyReferences(context: LoopContext, own: readonly Site[]): MemoryReference[] {
  const { loop, analyses, options } = context;
  const starts = options.indirect ? loop.children.flatMap((child) => scatteredStarts(child, context)) : [];
  return [...own, ...starts.slice(0, MAX_STARTS)].map((site) => {
    const evolution = starts.includes(site)
      ? undefined
      : analyses.get(EVOLUTIONS).evolve(site.address, analyses.abi.pointerBits, loop);
    const walk = evolution && { base: evolution.base, step: evolution.step, stride: asOffset(evolution.step) };
    const start = walk?.base ?? site.address;
    const isNear = magnitude(start.constant) <= LIMITS.objectSize;
    const movement = walk ? `${likelyKeyOf(walk.step, analyses)} ${walk.step.constant}` : 'irregular';
    const group = `${likelyKeyOf(start, analyses)} ${isNear ? 0 : start.constant} ${movement}`;
    const size = Math.ceil(bitSizeOf(site.reference) / 8);
    return { ...site, size, walk, group, offset: isNear ? Number(start.constant) : 0 };
  });
}

/**
 * A key that two polynomials share when they are likely to differ only in their constants. Two loads of `key[i]` count
 * as one value here, since raw input loads it afresh at each mention.
 */
export function likelyKeyOf({ terms }: Polynomial, analyses: Analyses): string {
  const numbers = analyses.get(LIKELY_VALUE_NUMBERS);
  const spelled = terms.map(({ factors, coefficient }) => {
    const keys = factors.map(({ key, atom }) => (atom.kind === 'ssa' ? numbers.of(atom) : key));
    return `${coefficient}*${keys.sort().join('*')}`;
  });
  return spelled.sort().join('+');
}

/** The references in a loop's own blocks. Volatile ones are left out, since they may be device registers. */
export function sitesIn(loop: Loop, analyses: Analyses): Site[] {
  const sites: Site[] = [];
  for (const block of loop.ownBlocks) {
    for (const [position, statement] of analyses.fn.blocks[block].statements.entries()) {
      if (statement.kind === 'clobber' || isVolatile(statement)) continue;
      const note = (reference: Reference, writes: boolean): void => {
        const address = analyses.formulas.addressOf(reference);
        if (address) sites.push({ statement, block, position, reference, writes, address });
      };
      forEachReference(statement, note);
      forEachPointedAt(statement, analyses.abi, note);
    }
  }
  return sites;
}

/** Visits the first byte that `memcpy`, `strcmp` and their like touch through each pointer. */
function forEachPointedAt(
  statement: Statement,
  abi: Abi,
  visit: (reference: Reference, writes: boolean) => void,
): void {
  if (statement.kind !== 'call') return;
  forEachPointerAccess(statement, (pointer, writes) => {
    if (pointer.kind === 'ssa') visit(dereference(charType(abi), pointer, 0, 1, abi), writes);
  });
}

/**
 * An inner loop is often too short to prefetch for itself, as over a vertex's edges or a run of hash slots. The address
 * of its first iteration is then a reference of the loop round it, placed at the inner loop's preheader.
 */
function scatteredStarts(inner: Loop, { loop, analyses }: LoopContext): Site[] {
  const { definitions, abi, loops } = analyses;
  const evolutions = analyses.get(EVOLUTIONS);
  const bodies = analyses.get(LOOP_BODIES);
  const preheader = loops.preheaderOf(inner) as BlockId;
  // An offset read from a table in order, like the start of a sparse matrix's row, mostly goes up in small steps.
  const scatters = (name: SsaName): boolean => {
    const definition = definitions.of(name);
    if (evolutions.likely(name, loop)) return false;
    return (
      definition?.kind !== 'load' || name.type.kind === 'pointer' || !evolutions.likelyAddress(definition.source, loop)
    );
  };
  return sitesIn(inner, analyses).flatMap((site) => {
    let address = site.address;
    for (const term of site.address.terms) {
      const name = soleName(monomial(term.factors));
      const carried = name && definitions.blockOf(name) === inner.header ? definitions.of(name) : undefined;
      const first = carried?.kind === 'phi' && analyses.formulas.of(incomingValue(carried, preheader), abi.pointerBits);
      if (first) address = add(address, subtract(first, monomial(term.factors)), term.coefficient);
    }
    const names = namesIn(address);
    const isKnownOutside = names.every((name) => bodies.invariance(name, inner) !== 'varies');
    const qualifies = isKnownOutside && names.some(scatters) && bodies.runsEveryIteration(site.block, inner);
    return qualifies ? [{ ...site, block: preheader, address }] : [];
  });
}

function asOffset(polynomial: Polynomial): number | undefined {
  const value = constantValue(polynomial);
  return value !== undefined && magnitude(value) <= LIMITS.objectSize ? Number(value) : undefined;
}
