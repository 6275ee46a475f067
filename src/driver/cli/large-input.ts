/** What pays only on a large listing: tuning the engine, streaming, and a second thread. */
import { availableParallelism } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import { isMainThread, Worker } from 'node:worker_threads';
import { OptcError } from '../../ir/errors.ts';
import { canStream, type Part, Stream, type StreamJob, takeParts } from '../stream.ts';
import type { CompileFlags } from './compile.ts';
import type { LoadedOptions } from './flags.ts';

/** In characters. On less, a second thread is still warming up when the first has finished. */
const WORTH_A_THREAD = Number(process.env.X_THREAD ?? 2 ** 22);

const WATCHING = [
  'dump',
  'dumpDir',
  'diff',
  'remarks',
  'stats',
  'time',
  'validate',
  'html',
  'verifyEach',
  'function',
] as const;

/** The resulting listing, or nothing when the whole module must be read instead, which also reports any fault. */
export async function compileLarge(
  text: string,
  flags: CompileFlags,
  options: LoadedOptions,
): Promise<string | undefined> {
  for (const flag of (process.env.X_FLAGS ?? '').split(' ').filter(Boolean)) setFlagsFromString(flag);
  const job: StreamJob = { text, wrapv: Boolean(flags.fwrapv), pipeline: options };
  if (
    process.env.X_WHOLE ||
    flags.emit !== 'ir' ||
    flags.load ||
    WATCHING.some((flag) => flags[flag]) ||
    !canStream(job)
  )
    return undefined;

  const next = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  const shares = text.length > WORTH_A_THREAD && isMainThread && availableParallelism() > 1;
  const worker = shares
    ? new Worker(new URL('./stream-worker.js', import.meta.url), { workerData: { job, next } })
    : undefined;
  const otherParts = new Promise<Part[] | undefined>((resolve) => {
    worker?.once('message', resolve).once('error', () => resolve(undefined));
  });
  try {
    const stream = new Stream(job);
    const parts = takeParts(stream, next);
    const others = parts.length < stream.partCount ? await otherParts : [];
    return others && stream.join(parts.concat(others));
  } catch (error) {
    if (error instanceof OptcError) return undefined;
    throw error;
  } finally {
    worker?.unref();
    void worker?.terminate();
  }
}
