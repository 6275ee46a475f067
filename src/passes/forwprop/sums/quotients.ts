/**
 * Cancels the factors that both sides of a division share. That needs products that cannot wrap, which signed ones are.
 *
 *   (a * 12 * b) / (b * 6)   =>   a * 2            (a * c) % (b * c)   =>   a % b * c
 */

import { gcd } from '../../../ir/integers.ts';
import type { Operand } from '../../../ir/operands.ts';
import { intConstant } from '../../../ir/operands.ts';
import { Sequence } from '../../../ir/sequence.ts';
import type { Assign } from '../../../ir/statements.ts';
import type { IntType } from '../../../ir/types.ts';
import { fits } from '../../../ir/types.ts';
import type { PassContext } from '../../pass.ts';
import type { UseGraph } from '../../transforms/use-graph.ts';

/** How deep the products on each side are searched. */
const MAX_DEPTH = 3;

export function isQuotient({ operator, result: { type } }: Assign): boolean {
  return (operator === 'div' || operator === 'rem' || operator === 'exactDiv') && type.kind === 'int' && type.signed;
}

export function cancelFactors(
  graph: UseGraph,
  slots: readonly number[],
  { permit }: Pick<PassContext, 'permit'>,
): void {
  if (graph.analyses.fn.wrapv) return;
  for (const slot of slots) {
    const root = graph.at(slot);
    if (root?.kind !== 'assign' || !isQuotient(root)) continue;
    const plan = planCancelling(root, graph);
    if (!plan || !permit('plusminus-mult', root, 'cancelled a factor on both sides of a division')) continue;
    const code = new Sequence(graph.editor, root.location);
    const type = root.result.type as IntType;
    const [dividend, divisor, common] = plan.map(({ names, scale }) =>
      code.binary('mul', names[0] ?? intConstant(type, 1), scale),
    );
    const reduced = code.binary(root.operator === 'rem' ? 'rem' : 'div', dividend, divisor);
    graph.redefine(slot, root.operator === 'rem' ? code.binary('mul', reduced, common) : reduced, code);
  }
}

interface Product {
  readonly names: Operand[];
  scale: bigint;
  /** The multiplications that only the division needs. */
  dying: number;
}

/** What is left of the dividend and the divisor, and what they share. Each has at most one name. */
function planCancelling({ operator, operands, result }: Assign, graph: UseGraph): Product[] | undefined {
  for (let depth = 1; depth <= MAX_DEPTH; depth++) {
    const [dividend, divisor] = operands.map((operand) => factorsOf(operand, depth, graph));
    if (dividend.scale <= 0n || divisor.scale <= 0n || dividend.dying + divisor.dying === 0) return undefined;
    const common: Product = { names: [], scale: gcd(dividend.scale, divisor.scale), dying: 0 };
    for (const name of divisor.names.slice()) {
      if (!dividend.names.includes(name)) continue;
      for (const { names } of [dividend, divisor]) names.splice(names.indexOf(name), 1);
      common.names.push(name);
    }
    dividend.scale /= common.scale;
    divisor.scale /= common.scale;
    const emitted = operator === 'rem' ? [dividend, divisor, common] : [dividend, divisor];
    if (emitted.some(({ names, scale }) => names.length > 1 || !fits(scale, result.type as IntType))) continue;
    const scaled = emitted.filter(({ names, scale }) => names.length > 0 && scale > 1n);
    // Without a factor of -1, a product that was the lowest value would overflow.
    if (scaled.includes(common) || (common.names.length > 0 && common.scale === 1n && scaled.length > 0)) continue;
    if (scaled.length + Number(operator === 'rem') < dividend.dying + divisor.dying)
      return operator === 'rem' ? emitted : [...emitted, { names: [], scale: 1n, dying: 0 }];
  }
  return undefined;
}

function factorsOf(whole: Operand, maxDepth: number, graph: UseGraph): Product {
  const product: Product = { names: [], scale: 1n, dying: 0 };
  const visit = (operand: Operand, depth: number, dies: boolean): void => {
    const definition = depth > 0 ? graph.assignmentOf(operand) : undefined;
    if (operand.kind === 'int') product.scale *= operand.value;
    else if (definition?.operator !== 'mul') product.names.push(operand);
    else {
      const isFreed = dies && graph.useCount(definition.result) === 1;
      product.dying += Number(isFreed);
      for (const factor of definition.operands) visit(factor, depth - 1, isFreed);
    }
  };
  visit(whole, maxDepth, true);
  return product;
}
