import type { Analyses } from '../analysis/analyses.ts';
import { byLow } from '../analysis/ranges/intervals.ts';
import { FunctionEditor } from '../ir/editor.ts';
import type { Block } from '../ir/module.ts';
import type { SsaName } from '../ir/operands.ts';
import type { BlockId } from '../ir/statements.ts';
import { goto, incomingValue, switchOn } from '../ir/statements.ts';
import { integer } from './options.ts';
import { definePass } from './pass.ts';
import { NewEdges } from './transforms/edges.ts';

const OPTIONS = {
  minTests: integer(4, 'fewest tests in a chain', { min: 2 }),
};

/**
 * Turns a chain of tests of one integer against constants into a switch, which the switch passes can make a range test,
 * a bit test or a table.
 *
 *   if (c == 1) goto A; else if (c == 4) goto B; else ...   =>   switch (c) <case 1: A, case 4: B, ...>
 */
export const ifToSwitch = definePass({
  name: 'if-to-switch',
  summary: 'turn chains of equality tests into switches',
  options: OPTIONS,
  run(fn, { analyses, options, permit, remarks }) {
    const editor = new FunctionEditor(fn);
    const edges = new NewEdges();
    const chained = new Uint8Array(fn.blocks.length);
    for (const id of analyses.cfg.reversePostorder) {
      const chain = chained[id] ? [] : chainFrom(fn.blocks[id], analyses);
      for (const { block } of chain) chained[block.id] = 1;
      if (chain.length < 2) continue;
      const { terminator } = fn.blocks[id];
      const what = (): string => `${chain.length} tests of ${analyses.source.of(chain[0].tested)}`;
      if (chain.length < options.minTests) remarks.missed(terminator, () => `${what()} are too few for a switch`);
      else if (permit('chains', terminator, () => `${what()} became a switch`)) replaceChain(editor, chain, edges);
    }
    edges.applyTo(editor);
    return editor.commit();
  },
});

interface Link {
  readonly block: Block;
  readonly tested: SsaName;
  readonly value: bigint;
  readonly ifEqual: BlockId;
  readonly otherwise: BlockId;
}

function linkAt(block: Block): Link | undefined {
  const test = block.terminator;
  if (test.kind !== 'branch' || (test.comparison !== 'eq' && test.comparison !== 'ne')) return undefined;
  const { left, right, ifTrue, ifFalse } = test;
  if (left.kind !== 'ssa' || left.type.kind !== 'int' || right.kind !== 'int' || ifTrue === ifFalse) return undefined;
  const [ifEqual, otherwise] = test.comparison === 'eq' ? [ifTrue, ifFalse] : [ifFalse, ifTrue];
  return { block, tested: left, value: right.value, ifEqual, otherwise };
}

/** The tests after the first stand alone in their blocks, and only the test before leads to each. */
function chainFrom(first: Block, { fn, cfg }: Analyses): Link[] {
  const chain: Link[] = [];
  const values = new Set<bigint>();
  for (let link = linkAt(first); link && link.tested === (chain[0] ?? link).tested && !values.has(link.value); ) {
    chain.push(link);
    values.add(link.value);
    const next: Block = fn.blocks[link.otherwise];
    const standsAlone = next.phis.length + next.statements.length === 0 && cfg.predecessors[next.id].length === 1;
    link = standsAlone ? linkAt(next) : undefined;
  }
  return chain;
}

/** A way out that gives PHIs their values keeps an edge of its own, through a new block. */
function replaceChain(editor: FunctionEditor, chain: readonly Link[], edges: NewEdges): void {
  const [{ block: first, tested }] = chain;
  const wayOut = ({ id }: Block, to: BlockId): BlockId => {
    const { phis } = editor.original.blocks[to];
    if (phis.length === 0) return to;
    const middle = editor.newBlock(first.id);
    editor.setTerminator(middle, goto(to));
    edges.add(
      middle,
      to,
      phis.map((phi) => incomingValue(phi, id)),
    );
    return middle;
  };
  const cases = chain.map(({ block, value, ifEqual }) => ({
    low: value,
    high: value,
    to: wayOut(block, ifEqual),
    probability: undefined,
  }));
  const last = chain[chain.length - 1];
  editor.setTerminator(
    first.id,
    switchOn(tested, cases.sort(byLow), wayOut(last.block, last.otherwise), first.terminator.location),
  );
}
