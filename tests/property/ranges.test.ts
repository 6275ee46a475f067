/** Every value that the interpreter meets, at any block and on any edge, lies in the range that was predicted for it. */
import { expect, test } from 'vitest';
import { Analyses } from '../../src/analysis/analyses.ts';
import { RANGES } from '../../src/analysis/ranges/index.ts';
import { FEATURE_NAMES } from '../../src/check/generator/index.ts';
import { toValue } from '../../src/exec/registers.ts';
import { run } from '../../src/exec/run.ts';
import { functionAddress } from '../../src/ir/builtins.ts';
import { FunctionEditor } from '../../src/ir/editor.ts';
import { intConstant } from '../../src/ir/operands.ts';
import { call } from '../../src/ir/statements.ts';
import { formatName } from '../../src/ir/text/format.ts';
import { print } from '../../src/ir/text/print.ts';
import { functionType, INT32, VOID, wrap } from '../../src/ir/types.ts';
import { resultOf } from '../../src/ir/walk.ts';
import { generateProgram, Random } from '../../src/testing.ts';
import { runFactor, seedOffset } from './harness.ts';
import { maze } from './mazes.ts';

const PROBE = functionType(VOID, [INT32], true);
const FEATURES = {
  ...Object.fromEntries(FEATURE_NAMES.map((name) => [name, 0])),
  ...{ arithmetic: 2, branches: 2, switches: 2, loops: 3, irreducible: 0.5 },
};

/** For each block, the integers that are available at its end, with the ranges predicted there and on each edge. */
function predict(fn, abi, random) {
  const analyses = new Analyses(fn, abi);
  const ranges = analyses.get(RANGES);
  const defined = fn.blocks.flatMap(({ phis, statements }) =>
    [...phis, ...statements].flatMap((made) => resultOf(made) ?? []),
  );
  const integers = [...fn.parameters.map(({ value }) => value), ...defined].filter(({ type }) => type.kind === 'int');
  const predictions = [];
  // Which equation of a cycle is asked for first must not matter.
  for (const { id } of random.shuffled(fn.blocks)) {
    const available = integers.filter((name) => analyses.dominators.dominates(analyses.definitions.blockOf(name), id));
    predictions[id] = random
      .shuffled(available)
      .slice(0, 24)
      .map((name) => ({
        name,
        inBlock: ranges.at(name, id),
        onEdges: new Map(analyses.cfg.successors[id].map((to) => [to, ranges.onEdge(name, id, to)])),
      }));
  }
  return predictions;
}

/** Ends each block with a call that passes its id and the values that have predictions. */
function withProbes(module, fn, predictions) {
  const editor = new FunctionEditor(fn);
  const probe = functionAddress('probe', PROBE, module.abi);
  predictions.forEach((list, id) => {
    editor.append(id, [call(undefined, probe, PROBE, [intConstant(INT32, id), ...list.map(({ name }) => name)])]);
  });
  const declaration = { name: 'probe', type: PROBE, linkage: 'external', attributes: [] };
  const functions = module.functions.map((other) => (other === fn ? editor.commit() : other));
  return { ...module, declarations: [...module.declarations, declaration], functions };
}

test('ranges hold every value of every defined run', () => {
  const totals = { runs: 0, defined: 0, values: 0, narrowed: 0 };
  for (let seed = seedOffset * 1e6; seed < seedOffset * 1e6 + 100 * runFactor; seed++) {
    const random = new Random(seed);
    const module = generateProgram(seed, { features: FEATURES, shapes: [maze], maxSteps: 2 });
    const fn = module.functions.at(-1);
    const predictions = predict(fn, module.abi, random);
    const probed = withProbes(module, fn, predictions);
    for (let input = 0; input < 4; input++) {
      const visits = [];
      const unknownCall = (_, args) => void visits.push(args.map(({ value, type }) => toValue(value, type)));
      const args = fn.type.parameters.map((type) =>
        type.kind === 'int' ? wrap(BigInt(random.integer(-4, input ? 12 : 300)), type) : 0,
      );
      const { outcome } = run(probed, { entry: fn.name, args, fuel: 20_000, monitor: { unknownCall } });
      totals.runs++;
      if (outcome.kind !== 'returned') continue;
      totals.defined++;
      visits.forEach(([id, ...values], at) => {
        predictions[id].forEach(({ name, inBlock, onEdges }, position) => {
          const onEdge = onEdges.get(Number(visits[at + 1]?.[0])) ?? inBlock;
          totals.values++;
          totals.narrowed += Number(!onEdge.isFull);
          if (inBlock.contains(values[position]) && onEdge.contains(values[position])) return;
          const place = `<bb ${fn.blocks[id].number}>`;
          throw new Error(
            `seed ${seed}: ${formatName(name)} is ${values[position]} in ${place}, not in ${inBlock}, then ${onEdge}\n${print(module)}`,
          );
        });
      });
    }
  }
  expect(totals.defined / totals.runs).toBeGreaterThan(0.8);
  expect(totals.narrowed / totals.values).toBeGreaterThan(0.3);
});
