/** Finds stores that a reader would take for neighbours, and that no chain ever held together. Only remarks need this. */
import type { Extent } from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import { arithmeticOf, evaluate } from '../../analysis/expander.ts';
import {
  add,
  constant,
  constantValue,
  ofName,
  type Polynomial,
  reduce,
  subtract,
  ZERO,
} from '../../analysis/polynomial.ts';
import { decompose } from '../../ir/access.ts';
import { magnitude } from '../../ir/integers.ts';
import { type Operand, type Reference, rootOf, sameReference } from '../../ir/operands.ts';
import type { Load, Statement, Store } from '../../ir/statements.ts';

export interface NearMiss {
  readonly store: Store;
  readonly earlier: Store;
  readonly cause: 'volatile' | 'conditional' | 'reloaded';
  /** The places that are loaded again for this store's address, such as `s->p` in `s->p[0] = 1; s->p[1] = 2;`. */
  readonly reloaded: readonly Reference[];
}

/** How many earlier stores each is compared with, how many statements may lie between, and how deep an address is followed. */
const MAX_EARLIER = 4;
const MAX_RECENT = 32;
const MAX_DEPTH = 6;

export function findNearMisses(analyses: Analyses, maxSize: number): NearMiss[] {
  const { fn, cfg } = analyses;
  const isNarrow = (statement: Statement): statement is Store =>
    statement.kind === 'store' && statement.target.kind !== 'variable' && statement.target.type.size < maxSize;
  const narrow = fn.blocks.map(({ statements }) => statements.filter(isNarrow));
  return fn.blocks.flatMap((block) => {
    const [from, other] = cfg.predecessors[block.id];
    const isArm = from !== undefined && other === undefined && cfg.successors[from].length > 1;
    const above = isArm && !analyses.loops.loopOf(from)?.latches.includes(from) ? narrow[from].slice(-MAX_EARLIER) : [];
    let position = 0;
    return narrow[block.id].flatMap((store, at, stores): NearMiss | [] => {
      position = block.statements.indexOf(store, position);
      const recent = block.statements.slice(Math.max(0, position - MAX_RECENT), position);
      const before = stores.slice(Math.max(0, at - MAX_EARLIER), at);
      const isBeside = (earlier: Store): boolean =>
        adjoin(analyses.alias.extentOf(earlier.target), analyses.alias.extentOf(store.target));
      const neighbour = before.findLast(isBeside) ?? above.findLast(isBeside);
      if (neighbour && (store.volatile || neighbour.volatile))
        return { store, earlier: neighbour, cause: 'volatile', reloaded: [] };
      if (neighbour)
        return before.includes(neighbour) ? [] : { store, earlier: neighbour, cause: 'conditional', reloaded: [] };
      const earlier = before.findLast(({ target }) => target.type === store.target.type);
      const reloaded = earlier ? reloadedFor(store, earlier, recent, analyses) : [];
      return earlier && reloaded.length > 0 ? { store, earlier, cause: 'reloaded', reloaded } : [];
    });
  });
}

function adjoin(a: Extent, b: Extent): boolean {
  return a.anchor === b.anchor && (a.bitOffset + a.bitSize === b.bitOffset || b.bitOffset + b.bitSize === a.bitOffset);
}

/** The places that are loaded anew for `store`, if it would lie beside `earlier` had they kept their values. */
function reloadedFor(
  store: Store,
  earlier: Store,
  recent: readonly Statement[],
  { definitions, fn }: Analyses,
): Reference[] {
  const seen: Load[] = [];
  const reloaded = new Set<Load>();

  const keptValue = (load: Load): Operand | undefined => {
    const first = seen.find((other) => sameReference(other.source, load.source));
    if (!first) seen.push(load);
    if (!first || first === load || load.volatile || !recent.includes(load)) return undefined;
    reloaded.add(load);
    const written = recent
      .slice(recent.indexOf(first) + 1, recent.indexOf(load))
      .findLast((each): each is Store => each.kind === 'store' && sameReference(each.target, load.source));
    return written?.value ?? first.result;
  };
  const polynomialOf = (operand: Operand, depth: number): Polynomial | undefined => {
    if (operand.kind !== 'ssa') return operand.kind === 'int' ? constant(operand.value) : undefined;
    const definition = depth < MAX_DEPTH ? definitions.of(operand) : undefined;
    const kept = definition?.kind === 'load' && keptValue(definition);
    if (kept) return polynomialOf(kept, depth + 1);
    const arithmetic = definition?.kind === 'assign' && arithmeticOf(definition, definitions, fn.wrapv);
    return (arithmetic && evaluate(definition, arithmetic, (each) => polynomialOf(each, depth + 1))) || ofName(operand);
  };
  const [first, second] = [earlier, store].map(({ target }) => {
    const { base, terms, bitOffset } = decompose(target);
    const start = base.kind === 'ssa' ? polynomialOf(base, 0) : ZERO;
    return terms.reduce(
      (sum, { index, stride }) => add(sum, polynomialOf(index, 0) ?? ZERO, BigInt(stride)),
      add(start ?? ZERO, constant(BigInt(Math.floor(bitOffset / 8)))),
    );
  });
  const [a, b] = [earlier, store].map(({ target }) => rootOf(target));
  const isOneObject = a === b || (a.kind === 'dereference' && b.kind === 'dereference');
  const distance = isOneObject ? constantValue(reduce(subtract(second, first), 32)) : undefined;
  const isBeside = distance !== undefined && magnitude(distance) === BigInt(store.target.type.size);
  return isBeside ? Array.from(reloaded, ({ source }) => source) : [];
}
