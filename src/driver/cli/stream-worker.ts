import { parentPort, workerData } from 'node:worker_threads';
import { Stream, type StreamJob, takeParts } from '../stream.ts';

const { job, next } = workerData as { job: StreamJob; next: Int32Array };
parentPort?.postMessage(takeParts(new Stream(job), next));
