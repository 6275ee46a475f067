import { expect, test } from 'vitest';
import { Analyses } from '../../../src/analysis/analyses.ts';
import { FRONTIERS } from '../../../src/analysis/frontiers.ts';
import { Random } from '../../../src/check/random.ts';
import { ENTRY } from '../../../src/ir/module.ts';
import { parse } from '../../../src/ir/text/parse.ts';
import { flags } from './tangles.ts';

function byDefinition({ fn, cfg, dominators }: Analyses, blocks: number[]): Set<number> {
  const joins = new Set<number>();
  const sources = new Set(blocks);
  for (const source of sources) {
    for (const { id } of fn.blocks) {
      const strictlyDominated = source !== id && dominators.dominates(source, id);
      if (strictlyDominated || !cfg.predecessors[id].some((from) => dominators.dominates(source, from))) continue;
      joins.add(id);
      sources.add(id);
    }
  }
  return joins;
}

test('iterated frontiers are those of the definition, query after query', () => {
  let found = 0;
  for (let seed = 0; seed < 60; seed++) {
    const random = new Random(seed);
    const { functions, abi } = parse(flags(random));
    const analyses = new Analyses(functions[0], abi);
    for (let query = 0; query < 5; query++) {
      const blocks = analyses.fn.blocks.map(({ id }) => id).filter(() => random.chance(0.2));
      const joins = analyses.get(FRONTIERS).iterated(blocks, ENTRY);
      expect(joins).toEqual(byDefinition(analyses, blocks));
      found += joins.size;
    }
  }
  expect(found).toBeGreaterThan(300);
});
