/** Recognizes an inner loop that follows a linked list to its end, and so is sure to read every link of it. */
import type { Analyses } from '../../analysis/analyses.ts';
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import type { Loop } from '../../analysis/loops.ts';
import { decompose, isBitAccess } from '../../ir/access.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import { type BlockId, incomingValue, type Load } from '../../ir/statements.ts';
import { entryTestOf, onlyExitTestOf, type Test } from './horizon.ts';

export interface LinkedList {
  /** The PHI that points at the present node. */
  readonly node: SsaName;
  /** The load of the next node's address, which lies `offset` bytes into this one. */
  readonly link: Load;
  readonly offset: number;
  /** For a list that may be empty, the load of its first node's address. */
  readonly head: Load | undefined;
}

export function linkedListOf(inner: Loop, analyses: Analyses): LinkedList | undefined {
  const { definitions, dominators } = analyses;
  const exit = onlyExitTestOf(inner, analyses);
  const entry = entryTestOf(inner, analyses);
  if (!exit || !entry) return undefined;
  const isNotNull = ([comparison, left, right]: Test, value: Operand): boolean =>
    comparison === 'ne' && definitions.throughCopies(left) === value && right.kind === 'int' && right.value === 0n;

  for (const phi of analyses.fn.blocks[inner.header].phis) {
    const node = phi.result;
    const [first, next] = [analyses.loops.preheaderOf(inner) as BlockId, inner.latches[0]].map((from) =>
      definitions.throughCopies(incomingValue(phi, from)),
    );
    const link = definitions.of(next);
    if (node.type.kind !== 'pointer' || link?.kind !== 'load' || link.volatile) continue;
    const access = decompose(link.source);
    const linkBlock = definitions.blockOf(link.result);
    if (access.base !== node || access.terms.length > 0 || isBitAccess(access)) continue;
    if (!analyses.get(LOOP_BODIES).runsEveryIteration(linkBlock, inner)) continue;

    const testsFirst =
      isNotNull(exit.test, node) && linkBlock !== exit.block && dominators.dominates(exit.block, linkBlock);
    if (!(testsFirst || isNotNull(exit.test, next)) || (entry !== 'always' && !isNotNull(entry, first))) continue;
    const list = { node, link, offset: access.bitOffset / 8 };
    if (entry === 'always' && !testsFirst) return { ...list, head: undefined };
    const head = definitions.of(first);
    if (head?.kind === 'load') return { ...list, head };
  }
  return undefined;
}
