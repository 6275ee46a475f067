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
import { charType } from '../../ir/abi.ts';
import { bitSizeOf, decompose } from '../../ir/access.ts';
import { forEachPointerAccess, sizeArgumentOf, touchesWholeSize } from '../../ir/builtins.ts';
import { isVolatile } from '../../ir/effects.ts';
import { magnitude } from '../../ir/integers.ts';
import { LIMITS } from '../../ir/limits.ts';
import { dereference, type Reference, type SsaName } from '../../ir/operands.ts';
import { type BlockId, incomingValue, type Statement } from '../../ir/statements.ts';
import { forEachReference } from '../../ir/walk.ts';
import { type LinkedList, linkedListOf } from './linked-list.ts';
import type { LoopContext } from './options.ts';
import { constantTrips, likelyMaxTrips } from './trips.ts';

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
  /** Set if the reference is to a node of a list that an inner loop follows. The node is `links` links from the first. */
  readonly linked?: { readonly list: LinkedList; readonly links: number };
}

export interface Walk {
  readonly base: Polynomial;
  readonly step: Polynomial;
  /** The step in bytes, unless it is known only at run time. */
  readonly stride: number | undefined;
}

const MAX_STARTS = 16;
const TYPICAL_TRIPS = 16;
/** The lists of a hash table are seldom longer. */
const MAX_LINKS = 3;

type Site = Pick<
  MemoryReference,
  'statement' | 'block' | 'position' | 'reference' | 'writes' | 'address' | 'size' | 'linked'
>;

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
    const group = `${likelyKeyOf(start, analyses)} ${isNear ? 0 : start.constant} ${movement} ${site.linked?.links}`;
    return { ...site, walk, group, offset: isNear ? Number(start.constant) : 0 };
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
      const note = (reference: Reference, writes: boolean, size = Math.ceil(bitSizeOf(reference) / 8)): void => {
        const address = analyses.formulas.addressOf(reference);
        if (address) sites.push({ statement, block, position, reference, writes, address, size });
      };
      forEachReference(statement, note);
      forEachPointedAt(statement, analyses, note);
    }
  }
  return sites;
}

/** Visits what `memcpy`, `strcmp` and their like touch through each pointer. An unknown size counts as one byte. */
function forEachPointedAt(
  statement: Statement,
  { abi, formulas }: Analyses,
  visit: (reference: Reference, writes: boolean, size: number) => void,
): void {
  if (statement.kind !== 'call') return;
  const sizeArgument = touchesWholeSize(statement) ? sizeArgumentOf(statement) : undefined;
  const size = Number((sizeArgument && formulas.constantOf(sizeArgument)) ?? 1);
  forEachPointerAccess(statement, (pointer, writes) => {
    if (pointer.kind === 'ssa')
      visit(dereference(charType(abi), pointer, 0, 1, abi), writes, Math.min(size, LIMITS.objectSize));
  });
}

/**
 * An inner loop is often too short to prefetch for itself, as over a vertex's edges or a run of hash slots. The address
 * of its first iteration is then a reference of the loop round it, placed at the inner loop's preheader. It covers
 * what the inner loop is likely to walk. If it follows a list, the next few nodes are references too.
 */
function scatteredStarts(inner: Loop, context: LoopContext): Site[] {
  const { loop, analyses } = context;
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
  const starts = sitesIn(inner, analyses).flatMap((site): Site[] => {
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
    if (!qualifies) return [];
    const step = evolutions.evolve(site.address, abi.pointerBits, inner)?.step;
    const stride = (step && asOffset(step)) ?? 0;
    const furtherTrips =
      stride > 0 && stride <= context.target.memory.lineSize
        ? (constantTrips(inner, context) ?? Math.min(TYPICAL_TRIPS, likelyMaxTrips({ ...context, loop: inner }))) - 1
        : 0;
    return [{ ...site, block: preheader, address, size: site.size + stride * furtherTrips }];
  });
  const list = linkedListOf(inner, analyses);
  const inNode = starts.filter(({ reference }) => decompose(reference).base === list?.node);
  for (let links = 1; list && links <= MAX_LINKS; links++)
    starts.push(...inNode.map((site) => ({ ...site, linked: { list, links } })));
  return starts;
}

function asOffset(polynomial: Polynomial): number | undefined {
  const value = constantValue(polynomial);
  return value !== undefined && magnitude(value) <= LIMITS.objectSize ? Number(value) : undefined;
}
