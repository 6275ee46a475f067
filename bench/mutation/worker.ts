/** Runs one test at a time, with at most one mutant switched on. It is evaluated before the sources and the tests. */
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import fc from 'fast-check';
import { tests } from './collect.ts';

export interface Start {
  /** By mutant: the value that it gives its condition. */
  readonly values: readonly boolean[];
  /** The mutant that is on while the modules load. */
  readonly mutant: number | undefined;
}

export interface Request {
  readonly test: number;
  readonly mutant: number | undefined;
}

export interface Loaded {
  readonly titles: readonly string[];
  /** The mutants whose condition had the other value at least once. No other mutant could have made a difference. */
  readonly reached: readonly number[];
}

export interface Outcome extends Pick<Loaded, 'reached'> {
  readonly failure?: string;
  readonly milliseconds: number;
}

const port = parentPort as MessagePort;
const { values, mutant: first } = workerData as Start;
const reached = new Uint8Array(values.length);
let active = first;

Object.assign(globalThis, {
  mutated(mutant: number, condition: unknown): unknown {
    if (Boolean(condition) === values[mutant]) return condition;
    reached[mutant] = 1;
    return mutant === active ? values[mutant] : condition;
  },
});
fc.configureGlobal({ endOnFailure: true });

function takeReached(): number[] {
  const list = [...reached.keys()].filter((mutant) => reached[mutant]);
  reached.fill(0);
  return list;
}

port.on('message', async ({ test, mutant }: Request) => {
  active = mutant;
  const started = performance.now();
  let failure: string | undefined;
  try {
    await tests[test].body();
  } catch (error) {
    failure = String(error).split('\n')[0];
  }
  port.postMessage({ failure, reached: takeReached(), milliseconds: performance.now() - started } satisfies Outcome);
});

setImmediate(() => {
  port.postMessage({ titles: tests.map(({ title }) => title), reached: takeReached() } satisfies Loaded);
});
