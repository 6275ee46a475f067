/**
 * Finds the values that the integers in statics can hold. Each is first taken to hold only its initial value. The ranges
 * of what is stored to it are worked out under that assumption and added, until no store adds anything. By induction on
 * the stores of a run, the assumption is then true.
 */

import type { Analyses } from '../../analysis/analyses.ts';
import { ConstantMemory } from '../../analysis/constant-memory.ts';
import { ANY_RESIDUE } from '../../analysis/ranges/congruence.ts';
import { applyOperator } from '../../analysis/ranges/forward.ts';
import { HELD_VALUES, type Held, heldBy, MAX_HELD_BITS, rangeIn } from '../../analysis/ranges/held.ts';
import { RANGES } from '../../analysis/ranges/index.ts';
import { coarsen } from '../../analysis/ranges/intervals.ts';
import { Range } from '../../analysis/ranges/range.ts';
import { type Span, spansOverlap } from '../../analysis/unchanging.ts';
import type { Abi } from '../../ir/abi.ts';
import { addTo, cached } from '../../ir/maps.ts';
import type { Global, IrFunction } from '../../ir/module.ts';
import type { Variable } from '../../ir/operands.ts';
import type { IntType } from '../../ir/types.ts';
import type { Stored, Write } from './writes.ts';

/** A range that has grown this often is widened, and then given up. */
const GROWTHS_BEFORE_WIDENING = 3;
const MAX_GROWTHS = 6;
/** From this round on a range that grows is given up, and in the last all are. */
const ABANDONING_ROUND = 12;
const MAX_ROUNDS = 20;
const MAX_PARTS = 64;
const MAX_INTERVALS = 8;

/** A part that only plain stores of just that part can write. */
interface Cell extends Span {
  readonly variable: Variable;
  readonly stores: readonly Stored[];
  /** What was known before. */
  readonly ceiling: Range;
  range: Range;
  growths: number;
}

/** The parts of which more is known than the attributes of their statics say. */
export function findHeldValues(
  globals: readonly Global[],
  writes: ReadonlyMap<Variable, readonly Write[]>,
  abi: Abi,
  analysesOf: (fn: IrFunction) => Analyses,
): Map<Variable, Held[]> {
  const cells = new Map(globals.map((global) => [global.variable, cellsOf(global, writes.get(global.variable), abi)]));
  const suppose = (fn: IrFunction): Analyses => {
    const known = analysesOf(fn).get(HELD_VALUES);
    const supposed = (variable: Variable): Held[] => [...(cells.get(variable) ?? []), ...known(variable)];
    return analysesOf(fn).supposing(HELD_VALUES, () => supposed);
  };
  const found = new Map<Variable, Held[]>();
  let open = [...cells.values()].flat();
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const analyses = new Map<IrFunction, Analyses>();
    const rangeOf = ({ fn, block, value }: Stored): Range => {
      const ranges = cached(analyses, fn, suppose).get(RANGES);
      return ranges.mayReach(block) ? ranges.at(value, block) : Range.empty(value.type as IntType);
    };
    const grown = open.filter((cell) => grow(cell, rangeOf, round));
    open = open.filter(({ range, ceiling }) => !range.includes(ceiling));
    if (grown.length > 0) continue;
    for (const cell of open) addTo(found, cell.variable, cell);
    break;
  }
  return found;
}

/** Returns whether some store gave a value that was not assumed. */
function grow(cell: Cell, rangeOf: (store: Stored) => Range, round: number): boolean {
  const { range: old, ceiling } = cell;
  const { type } = old;
  const stored = cell.stores.map((store) => applyOperator('convert', type, [rangeOf(store)], true).intersect(ceiling));
  if (stored.every((range) => old.includes(range))) return false;
  const united = Range.union(type, [old, ...stored]);
  const grown = cell.growths < GROWTHS_BEFORE_WIDENING ? united : old.widen(united);
  // The attribute has no room for a stride, and must be able to say all that is assumed.
  const recordable = Range.of(type, coarsen(grown.intervals, MAX_INTERVALS), ANY_RESIDUE, grown.bits());
  cell.growths++;
  cell.range = cell.growths <= MAX_GROWTHS && round < ABANDONING_ROUND ? recordable.intersect(ceiling) : ceiling;
  return true;
}

function cellsOf(global: Global, writes: readonly Write[] = [], abi: Abi): Cell[] {
  const { variable } = global;
  const byPart = new Map<string, Write[]>();
  for (const write of writes) {
    if (!write.part) return [];
    addTo(byPart, `${write.part.bitOffset} ${write.part.bitSize}`, write);
  }
  if (byPart.size > MAX_PARTS) return [];
  const parts = [...byPart.values()].map(([{ part }]) => part as Span);
  const initially = new ConstantMemory(
    abi,
    () => global,
    () => true,
  );
  return [...byPart.values()].flatMap((group, at) => {
    const { bitOffset, bitSize } = parts[at];
    const fillsPart = ({ stored }: Write): boolean =>
      stored?.value.type.kind === 'int' && stored.value.type.bits === bitSize;
    if (bitSize > MAX_HELD_BITS || !group.every(fillsPart)) return [];
    if (parts.some((other) => other !== parts[at] && spansOverlap(other, parts[at]))) return [];
    const stores = group.map(({ stored }) => stored as Stored);
    const type = stores[0].value.type as IntType;
    const initial = initially.load({ kind: 'part', type, of: variable, bitOffset, bitSize }, type);
    if (initial?.kind !== 'int') return [];
    const ceiling = rangeIn(heldBy(global), parts[at], type) ?? Range.full(type);
    return { variable, bitOffset, bitSize, stores, ceiling, growths: 0, range: Range.single(type, initial.value) };
  });
}
