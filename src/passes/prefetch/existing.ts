/** The prefetches that a function already has, the user's or those of an earlier run. */
import { EVOLUTIONS } from '../../analysis/evolutions.ts';
import { LOOP_BODIES } from '../../analysis/loop-bodies.ts';
import type { Loop } from '../../analysis/loops.ts';
import { equal, type Polynomial } from '../../analysis/polynomial.ts';
import { builtinOf } from '../../ir/builtins.ts';
import type { Operand } from '../../ir/operands.ts';
import type { BlockId, Statement } from '../../ir/statements.ts';
import type { LoopContext } from './options.ts';
import { likelyKeyOf, type MemoryReference } from './references.ts';

/** The name of each address that the pass prefetches, by which a later run knows a loop that is done. */
export const ADDRESS_NAME = 'prefetch_addr';
const MAX_MERGES = 3;
const MAX_MERGED = 4;

function prefetchedBy(statement: Statement): Operand[] {
  return statement.kind === 'call' && builtinOf(statement)?.name === 'prefetch' ? [statement.args[0] as Operand] : [];
}

function isNonTemporal(statement: Statement): boolean {
  return statement.kind === 'store' && statement.nonTemporal;
}

/** Whether the pass has been here before, or the loop stands in for a prefetching loop or finishes its walk. */
export function wasPrefetched({ loop, analyses }: LoopContext): boolean {
  const { fn, cfg, definitions, loops } = analyses;
  const statementsOf = (some: Loop): readonly Statement[] => analyses.get(LOOP_BODIES).of(some)?.statements ?? [];
  const isOurs = (address: Operand): boolean => address.kind === 'ssa' && address.base === ADDRESS_NAME;
  const isDone = (some: Loop): boolean =>
    some.ownBlocks.some((id) =>
      fn.blocks[id].statements.some((each) => isNonTemporal(each) || prefetchedBy(each).some(isOurs)),
    );
  // One test chooses between two versions, each of which has a preheader by now.
  const [chooser] = cfg.predecessors[loops.preheaderOf(loop) as BlockId];
  const versions = (chooser === undefined ? [] : cfg.successors[chooser]).flatMap((id) => {
    const [header, ...others] = cfg.successors[id];
    const entered = header === undefined || others.length > 0 ? undefined : loops.loopOf(header);
    return entered && entered.header === header && entered.parent === loop.parent ? entered : [];
  });
  if ([loop, ...versions].some(isDone)) return true;

  const isHandedOver = (operand: Operand, merges: number): boolean => {
    const value = definitions.throughCopies(operand);
    const source = value.kind === 'ssa' ? loops.loopOf(definitions.blockOf(value)) : undefined;
    if (source && !loops.contains(source, loop.header))
      return statementsOf(source).some((statement) => prefetchedBy(statement).length > 0 || isNonTemporal(statement));
    const definition = definitions.of(value);
    if (definition?.kind !== 'phi' || merges === MAX_MERGES || definition.incoming.length > MAX_MERGED) return false;
    return definition.incoming.some((entry) => isHandedOver(entry.value, merges + 1));
  };
  return fn.blocks[loop.header].phis.some(
    ({ result, incoming }) =>
      incoming.some(({ from, value }) => !loops.contains(loop, from) && isHandedOver(value, 0)) &&
      analyses.get(EVOLUTIONS).likely(result, loop),
  );
}

/** The references that a prefetch in the loop looks after: one into the same object that moves in the same way. */
export function prefetchedByUser(
  { loop, analyses }: LoopContext,
  references: readonly MemoryReference[],
): Set<MemoryReference> {
  const evolutions = analyses.get(EVOLUTIONS);
  const objectsOf = ({ terms }: Polynomial): string[] =>
    terms
      .filter(({ factors: [{ atom }] }) => atom.kind !== 'ssa' || atom.type.kind === 'pointer')
      .map((term) => likelyKeyOf({ terms: [term], constant: 0n }, analyses));

  const covered = new Set<MemoryReference>();
  for (const operand of loop.ownBlocks.flatMap((id) => analyses.fn.blocks[id].statements.flatMap(prefetchedBy))) {
    const evolution = evolutions.likely(operand, loop);
    const start = evolution?.base ?? analyses.formulas.formulaOf(operand)?.polynomial;
    const objects = start ? objectsOf(start) : [];
    for (const reference of references) {
      const { walk, address } = reference;
      // A look-ahead clamped by hand makes even a plain walk look irregular.
      const movesAlike = !evolution || (walk && equal(walk.step, evolution.step));
      if (movesAlike && objectsOf(walk?.base ?? address).some((key) => objects.includes(key))) covered.add(reference);
    }
  }
  return covered;
}
