/** The arithmetic under one statement, as a polynomial modulo 2^(the statement's width). */

import { type Arithmetic, arithmeticOf, Expander, evaluate } from '../../../analysis/expander.ts';
import {
  add,
  constant,
  equal,
  intervalOf,
  keyOfTerms,
  type MinMax,
  multiply,
  ofName,
  type Polynomial,
  reduce,
  subtract,
} from '../../../analysis/polynomial.ts';
import type { Operand, SsaName } from '../../../ir/operands.ts';
import type { Assign } from '../../../ir/statements.ts';
import { type IntegralType, wrap } from '../../../ir/types.ts';
import type { UseGraph } from '../../transforms/use-graph.ts';
import type { Remainder } from './region.ts';
import { isConversion, isProduct, type Node, type Region } from './region.ts';

/** What an operand of a node can be there. */
export type Bounds = (operand: SsaName, node: Node) => MinMax;

export const BY_TYPE: Bounds = ({ type }) => type as IntegralType;

/** A name whose polynomial would be larger stands for itself. */
const MAX_TERMS = 16;
const MAX_DEGREE = 6;

/** Looks only into the nodes of one region. */
export class Expansion extends Expander {
  readonly polynomial: Polynomial;
  /** For a root that offsets a pointer, the polynomial is the distance from this one, which must stay its origin. */
  readonly base: Operand | undefined;
  /** No node can wrap, so the polynomial equals the root's value as a whole number. */
  exact = true;
  /** Some narrow operation was not looked into because it might wrap. */
  blocked = false;
  /** The nodes that the polynomial describes, with their own polynomials. */
  readonly expanded = new Map<SsaName, Polynomial>();
  private readonly keptWhole = new Set<Operand | undefined>();
  /** Whether the node in hand lies under a product of two variables. */
  private inProduct = false;

  constructor(
    private readonly graph: UseGraph,
    private readonly region: Region,
    private readonly bounds: Bounds,
    /** Keeps whole each name with several uses, and each sum inside a product of variables. */
    private readonly shallow: boolean,
  ) {
    super(graph, graph.analyses.abi.pointerBits, graph.analyses.fn.wrapv);
    const { root } = region;
    const { bits } = root.result.type;
    this.base = root.operator === 'pointerAdd' ? this.baseOf(root) : undefined;
    this.keptWhole.add(this.base);
    const whole = this.ofName(root.result, bits);
    const start = this.base && this.of(this.base, bits);
    this.polynomial = start ? reduce(subtract(whole, start), bits) : whole;
  }

  protected ofName(name: SsaName, width: number): Polynomial {
    const known = this.keptWhole.has(name) ? ofName(name) : this.expanded.get(name);
    if (known) return known;
    const remainder = this.region.remainders.get(name);
    if (remainder) return this.ofRemainder(remainder, width) ?? ofName(name);
    const node = this.region.nodes.find(({ result }) => result === name);
    const whole = node && this.mayExpand(node) && this.expandNode(node, width);
    if (!whole || whole.terms.length > MAX_TERMS || whole.terms.some(({ factors }) => factors.length > MAX_DEGREE)) {
      this.keptWhole.add(name);
      return ofName(name);
    }
    const reduced = reduce(whole, width);
    this.exact &&= equal(whole, reduced);
    this.expanded.set(name, reduced);
    return reduced;
  }

  /** If the bounds of the operands show that the result always wraps by the same amount, that is one more constant. */
  protected ofWrapping(node: Assign, arithmetic: Arithmetic, width: number): Polynomial | undefined {
    const type = node.result.type as IntegralType;
    const overOperands = evaluate(node, arithmetic, (operand) =>
      operand.kind === 'ssa' ? ofName(operand) : this.of(operand, width),
    );
    const unwrapped = overOperands && intervalOf(overOperands, (operand) => this.bounds(operand, node));
    if (!unwrapped) return undefined;
    const wrapping = wrap(unwrapped.min, type) - unwrapped.min;
    if (unwrapped.max + wrapping > type.max) {
      this.blocked = true;
      return undefined;
    }
    const polynomial = evaluate(node, arithmetic, (operand) => this.of(operand, width));
    return polynomial && add(polynomial, constant(wrapping));
  }

  private ofRemainder({ dividend, quotient, divisor }: Remainder, width: number): Polynomial | undefined {
    const whole = this.of(dividend, width);
    const scale = typeof divisor === 'bigint' ? constant(divisor) : this.of(divisor, width);
    return whole && scale && subtract(whole, multiply(ofName(quotient), scale));
  }

  private baseOf(root: Assign): Operand {
    let node = root;
    for (;;) {
      const below = this.graph.assignmentOf(node.operands[0]);
      if (below?.operator !== 'pointerAdd' && below?.operator !== 'copy') return node.operands[0];
      if (!this.region.nodes.includes(below) || this.graph.useCount(below.result) > 1) return node.operands[0];
      // No distance can be measured from the address of a function, which has no polynomial.
      const [start] = below.operands;
      if (start.kind !== 'ssa' && !this.of(start, start.type.bits)) return node.operands[0];
      node = below;
    }
  }

  private mayExpand(node: Node): boolean {
    if (!this.shallow || node === this.region.root || isConversion(node)) return true;
    return this.graph.useCount(node.result) === 1 && (!this.inProduct || isProduct(node));
  }

  private expandNode(node: Node, width: number): Polynomial | undefined {
    const { graph, inProduct } = this;
    const isAssignment = node.kind === 'assign';
    this.exact &&= isAssignment && arithmeticOf(node, graph, graph.analyses.fn.wrapv)?.exact === true;
    this.inProduct =
      isAssignment && (inProduct || (isProduct(node) && node.operands.every(({ kind }) => kind === 'ssa')));
    const polynomial = this.expand(node, width);
    this.inProduct = inProduct;
    return polynomial;
  }
}

export function keyOf(polynomial: Polynomial): string {
  return `${keyOfTerms(polynomial)}+${polynomial.constant}`;
}
