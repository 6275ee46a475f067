/** Finds stores that a reader would take for neighbours, and that no chain ever held together. Only remarks need this. */
import type { Extent } from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import type { Block } from '../../ir/module.ts';
import { type Operand, type Reference, sameReference } from '../../ir/operands.ts';
import type { Load, Statement, Store } from '../../ir/statements.ts';
import { forEachOperand, forEachOperandIn } from '../../ir/walk.ts';

export interface NearMiss {
  readonly store: Store;
  readonly earlier: Store;
  readonly cause: 'volatile' | 'conditional' | 'reloaded';
  /** What its address is loaded from again, after the earlier store. */
  readonly reloaded: readonly Reference[];
}

/** How many earlier stores each is compared with, and how many steps of an address are followed. */
const MAX_EARLIER = 4;
const MAX_STEPS = 16;

export function findNearMisses(analyses: Analyses, maxSize: number): NearMiss[] {
  const { fn, cfg } = analyses;
  const isNarrow = (statement: Statement): statement is Store =>
    statement.kind === 'store' && statement.target.kind !== 'variable' && statement.target.type.size < maxSize;
  const narrow = fn.blocks.map(({ statements }) => statements.filter(isNarrow));
  return fn.blocks.flatMap((block) => {
    const [from, other] = cfg.predecessors[block.id];
    const isArm = from !== undefined && other === undefined && cfg.successors[from].length > 1;
    const above = isArm && !analyses.loops.loopOf(from)?.latches.includes(from) ? narrow[from].slice(-MAX_EARLIER) : [];
    return narrow[block.id].flatMap((store, at, stores): NearMiss | [] => {
      const before = stores.slice(Math.max(0, at - MAX_EARLIER), at);
      const isBeside = (earlier: Store): boolean =>
        adjoin(analyses.alias.extentOf(earlier.target), analyses.alias.extentOf(store.target));
      const neighbour = before.findLast(isBeside) ?? above.findLast(isBeside);
      if (neighbour && (store.volatile || neighbour.volatile))
        return { store, earlier: neighbour, cause: 'volatile', reloaded: [] };
      if (neighbour)
        return before.includes(neighbour) ? [] : { store, earlier: neighbour, cause: 'conditional', reloaded: [] };
      const earlier = before.findLast(({ target }) => target.type === store.target.type);
      const reloaded = earlier ? reloadedFor(store, earlier, block, analyses) : [];
      return earlier && reloaded.length > 0 ? { store, earlier, cause: 'reloaded', reloaded } : [];
    });
  });
}

function adjoin(a: Extent, b: Extent): boolean {
  return a.anchor === b.anchor && (a.bitOffset + a.bitSize === b.bitOffset || b.bitOffset + b.bitSize === a.bitOffset);
}

/** Empty unless the two addresses are loaded from the same places, and some of those anew. */
function reloadedFor(store: Store, earlier: Store, { id }: Block, analyses: Analyses): Reference[] {
  const [first, second] = [earlier, store].map(({ target }) => loadsBehind(target, analyses));
  const fresh = second.filter((load) => !first.includes(load));
  const isAgain = ({ source, result, volatile }: Load): boolean =>
    !volatile &&
    analyses.definitions.blockOf(result) === id &&
    first.some((load) => sameReference(load.source, source));
  return fresh.every(isAgain) ? fresh.map(({ source }) => source) : [];
}

function loadsBehind(reference: Reference, { definitions }: Analyses): Load[] {
  const operands: Operand[] = [];
  const loads = new Set<Load>();
  forEachOperandIn(reference, (operand) => operands.push(operand));
  for (let at = 0; at < Math.min(operands.length, MAX_STEPS); at++) {
    const definition = definitions.of(operands[at]);
    if (definition?.kind === 'load') loads.add(definition);
    else if (definition?.kind === 'assign' || definition?.kind === 'address-of')
      forEachOperand(definition, (operand) => operands.push(operand));
  }
  return [...loads];
}
