import { expect, test } from 'vitest';
import { generateProgram } from '../../src/check/generator/index.ts';
import { Random } from '../../src/check/random.ts';
import { optimize } from '../../src/driver/optimize.ts';
import { emitC } from '../../src/emit/c/index.ts';
import { run } from '../../src/exec/run.ts';
import { clear } from '../../src/ir/statements.ts';
import { runC } from '../support/native.ts';
import { describeWith } from '../support/tools.ts';

const FIRST_SEED = Number(process.env.OPTC_SEED ?? 1);
const RUNS = 10 * Number(process.env.OPTC_RUNS ?? 1);
const BUFFER_SIZE = 40_000;

/** The driver has no external functions to offer, and addresses and uninitialized bytes differ on a real machine. */
const FEATURES = {
  calls: 0,
  addresses: 0,
  helpers: 0,
  aggregates: 0,
  allocations: 0,
  opaqueValues: 0,
  foreignStatements: 0,
  uninitialized: 0,
};

/** Fills the buffers from its input, and writes them back followed by the result. They are misaligned on purpose. */
function driver(args) {
  const spelled = args.map((argument, at) => (argument instanceof Uint8Array ? `(void *)buffers[${at}]` : argument));
  return `
    long read(int, void *, unsigned long), write(int, void *, unsigned long);
    int main(void) {
      static char buffers[${args.length}][${BUFFER_SIZE + 1}];
      for (long got = 0; got < sizeof buffers;) got += read(0, (char *)buffers + got, sizeof buffers - got);
      unsigned long result = test(${spelled.join(', ')});
      write(1, buffers, sizeof buffers);
      write(1, &result, sizeof result);
    }`;
}

function imageOf(args) {
  const image = Buffer.alloc(args.length * (BUFFER_SIZE + 1));
  args.forEach((argument, at) => {
    if (argument instanceof Uint8Array) image.set(argument, at * (BUFFER_SIZE + 1));
  });
  return image;
}

/** Only the interpreter reads an uninitialized local as zero. */
function withClearedLocals(module) {
  const functions = module.functions.map((fn) => {
    const [entry, ...rest] = fn.blocks;
    const clears = fn.locals.map((local) => clear(local, undefined, local.volatile));
    return { ...fn, blocks: [{ ...entry, statements: [...clears, ...entry.statements] }, ...rest] };
  });
  return { ...module, functions };
}

/** Returns whether the run was defined. */
function check(seed) {
  const generated = withClearedLocals(generateProgram(seed, { features: FEATURES, maxSteps: 25 }));
  const module = seed % 2 === 0 ? generated : optimize(generated, { level: 3 }).module;
  const random = new Random(seed);
  const buffer = () => Uint8Array.from({ length: BUFFER_SIZE }, () => random.integer(0, 63));
  const args = module.functions
    .at(-1)
    .type.parameters.map(({ kind }) => (kind === 'pointer' ? buffer() : random.integer(0, 40)));
  const input = imageOf(args);
  const { outcome } = run(module, { entry: 'test', args, fuel: 1_000_000 });
  if (outcome.kind !== 'returned') return false;

  const output = runC(emitC(module) + driver(args), ['gcc', '-O2'], input);
  expect(output.readBigUInt64LE(input.length), `the result for seed ${seed}`).toBe(outcome.value);
  expect(imageOf(args).equals(output.subarray(0, input.length)), `the memory for seed ${seed}`).toBe(true);
  return true;
}

describeWith(['GCC'], 'emitted C', () => {
  test('does what the interpreter does with generated programs', () => {
    const seeds = Array.from({ length: RUNS }, (_, at) => FIRST_SEED + at);
    expect(seeds.filter(check).length).toBeGreaterThanOrEqual(RUNS * 0.6);
  });
});
