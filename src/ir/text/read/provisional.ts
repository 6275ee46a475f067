/**
 * A dump with `int i;` and `unsigned i;` may not say which of them a loop counter is. It does not matter when the
 * counter only takes values that both types hold, which this proves for counters that step towards a literal bound.
 */
import { Cfg, Dominators } from '../../flow-graph.ts';
import type { Block } from '../../module.ts';
import type { Operand, SsaName } from '../../operands.ts';
import type { BlockId, Branch, Phi, Statement } from '../../statements.ts';
import { fits, type IntType } from '../../types.ts';
import { resultOf } from '../../walk.ts';

/** The first name whose meaning may depend on which of its possible types it has. */
export function findSensitiveName(
  blocks: readonly Block[],
  possibleTypes: ReadonlyMap<SsaName, readonly IntType[]>,
): SsaName | undefined {
  const cfg = new Cfg(blocks);
  const dominators = new Dominators(cfg);
  const guards = new Map<Operand, { branch: Branch; bound: bigint }[]>();
  for (const { terminator: branch } of blocks) {
    if (branch.kind !== 'branch' || branch.right.kind !== 'int' || cfg.predecessors[branch.ifTrue].length > 1) continue;
    if (branch.ifTrue !== branch.ifFalse)
      guards.set(branch.left, [...(guards.get(branch.left) ?? []), { branch, bound: branch.right.value }]);
  }

  const staysInRange = (definition: Phi | Statement, block: BlockId, types: readonly IntType[]): boolean => {
    const holds = (value: bigint): boolean => types.every((type) => fits(value, type));
    const isSafe = (value: Operand): boolean => {
      return value.kind === 'int'
        ? holds(value.value)
        : value.kind === 'ssa' && possibleTypes.get(value)?.length === types.length;
    };
    if (definition.kind === 'phi') return definition.incoming.every(({ value }) => isSafe(value));
    if (definition.kind !== 'assign' || !definition.operands.slice(0, 1).every(isSafe)) return false;
    const [counter, step] = definition.operands;
    if (definition.operator !== 'add' || step.kind !== 'int') return definition.operator === 'copy';
    const stoppers = step.value >= 0n ? ['lt', 'le'] : ['gt', 'ge'];
    return (guards.get(counter) ?? []).some(({ branch, bound }) => {
      return (
        stoppers.includes(branch.comparison) && holds(bound + step.value) && dominators.dominates(branch.ifTrue, block)
      );
    });
  };

  for (const { id, phis, statements } of blocks) {
    for (const definition of [...phis, ...statements]) {
      const name = resultOf(definition);
      const types = name && possibleTypes.get(name);
      if (types && !staysInRange(definition, id, types)) return name;
    }
  }
  return undefined;
}
