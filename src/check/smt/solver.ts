/** Z3 in a worker thread. A query that overruns is ended with its thread, and an idle solver never keeps Node alive. */
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import type { Solver } from './script.ts';

/** How long after its own time limit Z3 may take to notice it, in milliseconds. */
const GRACE = 1500;
const START_LIMIT = 60_000;
/** Z3 compiles its code and starts its threads as it first needs them, which must not be charged to a real query. */
const WARM_UP = `(declare-const a (_ BitVec 8)) (declare-const b (_ BitVec 8)) (declare-fun f ((_ BitVec 8)) Bool)
  (assert (and (f a) (not (f b)) (bvslt a b) (= (bvmul a b) (bvadd a #x07)))) (check-sat)`;

/**
 * Source text, so that it needs no file of its own beside a bundle. Each query has a fresh context. Scripts are copied to
 * the heap: the package's own wrapper puts them on a stack that it gives up while Z3's thread is still reading.
 */
const WORKER = `
const { parentPort, workerData } = require('node:worker_threads');
require(workerData.path).init({ print() {}, printErr() {} }).then(({ Z3, em }) => {
  async function evaluate(context, text) {
    const bytes = Buffer.from(text + '\\0');
    const address = em._malloc(bytes.length) >>> 0;
    em.HEAPU8.set(bytes, address);
    const output = await em.async_call(em._async_Z3_eval_smtlib2_string, context, address);
    em._free(address);
    return output;
  }
  async function answer({ script, followUp, timeLimit }) {
    const config = Z3.mk_config();
    const context = Z3.mk_context(config);
    Z3.del_config(config);
    let output = await evaluate(context, '(set-option :timeout ' + timeLimit + ')' + script);
    if (followUp && output.startsWith('sat')) output += await evaluate(context, followUp);
    Z3.del_context(context);
    return output;
  }
  parentPort.on('message', async (query) => parentPort.postMessage(await answer(query)));
  return answer(workerData.warmUp).then(() => parentPort.postMessage('ready'));
});`;

/** Undefined when the optional package `z3-solver` is not installed. Z3 starts at the first query. */
export function openSolver(): Solver | undefined {
  try {
    return new Z3(createRequire(import.meta.url).resolve('z3-solver'));
  } catch {
    return undefined;
  }
}

class Z3 implements Solver {
  timeSpent = 0;
  private worker: Worker | undefined;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly path: string) {}

  run(script: string, followUp: string, timeLimit: number): Promise<string> {
    const answer = this.queue.then(async () => {
      if (!this.worker) {
        const greeting = await this.reply(this.start(), START_LIMIT);
        if (greeting !== 'ready') return greeting;
      }
      const worker = this.worker as Worker;
      worker.postMessage({ script, followUp, timeLimit });
      const start = performance.now();
      const output = await this.reply(worker, timeLimit + GRACE);
      this.timeSpent += performance.now() - start;
      return output;
    });
    this.queue = answer;
    return answer;
  }

  close(): void {
    void this.worker?.terminate();
    this.worker = undefined;
  }

  private start(): Worker {
    const warmUp = { script: WARM_UP, timeLimit: START_LIMIT };
    const worker = new Worker(WORKER, { eval: true, workerData: { path: this.path, warmUp }, execArgv: [] });
    // A thread that fails between queries is replaced at the next one.
    const forget = (): void => {
      if (this.worker === worker) this.worker = undefined;
    };
    this.worker = worker.on('error', forget).on('exit', forget);
    return worker;
  }

  private reply(worker: Worker, limit: number): Promise<string> {
    return new Promise((resolve) => {
      const finish = (output: string): void => {
        clearTimeout(timer);
        worker.off('message', finish).off('error', fail).unref();
        resolve(output);
      };
      const abandon = (output: string): void => {
        this.close();
        finish(output);
      };
      const fail = (error: Error): void => abandon(`error: ${error.message}`);
      const timer = setTimeout(abandon, limit, 'unknown');
      worker.on('message', finish).on('error', fail);
    });
  }
}
