/**
 * The values that an integer or a pointer can have at a block or on an edge.
 *
 * Nothing is computed until it is asked for. A name has one equation at its definition, and one more at each site: a
 * block on entry to which a test may have narrowed it. The answers hold for runs that are defined throughout.
 */

import type { Cfg, Dominators } from '../../ir/flow-graph.ts';
import { addTo, cached } from '../../ir/maps.ts';
import { ENTRY, type IrFunction } from '../../ir/module.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import { isOperand } from '../../ir/operands.ts';
import { type Comparison, invertComparison, isComparison, swapComparison } from '../../ir/operators.ts';
import type { Assign, BlockId, Call, Load, Phi, Switch } from '../../ir/statements.ts';
import { BOOL, fits, type IntegralType, isIntegral } from '../../ir/types.ts';
import type { Analyses, Analysis } from '../analyses.ts';
import { TRIP_COUNTS } from '../trip-counts.ts';
import type { Definitions } from '../uses.ts';
import { invertOperator, satisfying } from './backward.ts';
import { decideByCases } from './cases.ts';
import { Conditions, FLAG_COST, MAX_TRACE, NO_BLOCK } from './conditions.ts';
import { FloatRanges } from './floats.ts';
import { applyOperator, decide, truthRange } from './forward.ts';
import { rangeOfHeld } from './held.ts';
import { gaps, type Interval } from './intervals.ts';
import { MAX_INTERVALS, Range } from './range.ts';
import type { Knowledge } from './relations.ts';
import { DIFFERENCE, differenceOf } from './relations.ts';
import { Cell, Solver } from './solver.ts';
import { rangeOfAddress, rangeOfBuiltin, rangeOfLoad } from './sources.ts';

export const RANGES: Analysis<Ranges> = { reads: 'statements', compute: (analyses) => new Ranges(analyses) };

/** What a function whose result is an integer or a pointer can return. */
const RESULT_RANGE: Analysis<Range> = {
  reads: 'statements',
  compute(analyses) {
    const type = analyses.fn.type.result as IntegralType;
    const returned = analyses.fn.blocks.flatMap(({ id, terminator }) => {
      if (terminator.kind !== 'return') return [];
      const { value } = terminator;
      return value && isOperand(value) ? analyses.get(RANGES).at(value, id) : Range.full(type);
    });
    return Range.union(type, returned);
  },
};

/** What a test reveals is carried forward through this many definitions that came before it. */
const MAX_REVISIT = 3;
/** How many dominators of an edge are asked whether they can be entered. */
const MAX_GUARDS = 32;
/** Evaluations that going round loops may cost: a fixed allowance, and more for each name and block. */
const BASE_BUDGET = 50_000;
const BUDGET_PER_ITEM = 16;

export class Ranges {
  private readonly fn: IrFunction;
  private readonly cfg: Cfg;
  private readonly dominators: Dominators;
  private readonly definitions: Definitions;
  private readonly conditions: Conditions;
  private readonly solver: Solver;
  private readonly definitionCells: (Cell | undefined)[];
  private readonly siteCells = new Map<number, Cell>();
  /** Each is empty when its block cannot be entered from the block's immediate dominator. */
  private readonly entryCells = new Map<BlockId, Cell>();
  private readonly switchEdges = new Map<Switch, Map<BlockId, Range>>();

  constructor(private readonly analyses: Analyses) {
    const { fn, cfg, dominators, definitions } = analyses;
    this.fn = fn;
    this.cfg = cfg;
    this.dominators = dominators;
    this.definitions = definitions;
    this.conditions = new Conditions(fn, cfg, dominators, definitions);
    this.solver = new Solver(BASE_BUDGET + BUDGET_PER_ITEM * (fn.nameCount + fn.blocks.length));
    this.definitionCells = new Array<Cell | undefined>(fn.nameCount).fill(undefined);
  }

  /** Whether a limit on depth or work has weakened an answer so far. */
  get capped(): boolean {
    return this.solver.capped;
  }

  /** What an operand can be wherever it is available. */
  of(operand: Operand): Range {
    return this.at(operand, operand.kind === 'ssa' ? this.definitions.blockOf(operand) : ENTRY);
  }

  /** What an operand can be in a block where it is available. Empty when no defined run gets there. */
  at(operand: Operand, block: BlockId): Range {
    return this.read(operand, block, NO_BLOCK, MAX_REVISIT);
  }

  onEdge(operand: Operand, from: BlockId, to: BlockId): Range {
    return this.read(operand, from, to, MAX_REVISIT);
  }

  /**
   * False when the ranges close every way into a block or into one of its nearest dominators.
   * @internal
   */
  mayReach(block: BlockId): boolean {
    for (let at = block, guards = 0; at !== ENTRY && guards < MAX_GUARDS; at = this.dominators.parent[at], guards++)
      if (!this.canEnter(at)) return false;
    return true;
  }

  /** The answer that a comparison in a block always gives. Undefined where no run gets to. */
  decide(comparison: Comparison, left: Operand, right: Operand, block: BlockId): boolean | undefined {
    if (!isIntegral(left.type)) return this.floatsAt(block).decide(comparison, left, right);
    if (this.countsTo(comparison, left, right, block)) return undefined;
    const a = this.at(left, block);
    const b = this.at(right, block);
    if (a.isEmpty || b.isEmpty) return undefined;
    const truth = decide(comparison, a, b);
    if (truth !== undefined || left.kind !== 'ssa') return truth;
    const knowledge = this.knowledgeAt(block);
    const [related, against] =
      right.kind === 'ssa'
        ? [differenceOf(left, right, knowledge), Range.single(DIFFERENCE, 0n)]
        : [this.asDifference(left, a, block), b];
    if (related.isEmpty) return undefined;
    return decide(comparison, related, against) ?? decideByCases(comparison, left, right, knowledge);
  }

  /** Narrows the range of `x - y` by how the two are related. */
  private asDifference(name: SsaName, range: Range, block: BlockId): Range {
    const operation = this.conditions.operationOf(name);
    const [left, right] = operation?.operator === 'sub' ? operation.operands : [];
    if (left?.kind !== 'ssa' || right.kind !== 'ssa') return range;
    const { type } = range;
    const possible = Range.between(DIFFERENCE, type.min - type.max, type.max - type.min);
    const { intervals } = differenceOf(left, right, this.knowledgeAt(block)).intersect(possible);
    return range.intersect(type.signed && !this.fn.wrapv ? Range.of(type, intervals) : Range.wrapping(type, intervals));
  }

  private floatsAt(block: BlockId): FloatRanges {
    return new FloatRanges(this.analyses, this.knowledgeAt(block));
  }

  private knowledgeAt(block: BlockId): Knowledge {
    const truthOf = (flag: SsaName): boolean | undefined => {
      const { constant } = this.at(flag, block);
      return constant === undefined ? undefined : constant !== 0n;
    };
    return {
      wrapv: this.fn.wrapv,
      rangeOf: (operand) => this.at(operand, block),
      operationOf: (operand) => this.conditions.operationOf(operand),
      factsAbout: (name) => this.conditions.factsAbout(name, block, truthOf),
    };
  }

  /**
   * Whether a comparison is the test of a plain counted loop, which can pass at first and fails in time. Most loops
   * have one, and knowing that no range decides it saves solving their cycles.
   */
  private countsTo(comparison: Comparison, counter: Operand, limit: Operand, block: BlockId): boolean {
    const plain = this.conditions.plainCounter(counter, block);
    const bound = plain && this.at(limit, block);
    if (!plain || !bound || bound.isEmpty) return false;
    const { start, step } = plain;
    const towards = step > 0n ? comparison === 'lt' || comparison === 'le' : comparison === 'gt' || comparison === 'ge';
    if (!towards || !fits((step > 0n ? bound.min : bound.max) + step, bound.type)) return false;
    return decide(comparison, Range.single(bound.type, start), bound) !== false;
  }

  // Reading a name at a place, which is the block `from` or, with a `to`, an edge out of it

  private read(operand: Operand, from: BlockId, to: BlockId, depth: number): Range {
    const type = operand.type as IntegralType;
    if (operand.kind === 'address') return rangeOfAddress(operand, this.analyses);
    if (operand.kind !== 'ssa') return operand.kind === 'int' ? Range.single(type, operand.value) : Range.full(type);
    const site = this.conditions.siteOf(operand, from);
    let range = site === NO_BLOCK ? this.atDefinition(operand) : this.atSite(operand, site);
    if (to !== NO_BLOCK && this.conditions.tests(from, operand))
      range = range.intersect(this.implied(operand, from, to));

    const home = this.definitions.blockOf(operand);
    if (home === from && to === NO_BLOCK) return range;
    const operation = this.conditions.operationOf(operand);
    if (!operation || !this.learnedSince(operation, home, from, to, depth)) return range;
    return range.intersect(this.apply(operation, from, to, depth - 1));
  }

  /** Whether a test between `home` and a place says something about what an operation reads. */
  private learnedSince({ operands }: Assign, home: BlockId, from: BlockId, to: BlockId, depth: number): boolean {
    if (depth === 0) return false;
    for (const operand of operands) {
      if (operand.kind !== 'ssa') continue;
      if (to !== NO_BLOCK && this.conditions.tests(from, operand)) return true;
      const site = this.conditions.siteOf(operand, from);
      if (site !== NO_BLOCK && !this.dominators.dominates(site, home)) return true;
      const operation = this.conditions.operationOf(operand);
      if (operation && this.learnedSince(operation, home, from, to, depth - 1)) return true;
    }
    return false;
  }

  private apply({ operator, result, operands }: Assign, from: BlockId, to: BlockId, depth: number): Range {
    const ranges = operands.map((operand) => this.read(operand, from, to, depth));
    if (operator === 'select') {
      const truths = [ranges[0].without(0n), ranges[0].intersect(Range.single(ranges[0].type, 0n))];
      truths.forEach((truth, at) => {
        const arm = operands[at + 1];
        if (arm.kind === 'ssa')
          ranges[at + 1] = ranges[at + 1].intersect(this.trace(arm, operands[0], truth, from, MAX_TRACE));
      });
      return Range.union(
        result.type as IntegralType,
        ranges.slice(1).filter((_, at) => !truths[at].isEmpty),
      );
    }
    return applyOperator(operator, result.type as IntegralType, ranges, this.fn.wrapv);
  }

  // Equations

  private atDefinition(name: SsaName): Range {
    const known = this.definitionCells[name.id];
    if (known) return this.solver.solve(known);
    const type = name.type as IntegralType;
    const block = this.definitions.blockOf(name);
    const definition = this.conditions.operationOf(name) ?? this.definitions.of(name);
    let cell: Cell;
    if (definition?.kind === 'phi') cell = this.phiCell(definition, block);
    else if (definition?.kind === 'call') cell = new Cell(type, () => this.returnedBy(definition, block));
    else if (definition?.kind === 'load') cell = new Cell(type, () => this.loadedBy(definition, block));
    else if (definition?.kind !== 'assign') return Range.full(type);
    else if (isIntegral(definition.operands[0].type)) {
      cell = new Cell(type, () => this.apply(definition, block, NO_BLOCK, MAX_REVISIT));
    } else return isComparison(definition.operator) ? truthRange(type, undefined) : Range.full(type);
    this.definitionCells[name.id] = cell;
    return this.solver.solve(cell);
  }

  private loadedBy(load: Load, block: BlockId): Range {
    return rangeOfHeld(load, this.analyses) ?? rangeOfLoad(load, (operand) => this.at(operand, block), this.analyses);
  }

  private returnedBy(call: Call, block: BlockId): Range {
    const type = call.result?.type as IntegralType;
    const isNegative = this.floatsAt(block).signBitOf(call);
    if (isNegative !== undefined) return isNegative ? Range.full(type).without(0n) : Range.single(type, 0n);
    return (
      this.analyses.callees.summaryOf(call, RESULT_RANGE) ?? rangeOfBuiltin(call, (operand) => this.at(operand, block))
    );
  }

  private phiCell({ result, incoming }: Phi, block: BlockId): Cell {
    const type = result.type as IntegralType;
    const { rank } = this.cfg;
    const closesCycle = incoming.some(({ from }) => rank[from] >= rank[block]);
    // Whether a loop's only latch is reached would tie every test in the loop into the cycle, for little gain.
    const guarded = !closesCycle || incoming.length > 2;
    const evaluate = (): Range => {
      const ranges: Range[] = [];
      for (const { from, value } of incoming) {
        if (guarded && !this.canArrive(from, block)) continue;
        const range = this.onEdge(value, from, block);
        if (range.isFull) return range;
        ranges.push(range);
      }
      return Range.union(type, ranges);
    };
    if (!closesCycle) return new Cell(type, evaluate);
    const patience = Math.min(this.conditions.valuesTested(result), MAX_INTERVALS);
    return new Cell(type, evaluate, patience, () => this.swept(result, incoming));
  }

  /** What a name's evolution and its loop's trip count allow. */
  private swept(name: SsaName, incoming: Phi['incoming']): Range {
    const type = name.type as IntegralType;
    if (!incoming.some(({ value }) => this.conditions.isOffsetFrom(value, name))) return Range.full(type);
    const { min, max } = this.analyses.get(TRIP_COUNTS).rangeOf(name) ?? type;
    return Range.between(type, min, max);
  }

  private atSite(name: SsaName, site: BlockId): Range {
    const type = name.type as IntegralType;
    const evaluate = (): Range => {
      const ranges = this.entriesOf(site).map((from) => this.read(name, from, site, 0));
      if (ranges.length === 1) return ranges[0];
      return this.read(name, this.dominators.parent[site], NO_BLOCK, 0).intersect(Range.union(type, ranges));
    };
    const key = name.id * this.fn.blocks.length + site;
    return this.solver.solve(cached(this.siteCells, key, () => new Cell(type, evaluate)));
  }

  /** A block's predecessors apart from its latches, which bring back only what came in. */
  private entriesOf(block: BlockId): readonly BlockId[] {
    const predecessors = this.cfg.predecessors[block];
    if (predecessors.length === 1) return predecessors;
    return predecessors.filter((from) => !this.dominators.dominates(block, from));
  }

  // Edges that cannot be taken

  /** Whether an edge can be taken, supposing that the immediate dominator of its target is reached. */
  private canArrive(from: BlockId, to: BlockId): boolean {
    const { parent } = this.dominators;
    let block = from;
    for (let guards = 0; guards < MAX_GUARDS && block !== to && block !== parent[to]; guards++) {
      if (!this.canEnter(block)) return false;
      block = parent[block];
    }
    return this.canLeave(from, to);
  }

  private canEnter(block: BlockId): boolean {
    const isOpen = (): boolean => this.entriesOf(block).some((from) => this.canArrive(from, block));
    const evaluate = (): Range => (isOpen() ? Range.full(BOOL) : Range.empty(BOOL));
    const cell = cached(this.entryCells, block, () => new Cell(BOOL, evaluate));
    return !this.solver.solve(cell).isEmpty;
  }

  private canLeave(from: BlockId, to: BlockId): boolean {
    const { terminator } = this.fn.blocks[from];
    if (terminator.kind === 'switch') return !this.selecting(terminator, from, to).isEmpty;
    if (terminator.kind !== 'branch' || terminator.ifTrue === terminator.ifFalse) return true;
    const { comparison, left, right } = terminator;
    if (!isIntegral(left.type) || this.countsTo(comparison, left, right, from)) return true;
    const a = this.at(left, from);
    const b = this.at(right, from);
    return !a.isEmpty && !b.isEmpty && decide(comparison, a, b) !== (to === terminator.ifFalse);
  }

  // Working backwards from a test

  /** What a name must be for an edge to be taken. */
  private implied(name: SsaName, from: BlockId, to: BlockId): Range {
    const { terminator } = this.fn.blocks[from];
    if (terminator.kind === 'switch') {
      return this.trace(name, terminator.operand, this.selecting(terminator, from, to), from, MAX_TRACE);
    }
    let range = Range.full(name.type as IntegralType);
    if (terminator.kind !== 'branch' || terminator.ifTrue === terminator.ifFalse) return range;
    const { comparison, left, right } = terminator;
    const holding = to === terminator.ifTrue ? comparison : invertComparison(comparison, left.type);
    const a = this.at(left, from);
    const b = this.at(right, from);
    if (this.conditions.leadsTo(left, name, MAX_TRACE)) {
      range = this.trace(name, left, satisfying(holding, a, b), from, MAX_TRACE);
    }
    if (!this.conditions.leadsTo(right, name, MAX_TRACE)) return range;
    return range.intersect(this.trace(name, right, satisfying(swapComparison(holding), b, a), from, MAX_TRACE));
  }

  /** What a name must be for an operand computed from it to lie in `known`. */
  private trace(name: SsaName, operand: Operand, known: Range, block: BlockId, depth: number): Range {
    const type = name.type as IntegralType;
    if (operand === name) return known;
    if (known.isEmpty) return Range.empty(type);
    if (!this.conditions.leadsTo(operand, name, depth)) return Range.full(type);
    const operation = this.conditions.traceableOperationOf(operand);
    if (!operation) return this.traceFlag(name, this.conditions.flagOf(operand) as Phi, known, depth - FLAG_COST);

    const { operator, operands } = operation;
    const ranges = operands.map((source) => this.read(source, block, NO_BLOCK, 0));
    const through = (position: number, narrowed: () => Range): Range =>
      this.conditions.leadsTo(operands[position], name, depth - 1)
        ? this.trace(name, operands[position], narrowed(), block, depth - 1)
        : Range.full(type);
    const decisive = decisiveTruth(operation, known, ranges);
    if (decisive) {
      return Range.union(
        type,
        ranges.map((range, position) => through(position, () => range.intersect(decisive))),
      );
    }
    return ranges
      .map((_, position) => through(position, () => invertOperator(operator, known, ranges, position, this.fn.wrapv)))
      .reduce((a, b) => a.intersect(b));
  }

  /** What a name is on those edges that give a flag a value in `known`. */
  private traceFlag(name: SsaName, { result, incoming }: Phi, known: Range, depth: number): Range {
    const join = this.definitions.blockOf(result);
    const ranges = incoming.map(({ from, value }) => {
      const implied = this.trace(name, value, this.read(value, from, join, 0).intersect(known), from, depth);
      return implied.isEmpty ? implied : implied.intersect(this.read(name, from, join, 0));
    });
    return Range.union(name.type as IntegralType, ranges);
  }

  /** The values of a switch's operand that lead to a block. */
  private selecting(terminator: Switch, from: BlockId, to: BlockId): Range {
    const edges = cached(this.switchEdges, terminator, valuesByTarget);
    return this.at(terminator.operand, from).intersect(edges.get(to) as Range);
  }
}

/** When `a | b` of two truth values is true, or `a & b` is false, at least one of them has that value. */
function decisiveTruth({ operator }: Assign, result: Range, operands: readonly Range[]): Range | undefined {
  if (operator !== 'and' && operator !== 'or') return undefined;
  return result.constant === (operator === 'or' ? 1n : 0n) && operands.every((range) => range.fits(BOOL))
    ? result
    : undefined;
}

function valuesByTarget({ operand, cases, otherwise }: Switch): Map<BlockId, Range> {
  const type = operand.type as IntegralType;
  const intervals = new Map<BlockId, Interval[]>([[otherwise, gaps(cases, type.min, type.max)]]);
  for (const label of cases) addTo(intervals, label.to, label);
  const ranges = new Map<BlockId, Range>();
  for (const [target, list] of intervals) ranges.set(target, Range.of(type, list));
  return ranges;
}
