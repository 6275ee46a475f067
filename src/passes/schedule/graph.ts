/** What must stay in order among the statements of one block. */
import { type MemoryEffects, mayRead, mayWrite } from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import { effectOf } from '../../ir/builtins.ts';
import { isVolatile, mayDoAnything, mayFault, mayTrap, onlyComputes } from '../../ir/effects.ts';
import type { Operand } from '../../ir/operands.ts';
import type { Statement } from '../../ir/statements.ts';
import { forEachOperand, resultOf } from '../../ir/walk.ts';
import { FREE, type Operation, operationOf } from '../../target/pipeline/operations.ts';
import type { Pipeline } from '../../target/pipeline/pipeline.ts';

export interface Node {
  readonly statement: Statement;
  readonly operation: Operation;
  /** Its place in the original order. */
  readonly position: number;
  /** A latency of 0 asks only for order. */
  readonly dependents: { readonly node: Node; readonly latency: number }[];
}

export function buildGraph(statements: readonly Statement[], analyses: Analyses, pipeline: Pipeline): Node[] {
  const nodes = statements.map(
    (statement, position): Node => ({ statement, operation: operationOf(statement), position, dependents: [] }),
  );
  addRegisterDependences(nodes, pipeline);
  addMemoryDependences(nodes, analyses);
  return nodes;
}

function addRegisterDependences(nodes: readonly Node[], { latencies }: Pipeline): void {
  const producers = new Map<Operand, Node>();
  for (const node of nodes) {
    forEachOperand(node.statement, (operand) => {
      const producer = producers.get(operand);
      if (!producer || producer.dependents.at(-1)?.node === node) return;
      const latency = node.operation === FREE ? 0 : latencies[producer.operation][node.operation];
      producer.dependents.push({ node, latency });
    });
    const result = resultOf(node.statement);
    if (result) producers.set(result, node);
  }
}

/**
 * Calls and volatile accesses keep their order. A call may also never return, so nothing that can be undefined moves
 * ahead of one, and that includes every access to memory. A call may also test or trap floating-point exceptions, so
 * an operation that can raise one stays between the same two calls.
 */
function addMemoryDependences(nodes: readonly Node[], analyses: Analyses): void {
  const accesses: { node: Node; effects: MemoryEffects }[] = [];
  let lastCall: Node | undefined;
  let lastEvent: Node | undefined;
  const trapping: Node[] = [];
  for (const node of nodes) {
    const { statement } = node;
    if (onlyComputes(statement)) {
      if (mayFault(statement, analyses.fn.wrapv)) order(lastCall, node);
      // A foreign statement may compute on floats too.
      if (statement.kind === 'call' || (statement.kind === 'assign' && mayTrap(statement))) trapping.push(node);
      continue;
    }
    const effects = analyses.alias.effectsOf(statement);
    const isCall = mayDoAnything(statement) || (statement.kind === 'call' && effectOf(statement) === 'allocates');
    if (!isCall && effects.reads.length + effects.writes.length === 0) continue;

    order(lastCall, node);
    for (const earlier of accesses) if (conflict(earlier.effects, effects)) order(earlier.node, node);
    accesses.push({ node, effects });
    if (isCall || isVolatile(statement)) {
      order(lastEvent, node);
      lastEvent = node;
    }
    if (!isCall) continue;
    for (const operation of trapping.splice(0)) order(operation, node);
    lastCall = node;
  }
}

function conflict(earlier: MemoryEffects, later: MemoryEffects): boolean {
  for (const extent of earlier.writes) if (mayRead(later, extent) || mayWrite(later, extent)) return true;
  for (const extent of earlier.reads) if (mayWrite(later, extent)) return true;
  return false;
}

function order(first: Node | undefined, node: Node): void {
  if (first && first.dependents.at(-1)?.node !== node) first.dependents.push({ node, latency: 0 });
}
