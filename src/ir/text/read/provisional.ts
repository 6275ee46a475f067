/**
 * A dump with `int i;` and `unsigned i;` may not say which of them a loop counter is. It does not matter when the
 * counter only takes values that both types hold, which this proves for counters that step towards a literal bound.
 */

import { Cfg, Dominators } from '../../flow-graph.ts';
import { addTo } from '../../maps.ts';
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
    if (branch.ifTrue !== branch.ifFalse) addTo(guards, branch.left, { branch, bound: branch.right.value });
  }

  const phis = new Map<Operand, { phi: Phi; block: BlockId }>(
    blocks.flatMap(({ id, phis }) => phis.map((phi) => [phi.result, { phi, block: id }] as const)),
  );

  /** The bound of `for (i = 0; i != 5; i++)` as GCC leaves it: `next` goes round to `counter` only while it differs. */
  const exitValue = (counter: Operand, next: Operand, step: bigint): bigint | undefined => {
    const header = phis.get(counter);
    const back = header?.phi.incoming.find(({ value }) => value === next);
    const test = back && blocks[back.from].terminator;
    if (!header || test?.kind !== 'branch' || test.left !== next || test.right.kind !== 'int') return undefined;
    const exit = test.comparison === 'ne' ? test.ifFalse : test.comparison === 'eq' ? test.ifTrue : header.block;
    const bound = test.right.value;
    const leadsToBound = (value: Operand): boolean =>
      value.kind === 'int' && (bound - value.value) * step > 0n && (bound - value.value) % step === 0n;
    const starts = header.phi.incoming.filter((each) => each !== back);
    return exit !== header.block && starts.every(({ value }) => leadsToBound(value)) ? bound : undefined;
  };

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
    const last = exitValue(counter, definition.result, step.value);
    if (last !== undefined && holds(last)) return true;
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
