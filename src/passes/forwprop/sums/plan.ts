/** Decides whether a statement is cheaper when it is computed from its polynomial. */
import type { Polynomial } from '../../../analysis/polynomial.ts';
import { RANGES } from '../../../analysis/ranges/index.ts';
import { isPowerOfTwo, magnitude } from '../../../ir/integers.ts';
import type { Operand, SsaName } from '../../../ir/operands.ts';
import { type NameSource, Sequence } from '../../../ir/sequence.ts';
import type { Assign, Statement } from '../../../ir/statements.ts';
import { type IntegralType, type IntType, unsignedType } from '../../../ir/types.ts';
import { forEachOperand } from '../../../ir/walk.ts';
import type { UseGraph } from '../../transforms/use-graph.ts';
import { type Bounds, BY_TYPE, Expansion, keyOf } from './expansion.ts';
import { Factoring } from './factoring.ts';
import { isConversion, isProduct, type Node, type Region } from './region.ts';

export interface Cost {
  /** Leaving out those that a shift can do. */
  readonly multiplications: number;
  /** Multiplications and shifts. */
  readonly products: number;
  /** All but conversions. */
  readonly operations: number;
  readonly statements: number;
}

/** Adds new statements to a sequence, and returns the root's value. */
type Emitter = (sequence: Sequence) => Operand;

export interface Plan {
  readonly before: Cost;
  readonly after: Cost;
  readonly emit: Emitter;
}

/** Names for a trial, whose statements are only counted. */
const SCRATCH: NameSource = {
  newName: (type) => ({ kind: 'ssa', type, id: -1, base: '', version: -1, isDefault: false }),
};

/** False bounds, under which nothing wraps. A plan made with them only shows whether ranges are worth computing. */
const IF_NOTHING_WRAPS: Bounds = () => ({ min: 1n, max: 1n });

export class Planner {
  constructor(
    private readonly graph: UseGraph,
    private readonly maxSharedProducts: number,
  ) {}

  /** 'may-wrap' says that there would be a plan if some narrow operation were known not to wrap. */
  decide(region: Region): Plan | 'may-wrap' | undefined {
    const deep = new Expansion(this.graph, region, BY_TYPE, false);
    let plan = this.planFor(region, deep);
    // With a single operation under the root there is nothing for a shallower view to keep whole.
    if (region.nodes.length > 2) plan = better(plan, this.planWith(region, BY_TYPE, true));
    if (!deep.blocked || better(plan, this.planWith(region, IF_NOTHING_WRAPS, false)) === plan) return plan;
    return better(plan, this.planWith(region, this.byRange, false)) ?? 'may-wrap';
  }

  /** Rewriting changes no name's value, so the ranges of the original function still hold. */
  private readonly byRange: Bounds = (operand, node) => {
    const { graph } = this;
    if (operand.id >= graph.analyses.fn.nameCount) return operand.type as IntegralType;
    const range = graph.analyses.get(RANGES).at(operand, graph.blockAt(graph.slotOf(node.result)));
    return range.isEmpty ? (operand.type as IntegralType) : range;
  };

  private planWith(region: Region, bounds: Bounds, shallow: boolean): Plan | undefined {
    return this.planFor(region, new Expansion(this.graph, region, bounds, shallow));
  }

  private planFor({ root, nodes }: Region, expansion: Expansion): Plan | undefined {
    const { expanded, exact } = expansion;
    if (!expanded.has(root.result)) return undefined;
    const dying = this.dyingWith(root, expansion);
    const staying = nodes.filter((node) => expanded.has(node.result) && !dying.includes(node));

    const type = root.result.type as IntegralType;
    let emit = this.emitter(root, expansion, staying, type.kind === 'int' ? type : unsignedType(type));
    let statements = trial(emit);
    if (type.signed && !this.graph.analyses.fn.wrapv && !cannotOverflow(statements, exact)) {
      emit = this.emitter(root, expansion, staying, unsignedType(type));
      statements = trial(emit);
    }

    const before = costOf(dying);
    const after = costOf(statements);
    if (after.operations > before.operations || compare(after, before) >= 0) return undefined;
    const freesNoProduct = after.products === before.products;
    if (freesNoProduct && staying.filter(isProduct).length > this.maxSharedProducts) return undefined;
    return { before, after, emit };
  }

  private emitter(root: Assign, expansion: Expansion, staying: readonly Node[], type: IntType): Emitter {
    const { abi, fn } = this.graph.analyses;
    const { polynomial, base, expanded } = expansion;
    const available = new Map<string, SsaName>();
    for (const node of staying) {
      const { result } = node;
      const key = keyOf(expanded.get(result) as Polynomial);
      if (result.type === type || (!isConversion(node) && !available.has(key))) available.set(key, result);
    }
    return (sequence) => {
      const value = new Factoring(sequence, type, available, abi, type.signed && !fn.wrapv).emit(polynomial);
      if (!base) return sequence.convert(value, root.result.type);
      return sequence.operation('pointerAdd', root.result.type, [base, value]);
    };
  }

  /** The root, and the expanded nodes that only it keeps alive. Work outside the root's loop is not worth freeing. */
  private dyingWith(root: Assign, { expanded }: Expansion): Node[] {
    const { graph } = this;
    const slot = graph.slotOf(root.result);
    const dying: Node[] = [root];
    const released = new Map<SsaName, number>();
    const release = (operand: Operand): void => {
      if (operand.kind !== 'ssa' || !expanded.has(operand)) return;
      const count = (released.get(operand) ?? 0) + 1;
      released.set(operand, count);
      if (count === graph.useCount(operand) && graph.inLoopOf(operand, slot))
        dying.push(graph.definitionOf(operand) as Node);
    };
    for (const node of dying) forEachOperand(node, release);
    return dying;
  }
}

function trial(emit: Emitter): readonly Statement[] {
  const sequence = new Sequence(SCRATCH, undefined);
  emit(sequence);
  return sequence.statements;
}

/**
 * Whether signed statements stay in range. When their value is exactly the root's, the last one does; and so does each
 * one before it that is then only scaled up.
 */
function cannotOverflow(statements: readonly Statement[], exact: boolean): boolean {
  const operations = (statements as Assign[]).filter((statement) => !isConversion(statement));
  const scalesUp = ({ operator, operands: [, scale] }: Assign): boolean =>
    operator === 'mul' && scale.kind === 'int' && magnitude(scale.value) > 1n;
  return operations.length === 0 || (exact && operations.slice(1).every(scalesUp));
}

function costOf(statements: readonly Statement[]): Cost {
  const nodes = (statements as Node[]).filter((node) => node.kind !== 'assign' || node.operator !== 'copy');
  const products = nodes.filter(isProduct) as Assign[];
  const shifts = ({ operator, operands }: Assign): boolean =>
    operator === 'shl' || operands.some((operand) => operand.kind === 'int' && isPowerOfTwo(magnitude(operand.value)));
  return {
    multiplications: products.filter((product) => !shifts(product)).length,
    products: products.length,
    operations: nodes.filter((node) => !isConversion(node)).length,
    statements: nodes.length,
  };
}

/** Each plan lowers the function in this order, so planning ends. */
function compare(a: Cost, b: Cost): number {
  return a.multiplications - b.multiplications || a.products - b.products || a.statements - b.statements;
}

/** The plan that saves more; the first when they save the same. */
function better(a: Plan | undefined, b: Plan | undefined): Plan | undefined {
  if (!a || !b) return a ?? b;
  return compare(changeBy(b), changeBy(a)) < 0 ? b : a;
}

function changeBy({ before, after }: Plan): Cost {
  return {
    multiplications: after.multiplications - before.multiplications,
    products: after.products - before.products,
    operations: after.operations - before.operations,
    statements: after.statements - before.statements,
  };
}
