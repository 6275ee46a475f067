import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Analyses } from '../../src/analysis/analyses.ts';
import { parse } from '../../src/ir/text/parse.ts';

const graphs = fc.array(fc.tuple(fc.nat(), fc.nat()), { minLength: 1, maxLength: 12 }).map((jumps) => {
  const label = (to) => `b${to % (jumps.length + 1)}`;
  const blocks = jumps.map(([a, b], at) => `b${at}: if (x > ${at}) goto ${label(a)}; else goto ${label(b)};`);
  const { functions, abi } = parse(`void f (int x) { ${blocks.join('\n')} b${jumps.length}: return; }`);
  return new Analyses(functions[0], abi);
});

function reached(edges, starts, avoided) {
  const seen = new Set(starts.filter((block) => block !== avoided));
  for (const block of seen) for (const next of edges[block]) if (next !== avoided) seen.add(next);
  return seen;
}

test('a block dominates those that cannot be reached without it', () => {
  const property = fc.property(graphs, ({ fn, cfg, dominators }) => {
    for (const { id: a } of fn.blocks) {
      const without = reached(cfg.successors, [0], a);
      expect(fn.blocks.map(({ id }) => dominators.dominates(a, id))).toEqual(
        fn.blocks.map(({ id }) => !without.has(id)),
      );
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('a loop is its header and what reaches a back edge without it; an irreducible cycle is none', () => {
  let irreducible = 0;
  const property = fc.property(graphs, ({ fn, cfg, dominators, loops }) => {
    const expected = fn.blocks.flatMap(({ id }) => {
      const latches = cfg.predecessors[id].filter((from) => dominators.dominates(id, from));
      return latches.length > 0 ? [[id, new Set([id, ...reached(cfg.predecessors, latches, id)])]] : [];
    });
    expect(new Map(loops.all.map((loop) => [loop.header, new Set(loops.blocksOf(loop))]))).toEqual(new Map(expected));

    const forward = cfg.successors.map((list, from) => list.filter((to) => !dominators.dominates(to, from)));
    expect(loops.hasIrreducible).toBe(fn.blocks.some(({ id }) => reached(forward, forward[id]).has(id)));
    irreducible += Number(loops.hasIrreducible);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  expect(irreducible).toBeGreaterThan(10);
});
