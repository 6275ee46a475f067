/** Which names the branches and switches of a function say something about, and at which blocks that shows. */

import { builtinOf } from '../../ir/builtins.ts';
import type { Cfg, Dominators } from '../../ir/flow-graph.ts';
import { firstIndex } from '../../ir/integers.ts';
import type { IrFunction } from '../../ir/module.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import type { Comparison } from '../../ir/operators.ts';
import { invertComparison, isComparison, type Operator, swapComparison } from '../../ir/operators.ts';
import { type Assign, assign, type BlockId, type Phi, type Terminator } from '../../ir/statements.ts';
import { compatible, isIntegral } from '../../ir/types.ts';
import type { Definitions } from '../uses.ts';

/** A condition is traced back through this many definitions. */
export const MAX_TRACE = 8;
/** Going through a flag fans out, so it counts as several steps. */
export const FLAG_COST = 3;
/** A join of more edges learns nothing from them. */
const MAX_JOINED_EDGES = 64;
/** A flag has at most this many arguments, and the tests behind each are sought this many dominators up. */
const MAX_FLAG_EDGES = 4;
const OFFSETS: ReadonlySet<Operator> = new Set(['copy', 'convert', 'add', 'sub', 'pointerAdd']);
/** How many of the tests of a name are searched for facts, nearest first, and through how many definitions. */
const MAX_FACT_SITES = 8;
const MAX_FACT_DEPTH = 4;
export const NO_BLOCK: BlockId = -1;

/** Some name stands in this relation to `other`. */
export interface Fact {
  readonly comparison: Comparison;
  readonly other: Operand;
}

/** From `places[i]` in the preorder of the dominator tree up to the next, the nearest site is `blocks[i]`. */
interface Sites {
  readonly places: number[];
  readonly blocks: BlockId[];
}

export class Conditions {
  /** For each name, the blocks whose terminator tests it, in reverse postorder. */
  private readonly testers: (BlockId[] | undefined)[];
  private readonly sites: (Sites | undefined)[];

  constructor(
    private readonly fn: IrFunction,
    private readonly cfg: Cfg,
    private readonly dominators: Dominators,
    private readonly definitions: Definitions,
  ) {
    this.testers = new Array<BlockId[] | undefined>(fn.nameCount).fill(undefined);
    this.sites = new Array<Sites | undefined>(fn.nameCount).fill(undefined);
    for (const block of cfg.reversePostorder) this.recordTest(block, block, MAX_TRACE);
  }

  /** The operation on integers that defines an operand. `__builtin_expect` counts as a copy. */
  operationOf(operand: Operand): Assign | undefined {
    const definition = this.definitions.of(operand);
    if (definition?.kind === 'assign') {
      return isIntegral(definition.operands[0].type) ? definition : undefined;
    }
    if (definition?.kind !== 'call' || !builtinOf(definition)?.name.startsWith('expect')) return undefined;
    const value = definition.args[0] as Operand | undefined;
    return value && compatible(value.type, operand.type) ? assign(operand as SsaName, 'copy', [value]) : undefined;
  }

  /** The operation that defines an operand, if its result tells enough about its operands to be worth tracing. */
  traceableOperationOf(operand: Operand): Assign | undefined {
    const operation = this.operationOf(operand);
    if (!operation || operation.operator === 'select') return undefined;
    const { operator, operands } = operation;
    if (operands.length === 1 || operands[0].kind === 'int' || operands[1].kind === 'int') return operation;
    if (operator === 'and' || operator === 'or' || operator === 'rem' || isComparison(operator)) return operation;
    return operands.every((source) => this.comparisonIn(source)) ? operation : undefined;
  }

  /** The comparison whose truth an operand holds, perhaps converted. */
  private comparisonIn(operand: Operand): Assign | undefined {
    const outer = this.definitions.assignmentOf(operand);
    const inner = outer?.operator === 'convert' ? this.definitions.assignmentOf(outer.operands[0]) : outer;
    return inner && isComparison(inner.operator) ? inner : undefined;
  }

  /** The comparisons of a name that hold at a block. `truthOf` tells what is known there of a computed one. */
  factsAbout(name: SsaName, block: BlockId, truthOf: (flag: SsaName) => boolean | undefined): Fact[] {
    const facts: Fact[] = [];
    const add = (tested: Comparison, [left, right]: readonly Operand[], truth: () => boolean | undefined): void => {
      const holds = left === name || right === name ? truth() : undefined;
      if (holds === undefined) return;
      const comparison = holds ? tested : invertComparison(tested, name.type);
      facts.push(
        left === name ? { comparison, other: right } : { comparison: swapComparison(comparison), other: left },
      );
    };
    const search = (operand: Operand, depth: number): void => {
      const definition = this.definitions.assignmentOf(operand);
      if (definition && isComparison(definition.operator))
        add(definition.operator, definition.operands, () => truthOf(definition.result));
      if (depth > 0) for (const source of this.traceableOperationOf(operand)?.operands ?? []) search(source, depth - 1);
    };
    for (let site = this.siteOf(name, block), seen = 0; site !== NO_BLOCK && seen < MAX_FACT_SITES; seen++) {
      const fork = this.dominators.parent[site];
      const test = this.fn.blocks[fork].terminator;
      if (test.kind === 'switch') search(test.operand, MAX_FACT_DEPTH);
      if (test.kind === 'branch') {
        const taken = site;
        if (test.ifTrue !== test.ifFalse && this.isEnteredOnlyFrom(site, fork))
          add(test.comparison, [test.left, test.right], () => taken === test.ifTrue);
        search(test.left, MAX_FACT_DEPTH);
      }
      site = this.siteOf(name, fork);
    }
    return facts;
  }

  private isEnteredOnlyFrom(block: BlockId, fork: BlockId): boolean {
    return this.cfg.predecessors[block].every((from) => from === fork || this.dominators.dominates(block, from));
  }

  /** The PHI that defines an operand, if its value can tell which way control came, as after `a && b`. */
  flagOf(operand: Operand): Phi | undefined {
    const phi = this.definitions.of(operand);
    if (phi?.kind !== 'phi' || phi.incoming.length > MAX_FLAG_EDGES) return undefined;
    const { rank } = this.cfg;
    const block = this.definitions.blockOf(phi.result);
    let hasConstant = false;
    for (const { from, value } of phi.incoming) {
      if (rank[from] >= rank[block]) return undefined;
      hasConstant ||= value.kind === 'int' || this.definitions.assignmentOf(value)?.operands[0].kind === 'int';
    }
    return hasConstant ? phi : undefined;
  }

  /** Whether tracing `operand` back through at most `depth` definitions may say something about `name`. */
  leadsTo(operand: Operand, name: SsaName, depth: number): boolean {
    if (operand === name) return true;
    if (depth <= 0 || operand.kind !== 'ssa') return false;
    const operation = this.traceableOperationOf(operand);
    if (operation) return operation.operands.some((source) => this.leadsTo(source, name, depth - 1));
    const home = this.definitions.blockOf(name);
    const join = this.definitions.blockOf(operand);
    return home !== join && this.dominators.dominates(home, join) && this.flagOf(operand) !== undefined;
  }

  /** Whether an operand comes from a name by sums and conversions alone. */
  isOffsetFrom(operand: Operand, name: SsaName, depth = MAX_TRACE): boolean {
    if (operand === name) return true;
    const operation = depth > 0 ? this.operationOf(operand) : undefined;
    if (!operation || !OFFSETS.has(operation.operator)) return false;
    return operation.operands.some((source) => this.isOffsetFrom(source, name, depth - 1));
  }

  /** Whether the terminator of a block tests a name. */
  tests(block: BlockId, name: SsaName): boolean {
    const testers = this.testers[name.id];
    if (!testers) return false;
    const { rank } = this.cfg;
    return testers[firstIndex(testers.length, (at) => rank[testers[at]] >= rank[block])] === block;
  }

  /** Set when an operand is the only PHI of a block, moves by a constant from a constant, and has just one test. */
  plainCounter(operand: Operand, block: BlockId): { start: bigint; step: bigint } | undefined {
    const { phis } = this.fn.blocks[block];
    if (phis.length !== 1 || phis[0].result !== operand || phis[0].incoming.length !== 2) return undefined;
    const start = this.definitions.throughCopies(phis[0].incoming[0].value);
    const next = this.definitions.assignmentOf(phis[0].incoming[1].value);
    if (start.kind !== 'int' || next?.operator !== 'add' || next.operands[0] !== operand) return undefined;
    const step = next.operands[1];
    const plain = step.kind === 'int' && this.testers[operand.id]?.length === 1;
    return plain ? { start: start.value, step: step.value } : undefined;
  }

  /** How many single values the tests of a name pick out, which bounds the states of a machine that it drives. */
  valuesTested(name: SsaName): number {
    let count = 0;
    for (const block of this.testers[name.id] ?? []) count += valuesPicked(this.fn.blocks[block].terminator);
    return count;
  }

  /** The nearest dominator of a block, itself included, on entry to which a test may have narrowed the name. */
  siteOf(name: SsaName, block: BlockId): BlockId {
    const testers = this.testers[name.id];
    if (!testers || this.cfg.rank[testers[0]] >= this.cfg.rank[block]) return NO_BLOCK;
    this.sites[name.id] ??= this.findSites(name, testers);
    const { places, blocks } = this.sites[name.id] as Sites;
    const place = this.dominators.place[block];
    const next = firstIndex(places.length, (at) => places[at] > place);
    return next === 0 ? NO_BLOCK : blocks[next - 1];
  }

  /** Notes that `tester` tests what the terminator of `block` does. */
  private recordTest(block: BlockId, tester: BlockId, depth: number): void {
    const { terminator } = this.fn.blocks[block];
    if (terminator.kind === 'switch') this.record(terminator.operand, tester, depth);
    if (terminator.kind !== 'branch') return;
    this.record(terminator.left, tester, depth);
    this.record(terminator.right, tester, depth);
  }

  private record(operand: Operand, tester: BlockId, depth: number): void {
    if (operand.kind !== 'ssa') return;
    const testers = this.testers[operand.id];
    if (!testers) this.testers[operand.id] = [tester];
    else if (testers[testers.length - 1] !== tester) testers.push(tester);
    if (depth <= 0 || !isIntegral(operand.type)) return;
    const operation = this.traceableOperationOf(operand) ?? this.comparisonIn(operand);
    if (operation) for (const source of operation.operands) this.record(source, tester, depth - 1);
    const flag = operation ? undefined : this.flagOf(operand);
    if (flag) this.recordFlag(flag, tester, depth - FLAG_COST);
  }

  private recordFlag({ result, incoming }: Phi, tester: BlockId, depth: number): void {
    const { parent } = this.dominators;
    const fork = parent[this.definitions.blockOf(result)];
    this.recordTest(fork, tester, depth);
    for (const { from, value } of incoming) {
      this.record(value, tester, depth);
      for (let block = from, steps = 0; block !== fork && steps < MAX_FLAG_EDGES; block = parent[block], steps++) {
        this.recordTest(block, tester, Math.min(depth, FLAG_COST));
      }
    }
  }

  private findSites(name: SsaName, testers: readonly BlockId[]): Sites {
    const { dominators } = this;
    const home = this.definitions.blockOf(name);
    const candidates = new Set<number>();
    const consider = (block: BlockId): void => {
      const below = block !== home && dominators.dominates(home, block);
      if (below && this.cfg.predecessors[block].length <= MAX_JOINED_EDGES) candidates.add(dominators.place[block]);
    };
    for (const tester of testers) {
      // The children include the joins of the test's own arms. An arm may also meet that of another test.
      for (const child of dominators.children(tester)) consider(child);
      for (const successor of this.cfg.successors[tester]) {
        consider(successor);
        const { terminator } = this.fn.blocks[successor];
        if (terminator.kind === 'goto') consider(terminator.to);
      }
    }
    return nest(Int32Array.from(candidates).sort(), dominators);
  }
}

/** Cuts the preorder of the dominator tree into stretches that have the same nearest site. */
function nest(ascending: Int32Array, { preorder, place, size }: Dominators): Sites {
  const sites: Sites = { places: [], blocks: [] };
  const enclosing: BlockId[] = [];
  const leaveBefore = (limit: number): void => {
    for (
      let last = enclosing.at(-1);
      last !== undefined && place[last] + size[last] <= limit;
      last = enclosing.at(-1)
    ) {
      enclosing.pop();
      sites.places.push(place[last] + size[last]);
      sites.blocks.push(enclosing.at(-1) ?? NO_BLOCK);
    }
  };
  for (const start of ascending) {
    leaveBefore(start);
    enclosing.push(preorder[start]);
    sites.places.push(start);
    sites.blocks.push(preorder[start]);
  }
  leaveBefore(preorder.length);
  return sites;
}

function valuesPicked(terminator: Terminator): number {
  if (terminator.kind === 'branch') return Number(terminator.comparison === 'eq' || terminator.comparison === 'ne');
  if (terminator.kind !== 'switch') return 0;
  return terminator.cases.reduce((count, { low, high }) => count + Number(high - low) + 1, 0);
}
