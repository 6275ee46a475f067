/** The arithmetic under one statement, as a polynomial modulo 2^(the statement's width). */
import {
  add,
  constant,
  type Factor,
  keyOfTerms,
  type MinMax,
  monomial,
  multiply,
  multiplyIntervals,
  ofName,
  type Polynomial,
  reduce,
  subtract,
  within,
  ZERO,
} from '../../../analysis/polynomial.ts';
import { decompose } from '../../../ir/access.ts';
import type { Operand, Reference, SsaName } from '../../../ir/operands.ts';
import type { Assign } from '../../../ir/statements.ts';
import { type IntegralType, wrap } from '../../../ir/types.ts';
import type { Graph } from '../graph.ts';
import { isConversion, isProduct, type Node, type Region } from './region.ts';

/** What an operand of a node can be there. */
export type Bounds = (operand: SsaName, node: Node) => MinMax;

export const BY_TYPE: Bounds = ({ type }) => type as IntegralType;

/** A name whose polynomial would be larger is an atom. */
const MAX_TERMS = 16;
const MAX_DEGREE = 6;

/** Each name's polynomial is congruent to its value, read with its own signedness. */
export class Expansion {
  readonly polynomial: Polynomial;
  /** For a root that offsets a pointer, the polynomial is the distance from this one, which must stay its origin. */
  readonly base: Operand | undefined;
  /** The polynomial equals the root's value as a whole number, not only modulo 2^bits. */
  exact = true;
  /** Some narrow operation stayed an atom because it might wrap. */
  blocked = false;
  /** The nodes that the polynomial describes, with their own polynomials. */
  readonly expanded = new Map<SsaName, Polynomial>();
  private readonly atoms = new Set<SsaName>();
  private readonly objects: Factor['atom'][] = [];
  private readonly bits: number;

  constructor(
    private readonly graph: Graph,
    private readonly region: Region,
    private readonly bounds: Bounds,
    /** Keeps whole each name with several uses, and each sum inside a product of variables. */
    private readonly shallow: boolean,
  ) {
    const { root } = region;
    this.bits = root.result.type.bits;
    this.base = root.operator === 'pointerAdd' ? this.baseOf(root) : undefined;
    if (this.base?.kind === 'ssa') this.atoms.add(this.base);
    const whole = this.of(root.result, false) as Polynomial;
    const start = this.base && this.of(this.base, false);
    this.polynomial = start ? reduce(subtract(whole, start), this.bits) : whole;
  }

  private baseOf(root: Assign): Operand {
    let node = root;
    for (;;) {
      const below = this.graph.assignmentOf(node.operands[0]);
      if (below?.operator !== 'pointerAdd' && below?.operator !== 'copy') return node.operands[0];
      if (!this.region.nodes.includes(below) || this.graph.useCount(below.result) > 1) return node.operands[0];
      node = below;
    }
  }

  private of(operand: Operand, inProduct: boolean): Polynomial | undefined {
    if (operand.kind === 'int') return constant(operand.value);
    if (operand.kind === 'address') return this.addressOf(operand.reference);
    if (operand.kind !== 'ssa') return undefined;
    const known = this.atoms.has(operand) ? ofName(operand) : this.expanded.get(operand);
    if (known) return known;
    const node = this.region.nodes.find(({ result }) => result === operand);
    const whole = node && this.mayExpand(node, inProduct) && this.expand(node, inProduct);
    if (!whole || whole.terms.length > MAX_TERMS || whole.terms.some(({ factors }) => factors.length > MAX_DEGREE)) {
      this.atoms.add(operand);
      return ofName(operand);
    }
    const reduced = reduce(whole, this.bits);
    this.exact &&= sameCoefficients(whole, reduced);
    this.expanded.set(operand, reduced);
    return reduced;
  }

  private mayExpand(node: Node, inProduct: boolean): boolean {
    if (!this.shallow || node === this.region.root || isConversion(node)) return true;
    return this.graph.useCount(node.result) === 1 && (!inProduct || isProduct(node));
  }

  private expand(node: Node, inProduct: boolean): Polynomial | undefined {
    if (node.kind === 'address-of') return this.addressOf(node.reference);
    const wrapping = this.wrappingOf(node, node.result.type as IntegralType);
    if (wrapping === undefined) return undefined;
    const [left, right] = node.operands;
    const factors = inProduct || (isProduct(node) && left.kind === 'ssa' && right.kind === 'ssa');
    const a = this.of(left, factors);
    const b = right ? this.of(right, factors) : ZERO;
    return a && b && add(combine(node, a, b), constant(wrapping));
  }

  /** What a node adds to its exact result by wrapping, modulo 2^bits; undefined when that varies. */
  private wrappingOf(node: Assign, type: IntegralType): bigint | undefined {
    if (isExact(node, type, this.graph.analyses.fn.wrapv)) return 0n;
    this.exact = false;
    if (type.bits >= this.bits) return 0n;
    const [a, b] = node.operands.map((operand): MinMax => {
      if (operand.kind === 'ssa') return this.bounds(operand, node);
      return operand.kind === 'int' ? { min: operand.value, max: operand.value } : (operand.type as IntegralType);
    });
    const { min, max } = exactInterval(node, a, b);
    const wrapping = wrap(min, type) - min;
    if (max + wrapping <= type.max) return wrapping;
    this.blocked = true;
    return undefined;
  }

  private addressOf(reference: Reference): Polynomial | undefined {
    if (this.graph.analyses.abi.pointerBits < this.bits) return undefined;
    this.exact = false;
    const { base, terms, bitOffset } = decompose(reference);
    let sum = base.kind === 'variable' || base.kind === 'string' ? this.objectAt(base) : this.of(base, false);
    for (const { index, stride } of terms) {
      const scaled = this.of(index, false);
      sum = sum && scaled && add(sum, scaled, BigInt(stride));
    }
    return sum && add(sum, constant(BigInt(Math.floor(bitOffset / 8))));
  }

  private objectAt(atom: Factor['atom']): Polynomial {
    if (!this.objects.includes(atom)) this.objects.push(atom);
    return monomial([{ key: -1 - this.objects.indexOf(atom), atom }]);
  }
}

export function keyOf(polynomial: Polynomial): string {
  return `${keyOfTerms(polynomial)}+${polynomial.constant}`;
}

function sameCoefficients(a: Polynomial, b: Polynomial): boolean {
  if (a.constant !== b.constant || a.terms.length !== b.terms.length) return false;
  return a.terms.every(({ coefficient }, at) => coefficient === b.terms[at].coefficient);
}

/** Whether a statement gives the whole number that its operator stands for, on every run that is defined. */
function isExact({ operator, operands }: Assign, type: IntegralType, wrapv: boolean): boolean {
  switch (operator) {
    case 'copy':
    case 'not':
      return true;
    case 'convert':
      return within(operands[0].type as IntegralType, type);
    case 'add':
    case 'sub':
    case 'mul':
    case 'neg':
      return type.signed && !wrapv;
    default:
      return false;
  }
}

function combine({ operator, result }: Assign, a: Polynomial, b: Polynomial): Polynomial {
  const { min, max } = result.type as IntegralType;
  switch (operator) {
    case 'add':
    case 'pointerAdd':
      return add(a, b);
    case 'sub':
    case 'pointerDiff':
      return subtract(a, b);
    case 'mul':
    case 'mulWrapped':
      return multiply(a, b);
    case 'shl':
      return add(ZERO, a, 1n << b.constant);
    case 'neg':
      return subtract(ZERO, a);
    case 'not':
      return subtract(constant(min + max), a);
    default:
      return a;
  }
}

function exactInterval({ operator }: Assign, a: MinMax, b: MinMax): MinMax {
  switch (operator) {
    case 'add':
    case 'pointerAdd':
      return { min: a.min + b.min, max: a.max + b.max };
    case 'sub':
    case 'pointerDiff':
      return { min: a.min - b.max, max: a.max - b.min };
    case 'mul':
    case 'mulWrapped':
      return multiplyIntervals(a, b);
    case 'shl':
      return { min: a.min << b.min, max: a.max << b.min };
    case 'neg':
      return { min: -a.max, max: -a.min };
    default:
      return a;
  }
}
