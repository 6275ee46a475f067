/** The statements that a polynomial can describe. */

import { arithmeticOf } from '../../../analysis/expander.ts';
import { bitLength, isPowerOfTwo } from '../../../ir/integers.ts';
import type { Operand, SsaName } from '../../../ir/operands.ts';
import { sameOperand } from '../../../ir/operands.ts';
import type { AddressOf, Assign, Instruction } from '../../../ir/statements.ts';
import { wrap } from '../../../ir/types.ts';
import { forEachOperand } from '../../../ir/walk.ts';
import type { UseGraph } from '../../transforms/use-graph.ts';

export type Node = Assign | AddressOf;

export function isSumRoot({ operator, result: { type }, operands }: Assign): boolean {
  switch (operator) {
    case 'convert':
      return type.kind === 'int' && operands[0].type.kind === 'int' && type.bits < operands[0].type.bits;
    case 'add':
    case 'sub':
    case 'mul':
    case 'pointerAdd':
    case 'pointerDiff':
      return type.kind !== 'float';
    default:
      return false;
  }
}

function isNode(definition: Instruction | undefined, graph: UseGraph): definition is Node {
  if (definition?.kind !== 'assign') return definition?.kind === 'address-of';
  return arithmeticOf(definition, graph, graph.analyses.fn.wrapv) !== undefined;
}

export function isProduct(node: Node): boolean {
  if (node.kind !== 'assign') return false;
  return node.operator === 'mul' || node.operator === 'mulWrapped' || node.operator === 'shl';
}

export function isConversion(node: Node): boolean {
  return node.kind === 'assign' && (node.operator === 'convert' || node.operator === 'copy');
}

/** The nodes nearest a root, the root first. */
export class Region {
  readonly nodes: Node[];
  /** The limit left some out. */
  capped = false;
  /** Something could cancel or combine: a name is read twice, or there are two constants or two products. */
  readonly promising: boolean;
  /** The remainders among its leaves whose quotients are there too. */
  readonly remainders: ReadonlyMap<Operand, Remainder>;

  constructor(
    graph: UseGraph,
    readonly root: Assign,
    maxNodes: number,
  ) {
    this.nodes = [root];
    const met: Operand[] = [];
    let repeats = 0;
    let constants = 0;
    let products = 0;
    let operations = 0;
    const meet = (operand: Operand): void => {
      if (operand.kind !== 'ssa') constants++;
      else if (met.includes(operand)) repeats++;
      else {
        met.push(operand);
        const definition = graph.definitionOf(operand);
        if (!isNode(definition, graph)) return;
        if (this.nodes.length < maxNodes) this.nodes.push(definition);
        else this.capped = true;
      }
    };
    for (const node of this.nodes) {
      if (isProduct(node)) products++;
      if (!isConversion(node)) operations++;
      forEachOperand(node, meet);
    }
    const narrows = root.operator === 'convert' && operations > 0;
    this.remainders = findRemainders(met, graph);
    this.promising = narrows || this.remainders.size > 0 || repeats > 0 || constants > 1 || products > 1;
  }
}

/** A value that is `dividend - quotient * divisor`. */
export interface Remainder {
  readonly dividend: Operand;
  readonly quotient: SsaName;
  readonly divisor: Operand | bigint;
}

const NO_REMAINDERS: ReadonlyMap<Operand, Remainder> = new Map();

function findRemainders(names: readonly Operand[], graph: UseGraph): ReadonlyMap<Operand, Remainder> {
  let remainders: Map<Operand, Remainder> | undefined;
  for (const name of names) {
    const rest = graph.assignmentOf(name);
    if (rest?.operator !== 'rem' && rest?.operator !== 'and') continue;
    const [dividend] = rest.operands;
    for (const other of names) {
      const whole = graph.assignmentOf(other);
      const divisor =
        whole?.operands[0] === dividend && !remainders?.has(other) ? divisorOf(whole, rest, graph) : undefined;
      if (!whole || divisor === undefined) continue;
      remainders ??= new Map();
      remainders.set(name, { dividend, quotient: whole.result, divisor });
    }
  }
  return remainders ?? NO_REMAINDERS;
}

/** What the first of two parts of one value must be multiplied by, to give that value with the second. */
function divisorOf(
  { operator, operands: [, by] }: Assign,
  rest: Assign,
  graph: UseGraph,
): Operand | bigint | undefined {
  const [, modulus] = rest.operands;
  if (rest.operator === 'rem') {
    const mayWrap = graph.analyses.fn.wrapv && (modulus.kind !== 'int' || modulus.value === -1n);
    return operator === 'div' && sameOperand(by, modulus) && !mayWrap ? modulus : undefined;
  }
  if (modulus.kind !== 'int' || by?.kind !== 'int') return undefined;
  if (operator === 'and') return by.value === wrap(~modulus.value, by.type) ? 1n : undefined;
  const isLowMask = isPowerOfTwo(modulus.value + 1n) && by.value === BigInt(bitLength(modulus.value));
  return operator === 'shr' && isLowMask ? modulus.value + 1n : undefined;
}
