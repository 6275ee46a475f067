/** The statements that a polynomial can describe. */
import { arithmeticOf } from '../../../analysis/expander.ts';
import type { Operand } from '../../../ir/operands.ts';
import type { AddressOf, Assign, Instruction } from '../../../ir/statements.ts';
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
    this.promising = narrows || repeats > 0 || constants > 1 || products > 1;
  }
}
